"""Prediction intervals, as wide as the out-of-fold errors show that they must be."""

from dataclasses import dataclass

import numpy as np

from xirtlike.retention.examples import pair_weights

COVERAGE = 0.9


@dataclass(frozen=True)
class IntervalWidth:
    """Half the width of one dimension's interval, in multiples of a forecast's spread.

    Attributes:
        known_run: For a row from a run whose drift the model knows.
        new_run: For any other row, where the differences between runs add to the error.
    """

    known_run: float
    new_run: float


def covering_multiple(
    observed: np.ndarray, forecast: np.ndarray, pair: np.ndarray
) -> float:
    """Find how many spreads to each side hold `COVERAGE` of new pairs (conformal).

    Args:
        observed: Per row, a value that the forecast did not train on.
        forecast: Shape (rows, 2): the value and its spread.
        pair: Per row, its peptide pair. The rows of one pair share one unit of weight.
    """
    value, spread = forecast.T
    misses = np.abs(observed - value) / spread
    order = np.argsort(misses)
    covered = np.cumsum(pair_weights(pair)[order])
    # The new pair is one more among those that are ranked.
    needed = COVERAGE * (covered[-1] + 1)
    place = np.searchsorted(covered, needed - 1e-9)
    row = order.take(place, mode="clip")
    return round(float(misses[row]), 4)
