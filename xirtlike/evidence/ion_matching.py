"""The one ion matcher: which peak is an ion, and how sure that is.

A peak is weighed by a likelihood ratio: how much likelier its error, intensity and
isotope cluster are if it is the ion than if it fell there by chance. Errors are in
units of the fragment tolerance, so that one model serves all analysers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra import Spectrum
from xirtlike.runtime.kernels import cached_kernel, kernel_part

Struct = Any  # one entry of a structured array, whose fields Numba gives as attributes

NO_PEAK = -1
SEEN_RATIO = 1.0  # from here on, a peak counts as the ion
WIDEST_SPREAD = 0.4

# How the spectrum of a match is read.
_READING = np.dtype(
    [
        ("first_peak", np.int64),
        ("end_peak", np.int64),
        ("charge", np.int64),  # of the precursor
        ("ppm", np.float64),  # the tolerance is the sum of these two
        ("daltons", np.float64),
        ("offset_ppm", np.float64),  # by how much the instrument reads high
        ("spread", np.float64),  # the mean size of a real ion's error
    ]
)
# The best peak for one ion.
FOUND = np.dtype(
    [
        ("peak", np.int32),
        ("ratio", np.float32),  # 0 without a peak
        ("error", np.float32),
        ("charge", np.int8),
        ("isotope", np.int8),  # 1 if the ion shows only from its second peak on
        ("in_range", np.bool_),  # of the m/z values that the spectrum has
        ("is_confirmed", np.bool_),  # the next isotope peak shows this charge
    ],
    align=True,
)

_OUTLIER_SHARE = 0.05  # of real ions, whose error may be anywhere within the tolerance
_NEIGHBOURHOOD_MZ = 50.0
_WEAK_MONOISOTOPIC_MASS = 2000.0  # above it, a cluster's first peak may be lost
_RESOLVED_DALTONS = 0.05  # with a wider tolerance, isotope spacings say nothing
_CHARGE_CONFIRMED = 4.0
_SECOND_ISOTOPE_PEAK = 0.2
_WEAKEST_PREDECESSOR = 0.3  # relative to a peak; a weaker one is of another cluster
_CLUSTER_PEAKS = 5


@dataclass(frozen=True)
class IonMatcher:
    """The spectra of some matches, end to end. Each match has peaks of its own.

    Attributes:
        mz: Ascending within a spectrum; shape (peaks,).
        intensity: Shape (peaks,).
        reading: The peaks, tolerance and calibration of each match.
    """

    mz: np.ndarray
    intensity: np.ndarray
    reading: np.ndarray

    @classmethod
    def of(
        cls,
        spectra: Sequence[Spectrum],
        charges: Sequence[int] | np.ndarray,
        tolerances: Sequence[tuple[float, float]],
    ) -> "IonMatcher":
        """Take one spectrum, precursor charge and (ppm, daltons) for each match."""
        mz = np.concatenate([one.mz for one in spectra], dtype=float)
        intensity = np.concatenate([one.intensity for one in spectra], dtype=float)
        bounds = np.cumsum([0, *(len(one.mz) for one in spectra)])
        kept = np.flatnonzero(intensity > 0)
        bounds = np.searchsorted(kept, bounds)
        reading = np.zeros(len(spectra), _READING)
        reading["first_peak"] = bounds[:-1]
        reading["end_peak"] = bounds[1:]
        reading["charge"] = charges
        reading["ppm"], reading["daltons"] = np.transpose(tolerances)
        reading["spread"] = WIDEST_SPREAD
        return cls(mz[kept], intensity[kept], reading)

    def __getitem__(self, matches: np.ndarray) -> "IonMatcher":
        return replace(self, reading=self.reading[matches])

    def find(
        self,
        match: np.ndarray | int,
        mass: np.ndarray,
        lowest_charge: np.ndarray | int,
        highest_charge: np.ndarray | int,
    ) -> np.ndarray:
        """Find the best peak of each neutral mass, among a range of charges.

        The arguments are broadcast to one shape, which the `FOUND` entries have too. A
        mass of NaN is out of range.
        """
        arrays = np.broadcast_arrays(match, mass, lowest_charge, highest_charge)
        match, mass, lowest, highest = (array.flatten() for array in arrays)
        found = np.zeros(len(mass), FOUND)
        _find_all(
            self.reading, self.mz, self.intensity, match, mass, lowest, highest, found
        )
        return found.reshape(arrays[0].shape)

    def clusters(self, match: np.ndarray, found: np.ndarray) -> np.ndarray:
        """The isotope peaks of ions, padded with `NO_PEAK`; shape (ions, 5)."""
        peaks = np.full((len(found), _CLUSTER_PEAKS), NO_PEAK)
        _follow_clusters(self.reading, self.mz, match, found, peaks)
        return peaks

    def heights(
        self, match: np.ndarray, mass: np.ndarray, found: np.ndarray
    ) -> np.ndarray:
        """The tallest peak of each ion that is seen, or 0; all of shape (ions,)."""
        intensity = np.append(self.intensity, 0)
        is_seen = found["ratio"] >= SEEN_RATIO
        heights = np.where(is_seen, intensity[found["peak"]], 0)
        is_heavy = is_seen & (mass > _WEAK_MONOISOTOPIC_MASS)
        clusters = self.clusters(match[is_heavy], found[is_heavy])
        heights[is_heavy] = intensity[clusters].max(axis=1)
        return heights

    def total_by_match(self, values: np.ndarray) -> np.ndarray:
        """Sum values of shape (peaks,) over each match's spectrum."""
        sums = np.concatenate([[0], values.cumsum()])
        return sums[self.reading["end_peak"]] - sums[self.reading["first_peak"]]


