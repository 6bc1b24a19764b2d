"""Ion mobility: single scans summed for each precursor, and cross sections."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from xirtlike.formats.spectra.parsing import PeakArrays
from xirtlike.formats.spectra.spectrum import Spectrum

_SUMMED_MINUTES = 0.1  # an instrument returns to a weak precursor within a few seconds
_SAME_PEAK_PPM = 20.0
_NITROGEN = 28.0134  # daltons
_KELVIN = 305.0  # of the gas, as Bruker takes it
_MASON_SCHAMP = 18509.8632  # for square ångströms, from daltons, kelvins and V·s/cm²


def cross_sections(mobility: ArrayLike, mz: ArrayLike, charge: ArrayLike) -> np.ndarray:
    """Collision cross sections in nitrogen, in square ångströms, from 1/K0."""
    mass = np.multiply(mz, charge)
    reduced_mass = mass * _NITROGEN / (mass + _NITROGEN)
    return (
        _MASON_SCHAMP * np.multiply(charge, mobility) / np.sqrt(reduced_mass * _KELVIN)
    )


def is_mobility_scan(native_id: str) -> bool:
    """Whether it names one of the hundreds of scans of a timsTOF frame."""
    return native_id.startswith("frame=") and " scan=" in native_id


def with_mobility_scans_summed(spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
    """Sum the single MS2 scans of each precursor, which hold a few ions each."""
    waiting: dict[tuple, list[Spectrum]] = {}
    for spectrum in spectra:
        minutes = spectrum.retention_time or 0
        while waiting:
            key, scans = next(iter(waiting.items()))
            if abs(minutes - (scans[0].retention_time or 0)) <= _SUMMED_MINUTES:
                break
            yield _summed(waiting.pop(key))
        if spectrum.ms_level == 2 and is_mobility_scan(spectrum.native_id):
            key = (spectrum.run, spectrum.precursor_mz, spectrum.charge)
            waiting.setdefault(key, []).append(spectrum)
        else:
            yield spectrum
    yield from map(_summed, waiting.values())


def _summed(scans: list[Spectrum]) -> Spectrum:
    """Under the number of the first, and at the middle of their mobilities."""
    mz, intensity = _merged_peaks(
        np.concatenate([scan.mz for scan in scans]),
        np.concatenate([scan.intensity for scan in scans]),
    )
    mobilities = [scan.mobility for scan in scans if scan.mobility]
    return replace(
        scans[0],
        mz=mz,
        intensity=intensity,
        mobility=float(np.mean(mobilities)) if mobilities else None,
        aliases=(*scans[0].aliases, *(scan.scan for scan in scans[1:])),
    )


def _merged_peaks(mz: np.ndarray, intensity: np.ndarray) -> PeakArrays:
    order = np.argsort(mz)
    order = order[intensity[order] > 0]
    mz, intensity = mz[order], intensity[order]
    is_apart = np.diff(mz, prepend=-np.inf) > mz * _SAME_PEAK_PPM * 1e-6
    peak = np.cumsum(is_apart) - 1
    summed = np.bincount(peak, intensity)
    return np.bincount(peak, mz * intensity) / summed, summed
