"""Peaks to neutral masses. A cluster of unsure charge is read in several ways."""

from collections.abc import Sequence

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.runtime.kernels import cached_kernel, inlined, kernel_part
from xirtlike.search.preparation.queries import Query
from xirtlike.search.records import (
    FREE,
    LINKED,
    MAX_MASS,
    MAX_PEAKS,
    MAX_READINGS,
    PEAK,
    STUB,
    SpectrumBatch,
)
from xirtlike.search.settings import Tolerance

# The belief in charges 1 to 4 of a peak without isotopes, at high and at low
# resolution.
_CHARGE_BELIEF = np.array([[0.8, 0.25, 0.08, 0.0], [0.6, 0.4, 0.2, 0.1]])
# A peptide's isotope pattern is Poisson, with one 13C or the like per this mass.
_MASS_PER_HEAVY_ATOM = 1800.0
_PRECURSOR_LOSSES = 52.0  # daltons; nothing closer to the precursor is a fragment
_TWIN_ODDS = 3.0  # how much the twin spectrum's word counts
_SENTINELS = 2

_PRECURSOR = np.dtype(
    [
        ("mass", "f8"),
        ("charge", "i8"),
        ("ppm", "f8"),
        ("daltons", "f8"),
        ("coarse", "i8"),
    ]
)


# The peaks of the spectrum at hand, as measured.
_RAW_PEAKS = np.dtype(
    [
        ("mz", "f8", MAX_PEAKS),
        ("intensity", "f8", MAX_PEAKS),
        ("marks", "i8", MAX_PEAKS),
        ("is_used", "u1", MAX_PEAKS),  # it belongs to a cluster already
        ("cluster", "i8", MAX_PEAKS),  # the members of the one at hand
        ("count", "i8"),
    ]
)


def deisotope(queries: Sequence[Query]) -> SpectrumBatch:
    """Read the isotope clusters of spectra.

    The peaks are not scored yet: `rank` holds the belief in a reading, from 0 to 1, and
    `score` the belief in it for each role.
    """
    first_raw = np.cumsum([0] + [len(query.mz) for query in queries])
    measured = (
        np.concatenate([query.mz for query in queries], dtype=float),
        np.concatenate([query.intensity for query in queries], dtype=float),
        np.concatenate([query.marks for query in queries]),
    )
    precursors = np.array([_precursor(query) for query in queries], _PRECURSOR)
    room = MAX_READINGS * first_raw[-1] + _SENTINELS * len(queries)
    batch = SpectrumBatch(
        peaks=np.empty(room, PEAK),  # most of it is never touched
        first_peak=np.zeros(len(queries) + 1, np.int64),
        mass=precursors["mass"].copy(),
        series=np.array([query.series for query in queries]),
        intensity=np.zeros(len(queries)),
    )
    _read_spectra(measured, first_raw, precursors, np.zeros(1, _RAW_PEAKS)[0], batch)

    spectrum = np.repeat(np.arange(len(queries)), np.diff(batch.first_peak))
    masses = batch.peaks["mass"][: len(spectrum)]
    end_to_end = masses + spectrum * 2 * MAX_MASS
    order = np.argsort(end_to_end, kind="stable")
    return batch._replace(peaks=batch.peaks.take(order))


def _precursor(query: Query) -> tuple[float, int, float, float, bool]:
    is_coarse = Tolerance(query.ppm, query.daltons).is_coarse()
    return query.mass, query.charge, query.ppm, query.daltons, is_coarse


@inlined
def _follow_isotopes(raw: np.void, charge: int, window: float) -> int:
    """Extend the cluster that has its first peak, and count it. `window` is in m/z."""
    mz = raw["mz"]
    heavy_atoms = mz[raw["cluster"][0]] * charge / _MASS_PER_HEAVY_ATOM
    size = 1
    peak = raw["cluster"][0] + 1
    while True:
        last = raw["cluster"][size - 1]
        wanted = mz[last] + ISOTOPE_STEP / charge
        found = -1
        while peak < raw["count"] and mz[peak] <= wanted + window:
            fits = mz[peak] >= wanted - window and not raw["is_used"][peak]
            error = abs(mz[peak] - wanted)
            if fits and (found < 0 or error < abs(mz[found] - wanted)):
                found = peak
            peak += 1
        highest_ratio = 0.4 + 3 * heavy_atoms / size
        highest = raw["intensity"][last] * highest_ratio
        if found < 0 or raw["intensity"][found] > highest:
            return size
        raw["cluster"][size] = found
        size += 1


