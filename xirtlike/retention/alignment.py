"""Each run's shift and stretch of the gradient, against the time scale that the network learns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

MIN_PAIRS_IN_RUN = (
    5  # with fewer, a correction would explain away the matches themselves
)
_STRETCH_PRIOR = 20.0  # as many pairs as vouch for no stretch


@dataclass(frozen=True)
class Drift:
    """Per run: observed = aligned + shift + stretch × aligned, all standardised."""

    shift: np.ndarray
    stretch: np.ndarray

    @classmethod
    def none(cls, runs: int) -> "Drift":
        return cls(np.zeros(runs), np.zeros(runs))

    def remove(self, observed: np.ndarray, run: np.ndarray) -> np.ndarray:
        return (observed - self.shift[run]) / (1 + self.stretch[run])


def estimate_drift(
    observed: np.ndarray, predicted: np.ndarray, run: np.ndarray, runs: int
) -> Drift:
    """A robust line per run, drawn towards none as far as the runs differ no more than chance allows.

    Takes one value per peptide pair and run.
    """
    error = observed - predicted
    size = np.bincount(run, minlength=runs)
    enough = size >= MIN_PAIRS_IN_RUN
    if enough.sum() < 2:
        return Drift.none(runs)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(run, values, runs)

    shift = (
        pd.Series(error)
        .groupby(run)
        .median()
        .reindex(range(runs), fill_value=0.0)
        .to_numpy()
    )
    stretch = np.zeros(runs)
    noise = max(1.48 * float(np.median(np.abs(error - shift[run])[enough[run]])), 1e-3)
    for _ in range(4):
        weight = 1 / (
            1 + ((error - shift[run] - stretch[run] * predicted) / (2 * noise)) ** 2
        )
        mass = total(weight) + 1e-9
        middle, level = total(weight * predicted) / mass, total(weight * error) / mass
        centred = predicted - middle[run]
        stretch = np.clip(
            total(weight * centred * error)
            / (total(weight * centred**2) + _STRETCH_PRIOR),
            -0.5,
            1,
        )
        shift = level - stretch * middle
    # The network owns what all runs have in common.
    shift, stretch = (
        part - np.average(part[enough], weights=size[enough])
        for part in (shift, stretch)
    )
    chance = noise**2 / np.maximum(mass, 1)
    between = max(float(np.mean((shift**2 - chance)[enough])), 0.0)
    return Drift(
        enough * shift * between / (between + chance),
        enough * np.maximum(stretch, -0.5),
    )
