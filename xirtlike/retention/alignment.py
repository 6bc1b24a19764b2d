"""Each run's shift and stretch of the gradient, against the time scale that the network learns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

ALIGNED = (
    "rp"  # other measures may be what tells the runs apart, so they are never aligned
)

_MIN_PAIRS_IN_RUN = (
    5  # with fewer, a correction would explain away the matches themselves
)
_STRETCH_PRIOR = 20.0  # as many pairs as vouch for no stretch
_LEAST_STRETCH = -0.5
_MOST_STRETCH = 1.0
_REWEIGHTINGS = 4
_MAD_TO_DEVIATION = 1.48


@dataclass(frozen=True)
class Drift:
    """Per run: observed = aligned + shift + stretch × aligned, with all times standardised."""

    shift: np.ndarray
    stretch: np.ndarray

    @classmethod
    def none(cls, runs: int) -> "Drift":
        return cls(np.zeros(runs), np.zeros(runs))

    def remove(self, observed: np.ndarray, run: np.ndarray) -> np.ndarray:
        """Align standardised times, each measured in the given run."""
        return (observed - self.shift[run]) / (1 + self.stretch[run])


def estimate_drift(
    observed: np.ndarray, predicted: np.ndarray, run: np.ndarray, runs: int
) -> Drift:
    """Fit a robust line per run, drawn towards none as far as the runs differ no more than by chance.

    Args:
        observed: Standardised times, one per peptide pair and run.
        predicted: The network's time for each.
        run: The run of each, numbered from 0.
        runs: How many runs there are.

    Returns:
        The drift. It is none for a run with fewer than five pairs.
    """
    error = observed - predicted
    size = np.bincount(run, minlength=runs)
    enough = size >= _MIN_PAIRS_IN_RUN
    if enough.sum() < 2:
        return Drift.none(runs)

    medians = pd.Series(error).groupby(run).median()
    drift = Drift(
        medians.reindex(range(runs), fill_value=0.0).to_numpy(), np.zeros(runs)
    )
    deviations = np.abs(error - drift.shift[run])[enough[run]]
    noise = max(_MAD_TO_DEVIATION * float(np.median(deviations)), 1e-3)
    for _ in range(_REWEIGHTINGS):
        residual = error - drift.shift[run] - drift.stretch[run] * predicted
        weight = 1 / (1 + (residual / (2 * noise)) ** 2)
        drift = _weighted_lines(error, predicted, weight, run, runs)

    # The network owns what all runs have in common.
    shift = drift.shift - np.average(drift.shift[enough], weights=size[enough])
    stretch = drift.stretch - np.average(drift.stretch[enough], weights=size[enough])

    chance_variance = noise**2 / np.maximum(np.bincount(run, weight, runs), 1)
    real_variance = max(float(np.mean((shift**2 - chance_variance)[enough])), 0.0)
    shift *= real_variance / (real_variance + chance_variance)
    return Drift(enough * shift, enough * np.maximum(stretch, _LEAST_STRETCH))


def _weighted_lines(
    error: np.ndarray,
    predicted: np.ndarray,
    weight: np.ndarray,
    run: np.ndarray,
    runs: int,
) -> Drift:
    """Regress each run's errors on the predicted times."""

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(run, weight * values, runs)

    mass = np.bincount(run, weight, runs) + 1e-9
    mean_time = total(predicted) / mass
    mean_error = total(error) / mass
    centred = predicted - mean_time[run]
    slope = total(centred * error) / (total(centred**2) + _STRETCH_PRIOR)
    stretch = np.clip(slope, _LEAST_STRETCH, _MOST_STRETCH)
    return Drift(mean_error - stretch * mean_time, stretch)
