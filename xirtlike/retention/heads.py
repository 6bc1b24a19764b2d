"""The last step of each dimension: from the dense layers' output to a forecast.

A fraction head forecasts a probability for each fraction. A continuous head forecasts the value and its
spread, in the dimension's own unit. Their losses are in `training.losses`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.settings import NetworkSettings

SHARPNESS = (
    5.0  # of a threshold, in standard deviations of the latent scale, before training
)
CORRECTION_SCALE = 0.1  # makes departures from the fractions' order learn slowly
TYPICAL_SPREAD = 0.1  # of a standardised time, before training


class Head(ABC):
    """The output layer of one dimension.

    Attributes:
        has_latent_scale: Whether its outputs are a position on a latent scale and the logarithm of
            its spread. Otherwise there is one output per fraction.
        classes: The number of fractions; 0 for a continuous dimension.
        outputs: The width of the output layer.
    """

    has_latent_scale = True

    def __init__(self, dimension: Dimension) -> None:
        self.dimension = dimension
        self.classes = len(dimension.fractions)
        self.outputs = 2 if self.has_latent_scale else self.classes

    def shapes(self, inputs: int) -> dict[str, tuple[int, ...]]:
        """Name the head's own weights. They depend on the data set, so they are never transferred.

        Args:
            inputs: The width of the merged pair.
        """
        return {}

    def calibrate(
        self, latent: np.ndarray, target: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Give the head's own weights their starting values.

        Args:
            latent: Where the untuned network puts the training pairs, shape (rows,), standardised.
            target: Their shares of the fractions, shape (rows, fractions).
        """
        return {}

    def finish(
        self, raw: np.ndarray, merged: np.ndarray, own: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """Apply the head's own weights.

        Args:
            raw: The output layer, shape (rows, `outputs`).
            merged: The pairs, shape (rows, width).
            own: The weights that `shapes` names.

        Returns:
            What `predict` and the loss take.
        """
        return raw

    @abstractmethod
    def predict(self, output: np.ndarray) -> np.ndarray:
        """Turn the result of `finish` into a forecast, shape (rows, fractions) or (rows, 2)."""

    def best(self, prediction: np.ndarray) -> np.ndarray:
        """The one value to report for each row of a forecast: the likeliest fraction."""
        fractions = np.asarray(self.dimension.fractions)
        return fractions[prediction.argmax(axis=1)]

    def expected(self, prediction: np.ndarray) -> np.ndarray:
        """The mean of each row of a forecast, which changes smoothly with the input."""
        return prediction @ np.asarray(self.dimension.fractions)


class LinearHead(Head):
    """A continuous value, and the spread of a Cauchy distribution around it."""

    def predict(self, output: np.ndarray) -> np.ndarray:
        value = output[:, 0] * self.dimension.scale + self.dimension.center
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
    """Thresholds cut one latent scale into fractions, so that a rare fraction costs one number.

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
        cumulative = np.cumsum(matches) / (len(target) + 0.5 * self.classes)
        return {"thresholds": np.quantile(latent, cumulative[:-1].clip(0, 1))}

    def finish(
        self, raw: np.ndarray, merged: np.ndarray, own: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        position, log_spread = np.hsplit(raw, 2)
        later = sigmoid(
            (position - own["thresholds"]) * SHARPNESS * np.exp(-log_spread)
        )
        between = np.maximum(between_thresholds(later), 0)
        return np.log(between + 1e-6) + CORRECTION_SCALE * (merged @ own["correction"])


class BinaryOrdinalHead(Head):
    """The thesis's coding: output k says whether the pair elutes after fraction k."""

    has_latent_scale = False

    def predict(self, output: np.ndarray) -> np.ndarray:
        later = sigmoid(output[:, :-1])
        return between_thresholds(np.minimum.accumulate(later, axis=1))

    def best(self, prediction: np.ndarray) -> np.ndarray:
        """The first output below 0.5, which is the median."""
        fractions = np.asarray(self.dimension.fractions)
        past_half = prediction.cumsum(axis=1) > 0.5
        return fractions[past_half.argmax(axis=1)]


class RegressionHead(Head):
    """Fractions as evenly spaced points on a line."""

    def predict(self, output: np.ndarray) -> np.ndarray:
        distance = np.abs(output[:, :1] - self.dimension.fraction_positions)
        return _softmax(-SHARPNESS * distance)


_FRACTION_HEADS: dict[str, type[Head]] = {
    "ordinal": OrdinalHead,
    "binary_ordinal": BinaryOrdinalHead,
    "softmax": SoftmaxHead,
    "regression": RegressionHead,
}


def make_head(dimension: Dimension, network: NetworkSettings) -> Head:
    """Choose the head that the settings give to this kind of dimension."""
    if dimension.is_fraction:
        return _FRACTION_HEADS[network.fraction_head](dimension)
    return LinearHead(dimension)


def between_thresholds(later: np.ndarray) -> np.ndarray:
    """Turn the chances of eluting after each threshold into those of each fraction.

    Args:
        later: Shape (rows, fractions - 1), falling along each row.

    Returns:
        Shape (rows, fractions); each row adds up to 1.
    """
    one = np.ones((len(later), 1), later.dtype)
    return -np.diff(later, prepend=one, append=0 * one)


def sigmoid(values: np.ndarray) -> np.ndarray:
    """The logistic function, written so that it cannot overflow."""
    return 0.5 + 0.5 * np.tanh(0.5 * values)


def _softmax(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)
