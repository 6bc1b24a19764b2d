"""Peak scores: how much likelier a match to a peak is for a true ion than by chance."""

from collections.abc import Sequence

import numpy as np

from xirtlike.runtime.kernels import cached_kernel, inlined, kernel_part
from xirtlike.search.preparation.deisotoping import deisotope
from xirtlike.search.preparation.queries import Query
from xirtlike.search.records import SpectrumBatch

_NEIGHBOURHOOD = 100.0  # daltons to either side of a peak
_MASS_RANGE = 2000.0  # daltons over which fragments spread
_INTENSITY_STEPS = 128
_STEPS_PER_LOG = 10.0
# True ions are spread evenly over the logarithm of intensity rank, about this wide.
_RANK_SPREAD = 4.0


def scored_batch(queries: Sequence[Query]) -> SpectrumBatch:
    """Deisotope spectra, of at most MAX_PEAKS peaks each, and score their peaks."""
    batch = deisotope(queries)
    _score_peaks(batch)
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
def _ranks(belief: np.ndarray, intensity: np.ndarray) -> np.ndarray:
    """By intensity, from 1. A reading counts towards the ranks as it is believed."""
    logs = np.log(intensity)
    highest = logs.max()
    step = np.empty(len(logs), np.int64)
    in_step = np.zeros(_INTENSITY_STEPS)
    for at in range(len(logs)):
        step[at] = int(min(_INTENSITY_STEPS - 1, _STEPS_PER_LOG * (highest - logs[at])))
        in_step[step[at]] += belief[at]
    return in_step.cumsum()[step]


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
def _score_peaks(batch: SpectrumBatch) -> None:
    """Divide each belief by the chance of matching a peak at least as intense."""
    for spectrum in range(len(batch.mass)):
        start = batch.first_peak[spectrum] + 1
        end = batch.first_peak[spectrum + 1] - 1
        peaks = batch.peaks[start:end]
        if not len(peaks):
            continue
        belief = peaks["rank"].copy()
        intensity = peaks["intensity"].copy()
        ranks = _ranks(belief, intensity)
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
            near = _at_least_as_intense(
                belief[low:high], intensity[low:high], intensity[at]
            )
            local_density = (1 + near) / (2 * _NEIGHBOURHOOD)
            overall_density = ranks[at] / _MASS_RANGE
            density = (local_density + overall_density) / 2
            agreement = _chance_agreement(peak["mass"], peak["tolerance"])
            chance = _RANK_SPREAD * density * agreement
            for role in range(3):
                peak["score"][role] /= chance
            peak["rank"] = ranks[at] / belief[at]
