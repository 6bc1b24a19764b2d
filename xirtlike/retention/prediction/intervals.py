"""Prediction intervals, as wide as the out-of-fold errors show that they must be."""

from dataclasses import dataclass

import numpy as np

from xirtlike.retention.examples import pair_weights

COVERAGE = 0.9
_FARTHEST_QUANTILE = 0.99
_MARGIN = 0.1  # of the observed range, to each side of it


@dataclass(frozen=True)
class IntervalWidth:
    """Half the width of one dimension's interval, in multiples of a forecast's spread.

    Attributes:
        known_run: For a row from a run whose drift the model knows.
        new_run: For any other row, where the differences between runs add to the error.
        farthest: The most that an interval reaches to each side, in the dimension's
            unit. The spread of an unusual pair can be far beyond any real error.
        limits: No value is expected outside these: the ends of the gradient.
    """

    known_run: float
    new_run: float
    farthest: float | None = None
    limits: tuple[float, float] | None = None

    def bounds(
        self, forecast: np.ndarray, is_known_run: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The lower and upper ends, for a forecast of shape (rows, 2)."""
        value, spread = forecast.T
        reach = spread * np.where(is_known_run, self.known_run, self.new_run)
        reach = np.minimum(reach, self.farthest or np.inf)
        lowest, highest = self.limits or (-np.inf, np.inf)
        lower = np.maximum(value - reach, np.minimum(lowest, value))
        upper = np.minimum(value + reach, np.maximum(highest, value))
        return lower, upper


def measure_width(
    observed: np.ndarray, forecast: np.ndarray, unaligned: np.ndarray, pair: np.ndarray
) -> IntervalWidth:
    """Measure on out-of-fold forecasts, made with and without the runs' drift."""
    known_run = covering_multiple(observed, forecast, pair)
    new_run = max(covering_multiple(observed, unaligned, pair), known_run)
    errors = np.abs(observed - [forecast[:, 0], unaligned[:, 0]]).max(axis=0)
    farthest = np.quantile(
        errors, _FARTHEST_QUANTILE, weights=pair_weights(pair), method="inverted_cdf"
    )
    margin = _MARGIN * np.ptp(observed)
    lowest = observed.min() - margin
    if observed.min() >= 0:
        lowest = max(lowest, 0)
    limits = (round(float(lowest), 4), round(float(observed.max() + margin), 4))
    return IntervalWidth(known_run, new_run, round(float(farthest), 4), limits)


def covering_multiple(
    observed: np.ndarray, forecast: np.ndarray, pair: np.ndarray
) -> float:
    """Find how many spreads to each side hold `COVERAGE` of new pairs (conformal).

    `forecast` is out of fold, with the columns value and spread. Each pair counts once.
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
