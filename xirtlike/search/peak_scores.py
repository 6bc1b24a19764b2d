"""Peak scores: how much likelier a match to a peak is for a true ion than by chance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xirtlike.runtime.kernels import inlined, kernel_part
from xirtlike.search.compiled import kernel, quick_log
from xirtlike.search.deisotoping import MAX_READINGS, deisotope
from xirtlike.search.queries import Query
from xirtlike.search.records import MAX_PEAKS, SpectrumBatch

_NEIGHBOURHOOD = 100.0  # daltons to either side of a peak
_MASS_RANGE = 2000.0  # daltons over which fragments spread
_INTENSITY_STEPS = 128
_STEPS_PER_LOG = 10.0
_RANK_SPREAD = 4.0  # true ions are spread evenly over the logarithm of intensity rank, about this wide


class _PeakBuffers(NamedTuple):
    """Room for the peaks of one spectrum, in arrays that the processor can work through at once."""

    belief: np.ndarray
    intensity: np.ndarray
    step: np.ndarray  # of intensity, from 0 for the highest peak
    rank_of_step: np.ndarray


def scored_batch(queries: Sequence[Query]) -> SpectrumBatch:
    """Deisotope spectra and score their peaks."""
    batch = deisotope(queries)
    room = MAX_READINGS * MAX_PEAKS
    columns = _PeakBuffers(
        belief=np.empty(room, np.float32),
        intensity=np.empty(room, np.float32),
        step=np.empty(room, np.int64),
        rank_of_step=np.empty(_INTENSITY_STEPS),
    )
    _score_peaks(batch, columns)
    return batch


@inlined
def _chance_agreement(mass: float, tolerance: float) -> float:
    """The chance that two unrelated fragments of one nominal mass agree: by formula, or within the error."""
    spread = min(1.0, 0.05 + 1e-4 * mass + 2 * tolerance)
    same_formula = min(1.0, math.exp(1.4 * quick_log(120.0 / mass)))
    return same_formula + 0.8 * tolerance / spread


@kernel_part
def _rank_by_intensity(peaks: np.ndarray, columns: _PeakBuffers) -> None:
    """Fill in the columns. A reading counts towards the ranks as much as it is believed."""
    belief, intensity, step, rank_of_step = columns
    highest = 0.0
    for at in range(len(peaks)):
        belief[at] = peaks[at]["rank"]
        intensity[at] = peaks[at]["intensity"]
        highest = max(highest, intensity[at])
    for at in range(_INTENSITY_STEPS):
        rank_of_step[at] = 0.0
    for at in range(len(peaks)):
        below_highest = _STEPS_PER_LOG * quick_log(highest / intensity[at])
        step[at] = int(min(_INTENSITY_STEPS - 1.0, below_highest))
        rank_of_step[step[at]] += belief[at]
    for at in range(1, _INTENSITY_STEPS):
        rank_of_step[at] += rank_of_step[at - 1]


@inlined
def _at_least_as_intense(
    belief: np.ndarray, intensity: np.ndarray, least: float
) -> float:
    """The readings that reach an intensity, each counted as much as it is believed."""
    hundredths = np.int32(
        0
    )  # whole numbers add up in any order, which lets the loop be vectorised
    for at in range(len(belief)):
        counted = np.int32(belief[at] * np.float32(100) + np.float32(0.5))
        hundredths = np.int32(hundredths + counted * (intensity[at] >= least))
    return hundredths / 100


@kernel
def _score_peaks(batch: SpectrumBatch, columns: _PeakBuffers) -> None:
    """Divide each belief by the density of peaks at least as intense, half near the peak and half overall."""
    for spectrum in range(len(batch.mass)):
        peaks = batch.peaks[
            batch.first_peak[spectrum] + 1 : batch.first_peak[spectrum + 1] - 1
        ]
        _rank_by_intensity(peaks, columns)
        low = 0
        high = 0
        for at in range(len(peaks)):
            peak = peaks[at]
            while peaks[low]["mass"] < peak["mass"] - _NEIGHBOURHOOD:
                low += 1
            while (
                high < len(peaks)
                and peaks[high]["mass"] <= peak["mass"] + _NEIGHBOURHOOD
            ):
                high += 1
            near = _at_least_as_intense(
                columns.belief[low:high], columns.intensity[low:high], peak["intensity"]
            )
            rank = columns.rank_of_step[columns.step[at]]
            local_density = (1 + near) / (2 * _NEIGHBOURHOOD)
            density = (local_density + rank / _MASS_RANGE) / 2
            chance = (
                _RANK_SPREAD
                * density
                * _chance_agreement(peak["mass"], peak["tolerance"])
            )
            for role in range(3):
                peak["score"][role] /= chance
            peak["rank"] = rank / columns.belief[at]
