"""Finding the peak at a mass, which is the innermost step of all scoring."""

import math
from typing import NamedTuple

import numpy as np

from xirtlike.runtime.kernels import inlined, kernel_part
from xirtlike.search.records import MAX_MASS, ScoringModel, SpectrumBatch

ERROR_WIDTHS = 4.0  # mass errors are Cauchy, with a scale of the tolerance over this

_CELLS_PER_DALTON = 32
_CELLS = int(MAX_MASS + 20) * _CELLS_PER_DALTON  # with room for the widest tolerance


class PeakLookup(NamedTuple):
    """One spectrum of a batch, set up for look-ups."""

    ions: np.ndarray  # ION, those that its activation gives
    peaks: np.ndarray  # PEAK
    cells: np.ndarray  # by cell of mass, the first peak that can match there; else 0


def new_cells() -> np.ndarray:
    """Empty cells. Most ions miss every peak, which a cell tells at one look-up."""
    return np.zeros(_CELLS, np.int16)


@kernel_part
def _mark_cells(lookup: PeakLookup, is_open: bool) -> None:
    """Point the cells that each peak covers at it, or empty them again."""
    for at in range(len(lookup.peaks) - 2, 0, -1):
        peak = lookup.peaks[at]
        lowest = int((peak["mass"] - peak["tolerance"]) * _CELLS_PER_DALTON)
        highest = int((peak["mass"] + peak["tolerance"]) * _CELLS_PER_DALTON)
        for cell in range(max(0, lowest), highest + 1):
            lookup.cells[cell] = at if is_open else 0


@inlined
def open_lookup(
    batch: SpectrumBatch, spectrum: int, model: ScoringModel, cells: np.ndarray
) -> PeakLookup:
    """Set a spectrum up for look-ups. The empty cells are filled until `close_lookup`."""
    start = batch.first_peak[spectrum]
    end = batch.first_peak[spectrum + 1]
    ions = model.ions[batch.series[spectrum]]
    lookup = PeakLookup(ions, batch.peaks[start:end], cells)
    _mark_cells(lookup, np.bool_(True))
    return lookup


@inlined
def close_lookup(lookup: PeakLookup) -> None:
    """Leave the cells empty for the next spectrum."""
    _mark_cells(lookup, np.bool_(False))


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
def first_peak_near(cells: np.ndarray, mass: float) -> int:
    """The first peak that may match a mass, else 0. A negative mass gets the last cell."""
    cell = np.int64(mass * _CELLS_PER_DALTON)
    last_cell = np.uint64(_CELLS - 1)
    return cells[min(np.uint64(cell), last_cell)]


@inlined
def _score_at(peak: np.void, mass: float, role: int) -> float:
    error = mass - peak["mass"]
    weight = error_weight(error, np.float64(peak["tolerance"]))
    return peak["score"][role] * weight


@inlined
def better_neighbour(
    peaks: np.ndarray, near: int, mass: float, role: int
) -> tuple[int, float]:
    """The better of the two peaks on either side of a mass, and its score."""
    last = len(peaks) - 1
    above = np.int64(near)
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


@inlined
def find_peak(lookup: PeakLookup, mass: float, role: int) -> tuple[int, float]:
    """The peak that matches an ion, and its score at this mass error; 0 if none fits."""
    near = first_peak_near(lookup.cells, mass)
    if near == 0:
        return 0, 0.0
    return better_neighbour(lookup.peaks, near, mass, role)
