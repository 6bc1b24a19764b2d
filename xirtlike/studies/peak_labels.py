"""Every peak of a spectrum with the ion that explains it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.studies.annotation import (
    WEAK_MONOISOTOPIC_MASS,
    Hits,
    PeakFinder,
    annotate,
    from_start,
    holds_site,
)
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


class _Entry(NamedTuple):
    peak: int
    peptide: int
    name: str = ""
    charge: int = 0
    mass: float = np.nan
    cleavage: int = 0
    from_start: bool = False

    @property
    def label(self) -> str:
        return f"{self.name} {self.charge}+" if self.charge > 1 else self.name


_ENTRY = np.dtype(
    list(zip(_Entry._fields, (int, int, object, int, float, int, bool), strict=True))
)


def label_peaks(observation: Observation) -> LabelledPeaks:
    """Name the backbone fragments (+P with the partner, +S with a stub), peptides (P) and precursor (M)."""
    peaks = PeakFinder(observation)
    owner = np.zeros(len(peaks.mz), int)
    intact = _intact_peptides(observation, peaks, owner)
    backbone = _backbone_fragments(observation, peaks, owner)
    precursor = peaks.find(np.array([observation.mass]))
    entries = [*backbone, *intact]
    for peak, charge in zip(
        precursor.peak.tolist(), precursor.charge.tolist(), strict=True
    ):
        entries.append(_Entry(peak, 0, "M", charge, observation.mass))

    named = {entry.peak for entry in entries}
    for peak, peptide in enumerate(owner.tolist()):
        if peak not in named:
            entries.append(_Entry(peak, peptide))
    entries.sort(key=lambda entry: (entry.peak, entry.peptide))
    return _as_arrays(entries, peaks)


def _as_arrays(entries: list[_Entry], peaks: PeakFinder) -> LabelledPeaks:
    table = np.array(entries, _ENTRY)
    mz = peaks.mz[table["peak"]]
    is_first_of_peak = np.diff(table["peak"], prepend=-1) > 0
    labels = np.array([entry.label for entry in entries], object)
    return LabelledPeaks(
        mz=mz,
        intensity=peaks.intensity[table["peak"]],
        peptide=table["peptide"],
        label=np.where(is_first_of_peak, labels, ""),
        charge=table["charge"],
        cleavage=table["cleavage"],
        from_start=table["from_start"],
        error_ppm=_error_ppm(mz, table["charge"], table["mass"]),
    )


def peak_table(observation: Observation) -> pd.DataFrame:
    """`label_peaks` as a table, with missing values where there is no ion."""
    peaks = label_peaks(observation)
    table = pd.DataFrame(vars(peaks)).drop(columns="error_ppm")
    table = table.astype(
        {
            "label": "str",
            "charge": "Int64",
            "cleavage": "Int64",
            "from_start": "boolean",
        }
    )
    table.loc[peaks.charge == 0, "charge"] = pd.NA
    table.loc[peaks.cleavage == 0, ["cleavage", "from_start"]] = pd.NA
    return table


def _error_ppm(mz: np.ndarray, charge: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """A heavy ion may have been found by its second isotope peak."""
    excess = (mz - PROTON) * charge - mass
    excess -= (
        ISOTOPE_STEP * np.round(excess / ISOTOPE_STEP) * (mass > WEAK_MONOISOTOPIC_MASS)
    )
    return excess / (mass + charge * PROTON) * 1e6


def _mark_clusters(
    peaks: PeakFinder, hits: Hits, side: np.ndarray, owner: np.ndarray
) -> None:
    """Write into `owner` which peptide each isotope cluster belongs to; the first wins."""
    for number in (2, 1):
        owner[peaks.clusters(hits[side == number - 1])] = number


def _intact_peptides(
    observation: Observation, peaks: PeakFinder, owner: np.ndarray
) -> list[_Entry]:
    shifts = np.unique([0.0, *observation.linker.stubs])
    masses = np.add.outer(
        [peptide.mass() for peptide in observation.peptides], shifts
    ).ravel()
    hits = peaks.find(masses)
    side, shift = np.divmod(hits.ion, len(shifts))
    _mark_clusters(peaks, hits, side, owner)
    names = np.where(shifts[shift] != 0, "P+S", "P")
    columns = (hits.peak, side + 1, names, hits.charge, masses[hits.ion])
    return list(map(_Entry, *(column.tolist() for column in columns)))


def _backbone_fragments(
    observation: Observation, peaks: PeakFinder, owner: np.ndarray
) -> list[_Entry]:
    ions, hits = annotate(observation, peaks, observation.linker.stubs)
    side = ions.peptide[hits.ion]
    _mark_clusters(peaks, hits, side, owner)
    cleavage = ions.cleavage[hits.ion]
    leading = from_start(ions)[hits.ion]
    lengths = np.array([len(peptide.sequence) for peptide in observation.peptides])
    sizes = np.where(leading, cleavage, lengths[side] - cleavage)
    loads = np.select([ions.linked, holds_site(observation, ions)], ["+P", "+S"], "")[
        hits.ion
    ]
    names = np.char.add(np.char.add(ions.series[hits.ion], sizes.astype(str)), loads)
    columns = (
        hits.peak,
        side + 1,
        names,
        hits.charge,
        ions.mass[hits.ion],
        cleavage,
        leading,
    )
    return list(map(_Entry, *(column.tolist() for column in columns)))
