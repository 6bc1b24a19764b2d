"""Matches and their spectra as arrays for the kernel, a limited number at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.evidence.conditions import activation_for, tolerance_for
from xirtlike.evidence.ion_matching import CANDIDATE, MAX_STUBS
from xirtlike.formats.spectra.join import SpectrumJoin
from xirtlike.formats.spectra.parsing import PeakArrays
from xirtlike.formats.spectra.peptide_masses import PairMasses
from xirtlike.search.settings import SearchSettings

MAX_PEAKS = 2000  # the most intense of a spectrum
MAX_FRAGMENT_CHARGE = 12

_PEAKS_PER_BATCH = 500_000
_SPECTRA_PER_BATCH = 5000


@dataclass(frozen=True)
class Batch:
    """Matches in the order of their spectra.

    Attributes:
        rows: Their places in the table; shape (matches,).
        candidates: Of `CANDIDATE`, not yet calibrated; shape (matches,).
        calibration_group: A number for each file, run and tolerance; shape (matches,).
        mz: The spectra end to end; shape (peaks,).
        intensity: Shape (peaks,).
    """

    rows: np.ndarray
    candidates: np.ndarray
    calibration_group: np.ndarray
    mz: np.ndarray
    intensity: np.ndarray


def batches(
    join: SpectrumJoin, wanted: np.ndarray, settings: SearchSettings
) -> Iterator[Batch]:
    """Stream matches with their peaks. Neither the order of the rows nor that of two peptides shows.

    Args:
        join: The spectra of a table.
        wanted: Crosslinks with a spectrum, masses, sites, a linker and a charge; shape (matches,).
        settings: Tolerance and activation.
    """
    rows_by_spectrum: list[list[int]] = []
    spectra: list[PeakArrays] = []
    peak_count = 0
    for rows, (mz, intensity) in join.peaks(wanted):
        rows_by_spectrum.append(rows)
        spectra.append(
            (mz, intensity) if len(mz) <= MAX_PEAKS else _strongest(mz, intensity)
        )
        peak_count += len(mz)
        if peak_count >= _PEAKS_PER_BATCH or len(spectra) >= _SPECTRA_PER_BATCH:
            yield _batch(rows_by_spectrum, spectra, join, settings)
            rows_by_spectrum = []
            spectra = []
            peak_count = 0
    if spectra:
        yield _batch(rows_by_spectrum, spectra, join, settings)


def _strongest(mz: np.ndarray, intensity: np.ndarray) -> PeakArrays:
    by_intensity = np.argsort(-intensity, kind="stable")
    kept = np.sort(by_intensity[:MAX_PEAKS])
    return mz[kept], intensity[kept]


def _batch(
    rows_by_spectrum: list[list[int]],
    spectra: list[PeakArrays],
    join: SpectrumJoin,
    settings: SearchSettings,
) -> Batch:
    rows = np.fromiter(chain.from_iterable(rows_by_spectrum), int)
    match_counts = [len(own_rows) for own_rows in rows_by_spectrum]
    spectrum_of = np.repeat(np.arange(len(spectra)), match_counts)
    joined = join.table.iloc[rows]
    candidates = np.zeros(len(rows), CANDIDATE)
    _describe_peptides(candidates, join.masses, rows)
    _describe_links(candidates, joined)
    _describe_conditions(candidates, joined, settings)

    mz = np.concatenate([own_mz for own_mz, _ in spectra])
    intensity = np.concatenate([own_intensity for _, own_intensity in spectra])
    is_peak = intensity > 0
    bounds = np.cumsum([0, *(len(own_mz) for own_mz, _ in spectra)])
    bounds = np.searchsorted(np.flatnonzero(is_peak), bounds)
    candidates["first_peak"] = bounds[spectrum_of]
    candidates["peak_count"] = np.diff(bounds)[spectrum_of]

    group = joined.groupby(["file", "run", "ion_trap"]).ngroup().to_numpy()
    sort_keys = (
        *candidates["site"].T,
        *candidates["first_residue"].T,
        candidates["charge"],
        spectrum_of,
    )
    order = np.lexsort(sort_keys)
    return Batch(
        rows[order], candidates[order], group[order], mz[is_peak], intensity[is_peak]
    )


def _describe_peptides(
    candidates: np.ndarray, masses: PairMasses, rows: np.ndarray
) -> None:
    """The two peptides go in alphabetical order, which is that of their numbers."""
    order = np.lexsort((masses.site[rows], masses.peptide[rows]), axis=1)
    peptide = np.take_along_axis(masses.peptide[rows], order, axis=1)
    candidates["site"] = np.take_along_axis(masses.site[rows], order, axis=1)
    candidates["first_residue"] = masses.start[peptide]
    candidates["length"] = masses.start[peptide + 1] - masses.start[peptide]
    candidates["is_homodimer"] = masses.is_homodimer()[rows]


def _describe_links(candidates: np.ndarray, joined: pd.DataFrame) -> None:
    candidates["fixed"] = joined["fixed"].to_numpy(int)
    candidates["charge"] = np.minimum(
        joined["charge"].to_numpy(int), MAX_FRAGMENT_CHARGE
    )
    linkers = joined["linker"].tolist()
    identities = np.array(
        [id(linker) for linker in linkers]
    )  # hashing a linker is slow
    for identity, first in zip(*np.unique(identities, return_index=True), strict=True):
        members = identities == identity
        stubs = linkers[first].stubs[:MAX_STUBS]
        candidates["linker_mass"][members] = linkers[first].mass
        candidates["stub_count"][members] = len(stubs)
        candidates["stubs"][members, : len(stubs)] = stubs


def _describe_conditions(
    candidates: np.ndarray, joined: pd.DataFrame, settings: SearchSettings
) -> None:
    stated = joined["activation"].fillna("").to_numpy(object)
    for activation in set(stated):
        series = ACTIVATION_SERIES[activation_for(activation, settings)]
        candidates["has_by"][stated == activation] = "y" in series
        candidates["has_cz"][stated == activation] = "z" in series
    in_trap = joined["ion_trap"].to_numpy(bool)
    for ion_trap in (False, True):
        ppm, daltons = tolerance_for(ion_trap, settings)
        candidates["ppm"][in_trap == ion_trap] = ppm
        candidates["daltons"][in_trap == ion_trap] = daltons