@kernel_part
def _find_cluster(
    raw: np.void, peak: int, top_charge: int, window: float
) -> tuple[int, float]:
    """Take the longest isotope cluster that starts at a peak.

    Its peaks become used. Returns its charge, 0 for a lone peak, and its intensity.
    """
    raw["cluster"][0] = peak
    size = 1
    charge = 0
    for trial in range(top_charge, 0, -1):
        length = _follow_isotopes(raw, trial, window)
        if length > size:
            size = length
            charge = trial
    if charge:
        _follow_isotopes(raw, charge, window)
    intensity = 0.0
    for member in range(size):
        raw["is_used"][raw["cluster"][member]] = True
        intensity += raw["intensity"][raw["cluster"][member]]
    return charge, intensity


@inlined
def _reading(
    raw: np.void, charge: int, number: int, precursor: np.void
) -> tuple[float, int, float]:
    """One way to read a cluster: (neutral mass, charge, belief from 0 to 1).

    `number` counts charges for a lone peak, whose `charge` is 0; else lost isotope
    peaks.
    """
    mass_per_charge = raw["mz"][raw["cluster"][0]] - PROTON
    if not charge:
        charge = number + 1
        belief = _CHARGE_BELIEF[precursor["coarse"], number]
        if charge > precursor["charge"]:
            belief = 0.0
        return mass_per_charge * charge, charge, belief
    mass = mass_per_charge * charge - number * ISOTOPE_STEP
    belief = 1.0 if number == 0 else 0.0
    # A heavy fragment's first isotope peak is small and often lost.
    if number == 1 and mass > _MASS_PER_HEAVY_ATOM:
        first = raw["intensity"][raw["cluster"][0]]
        second = raw["intensity"][raw["cluster"][1]]
        belief = 0.3 if first > 0.6 * second else 0.05
    return mass, charge, belief


@inlined
def _set_beliefs(peak: np.void, belief: float, marks: int) -> None:
    """Note how far a reading is believed, in all and for each role.

    `marks` is what the twin spectrum says of the peak; see `isotope_pairs`.
    """
    free = belief
    linked = belief
    if marks:
        free *= _TWIN_ODDS if marks & 2 else 1 / _TWIN_ODDS
        linked *= _TWIN_ODDS if marks & (2 << peak["charge"]) else 1 / _TWIN_ODDS
    peak["rank"] = belief
    peak["score"][FREE] = free
    peak["score"][LINKED] = linked
    peak["score"][STUB] = max(free, linked)


@inlined
def _set_sentinel(peak: np.void, mass: float) -> None:
    """Make a PEAK one that matches nothing."""
    peak["mass"] = mass
    peak["tolerance"] = 0.0
    peak["intensity"] = 0.0
    peak["cluster"] = 0
    peak["charge"] = 0
    _set_beliefs(peak, 0.0, np.int64(0))


@kernel_part
def _read_spectrum(
    raw: np.void, precursor: np.void, peaks: np.ndarray
) -> tuple[int, float]:
    """Write two sentinels and the readings of one spectrum, not sorted.

    Returns their number, and the intensity of the clusters that can be fragments.
    """
    _set_sentinel(peaks[0], -1.0)
    _set_sentinel(peaks[1], MAX_MASS + 1)
    count = _SENTINELS
    total = 0.0
    top_charge = 0 if precursor["coarse"] else precursor["charge"]
    heaviest = precursor["mass"] - _PRECURSOR_LOSSES
    for first in range(raw["count"]):
        if raw["is_used"][first]:
            continue
        window = precursor["daltons"] + precursor["ppm"] * 1e-6 * raw["mz"][first]
        spacing_charge, intensity = _find_cluster(raw, first, top_charge, window)
        count_before = count
        for number in range(MAX_READINGS):
            mass, charge, belief = _reading(raw, spacing_charge, number, precursor)
            if belief and 0 < mass < heaviest:
                peak = peaks[count]
                peak["mass"] = mass
                peak["tolerance"] = window * charge
                peak["intensity"] = intensity
                peak["cluster"] = first
                peak["charge"] = charge
                _set_beliefs(peak, belief, raw["marks"][first])
                count += 1
        if count > count_before:
            total += intensity
    return count, total


@cached_kernel
def _read_spectra(
    measured: tuple[np.ndarray, np.ndarray, np.ndarray],
    first_raw: np.ndarray,
    precursors: np.ndarray,
    raw: np.void,
    batch: SpectrumBatch,
) -> None:
    """Fill in the batch's `peaks`, `first_peak` and `intensity`."""
    mz, heights, marks = measured
    for spectrum in range(len(precursors)):
        raw["count"] = first_raw[spectrum + 1] - first_raw[spectrum]
        for at in range(raw["count"]):
            source = first_raw[spectrum] + at
            raw["mz"][at] = mz[source]
            raw["intensity"][at] = heights[source]
            raw["marks"][at] = marks[source]
            raw["is_used"][at] = False
        start = batch.first_peak[spectrum]
        count, intensity = _read_spectrum(
            raw, precursors[spectrum], batch.peaks[start:]
        )
        batch.first_peak[spectrum + 1] = start + count
        batch.intensity[spectrum] = intensity
