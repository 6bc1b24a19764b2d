"""The evidence of the spectra, as one row of numbers per match."""

import numpy as np
import pandas as pd

from xirtlike.evidence.batches import match_batches
from xirtlike.evidence.calibration import (
    SURE_EVIDENCE,
    calibrated_candidates,
    recalibrated_precursor_errors,
)
from xirtlike.evidence.ion_matching import match_ions
from xirtlike.evidence.kernel_arrays import BETTER, SUPPORT, WORSE
from xirtlike.formats.spectra.join import SpectrumJoin, join_spectra
from xirtlike.formats.spectra.pairings import TITLE_COLUMNS
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.resources import Paths
from xirtlike.search.settings import SearchSettings

# All that is read of the table. Decoy flags, proteins and scores are not among it.
_READ_COLUMNS = (
    "run",
    "scan",
    "Charge",
    "PepSeq1",
    "PepSeq2",
    "LinkPos1",
    "LinkPos2",
    "Crosslinker",
    *TITLE_COLUMNS,
)
_PER_PEPTIDE = ("evidence", "coverage", "series", "linked_fragments", "doublets")
_ERROR_WITHOUT_IONS = 2.0  # in units of the run's spread
# Even a wrong match usually has one peptide that fits. If hardly any has, the spectra
# are being misread.
_USUAL_SURE_SHARE = 0.05
_FEWEST_TO_JUDGE = 20


def spectrum_evidence(
    matches: pd.DataFrame, spectra: Paths, settings: SearchSettings | None = None
) -> pd.DataFrame:
    """Score every crosslink, target and decoy alike, against its spectrum.

    Args:
        matches: The table of matches.
        spectra: Peak lists, or folders of them. They are streamed.
        settings: Crosslinker, fragment tolerance, activation and fixed modifications.
            By default the crosslinker is the table's, or the one that fits.

    Returns:
        Floats with the index of `matches`, as docs/spectra.md describes them. A row is
        NaN if it is no crosslink or no spectrum fits it. Neither the order of the rows
        nor that of two peptides matters.

    Raises:
        InputError: If a file cannot be read.
    """
    settings = settings or SearchSettings()
    is_linked = is_crosslink(matches)
    crosslinks = matches.loc[is_linked, matches.columns.intersection(_READ_COLUMNS)]
    linker = settings.linker_if_named()
    join = join_spectra(crosslinks, spectra, linker, settings.fixed_modifications)
    join.report("get no evidence from them", required=False)

    support, spread = _match_spectra(join, settings)
    features = _features(support, spread, join)
    features.loc[np.isnan(spread)] = np.nan
    _warn_if_nothing_fits(features["evidence_better"].dropna())

    features.index = np.flatnonzero(is_linked)
    every_row = features.reindex(range(len(matches)))
    return every_row.set_axis(matches.index)


def _match_spectra(
    join: SpectrumJoin, settings: SearchSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Stream the peaks through the kernel.

    Args:
        join: The spectra of the crosslinks.
        settings: Tolerance and activation.

    Returns:
        The `SUPPORT` of each peptide, of shape (matches, 2), and the spread of the
        fragment errors in each match's run, which is NaN if it was not scored.
    """
    is_scored = _can_be_scored(join)
    support = np.zeros((len(is_scored), 2), SUPPORT)
    spread = np.full(len(is_scored), np.nan)
    with progress("Scoring matches against their spectra", is_scored.sum()) as advance:
        for batch in match_batches(join, is_scored, settings):
            candidates = calibrated_candidates(batch, join.masses)
            found = match_ions(candidates, join.masses, batch.mz, batch.intensity)
            support[batch.rows] = found
            spread[batch.rows] = candidates["error_spread"]
            advance(len(batch.rows))
    return support, spread


def _warn_if_nothing_fits(evidence: pd.Series) -> None:
    is_sure = evidence >= SURE_EVIDENCE
    if len(evidence) >= _FEWEST_TO_JUDGE and is_sure.mean() < _USUAL_SURE_SHARE:
        log.warning(
            "The fragments support only %d of %d matches. If the spectra are from an "
            "ion trap or from ETD and their file does not say so, give "
            "--fragment-tolerance 0.4Da or set search.activation.",
            is_sure.sum(),
            len(evidence),
        )


def _can_be_scored(join: SpectrumJoin) -> np.ndarray:
    has_linker = join.table["linker"].notna().to_numpy()
    has_charge = join.table["charge"].to_numpy(int, na_value=0) > 0
    has_mass = np.isfinite(join.masses.written_mass())
    has_sites = (join.masses.site > 0).all(axis=1)
    is_complete = has_linker & has_charge & has_mass & has_sites
    if incomplete := (join.found & ~is_complete).sum():
        log.warning(
            "%d matches get no evidence from their spectra: the crosslinker, a link "
            "site, the charge or the mass of a modification is unknown. Name the "
            "crosslinker with --crosslinker, and write modifications as masses, such "
            "as S(+79.9663).",
            incomplete,
        )
    return join.found & is_complete


def _features(
    support: np.ndarray, spread: np.ndarray, join: SpectrumJoin
) -> pd.DataFrame:
    """Name the kernel's findings, and add those of the precursor.

    Args:
        support: From `_match_spectra`.
        spread: From `_match_spectra`.
        join: The spectra of the crosslinks.
    """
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
    as_crosslink = better["evidence"] + worse["evidence"]
    features["lead"] = as_crosslink - better["evidence_alone"]

    table = join.table
    is_sure = worse["evidence"] >= SURE_EVIDENCE
    features["precursor_error"] = recalibrated_precursor_errors(
        table["error_ppm"], table["run"], is_sure
    )
    features["isotope_error"] = table["isotope"].abs()
    return pd.DataFrame(features)
