"""Every peak of a spectrum with the ion that explains it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.studies.annotation import Hits, Peaks, annotate, from_start, holds_site, subset
from xirtlike.studies.observations import Observation


@dataclass(frozen=True)
class LabelledPeaks:
    """Parallel arrays in the order of m/z. A peak that several ions explain has an entry for each.

    Attributes:
        mz: Of the peak.
        intensity: Of the peak.
        peptide: 1, 2, or 0 for neither. Isotope peaks have a peptide but no label.
        label: Such as `y3+P 2+`. Of the entries of one peak only the first has one; else "".
        charge: Of the ion; 0 without one.
        cleavage: The bond after this many residues was broken; 0 unless it is a backbone fragment.
        from_start: The fragment holds the peptide's N-terminus.
        error_ppm: The peak minus the ion; NaN without one.
    """

    mz: np.ndarray
    intensity: np.ndarray
    peptide: np.ndarray
    label: np.ndarray
    charge: np.ndarray
    cleavage: np.ndarray
    from_start: np.ndarray
    error_ppm: np.ndarray


@dataclass(frozen=True)
class _Entry:
    peak: int
    peptide: int
    name: str = ""
    charge: int = 0
    mass: float = np.nan
    cleavage: int = 0
    from_start: bool = False


def label_peaks(observation: Observation) -> LabelledPeaks:
    """Name the backbone fragments (+P with the partner, +S with a stub), peptides (P) and precursor (M)."""
    peaks = Peaks(observation)
    owner = np.zeros(len(peaks.mz), int)
    intact = _intact_peptides(observation, peaks, owner)
    backbone = _backbone_fragments(observation, peaks, owner)
    precursor = peaks.find(np.array([observation.mass]))
    entries = [*backbone, *intact]
    for peak, charge in zip(precursor.peak.tolist(), precursor.charge.tolist(), strict=True):
        entries.append(_Entry(peak, 0, "M", charge, observation.mass))
    entries.sort(key=lambda entry: (entry.peak, entry.peptide))

    named = np.array([entry.peak for entry in entries], int)
    unnamed = np.setdiff1d(np.arange(len(peaks.mz)), named)
    peak = np.concatenate([named, unnamed])
    order = np.argsort(peak, kind="stable")

    def column(values: object, kind: type, filler: object) -> np.ndarray:
        return np.concatenate([np.array(values, kind), np.full(len(unnamed), filler, kind)])[order]

    labels = [f"{entry.name} {entry.charge}+" if entry.charge > 1 else entry.name for entry in entries]
    mz = peaks.mz[peak[order]]
    charge = column([entry.charge for entry in entries], int, 0)
    mass = column([entry.mass for entry in entries], float, np.nan)
    is_first = np.diff(peak[order], prepend=-1) > 0
    return LabelledPeaks(
        mz=mz,
        intensity=peaks.intensity[peak[order]],
        peptide=column([entry.peptide for entry in entries], int, owner[unnamed]),
        label=np.where(is_first, column(labels, object, ""), ""),
        charge=charge,
        cleavage=column([entry.cleavage for entry in entries], int, 0),
        from_start=column([entry.from_start for entry in entries], bool, False),
        error_ppm=_error_ppm(mz, charge, mass),
    )


def peak_table(observation: Observation) -> pd.DataFrame:
    """`label_peaks` as a table, with missing values where there is no ion."""
    peaks = label_peaks(observation)
    table = pd.DataFrame(vars(peaks)).drop(columns="error_ppm")
    table = table.astype({"label": "str", "charge": "Int64", "cleavage": "Int64", "from_start": "boolean"})
    table.loc[peaks.charge == 0, "charge"] = pd.NA
    table.loc[peaks.cleavage == 0, ["cleavage", "from_start"]] = pd.NA
    return table


def _error_ppm(mz: np.ndarray, charge: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """A heavy ion may have been found by its second isotope peak."""
    excess = (mz - PROTON) * charge - mass
    excess -= ISOTOPE_STEP * np.round(excess / ISOTOPE_STEP) * (mass > 2000)
    return excess / (mass + charge * PROTON) * 1e6


def _mark_clusters(peaks: Peaks, hits: Hits, side: np.ndarray, owner: np.ndarray) -> None:
    """Write into `owner` which peptide each isotope cluster belongs to; the first wins."""
    for number in (2, 1):
        owner[peaks.clusters(subset(hits, side == number - 1))] = number


def _intact_peptides(observation: Observation, peaks: Peaks, owner: np.ndarray) -> list[_Entry]:
    shifts = np.unique([0.0, *observation.linker.stubs])
    masses = np.add.outer([peptide.mass() for peptide in observation.peptides], shifts).ravel()
    hits = peaks.find(masses)
    side, shift = np.divmod(hits.ion, len(shifts))
    _mark_clusters(peaks, hits, side, owner)
    names = np.where(shifts[shift] != 0, "P+S", "P")
    columns = (hits.peak, side + 1, names, hits.charge, masses[hits.ion])
    return list(map(_Entry, *(column.tolist() for column in columns)))


def _backbone_fragments(observation: Observation, peaks: Peaks, owner: np.ndarray) -> list[_Entry]:
    ions, hits = annotate(observation, peaks, observation.linker.stubs)
    side = ions.peptide[hits.ion]
    _mark_clusters(peaks, hits, side, owner)
    cleavage = ions.cleavage[hits.ion]
    leading = from_start(ions)[hits.ion]
    lengths = np.array([len(peptide.sequence) for peptide in observation.peptides])
    sizes = np.where(leading, cleavage, lengths[side] - cleavage)
    loads = np.select([ions.linked, holds_site(observation, ions)], ["+P", "+S"], "")[hits.ion]
    names = np.char.add(np.char.add(ions.series[hits.ion], sizes.astype(str)), loads)
    columns = (hits.peak, side + 1, names, hits.charge, ions.mass[hits.ion], cleavage, leading)
    return list(map(_Entry, *(column.tolist() for column in columns)))
