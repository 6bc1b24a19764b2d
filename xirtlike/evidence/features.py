"""The evidence of the spectra, as one row of numbers per match."""

import numpy as np
import pandas as pd

from xirtlike.evidence.batches import batches
from xirtlike.evidence.calibration import (
    SURE_EVIDENCE,
    calibrated_candidates,
    recalibrated_precursor_errors,
)
from xirtlike.evidence.ion_matching import BETTER, SUPPORT, WORSE, match_ions
from xirtlike.formats.spectra.join import SpectrumJoin, join_spectra
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.resources import Paths
from xirtlike.search.settings import SearchSettings

# All that is read of the table. Decoy flags, proteins and scores are not among it.
_READ_COLUMNS = (
    *(
        "run",
        "scan",
        "Charge",
        "PepSeq1",
        "PepSeq2",
        "LinkPos1",
        "LinkPos2",
        "Crosslinker",
    ),
    *("Title", "spectrumID", "spectrum_reference"),
)
_PER_PEPTIDE = ("evidence", "coverage", "series", "linked_fragments", "doublets")
_ERROR_WITHOUT_IONS = 2.0  # in units of the run's spread


def spectrum_evidence(
    matches: pd.DataFrame, spectra: Paths, settings: SearchSettings | None = None
) -> pd.DataFrame:
    """Score every crosslink, target and decoy alike, against its spectrum.

    Args:
        matches: The table of matches.
        spectra: Peak lists, or folders of them. They are streamed.
        settings: The crosslinker, fragment tolerance, activation and fixed modifications. Without a
            crosslinker, that of the table or the one that fits the precursors is taken.

    Returns:
        Floats with the index of `matches`, described in docs/spectra.md. A row is NaN if it is no
        crosslink or no spectrum fits it. Neither the order of the rows nor that of two peptides matters.

    Raises:
        InputError: If a file cannot be read.
    """
    settings = settings or SearchSettings()
    is_linked = is_crosslink(matches)
    crosslinks = matches.loc[is_linked, matches.columns.intersection(_READ_COLUMNS)]
    linker = settings.linker_if_named()
    join = join_spectra(crosslinks, spectra, linker, settings.fixed_modifications)
    join.report("get no evidence from them", required=False)

    is_scored = _can_be_scored(join)
    support = np.zeros((len(crosslinks), 2), SUPPORT)
    spread = np.full(
        len(crosslinks), np.nan
    )  # stays so where the peaks turn out to be unreadable
    masses = join.masses
    with progress("Scoring matches against their spectra", is_scored.sum()) as advance:
        for batch in batches(join, is_scored, settings):
            candidates = calibrated_candidates(batch, masses)
            found = match_ions(
                candidates, masses.written, masses.unwritten, batch.mz, batch.intensity
            )
            support[batch.rows] = found
            spread[batch.rows] = candidates["error_spread"]
            advance(len(batch.rows))

    features = _features(support, spread, join)
    features.loc[np.isnan(spread)] = np.nan
    return (
        features.set_axis(np.flatnonzero(is_linked))
        .reindex(range(len(matches)))
        .set_axis(matches.index)
    )


def _can_be_scored(join: SpectrumJoin) -> np.ndarray:
    is_complete = (
        join.table["linker"].notna().to_numpy()
        & (join.table["charge"].to_numpy(int, na_value=0) > 0)
        & np.isfinite(join.masses.written_mass())
        & (join.masses.site > 0).all(axis=1)
    )
    if incomplete := (join.found & ~is_complete).sum():
        log.warning(
            "%d matches get no evidence from their spectra: the crosslinker, the charge or the mass of a "
            "modification is unknown. Name the crosslinker with --crosslinker, and write modifications as "
            "masses, such as S(+79.9663).",
            incomplete,
        )
    return join.found & is_complete


def _features(
    support: np.ndarray, spread: np.ndarray, join: SpectrumJoin
) -> pd.DataFrame:
    """`support` has shape (matches, 2) and `spread`, that of the run's fragment errors, (matches,)."""
    better = support[:, BETTER]
    worse = support[:, WORSE]
    features = {}
    for name, peptide in (("worse", worse), ("better", better)):
        for field in _PER_PEPTIDE:
            features[f"{field}_{name}"] = peptide[field]
        distance_sum = peptide["distance_sum"] / spread + _ERROR_WITHOUT_IONS
        features[f"fragment_error_{name}"] = distance_sum / (peptide["ion_count"] + 1)
    # Both peptides of a homodimer explain the same peaks.
    own_share = np.where(join.masses.is_homodimer(), 0.0, worse["explained"])
    features["intensity_worse"] = worse["explained"]
    features["explained_intensity"] = better["explained"] + own_share
    for ion in ("p", "pl", "plk"):
        features[f"{ion}_ions"] = support[f"{ion}_ion"].sum(axis=1)
    features["lead"] = better["evidence"] + worse["evidence"] - better["evidence_alone"]

    table = join.table
    is_sure = worse["evidence"] >= SURE_EVIDENCE
    features["precursor_error"] = recalibrated_precursor_errors(
        table["error_ppm"], table["run"], is_sure
    )
    features["isotope_error"] = table["isotope"].abs()
    return pd.DataFrame(features)
