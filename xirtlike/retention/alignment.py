"""Each run's shift and stretch of the gradient, against the model's own time scale."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

# Other measures may be what tells the runs apart, so they are never aligned.
ALIGNED = "rp"

# With fewer, a correction would explain away the matches themselves.
_MIN_PAIRS_IN_RUN = 5
_STRETCH_PRIOR = 20.0  # as many pairs as vouch for no stretch
_LEAST_STRETCH = -0.5
_MOST_STRETCH = 1.0
_REWEIGHTINGS = 4
_MAD_TO_DEVIATION = 1.48


@dataclass(frozen=True)
class Drift:
    """Per run: observed = aligned + shift + stretch × aligned, all standardised."""

    shift: np.ndarray
    stretch: np.ndarray

    @classmethod
    def none(cls, runs: int) -> "Drift":
        """Leave every run as it is."""
        return cls(shift=np.zeros(runs), stretch=np.zeros(runs))

    def remove(self, observed: np.ndarray, run: np.ndarray) -> np.ndarray:
        """Align standardised times, given each one's run."""
        shifted = observed - self.shift[run]
        return shifted / (1 + self.stretch[run])


def estimate_drift(
    observed: np.ndarray,
    predicted: np.ndarray,
    run: np.ndarray,
    runs: int,
) -> Drift:
    """Fit a robust line per run, drawn towards none as far as runs differ by chance.

    Times are standardised, one per peptide pair and run. Runs are numbered from 0.
    """
    error = observed - predicted
    size = np.bincount(run, minlength=runs)
    enough = size >= _MIN_PAIRS_IN_RUN
    if enough.sum() < 2:
        return Drift.none(runs)

    medians = pd.Series(error).groupby(run).median()
    medians = medians.reindex(range(runs), fill_value=0.0)
    shift = medians.to_numpy()
    stretch = np.zeros(runs)
    deviations = np.abs(error - shift[run])
    median_deviation = float(np.median(deviations[enough[run]]))
    noise = max(_MAD_TO_DEVIATION * median_deviation, 1e-3)
    for _ in range(_REWEIGHTINGS):
        residual = error - shift[run] - stretch[run] * predicted
        relative = residual / (2 * noise)
        weight = 1 / (1 + relative**2)
        shift, stretch = _weighted_lines(error, predicted, weight, run, runs)

    # The network owns what all runs have in common.
    run_weight = size[enough]
    shift -= np.average(shift[enough], weights=run_weight)
    stretch -= np.average(stretch[enough], weights=run_weight)

    effective_size = np.bincount(run, weight, runs)
    chance_variance = noise**2 / np.maximum(effective_size, 1)
    excess = shift**2 - chance_variance
    real_variance = max(excess[enough].mean(), 0.0)
    shift *= real_variance / (real_variance + chance_variance)
    stretch = np.maximum(stretch, _LEAST_STRETCH)
    return Drift(enough * shift, enough * stretch)


def _weighted_lines(
    error: np.ndarray,
    predicted: np.ndarray,
    weight: np.ndarray,
    run: np.ndarray,
    runs: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the intercept and slope of each run's errors over the predicted times."""

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(run, weight * values, runs)

    total_weight = np.bincount(run, weight, runs) + 1e-9
    mean_time = total(predicted) / total_weight
    mean_error = total(error) / total_weight
    centred = predicted - mean_time[run]
    covariation = total(centred * error)
    variation = total(centred**2) + _STRETCH_PRIOR
    stretch = np.clip(covariation / variation, _LEAST_STRETCH, _MOST_STRETCH)
    shift = mean_error - stretch * mean_time
    return shift, stretch
