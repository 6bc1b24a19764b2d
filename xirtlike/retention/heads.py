"""The last step of each dimension: from the dense layers' output to a loss and to a prediction.

A fraction head takes targets as shares of the fractions and predicts a probability for each. A continuous
head takes standardised values and predicts the value and its spread, in the dimension's own unit.
"""

from collections.abc import Mapping

import numpy as np

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.settings import NetworkSettings, RetentionSettings
from xirtlike.runtime.tensor import tf

Tensors = Mapping[str, tf.Tensor]

_STRAY = 0.02  # share of matches expected in any fraction at all: carry-over, or a wrong match
_SHARPNESS = (
    5.0  # of a threshold, in standard deviations of the latent scale, before training
)
_ROBUST_WEIGHT = (
    8.0  # makes a typical standardised error weigh as much as a fraction's log loss
)
_SMOOTHING = 0.03  # errors below this are treated as squared
_OUTLIER = 0.5  # errors above this pull less and less, so that a small data set's wrong times are not learned
_TYPICAL_SPREAD = 0.1


class Head:
    """Its outputs are a position on a latent scale and the logarithm of its spread, or one per fraction."""

    has_latent_scale = True

    def __init__(self, dimension: Dimension) -> None:
        self.dimension = dimension
        self.classes = len(dimension.fractions)
        self.outputs = 2 if self.has_latent_scale else self.classes

    def shapes(self, inputs: int) -> dict[str, tuple[int, ...]]:
        """Weights beside the dense layers. They depend on the data set, so they are never transferred."""
        return {}

    def calibrate(
        self, latent: np.ndarray, target: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Starting values of those weights, given where the untuned network puts the training pairs."""
        return {}

    def finish(self, raw: tf.Tensor, merged: tf.Tensor, weights: Tensors) -> tf.Tensor:
        return raw

    def loss(
        self, output: tf.Tensor, target: tf.Tensor, settings: RetentionSettings
    ) -> tf.Tensor:
        raise NotImplementedError

    def predict(self, output: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def best(self, prediction: np.ndarray) -> np.ndarray:
        """The one value to report."""
        return np.asarray(self.dimension.fractions)[prediction.argmax(axis=1)]

    def expected(self, prediction: np.ndarray) -> np.ndarray:
        return prediction @ np.asarray(self.dimension.fractions)


class LinearHead(Head):
    def loss(
        self, output: tf.Tensor, target: tf.Tensor, settings: RetentionSettings
    ) -> tf.Tensor:
        error = output[:, 0] - target[:, 0]
        if settings.loss == "squared":
            return (error * self.dimension.scale) ** 2
        # The spread is that of a Cauchy distribution; it follows the errors and does not steer them.
        relative = tf.stop_gradient(error) / (_TYPICAL_SPREAD * tf.exp(output[:, 1]))
        spread_loss = output[:, 1] + tf.math.log1p(relative**2)
        size = tf.sqrt(error**2 + _SMOOTHING**2)
        if settings.loss == "robust":
            size = _OUTLIER * tf.atan(size / _OUTLIER)
        return _ROBUST_WEIGHT * size + 0.2 * spread_loss

    def predict(self, output: np.ndarray) -> np.ndarray:
        spread = _TYPICAL_SPREAD * np.exp(np.clip(output[:, 1], -2, 3))
        return np.column_stack([output[:, 0], spread]) * self.dimension.scale + [
            self.dimension.center,
            0,
        ]

    def best(self, prediction: np.ndarray) -> np.ndarray:
        return prediction[:, 0]

    expected = best


class SoftmaxHead(Head):
    has_latent_scale = False

    def loss(
        self, output: tf.Tensor, target: tf.Tensor, settings: RetentionSettings
    ) -> tf.Tensor:
        likelihood = (1 - _STRAY) * tf.nn.softmax(output) + _STRAY / self.classes
        return -settings.fraction_weight * tf.reduce_sum(
            target * tf.math.log(likelihood), 1
        )

    def predict(self, output: np.ndarray) -> np.ndarray:
        return tf.nn.softmax(output).numpy()


class OrdinalHead(SoftmaxHead):
    """Thresholds cut one latent scale into fractions, so that a rare fraction costs one number.

    A linear correction lets flow-through and pooled fractions depart from that order.
    """

    has_latent_scale = True

    def shapes(self, inputs: int) -> dict[str, tuple[int, ...]]:
        return {"thresholds": (self.classes - 1,), "correction": (inputs, self.classes)}

    def calibrate(
        self, latent: np.ndarray, target: np.ndarray
    ) -> dict[str, np.ndarray]:
        shares = np.cumsum(target.sum(axis=0) + 0.5) / (
            len(target) + 0.5 * self.classes
        )
        return {"thresholds": np.quantile(latent, shares[:-1].clip(0, 1))}

    def finish(self, raw: tf.Tensor, merged: tf.Tensor, weights: Tensors) -> tf.Tensor:
        later = tf.sigmoid(
            (raw[:, :1] - weights["thresholds"]) * _SHARPNESS * tf.exp(-raw[:, 1:])
        )
        between = tf.pad(later, [[0, 0], [1, 0]], constant_values=1) - tf.pad(
            later, [[0, 0], [0, 1]]
        )
        return (
            tf.math.log(tf.nn.relu(between) + 1e-6)
            + 0.1 * merged @ weights["correction"]
        )


class BinaryOrdinalHead(Head):
    """The thesis's coding: output k says whether the pair elutes after fraction k."""

    has_latent_scale = False

    def loss(
        self, output: tf.Tensor, target: tf.Tensor, settings: RetentionSettings
    ) -> tf.Tensor:
        later = tf.cumsum(target, axis=1, exclusive=True, reverse=True)
        return settings.fraction_weight * tf.reduce_mean(
            tf.nn.sigmoid_cross_entropy_with_logits(later, output), 1
        )

    def predict(self, output: np.ndarray) -> np.ndarray:
        return -np.diff(
            np.minimum.accumulate(tf.sigmoid(output[:, :-1]).numpy(), axis=1),
            prepend=1,
            append=0,
        )

    def best(self, prediction: np.ndarray) -> np.ndarray:
        """The first output below 0.5, which is the median."""
        return np.asarray(self.dimension.fractions)[
            (prediction.cumsum(axis=1) > 0.5).argmax(axis=1)
        ]


class RegressionHead(Head):
    """Fractions as evenly spaced points on a line."""

    def _points(self) -> np.ndarray:
        return np.linspace(
            -1.7, 1.7, self.classes, dtype=np.float32
        )  # about unit variance

    def loss(
        self, output: tf.Tensor, target: tf.Tensor, settings: RetentionSettings
    ) -> tf.Tensor:
        distance = tf.sqrt((output[:, :1] - self._points()) ** 2 + _SMOOTHING**2)
        return settings.fraction_weight * 4 * tf.reduce_sum(target * distance, 1)

    def predict(self, output: np.ndarray) -> np.ndarray:
        return tf.nn.softmax(
            -_SHARPNESS * np.abs(output[:, :1] - self._points())
        ).numpy()


_FRACTION_HEADS = {
    "ordinal": OrdinalHead,
    "binary_ordinal": BinaryOrdinalHead,
    "softmax": SoftmaxHead,
    "regression": RegressionHead,
}


def make_head(dimension: Dimension, network: NetworkSettings) -> Head:
    return (
        _FRACTION_HEADS[network.fraction_head](dimension)
        if dimension.is_fraction
        else LinearHead(dimension)
    )
