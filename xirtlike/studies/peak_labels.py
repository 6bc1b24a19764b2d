"""Every peak of a spectrum with the ion that explains it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.chemistry.fragments import SERIES_OFFSET
from xirtlike.studies.annotation import Hits, PeakFinder, annotate, from_start
from xirtlike.studies.observations import Observation


class Ion(NamedTuple):
    """An ion that explains a peak."""

    peak: int
    peptide: int  # 1 or 2; 0 for the precursor
    name: str  # such as y3, y3+P, y3+S54, P+S86, or y9+P[+1] for a second isotope peak
    charge: int
    error_ppm: float  # the peak minus the ion, after recalibration
    bond: int = 0  # the residues before it; negative for an ion from the C-terminus

    @property
    def label(self) -> str:
        return f"{self.name} {self.charge}+" if self.charge > 1 else self.name


class LabelledPeaks(NamedTuple):
    """A spectrum with its ions."""

    mz: np.ndarray
    intensity: np.ndarray
    peptide: np.ndarray  # whose isotope cluster each peak is in: 1, 2, or 0
    ions: list[Ion]  # by peak. The first of a peak names it.


def label_peaks(observation: Observation) -> LabelledPeaks:
    """Name backbone fragments, whole peptides (P) and the precursor (M)."""
    peaks = PeakFinder(observation)
    owner = np.zeros(len(peaks.mz), int)
    ions: list[Ion] = []
    for hits, peptide, names, bond in (
        _backbone_fragments(observation, peaks),
        _whole_molecules(observation, peaks),
    ):
        ppm, daltons = observation.tolerance
        error = hits.found["error"] * (ppm + 1e6 * daltons / peaks.mz[hits.peak])
        names = np.char.add(names, np.where(hits.found["isotope"], "[+1]", ""))
        columns = (hits.peak, peptide, names, hits.found["charge"], error, bond)
        ions += map(Ion, *(column.tolist() for column in columns))
        for number in (1, 2):
            own = peaks.clusters(hits[peptide == number])
            owner[own[owner[own] == 0]] = number
    ions.sort(key=lambda ion: (ion.peak, "[" in ion.name, ion.peptide))
    return LabelledPeaks(peaks.mz, peaks.intensity, owner, ions)


def peak_table(observation: Observation) -> pd.DataFrame:
    """A row for each ion of a peak, and for each peak without one."""
    labelled = label_peaks(observation)
    ions = pd.DataFrame(labelled.ions, columns=Ion._fields)
    ions["label"] = [ion.label for ion in labelled.ions]
    ions = ions.astype(
        {"peak": int, "label": "str", "charge": "Int64", "bond": "Int64"}
    )
    table = pd.DataFrame({"peak": range(len(labelled.mz))}).merge(ions, how="left")
    peak = table["peak"]
    bond = table["bond"].where(table["bond"] != 0)
    owner = pd.Series(labelled.peptide[peak])
    return pd.DataFrame(
        {
            "mz": labelled.mz[peak],
            "intensity": labelled.intensity[peak],
            "peptide": table["peptide"].fillna(owner).astype(int),
            "label": table["label"].mask(peak.duplicated()).fillna(""),
            "charge": table["charge"],
            "cleavage": bond.abs(),
            "from_start": bond > 0,
        }
    )


def stub_name(mass: float) -> str:
    """A stub goes by its nominal mass; "" if nothing stays."""
    return f"+S{round(mass)}" if round(mass) else ""


# Hits with the `peptide`, `name` and `bond` of each.
_Named = tuple[Hits, np.ndarray, np.ndarray, np.ndarray]


def _whole_molecules(observation: Observation, peaks: PeakFinder) -> _Named:
    molecules = [(0, "M", observation.mass)]
    for number, peptide in enumerate(observation.peptides, 1):
        mass = peptide.mass()
        molecules.append((number, "P", mass))
        for stub in filter(None, observation.linker.stubs):
            molecules.append((number, f"P{stub_name(stub)}", mass + stub))
    numbers, names, masses = map(np.array, zip(*molecules, strict=True))
    hits = peaks.find(masses)
    return hits, numbers[hits.ion], names[hits.ion], np.zeros_like(hits.ion)


def _backbone_fragments(observation: Observation, peaks: PeakFinder) -> _Named:
    ions, hits = annotate(observation, peaks, observation.linker.stubs)
    side = ions.peptide[hits.ion]
    cleavage = ions.cleavage[hits.ion]
    bond = np.where(from_start(ions)[hits.ion], cleavage, -cleavage)
    residue_masses = [peptide.residue_masses() for peptide in observation.peptides]
    names = []
    for ion, own, cut in zip(hits.ion, side, bond, strict=True):
        series = ions.series[ion]
        residues = residue_masses[own][:cut] if cut > 0 else residue_masses[own][-cut:]
        name = f"{series}{len(residues)}"
        load = ions.mass[ion] - sum(residues) - SERIES_OFFSET[series]
        names.append(name + ("+P" if ions.linked[ion] else stub_name(load)))
    return hits, side + 1, np.array(names, str), bond
