"""Peak scores: how much likelier a match to a peak is for a true ion than by chance."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xirtlike.runtime.kernels import cached_kernel, inlined, kernel_part
from xirtlike.search.preparation.deisotoping import deisotope
from xirtlike.search.preparation.queries import Query
from xirtlike.search.records import MAX_PEAKS, MAX_READINGS, SpectrumBatch

_NEIGHBOURHOOD = 100.0  # daltons to either side of a peak
_MASS_RANGE = 2000.0  # daltons over which fragments spread
_INTENSITY_STEPS = 128
_STEPS_PER_LOG = 10.0
# True ions are spread evenly over the logarithm of intensity rank, about this wide.
_RANK_SPREAD = 4.0


class _PeakBuffers(NamedTuple):
    """Room for the peaks of one spectrum, in plain arrays that loops can vectorise."""

    belief: np.ndarray
    intensity: np.ndarray
    step: np.ndarray  # of intensity, from 0 for the highest peak
    rank_of_step: np.ndarray


def scored_batch(queries: Sequence[Query]) -> SpectrumBatch:
    """Deisotope spectra, of at most MAX_PEAKS peaks each, and score their peaks."""
    batch = deisotope(queries)
    room = MAX_READINGS * MAX_PEAKS
    buffers = _PeakBuffers(
        belief=np.empty(room, np.float32),
        intensity=np.empty(room, np.float32),
        step=np.empty(room, np.int64),
        rank_of_step=np.empty(_INTENSITY_STEPS),
    )
    _score_peaks(batch, buffers)
    return batch


@inlined
def _chance_agreement(mass: float, tolerance: float) -> float:
    """The chance that two unrelated fragments of one nominal mass agree.

    They may have one formula, or lie within the error of each other.
    """
    spread = min(1.0, 0.05 + 1e-4 * mass + 2 * tolerance)
    same_formula = min(1.0, float(np.float32(120.0 / mass) ** np.float32(1.4)))
    return same_formula + 0.8 * tolerance / spread


@kernel_part
def _rank_by_intensity(peaks: np.ndarray, buffers: _PeakBuffers) -> None:
    """Fill in the buffers. A reading counts towards the ranks as it is believed."""
    belief, intensity, step, rank_of_step = buffers
    highest = 0.0
    for at in range(len(peaks)):
        belief[at] = peaks[at]["rank"]
        intensity[at] = peaks[at]["intensity"]
        highest = max(highest, intensity[at])
    for at in range(_INTENSITY_STEPS):
        rank_of_step[at] = 0.0
    log_highest = math.log(np.float32(highest)) if highest else 0.0
    for at in range(len(peaks)):
        below_highest = _STEPS_PER_LOG * (log_highest - math.log(intensity[at]))
        step[at] = int(min(_INTENSITY_STEPS - 1.0, below_highest))
        rank_of_step[step[at]] += belief[at]
    for at in range(1, _INTENSITY_STEPS):
        rank_of_step[at] += rank_of_step[at - 1]


@inlined
def _at_least_as_intense(
    belief: np.ndarray, intensity: np.ndarray, least: float
) -> float:
    """The readings that reach an intensity, each counted as much as it is believed."""
    # Whole numbers add up in any order, which lets the loop be vectorised.
    hundredths = np.int32(0)
    for at in range(len(belief)):
        counted = np.int32(belief[at] * np.float32(100) + np.float32(0.5))
        hundredths = np.int32(hundredths + counted * (intensity[at] >= least))
    return hundredths / 100


@cached_kernel
def _score_peaks(batch: SpectrumBatch, buffers: _PeakBuffers) -> None:
    """Divide each belief by the chance of matching a peak at least as intense."""
    for spectrum in range(len(batch.mass)):
        start = batch.first_peak[spectrum] + 1
        end = batch.first_peak[spectrum + 1] - 1
        peaks = batch.peaks[start:end]
        _rank_by_intensity(peaks, buffers)
        low = 0
        high = 0
        for at in range(len(peaks)):
            peak = peaks[at]
            lightest = peak["mass"] - _NEIGHBOURHOOD
            heaviest = peak["mass"] + _NEIGHBOURHOOD
            while peaks[low]["mass"] < lightest:
                low += 1
            while high < len(peaks) and peaks[high]["mass"] <= heaviest:
                high += 1
            belief = buffers.belief[low:high]
            intensity = buffers.intensity[low:high]
            near = _at_least_as_intense(belief, intensity, peak["intensity"])
            rank = buffers.rank_of_step[buffers.step[at]]
            local_density = (1 + near) / (2 * _NEIGHBOURHOOD)
            overall_density = rank / _MASS_RANGE
            density = (local_density + overall_density) / 2
            agreement = _chance_agreement(peak["mass"], peak["tolerance"])
            chance = _RANK_SPREAD * density * agreement
            for role in range(3):
                peak["score"][role] /= chance
            peak["rank"] = rank / buffers.belief[at]
