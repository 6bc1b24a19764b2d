"""Peaks to neutral fragment masses, each with how surprising a match to it would be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.search.compiled import helper, kernel
from xirtlike.search.records import FREE, LINKED, MAX_MASS, PEAK, STUB, Batch

MAX_PEAKS = 1000  # the most intense ones are kept

_READINGS = 4  # per peak, at most
_LOW_RESOLUTION = (
    0.05  # daltons of tolerance above which isotope spacing tells no charge
)
# Belief in charges 1 to 4 of a peak without isotopes.
_CHARGE_BELIEF = np.array(
    [[0.8, 0.25, 0.08, 0.0], [0.6, 0.4, 0.2, 0.1]]
)  # high, low resolution
_MASS_PER_HEAVY_ATOM = (
    1800.0  # a peptide's isotope pattern is Poisson with one 13C or the like per this
)
_PRECURSOR_LOSSES = 52.0  # nothing closer to the precursor is a backbone fragment
_NEIGHBOURHOOD, _MASS_RANGE = 100.0, 2000.0
_INTENSITY_STEPS, _STEPS_PER_LOG = 128, 10.0
_RANK_SPREAD = 4.0  # true ions are spread evenly over the logarithm of intensity rank, about this wide
_LABEL_ODDS = 3.0


class Query(NamedTuple):
    """A spectrum under one assumed charge."""

    mz: np.ndarray
    intensity: np.ndarray
    label: np.ndarray  # see `labels`; all zero without a labelled twin
    mass: float
    charge: int
    activation: int
    ppm: float
    daltons: float


def prepare(queries: Sequence[Query]) -> Batch:
    mz, intensity, label, *precursors = zip(*queries, strict=True)
    mass, charge, activation, ppm, daltons = map(np.array, precursors)
    first = np.cumsum([0, *map(len, mz)])
    peaks = np.zeros(_READINGS * first[-1] + 2 * len(queries), PEAK)
    first_peak, total = np.zeros(len(first), np.int64), np.zeros(len(queries))
    columns = [np.concatenate(column) for column in (mz, intensity, label)]
    chains = np.zeros((3, MAX_PEAKS), np.int64)
    _read_clusters(
        *columns, first, mass, charge, ppm, daltons, chains, peaks, first_peak, total
    )
    spectrum = np.repeat(np.arange(len(queries)), np.diff(first_peak))
    order = np.argsort(
        peaks["mass"][: first_peak[-1]] + spectrum * 2 * MAX_MASS, kind="stable"
    )
    peaks = peaks.take(order)
    _weigh(
        peaks,
        first_peak,
        np.zeros(_INTENSITY_STEPS),
        np.zeros((2, _READINGS * MAX_PEAKS + 2), np.float32),
    )
    return Batch(peaks, first_peak, mass, activation, total)


@helper
def _follow(
    mz: np.ndarray,
    intensity: np.ndarray,
    used: np.ndarray,
    charge: int,
    window: float,
    chain: np.ndarray,
) -> int:
    """Extend the isotope cluster that starts at chain[0]; return its length."""
    heavy_atoms = mz[chain[0]] * charge / _MASS_PER_HEAVY_ATOM
    count, peak = 1, chain[0] + 1
    while True:
        last = chain[count - 1]
        wanted, found = mz[last] + ISOTOPE_STEP / charge, -1
        while peak < len(mz) and mz[peak] <= wanted + window:
            closer = found < 0 or abs(mz[peak] - wanted) < abs(mz[found] - wanted)
            if mz[peak] >= wanted - window and not used[peak] and closer:
                found = peak
            peak += 1
        if found < 0 or intensity[found] > intensity[last] * (
            0.4 + 3 * heavy_atoms / count
        ):
            return count
        chain[count] = found
        count += 1


@helper
def _record(
    peak: np.ndarray,
    mass: float,
    charge: int,
    belief: float,
    label: int,
    window: float,
    cluster: int,
) -> None:
    """Until `_weigh` has run, `rank` holds the belief in this reading."""
    peak["mass"], peak["charge"], peak["cluster"] = mass, charge, cluster
    peak["tolerance"], peak["rank"] = window * charge, belief
    free = linked = belief
    if label:
        free *= _LABEL_ODDS if label & 2 else 1 / _LABEL_ODDS
        linked *= _LABEL_ODDS if label & (2 << charge) else 1 / _LABEL_ODDS
    peak["score"][FREE], peak["score"][LINKED], peak["score"][STUB] = (
        free,
        linked,
        max(free, linked),
    )


@kernel
def _read_clusters(
    all_mz: np.ndarray,
    all_intensity: np.ndarray,
    all_label: np.ndarray,
    first: np.ndarray,
    precursor_mass: np.ndarray,
    precursor_charge: np.ndarray,
    ppm: np.ndarray,
    daltons: np.ndarray,
    chains: np.ndarray,
    peaks: np.ndarray,
    first_peak: np.ndarray,
    total: np.ndarray,
) -> None:
    used, chain = chains[0], chains[1]
    count = 0
    for spectrum in range(len(total)):
        start, end = first[spectrum], first[spectrum + 1]
        mz, intensity = all_mz[start:end], all_intensity[start:end]
        top_charge, ceiling = (
            precursor_charge[spectrum],
            precursor_mass[spectrum] - _PRECURSOR_LOSSES,
        )
        coarse = int(daltons[spectrum] > _LOW_RESOLUTION)
        for peak in range(len(mz)):
            used[peak] = 0
        peaks[count]["mass"], peaks[count + 1]["mass"] = -1.0, MAX_MASS + 1
        count += 2
        for peak in range(len(mz)):
            if used[peak]:
                continue
            window = daltons[spectrum] + ppm[spectrum] * 1e-6 * mz[peak]
            chain[0], size, charge = peak, 1, 0
            for trial in range(0 if coarse else top_charge, 0, -1):
                length = _follow(mz, intensity, used, trial, window, chain)
                if length > size:
                    size, charge = length, trial
            if charge:
                _follow(mz, intensity, used, charge, window, chain)
            summed = 0.0
            for member in range(size):
                used[chain[member]] = 1
                summed += intensity[chain[member]]
            before = count
            for reading in range(_READINGS):
                if charge:
                    read_as, mass = (
                        charge,
                        (mz[peak] - PROTON) * charge - reading * ISOTOPE_STEP,
                    )
                    belief = 1.0 if reading == 0 else 0.0
                    # A heavy fragment's first isotope peak is small and often lost.
                    if reading == 1 and mass > _MASS_PER_HEAVY_ATOM:
                        belief = (
                            0.3 if intensity[peak] > 0.6 * intensity[chain[1]] else 0.05
                        )
                else:
                    read_as, mass = reading + 1, (mz[peak] - PROTON) * (reading + 1)
                    belief = (
                        _CHARGE_BELIEF[coarse, reading]
                        if read_as <= top_charge
                        else 0.0
                    )
                if belief and 0 < mass < ceiling:
                    _record(
                        peaks[count],
                        mass,
                        read_as,
                        belief,
                        all_label[start + peak],
                        window,
                        peak,
                    )
                    peaks[count]["intensity"] = summed
                    count += 1
            if count > before:
                total[spectrum] += summed
        first_peak[spectrum + 1] = count


@helper
def _chance_window(mass: float, tolerance: float) -> float:
    """The chance that two unrelated fragments of one nominal mass agree: by formula, or within the error."""
    spread = min(1.0, 0.05 + 1e-4 * mass + 2 * tolerance)
    return min(1.0, (120.0 / mass) ** 1.4) + 0.8 * tolerance / spread


@kernel
def _weigh(
    all_peaks: np.ndarray,
    first_peak: np.ndarray,
    ranks: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Divide by the density of peaks at least as intense, half near the peak and half overall."""
    belief, intensity = columns[0], columns[1]
    for spectrum in range(len(first_peak) - 1):
        peaks = all_peaks[first_peak[spectrum] + 1 : first_peak[spectrum + 1] - 1]
        highest = 0.0
        for at in range(len(peaks)):
            belief[at], intensity[at] = peaks[at]["rank"], peaks[at]["intensity"]
            highest = max(highest, intensity[at])
        for step in range(_INTENSITY_STEPS):
            ranks[step] = 0.0
        for at in range(len(peaks)):
            step = int(
                min(
                    _INTENSITY_STEPS - 1.0,
                    _STEPS_PER_LOG * math.log(highest / intensity[at]),
                )
            )
            ranks[step] += belief[at]
            peaks[at]["rank"] = step
        for step in range(1, _INTENSITY_STEPS):
            ranks[step] += ranks[step - 1]
        low = high = 0
        for at in range(len(peaks)):
            peak = peaks[at]
            while peaks[low]["mass"] < peak["mass"] - _NEIGHBOURHOOD:
                low += 1
            while (
                high < len(peaks)
                and peaks[high]["mass"] <= peak["mass"] + _NEIGHBOURHOOD
            ):
                high += 1
            near = 1.0
            for other in range(low, high):
                near += belief[other] * (intensity[other] >= intensity[at])
            rank = ranks[int(peak["rank"])]
            density = (near / (2 * _NEIGHBOURHOOD) + rank / _MASS_RANGE) / 2
            chance = (
                _RANK_SPREAD * density * _chance_window(peak["mass"], peak["tolerance"])
            )
            for role in range(3):
                peak["score"][role] /= chance
            peak["rank"] = rank / belief[at]
