"""Matches and their spectra as arrays for the kernel, a limited number at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.evidence.conditions import activation_for, tolerance_for
from xirtlike.evidence.ion_matching import CANDIDATE, MAX_STUBS
from xirtlike.formats.spectra import Spectrum
from xirtlike.formats.spectra.join import SpectrumJoin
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


def batches(join: SpectrumJoin, wanted: np.ndarray, settings: SearchSettings) -> Iterator[Batch]:
    """Stream matches with their peaks. Neither the order of the rows nor that of two peptides shows.

    Args:
        join: The spectra of a table.
        wanted: Crosslinks with a spectrum, masses, sites, a linker and a charge; shape (matches,).
        settings: Tolerance and activation.
    """
    held: list[tuple[list[int], Spectrum]] = []
    peak_count = 0
    for rows, spectrum in join.spectra(wanted):
        held.append((rows, spectrum))
        peak_count += len(spectrum.mz)
        if peak_count >= _PEAKS_PER_BATCH or len(held) >= _SPECTRA_PER_BATCH:
            yield _batch(held, join, settings)
            held = []
            peak_count = 0
    if held:
        yield _batch(held, join, settings)


def _batch(held: list[tuple[list[int], Spectrum]], join: SpectrumJoin, settings: SearchSettings) -> Batch:
    rows = np.array([row for own_rows, _ in held for row in own_rows])
    spectra = [spectrum for _, spectrum in held]
    spectrum_of = np.repeat(np.arange(len(held)), [len(own_rows) for own_rows, _ in held])
    fits = join.table.iloc[rows]
    candidates = np.zeros(len(rows), CANDIDATE)
    _describe_peptides(candidates, join.masses, rows)
    _describe_links(candidates, fits)

    peaks = [_usable_peaks(spectrum) for spectrum in spectra]
    peak_counts = np.array([len(mz) for mz, _ in peaks])
    candidates["peak_count"] = peak_counts[spectrum_of]
    candidates["first_peak"] = (np.cumsum(peak_counts) - peak_counts)[spectrum_of]
    series = [ACTIVATION_SERIES[activation_for(spectrum, settings)] for spectrum in spectra]
    candidates["has_by"] = np.array(["y" in letters for letters in series])[spectrum_of]
    candidates["has_cz"] = np.array(["z" in letters for letters in series])[spectrum_of]
    by_analyser = {spectrum.ion_trap: spectrum for spectrum in spectra}
    tolerances = {in_trap: tolerance_for(spectrum, settings) for in_trap, spectrum in by_analyser.items()}
    tolerance = np.array([tolerances[spectrum.ion_trap] for spectrum in spectra])[spectrum_of]
    candidates["ppm"], candidates["daltons"] = tolerance.T

    group = fits.assign(daltons=candidates["daltons"]).groupby(["file", "run", "daltons"]).ngroup().to_numpy()
    order = np.lexsort(
        (*candidates["site"].T, *candidates["first_residue"].T, candidates["charge"], spectrum_of)
    )
    mz, intensity = map(np.concatenate, zip(*peaks, strict=True))
    return Batch(rows[order], candidates[order], group[order], mz, intensity)


def _describe_peptides(candidates: np.ndarray, masses: PairMasses, rows: np.ndarray) -> None:
    """The two peptides go in alphabetical order, which is that of their numbers."""
    order = np.lexsort((masses.site[rows], masses.peptide[rows]), axis=1)
    peptide = np.take_along_axis(masses.peptide[rows], order, axis=1)
    candidates["site"] = np.take_along_axis(masses.site[rows], order, axis=1)
    candidates["first_residue"] = masses.start[peptide]
    candidates["length"] = masses.start[peptide + 1] - masses.start[peptide]
    candidates["is_homodimer"] = masses.is_homodimer()[rows]


def _describe_links(candidates: np.ndarray, fits: pd.DataFrame) -> None:
    candidates["fixed"] = fits["fixed"].to_numpy(int)
    candidates["charge"] = np.minimum(fits["charge"].to_numpy(int), MAX_FRAGMENT_CHARGE)
    linkers = fits["linker"].tolist()
    identities = np.array([id(linker) for linker in linkers])  # hashing a linker is slow
    for identity, first in zip(*np.unique(identities, return_index=True), strict=True):
        members = identities == identity
        stubs = linkers[first].stubs[:MAX_STUBS]
        candidates["linker_mass"][members] = linkers[first].mass
        candidates["stub_count"][members] = len(stubs)
        candidates["stubs"][members, : len(stubs)] = stubs


def _usable_peaks(spectrum: Spectrum) -> tuple[np.ndarray, np.ndarray]:
    if len(spectrum.mz) <= MAX_PEAKS and spectrum.intensity.min(initial=1) > 0:
        return spectrum.mz, spectrum.intensity
    strongest = np.argsort(-spectrum.intensity, kind="stable")[:MAX_PEAKS]
    kept = np.sort(strongest[spectrum.intensity[strongest] > 0])
    return spectrum.mz[kept], spectrum.intensity[kept]
