"""Finding the peak at a mass, which is the innermost step of all scoring."""

import math

import numpy as np

from xirtlike.runtime.kernels import inlined, kernel_part
from xirtlike.search.records import (
    ION,
    MAX_MASS,
    MAX_PEAKS,
    MAX_READINGS,
    PEAK,
    SpectrumBatch,
)

ERROR_WIDTHS = 4.0  # mass errors are Cauchy, with a scale of the tolerance over this

_CELLS_PER_DALTON = 64  # the bits of a word
_DALTONS = int(MAX_MASS + 20)  # with room for the widest tolerance
_EVERY_CELL = np.uint64(2**64 - 1)
_ONE = np.uint64(1)
_MOST_IONS = 256  # kinds; four series with six stubs and their satellites make 144

# One spectrum, set up for look-ups. It is a record because Numba counts the references
# to an array at every call, and not those to a record.
_LOOKUP = np.dtype(
    [
        # Most ions miss every peak. One bit tells so, and the bits stay in the cache.
        ("covered", "u8", _DALTONS),  # a bit for each cell that a peak can match in
        ("first_peak", "i2", _DALTONS),  # that can match in a dalton with such a cell
        ("peaks", PEAK, MAX_READINGS * MAX_PEAKS + 2),
        ("ions", ION, _MOST_IONS),  # those that its activation gives
        ("ion_count", "i8"),
        ("peak_count", "i8"),
        ("dalton_count", "i8"),
    ]
)


def new_lookup() -> np.void:
    """Room for one spectrum at a time."""
    return np.zeros(1, _LOOKUP)[0]


@inlined
def _cover(lookup: np.void, at: int) -> None:
    """Mark the cells in which one peak can match."""
    peak = lookup["peaks"][at]
    lowest = max(0, int((peak["mass"] - peak["tolerance"]) * _CELLS_PER_DALTON))
    highest = int((peak["mass"] + peak["tolerance"]) * _CELLS_PER_DALTON)
    past_last = highest // _CELLS_PER_DALTON + 1
    for dalton in range(lowest // _CELLS_PER_DALTON, past_last):
        start = dalton * _CELLS_PER_DALTON
        below = np.uint64(max(0, lowest - start))
        above = np.uint64(max(0, start + _CELLS_PER_DALTON - 1 - highest))
        lookup["covered"][dalton] |= (_EVERY_CELL << below) & (_EVERY_CELL >> above)
        lookup["first_peak"][dalton] = at
    lookup["dalton_count"] = max(lookup["dalton_count"], past_last)


@kernel_part
def load_spectrum(
    lookup: np.void, batch: SpectrumBatch, spectrum: int, ions: np.ndarray
) -> None:
    """Put a spectrum in place of the last one. `ions` are the scoring model's."""
    lookup["ion_count"] = 0
    for ion in ions[batch.series[spectrum]]:
        if ion["rate"] > 0:
            lookup["ions"][lookup["ion_count"]] = ion
            lookup["ion_count"] += 1
    start = batch.first_peak[spectrum]
    lookup["peak_count"] = batch.first_peak[spectrum + 1] - start
    for at in range(lookup["peak_count"]):
        lookup["peaks"][at] = batch.peaks[start + at]
    for dalton in range(lookup["dalton_count"]):
        lookup["covered"][dalton] = 0
    lookup["dalton_count"] = 0
    for at in range(lookup["peak_count"] - 2, 0, -1):  # not the sentinels
        _cover(lookup, at)


@inlined
def error_weight(error: float, tolerance: float) -> float:
    """What is left of a peak's score at a mass error: 1 at none, 0 past the tolerance."""
    width = tolerance * tolerance
    weight = width / (width + (ERROR_WIDTHS * error) ** 2)
    return weight if abs(error) < tolerance else 0.0


@inlined
def gain_of(odds: float) -> float:
    """The evidence of a match: log(1 + odds), in single precision for speed."""
    return math.log(np.float32(1 + odds))


@inlined
def _is_covered(lookup: np.void, mass: float) -> bool:
    cell = np.uint64(np.int64(mass * _CELLS_PER_DALTON))
    # A negative mass wraps round, and gets the last dalton.
    dalton = min(cell // np.uint64(_CELLS_PER_DALTON), np.uint64(_DALTONS - 1))
    bit = cell % np.uint64(_CELLS_PER_DALTON)
    return (lookup["covered"][dalton] >> bit) & _ONE != 0


@inlined
def _score_at(peak: np.void, mass: float, role: int) -> float:
    error = mass - peak["mass"]
    weight = error_weight(error, np.float64(peak["tolerance"]))
    return peak["score"][role] * weight


@inlined
def find_peak(lookup: np.void, mass: float, role: int) -> tuple[int, float]:
    """The better of the peaks on either side of an ion, and its score; 0 if none fits."""
    if not _is_covered(lookup, mass):
        return 0, 0.0
    peaks = lookup["peaks"]
    last = lookup["peak_count"] - 1
    above = np.int64(lookup["first_peak"][int(mass)])
    above += peaks[above]["mass"] < mass  # the usual step, taken without a branch
    while peaks[above]["mass"] < mass and above < last:
        above += 1
    # A peak of high charge reaches past its neighbours.
    while peaks[above - 1]["mass"] >= mass and above > 1:
        above -= 1
    lower_score = _score_at(peaks[above - 1], mass, role)
    upper_score = _score_at(peaks[above], mass, role)
    better = above - (lower_score > upper_score)
    return better, max(lower_score, upper_score)
