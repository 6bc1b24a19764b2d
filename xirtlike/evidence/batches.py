"""Matches and their spectra as arrays for the kernel, a limited number at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.evidence.conditions import activation_for, tolerance_for
from xirtlike.evidence.kernel_arrays import CANDIDATE, MAX_STUBS
from xirtlike.formats.spectra.join import SpectrumJoin
from xirtlike.formats.spectra.parsing import PeakArrays
from xirtlike.formats.spectra.peptide_masses import PairMasses
from xirtlike.search.settings import SearchSettings

MAX_PEAKS = 2000  # the most intense of a spectrum
MAX_FRAGMENT_CHARGE = 12

_PEAKS_PER_BATCH = 500_000
_SPECTRA_PER_BATCH = 5000


@dataclass(frozen=True)
class MatchBatch:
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


def match_batches(
    join: SpectrumJoin, wanted: np.ndarray, settings: SearchSettings
) -> Iterator[MatchBatch]:
    """Stream matches with their peaks, whatever the order of rows and of peptides.

    Args:
        join: The spectra of a table.
        wanted: Crosslinks with a spectrum, masses, sites, a linker and a charge;
            shape (matches,).
        settings: Tolerance and activation.
    """
    rows_by_spectrum: list[list[int]] = []
    spectra: list[PeakArrays] = []
    peak_count = 0
    for rows, (mz, intensity) in join.peaks(wanted):
        rows_by_spectrum.append(rows)
        spectra.append(_strongest(mz, intensity))
        peak_count += len(mz)
        if peak_count >= _PEAKS_PER_BATCH or len(spectra) >= _SPECTRA_PER_BATCH:
            yield _batch(rows_by_spectrum, spectra, join, settings)
            rows_by_spectrum = []
            spectra = []
            peak_count = 0
    if spectra:
        yield _batch(rows_by_spectrum, spectra, join, settings)


def _strongest(mz: np.ndarray, intensity: np.ndarray) -> PeakArrays:
    if len(mz) <= MAX_PEAKS:
        return mz, intensity
    by_intensity = np.argsort(-intensity, kind="stable")
    kept = np.sort(by_intensity[:MAX_PEAKS])
    return mz[kept], intensity[kept]


def _batch(
    rows_by_spectrum: list[list[int]],
    spectra: list[PeakArrays],
    join: SpectrumJoin,
    settings: SearchSettings,
) -> MatchBatch:
    """Lay out some spectra and their matches for the kernel.

    Args:
        rows_by_spectrum: The places in the table of each spectrum's matches.
        spectra: Their peaks.
        join: Of the whole table.
        settings: Tolerance and activation.
    """
    rows = np.fromiter(chain.from_iterable(rows_by_spectrum), int)
    match_counts = [len(own_rows) for own_rows in rows_by_spectrum]
    spectrum_of = np.repeat(np.arange(len(spectra)), match_counts)
    joined = join.table.iloc[rows]
    candidates = np.zeros(len(rows), CANDIDATE)
    _describe_peptides(candidates, join.masses, rows)
    _describe_links(candidates, joined)
    _describe_conditions(candidates, joined, settings)

    mz, intensity, bounds = _end_to_end(spectra)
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
    return MatchBatch(
        rows=rows[order],
        candidates=candidates[order],
        calibration_group=group[order],
        mz=mz,
        intensity=intensity,
    )


def _end_to_end(spectra: list[PeakArrays]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Join spectra, without their empty peaks.

    Args:
        spectra: At least one.

    Returns:
        The m/z values, the intensities, and where each spectrum begins, which has
        the shape (spectra + 1,).
    """
    mz_arrays, intensity_arrays = zip(*spectra, strict=True)
    mz = np.concatenate(mz_arrays)
    intensity = np.concatenate(intensity_arrays)
    bounds = np.cumsum([0, *map(len, mz_arrays)])
    kept = np.flatnonzero(intensity > 0)
    return mz[kept], intensity[kept], np.searchsorted(kept, bounds)


def _describe_peptides(
    candidates: np.ndarray, masses: PairMasses, rows: np.ndarray
) -> None:
    """The two peptides go in alphabetical order, which is that of their numbers."""
    site = masses.site[rows]
    peptide = masses.peptide[rows]
    order = np.lexsort((site, peptide), axis=1)
    peptide = np.take_along_axis(peptide, order, axis=1)
    candidates["site"] = np.take_along_axis(site, order, axis=1)
    candidates["first_residue"] = masses.start[peptide]
    candidates["length"] = np.diff(masses.start)[peptide]
    candidates["is_homodimer"] = masses.is_homodimer()[rows]


def _describe_links(candidates: np.ndarray, joined: pd.DataFrame) -> None:
    charge = joined["charge"].to_numpy(int)
    candidates["charge"] = np.minimum(charge, MAX_FRAGMENT_CHARGE)
    candidates["fixed"] = joined["fixed"].to_numpy(int)
    linkers = joined["linker"].tolist()
    # Hashing a linker is slow, and the matches of one linker share one object.
    identities = list(map(id, linkers))
    for identity, linker in dict(zip(identities, linkers, strict=True)).items():
        members = np.equal(identities, identity)
        stubs = linker.stubs[:MAX_STUBS]
        candidates["linker_mass"][members] = linker.mass
        candidates["stub_count"][members] = len(stubs)
        candidates["stubs"][members, : len(stubs)] = stubs


def _describe_conditions(
    candidates: np.ndarray, joined: pd.DataFrame, settings: SearchSettings
) -> None:
    stated = joined["activation"].fillna("").to_numpy(object)
    for activation in set(stated):
        series = ACTIVATION_SERIES[activation_for(activation, settings)]
        members = stated == activation
        candidates["has_by"][members] = "y" in series
        candidates["has_cz"][members] = "z" in series
    in_trap = joined["ion_trap"].to_numpy(bool)
    for ion_trap in (False, True):
        ppm, daltons = tolerance_for(ion_trap, settings)
        members = in_trap == ion_trap
        candidates["ppm"][members] = ppm
        candidates["daltons"][members] = daltons
