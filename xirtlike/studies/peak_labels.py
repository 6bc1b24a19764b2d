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
    """Parallel arrays in the order of m/z, with an entry for each ion of a peak.

    Attributes:
        mz: Of the peak.
        intensity: Of the peak.
        peptide: 1, 2, or 0 for neither. Isotope peaks have a peptide but no label.
        label: Such as `y3+P 2+`; "" for all entries of a peak but the first.
        charge: Of the ion; 0 without one.
        cleavage: The bond after this many residues was broken; 0 if none was.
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
    [
        ("peak", int),
        ("peptide", int),
        ("name", object),
        ("charge", int),
        ("mass", float),
        ("cleavage", int),
        ("from_start", bool),
    ]
)


def label_peaks(observation: Observation) -> LabelledPeaks:
    """Name the peaks of a spectrum.

    Args:
        observation: The match and its spectrum.

    Returns:
        Labels for backbone fragments (+P with the partner, +S with a stub), whole
        peptides (P) and the precursor (M).
    """
    peaks = PeakFinder(observation)
    owner = np.zeros(len(peaks.mz), int)
    intact = _intact_peptides(observation, peaks, owner)
    backbone = _backbone_fragments(observation, peaks, owner)
    entries = [*backbone, *intact]
    mass = observation.mass
    precursor = peaks.find(np.array([mass]))
    for peak, charge in zip(precursor.peak, precursor.charge, strict=True):
        entries.append(_Entry(peak, 0, "M", charge, mass))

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
    """`label_peaks` as a table, with missing values where there is no ion.

    Args:
        observation: The match and its spectrum.
    """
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
    is_heavy = mass > WEAK_MONOISOTOPIC_MASS
    isotope = np.round(excess / ISOTOPE_STEP) * is_heavy
    excess -= isotope * ISOTOPE_STEP
    return excess / (mass + charge * PROTON) * 1e6


def _mark_clusters(
    peaks: PeakFinder, hits: Hits, side: np.ndarray, owner: np.ndarray
) -> None:
    """Note which peptide each isotope cluster belongs to. The first peptide wins.

    Args:
        peaks: Of the spectrum.
        hits: The ions that were found.
        side: Of each hit, 0 or 1.
        owner: Gets 1 or 2; shape (peaks,).
    """
    for number in (2, 1):
        owner[peaks.clusters(hits[side == number - 1])] = number


def _intact_peptides(
    observation: Observation, peaks: PeakFinder, owner: np.ndarray
) -> list[_Entry]:
    shifts = np.unique([0.0, *observation.linker.stubs])
    bare = [peptide.mass() for peptide in observation.peptides]
    masses = np.add.outer(bare, shifts).ravel()
    hits = peaks.find(masses)
    side, shift = np.divmod(hits.ion, len(shifts))
    _mark_clusters(peaks, hits, side, owner)
    names = np.where(shifts[shift] != 0, "P+S", "P")
    return _entries(hits.peak, side + 1, names, hits.charge, masses[hits.ion])


def _entries(*columns: np.ndarray) -> list[_Entry]:
    """From an array for each field of `_Entry`, in its order."""
    values = [column.tolist() for column in columns]
    return list(map(_Entry, *values))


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
    loads = np.select([ions.linked, holds_site(observation, ions)], ["+P", "+S"], "")
    names = np.char.add(ions.series[hits.ion], sizes.astype(str))
    names = np.char.add(names, loads[hits.ion])
    mass = ions.mass[hits.ion]
    return _entries(hits.peak, side + 1, names, hits.charge, mass, cleavage, leading)
