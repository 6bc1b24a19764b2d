"""The last step of each dimension: from the dense layers' output to a forecast.

A fraction head forecasts a probability for each fraction. A continuous head forecasts
the value and its spread, in the dimension's unit. The losses are in `training.losses`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.settings import NetworkSettings
from xirtlike.runtime.arrays import Array, operations, sigmoid

_SHARPNESS = 5.0  # of a threshold before training, per deviation of the latent scale
_CORRECTION_SCALE = 0.1  # makes departures from the fractions' order learn slowly
TYPICAL_SPREAD = 0.1  # of a standardised time, before training


class Head(ABC):
    """The output layer of one dimension.

    Attributes:
        has_latent_scale: Whether its outputs are a position on a latent scale and the
            logarithm of its spread. Otherwise there is one output per fraction.
        classes: The number of fractions; 0 for a continuous dimension.
        outputs: The width of the output layer.
    """

    has_latent_scale = True

    def __init__(self, dimension: Dimension) -> None:
        self.dimension = dimension
        self.classes = len(dimension.fractions)
        self.outputs = 2 if self.has_latent_scale else self.classes

    def shapes(self, inputs: int) -> dict[str, tuple[int, ...]]:
        """Name the head's own weights. They belong to one data set, and stay there."""
        return {}

    def calibrate(
        self, latent: np.ndarray, target: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Starting values for the head's own weights.

        `latent` is where the untuned network puts each training pair, standardised, and
        `target` has their shares of the fractions.
        """
        return {}

    def finish(self, raw: Array, merged: Array, own: Mapping[str, Array]) -> Array:
        """Apply the head's own weights, which gives what `predict` and the loss take."""
        return raw

    @abstractmethod
    def predict(self, output: np.ndarray) -> np.ndarray:
        """Make the forecast, shape (rows, fractions) or (rows, 2)."""

    def best(self, prediction: np.ndarray) -> np.ndarray:
        """The one value to report for each row: the likeliest fraction."""
        fractions = np.asarray(self.dimension.fractions)
        return fractions[prediction.argmax(axis=1)]

    def expected(self, prediction: np.ndarray) -> np.ndarray:
        """The mean of each row, which changes smoothly with the input."""
        return prediction @ np.asarray(self.dimension.fractions)


class LinearHead(Head):
    """A continuous value, and the spread of a Cauchy distribution around it."""

    def predict(self, output: np.ndarray) -> np.ndarray:
        value = self.dimension.in_own_unit(output[:, 0])
        log_spread = np.clip(output[:, 1], -2, 3)
        spread = TYPICAL_SPREAD * np.exp(log_spread) * self.dimension.scale
        return np.column_stack([value, spread])

    def best(self, prediction: np.ndarray) -> np.ndarray:
        return prediction[:, 0]

    expected = best


class SoftmaxHead(Head):
    """Fractions as classes without an order."""

    has_latent_scale = False

    def predict(self, output: np.ndarray) -> np.ndarray:
        return _softmax(output)


class OrdinalHead(SoftmaxHead):
    """Thresholds cut one latent scale into fractions: a rare one costs one number.

    A linear correction lets flow-through and pooled fractions depart from that order.
    """

    has_latent_scale = True

    def shapes(self, inputs: int) -> dict[str, tuple[int, ...]]:
        return {
            "thresholds": (self.classes - 1,),
            "correction": (inputs, self.classes),
        }

    def calibrate(
        self, latent: np.ndarray, target: np.ndarray
    ) -> dict[str, np.ndarray]:
        # Half a match in each fraction keeps the thresholds apart.
        matches = target.sum(axis=0) + 0.5
        total = len(target) + 0.5 * self.classes
        cumulative = np.cumsum(matches) / total
        shares = cumulative[:-1].clip(0, 1)
        return {"thresholds": np.quantile(latent, shares)}

    def finish(self, raw: Array, merged: Array, own: Mapping[str, Array]) -> Array:
        ops = operations(raw)
        position, log_spread = ops.split(raw, 2, axis=1)
        beyond = position - own["thresholds"]
        later = sigmoid(beyond * _SHARPNESS * ops.exp(-log_spread))
        between = ops.maximum(between_thresholds(later), 0.0)
        correction = merged @ own["correction"]
        return ops.log(between + 1e-6) + _CORRECTION_SCALE * correction


class BinaryOrdinalHead(Head):
    """The thesis's coding: output k says whether the pair elutes after fraction k."""

    has_latent_scale = False

    def predict(self, output: np.ndarray) -> np.ndarray:
        later = sigmoid(output[:, :-1])
        falling = np.minimum.accumulate(later, axis=1)
        return between_thresholds(falling)

    def best(self, prediction: np.ndarray) -> np.ndarray:
        """The first output below 0.5, which is the median."""
        fractions = np.asarray(self.dimension.fractions)
        past_half = prediction.cumsum(axis=1) > 0.5
        return fractions[past_half.argmax(axis=1)]


class RegressionHead(Head):
    """Fractions as evenly spaced points on a line."""

    def predict(self, output: np.ndarray) -> np.ndarray:
        distance = np.abs(output[:, :1] - self.dimension.fraction_positions)
        return _softmax(-_SHARPNESS * distance)


_FRACTION_HEADS: dict[str, type[Head]] = {
    "ordinal": OrdinalHead,
    "binary_ordinal": BinaryOrdinalHead,
    "softmax": SoftmaxHead,
    "regression": RegressionHead,
}


def make_head(dimension: Dimension, network: NetworkSettings) -> Head:
    """Choose a dimension's head."""
    if dimension.is_fraction:
        return _FRACTION_HEADS[network.fraction_head](dimension)
    return LinearHead(dimension)


def between_thresholds(later: Array) -> Array:
    """Turn the chances of eluting after each threshold into those of each fraction."""
    ops = operations(later)
    after_previous = ops.pad(later, [(0, 0), (1, 0)], constant_values=1)
    after_this = ops.pad(later, [(0, 0), (0, 1)])
    return after_previous - after_this


def _softmax(logits: np.ndarray) -> np.ndarray:
    highest = logits.max(axis=1, keepdims=True)
    odds = np.exp(logits - highest)
    return odds / odds.sum(axis=1, keepdims=True)
