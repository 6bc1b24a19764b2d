"""Annotating the best match of each accepted link, in the layout that scripts/spectrum.js reads."""

from collections import Counter
from typing import Any

import numpy as np

from xirtlike.chemistry.peptides import Peptide
from xirtlike.report.labels import label
from xirtlike.report.links.hierarchy import best_matches
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import Paths
from xirtlike.search.settings import SearchSettings
from xirtlike.stored.annotated_spectra import StoredSpectra, pack_spectrum
from xirtlike.stored.result_folder import Results
from xirtlike.studies.observations import Observation, Observations, observe
from xirtlike.studies.peak_labels import LabelledPeaks, label_peaks

# About as many as the page has room for. More would cost time and never be seen.
_MOST_SPECTRA = 7000
_MOST_UNEXPLAINED_PEAKS = 80
_MZ_UNIT = 1e-3


def annotate_best_matches(
    results: Results, spectra: Paths, settings: SearchSettings
) -> StoredSpectra:
    """Annotate the spectra for the viewer.

    Args:
        results: The run.
        spectra: Its peak lists.
        settings: Tolerance, activation and fixed modifications.

    Returns:
        The spectra of the most important links, and why others have none.
    """
    best = best_matches(results).reset_index(drop=True)
    if best.empty:
        return StoredSpectra({}, 0, {})
    try:
        return _annotated(observe(best, spectra, settings))
    except InputError as error:
        # The run is complete by now, and worth more than its pictures.
        log.warning("The report has no spectra. %s", error)
        return StoredSpectra({}, len(best), {"a peak list cannot be read": len(best)})


def _annotated(observations: Observations) -> StoredSpectra:
    reasons = Counter(reason for reason in observations.skipped.tolist() if reason)
    wanted_rows = np.flatnonzero(observations.skipped == "")[:_MOST_SPECTRA].tolist()

    # The peak lists are read in their own order, but the spectra are kept in that of the links.
    packed_by_row = dict.fromkeys(wanted_rows, "")
    for observation in observations:
        if observation.row in packed_by_row:
            packed_by_row[observation.row] = pack_spectrum(_layout(observation))
    psmids = observations.matches["PSMID"].tolist()
    packed = {psmids[row]: text for row, text in packed_by_row.items() if text}
    return StoredSpectra(packed, len(psmids), dict(reasons))


def _layout(observation: Observation) -> dict[str, Any]:
    """Integers and parallel lists, which compress well."""
    labelled = label_peaks(observation)
    # A peak that several ions explain has an entry for each.
    is_first_entry = np.diff(labelled.mz, prepend=-1) > 0
    is_shown = is_first_entry & _is_notable(labelled)
    mz = np.round(labelled.mz[is_shown] / _MZ_UNIT).astype(int)
    per_mille = (
        1000 * labelled.intensity[is_shown] / (labelled.intensity.max(initial=0) or 1)
    )

    is_ion = labelled.charge > 0
    peak_of_entry = np.cumsum(is_shown) - 1
    bond = np.where(labelled.from_start, labelled.cleavage, -labelled.cleavage)
    return {
        "title": _title(observation),
        "peptides": [_peptide(peptide) for peptide in observation.peptides],
        "peaks": {
            "mz_step": np.diff(mz, prepend=0).tolist(),
            "intensity": np.round(per_mille).clip(1).astype(int).tolist(),
            "peptide": labelled.peptide[is_shown].tolist(),
        },
        "ions": {
            "peak": peak_of_entry[is_ion].tolist(),
            "peptide": labelled.peptide[is_ion].tolist(),
            "name": [
                text.partition(" ")[0] for text in labelled.label[is_ion].tolist()
            ],
            "charge": labelled.charge[is_ion].tolist(),
            "bond": bond[is_ion].tolist(),
            "error": labelled.error_ppm[is_ion].round(1).tolist(),
        },
        "peaks_left_out": int(is_first_entry.sum() - is_shown.sum()),
    }


def _is_notable(labelled: LabelledPeaks) -> np.ndarray:
    """Every explained peak, and the strongest of the others, which are what speaks against a match."""
    is_notable = (labelled.peptide > 0) | (labelled.charge > 0)
    unexplained = np.flatnonzero(~is_notable)
    strongest_first = np.argsort(-labelled.intensity[unexplained], kind="stable")
    is_notable[unexplained[strongest_first[:_MOST_UNEXPLAINED_PEAKS]]] = True
    return is_notable


def _title(observation: Observation) -> str:
    spectrum = observation.spectrum
    ppm, daltons = observation.tolerance
    precursor = f"m/z {spectrum.precursor_mz:.4f}, " if spectrum.precursor_mz else ""
    tolerance = f"{ppm:g} ppm" if ppm else f"{daltons:g} Da"
    return (
        f"{label(spectrum.run, 70)}, scan {spectrum.scan}, {precursor}{observation.charge}+, "
        f"{observation.activation}, {label(observation.linker.name)}, fragments within {tolerance}"
    )


def _peptide(peptide: Peptide) -> dict[str, Any]:
    return {
        "residues": list(peptide.sequence),
        "site": peptide.link_site,
        "modifications": list(peptide.modifications),
    }
