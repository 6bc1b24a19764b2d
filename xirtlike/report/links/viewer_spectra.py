"""The best match of each accepted link, annotated for scripts/spectrum.js."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.report.labels import label
from xirtlike.report.links.hierarchy import best_matches
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import Paths
from xirtlike.search.settings import SearchSettings
from xirtlike.stored.annotated_spectra import StoredSpectra, pack_spectrum
from xirtlike.stored.result_folder import RunTables
from xirtlike.studies.observations import Observation, Observations, observe
from xirtlike.studies.peak_labels import Ion, LabelledPeaks, label_peaks
from xirtlike.studies.predicted_peaks import PredictedPeaks, predicted_peaks

# About as many as the page has room for. More would cost time and never be seen.
_MOST_SPECTRA = 7000
_MOST_UNEXPLAINED_PEAKS = 80
_MZ_UNIT = 1e-3


def annotate_best_matches(
    results: RunTables,
    spectra: Paths,
    settings: SearchSettings,
    joined: Observations | None = None,
) -> StoredSpectra:
    """The spectra of the most important links, and why others have none.

    `joined` has all crosslinks of the run, and spares a pass over the peak lists.
    """
    best = best_matches(results).reset_index(drop=True)
    if best.empty:
        return StoredSpectra({}, 0, {})
    try:
        if joined is None:
            joined = observe(best, spectra, settings)
        return _annotated(joined, best["PSMID"])
    except InputError as error:
        # The run is complete by now, and worth more than its pictures.
        log.warning("The report has no spectra. %s", error)
        return StoredSpectra({}, len(best), {"a peak list cannot be read": len(best)})


def _annotated(joined: Observations, best: pd.Series) -> StoredSpectra:
    psmids = pd.Index(joined.matches["PSMID"])
    rows = psmids.get_indexer(best)
    reasons = Counter(filter(None, joined.skipped[rows]))
    wanted_rows = rows[joined.skipped[rows] == ""][:_MOST_SPECTRA]
    skipped = np.full(len(psmids), "not shown", object)
    skipped[wanted_rows] = ""

    # The peak lists are read in their own order, but the spectra are kept in that of
    # the links.
    packed = dict.fromkeys(psmids[wanted_rows], "")
    for batch, in_batch in replace(joined, skipped=skipped).batches():
        predicted = predicted_peaks(batch)
        for number, observation in enumerate(in_batch):
            layout = _layout(observation, predicted.get(number))
            packed[psmids[observation.row]] = pack_spectrum(layout)
    return StoredSpectra(packed, len(best), dict(reasons))


def _layout(
    observation: Observation, predicted: PredictedPeaks | None
) -> dict[str, Any]:
    """Lay a spectrum out as integers and parallel lists, which compress well."""
    labelled = label_peaks(observation)
    is_shown = _is_notable(labelled)
    highest = labelled.intensity.max(initial=0) or 1
    return {
        "title": _title(observation),
        "peptides": [_peptide(peptide) for peptide in observation.peptides],
        "peaks": _peaks(labelled, is_shown, highest),
        "ions": _ions(labelled.ions, is_shown),
        "predicted": predicted and _predicted(predicted, highest),
        "peaks_left_out": int((~is_shown).sum()),
    }


def _in_units(values: np.ndarray, unit: float) -> np.ndarray:
    return np.round(values / unit).astype(int)


def _peaks(
    labelled: LabelledPeaks, is_shown: np.ndarray, highest: float
) -> dict[str, list]:
    """`mz_step` is from the peak before, and `intensity` in thousandths of the highest."""
    mz = _in_units(labelled.mz[is_shown], _MZ_UNIT)
    intensity = _in_units(labelled.intensity[is_shown], highest / 1000)
    return {
        "mz_step": np.diff(mz, prepend=0).tolist(),
        "intensity": intensity.clip(1).tolist(),
        "peptide": labelled.peptide[is_shown].tolist(),
    }


def _ions(ions: list[Ion], is_shown: np.ndarray) -> dict[str, list]:
    """`peak` counts the peaks shown. Only the first ion of a peak has a `name`."""
    peak = (np.cumsum(is_shown) - 1)[[ion.peak for ion in ions]]
    is_first = np.diff(peak, prepend=-1) > 0
    return {
        "peak": peak.tolist(),
        "peptide": [ion.peptide for ion in ions],
        "name": np.where(is_first, [ion.name for ion in ions], "").tolist(),
        "charge": [ion.charge for ion in ions],
        "bond": [ion.bond for ion in ions],
        "error": [round(ion.error_ppm, 1) for ion in ions],
    }


def _predicted(predicted: PredictedPeaks, highest: float) -> dict[str, list]:
    """In the units of `_peaks`."""
    return {
        "mz": _in_units(predicted.mz, _MZ_UNIT).tolist(),
        "intensity": _in_units(predicted.intensity, highest / 1000).tolist(),
        "peptide": predicted.peptide.tolist(),
        "name": predicted.name,
        "charge": predicted.charge.tolist(),
    }


def _is_notable(labelled: LabelledPeaks) -> np.ndarray:
    """Every explained peak, and the strongest others, which speak against a match."""
    is_notable = labelled.peptide > 0
    is_notable[[ion.peak for ion in labelled.ions]] = True
    unexplained = np.flatnonzero(~is_notable)
    strongest_first = np.argsort(-labelled.intensity[unexplained], kind="stable")
    strongest = unexplained[strongest_first[:_MOST_UNEXPLAINED_PEAKS]]
    is_notable[strongest] = True
    return is_notable


def _title(observation: Observation) -> str:
    spectrum = observation.spectrum
    ppm, daltons = observation.tolerance
    tolerance = f"{ppm:g} ppm" if ppm else f"{daltons:g} Da"
    offset = round(observation.offset_ppm)
    parts = [
        label(spectrum.run, 70),
        f"scan {spectrum.scan}",
        f"m/z {spectrum.precursor_mz:.4f}" if spectrum.precursor_mz else "",
        f"{observation.charge}+",
        observation.describe_activation(),
        label(observation.linker.name),
        f"fragments within {tolerance}",
        f"after recalibration by {-offset:+} ppm" if offset else "",
    ]
    return ", ".join(filter(None, parts))


def _peptide(peptide: Peptide) -> dict[str, Any]:
    return {
        "residues": list(peptide.sequence),
        "site": peptide.link_site,
        "modifications": list(peptide.modifications),
    }