@cached_kernel
def _find_all(
    readings: np.ndarray,
    mz: np.ndarray,
    intensity: np.ndarray,
    match: np.ndarray,
    mass: np.ndarray,
    lowest_charge: np.ndarray,
    highest_charge: np.ndarray,
    found: np.ndarray,
) -> None:
    for number in range(len(mass)):
        reading = readings[match[number]]
        ion = found[number]
        ion.peak = NO_PEAK
        if reading.end_peak == reading.first_peak:
            continue
        for charge in range(lowest_charge[number], highest_charge[number] + 1):
            expected = mass[number] / charge + PROTON
            if (
                not mz[reading.first_peak] - 1
                <= expected
                <= mz[reading.end_peak - 1] + 1
            ):
                continue
            ion.in_range = True
            isotope = 0
            peak, error = _nearest_peak(reading, mz, expected)
            if peak == NO_PEAK and mass[number] > _WEAK_MONOISOTOPIC_MASS:
                isotope = 1
                peak, error = _nearest_peak(
                    reading, mz, expected + ISOTOPE_STEP / charge
                )
            if peak == NO_PEAK or _is_of_other_cluster(
                reading, mz, intensity, peak, charge
            ):
                continue
            is_confirmed = _isotope_peak(reading, mz, peak, charge, 1) != NO_PEAK
            ratio = _peak_ratio(reading, mz, intensity, peak, error)
            ratio *= _CHARGE_CONFIRMED if is_confirmed else 1.0
            ratio *= _SECOND_ISOTOPE_PEAK if isotope else 1.0
            ratio /= 1 + highest_charge[number] - lowest_charge[number]
            if ratio > ion.ratio:
                ion.peak = peak
                ion.ratio = ratio
                ion.error = error
                ion.charge = charge
                ion.isotope = isotope
                ion.is_confirmed = is_confirmed


@cached_kernel
def _follow_clusters(
    readings: np.ndarray,
    mz: np.ndarray,
    match: np.ndarray,
    found: np.ndarray,
    peaks: np.ndarray,
) -> None:
    for number in range(len(found)):
        reading = readings[match[number]]
        peak = np.int64(found[number].peak)
        charge = np.int64(found[number].charge)
        for isotope in range(_CLUSTER_PEAKS):
            if peak == NO_PEAK:
                break
            peaks[number, isotope] = peak
            peak = _isotope_peak(reading, mz, peak, charge, 1)


@kernel_part
def _tolerance(reading: Struct, mz: float) -> float:
    return reading.daltons + reading.ppm * 1e-6 * mz


@kernel_part
def _nearest_peak(
    reading: Struct, mz: np.ndarray, expected: float
) -> tuple[int, float]:
    """The peak, or `NO_PEAK` if none is within the tolerance, and its error."""
    expected *= 1 + 1e-6 * reading.offset_ppm
    peak = reading.first_peak
    remaining = reading.end_peak - peak
    while remaining > 1:
        half = remaining >> 1
        peak += half * (mz[peak + half] <= expected)
        remaining -= half
    if peak + 1 < reading.end_peak and mz[peak + 1] - expected < expected - mz[peak]:
        peak += 1
    error = (mz[peak] - expected) / _tolerance(reading, expected)
    return (peak if abs(error) <= 1 else NO_PEAK), error


@kernel_part
def _peak_ratio(
    reading: Struct, mz: np.ndarray, intensity: np.ndarray, peak: int, error: float
) -> float:
    """The density of a real ion's error, over that of equally intense peaks nearby."""
    rivals = 1
    for step in (-1, 1):
        other = peak + step
        while _is_within(reading, mz, peak, other, _NEIGHBOURHOOD_MZ):
            rivals += intensity[other] >= intensity[peak]
            other += step
    by_chance = rivals * _tolerance(reading, mz[peak]) / (2 * _NEIGHBOURHOOD_MZ)
    laplace = math.exp(-abs(error) / reading.spread) / (2 * reading.spread)
    if_real = (1 - _OUTLIER_SHARE) * laplace + _OUTLIER_SHARE / 2
    return if_real / by_chance


@kernel_part
def _is_within(
    reading: Struct, mz: np.ndarray, peak: int, other: int, reach: float
) -> bool:
    is_in_spectrum = reading.first_peak <= other < reading.end_peak
    return is_in_spectrum and abs(mz[other] - mz[peak]) <= reach


@kernel_part
def _isotope_peak(
    reading: Struct, mz: np.ndarray, peak: int, charge: int, step: int
) -> int:
    """The next (step 1) or previous (-1) peak of a cluster, or `NO_PEAK`."""
    if reading.daltons > _RESOLVED_DALTONS:
        return NO_PEAK
    spacing = ISOTOPE_STEP / charge
    tolerance = _tolerance(reading, mz[peak])
    other = peak + step
    while _is_within(reading, mz, peak, other, spacing + tolerance):
        if abs(mz[other] - mz[peak]) >= spacing - tolerance:
            return other
        other += step
    return NO_PEAK


@kernel_part
def _is_of_other_cluster(
    reading: Struct, mz: np.ndarray, intensity: np.ndarray, peak: int, charge: int
) -> bool:
    """Whether its neighbours show that a peak begins no cluster of this charge."""
    is_confirmed = _isotope_peak(reading, mz, peak, charge, 1) != NO_PEAK
    for other in range(1, reading.charge + 1):
        # A cluster of charge 4 has peaks at the spacings of charges 2 and 1 as well.
        if is_confirmed and other % charge != 0:
            continue
        previous = _isotope_peak(reading, mz, peak, other, -1)
        weakest = _WEAKEST_PREDECESSOR * intensity[peak]
        if previous != NO_PEAK and intensity[previous] > weakest:
            return True
        if other != charge and _isotope_peak(reading, mz, peak, other, 1) != NO_PEAK:
            return True
    return False
