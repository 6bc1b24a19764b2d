"""The loss of each kind of head.

Each takes the head's output and the targets of `Examples`, and gives one loss per example.
"""

from xirtlike.retention.heads import (
    TYPICAL_SPREAD,
    BinaryOrdinalHead,
    Head,
    LinearHead,
    RegressionHead,
)
from xirtlike.retention.network import Network
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.training.layers import Tensors
from xirtlike.runtime.tensor import tf

_STRAY = 0.02  # share of matches expected in any fraction at all: carry-over, or a wrong match
_SMOOTHING = 0.03  # errors below this are treated as squared
_OUTLIER = 0.5  # errors above this pull less and less, so that a small data set's wrong times are not learned

# These make a typical standardised error weigh as much as a fraction's log loss.
_TIME_WEIGHT = 8.0
_SPREAD_WEIGHT = 0.2
_DISTANCE_WEIGHT = 4


def total_loss(
    network: Network,
    settings: RetentionSettings,
    outputs: Tensors,
    targets: Tensors,
    weights: Tensors,
) -> tf.Tensor:
    """Add up the mean loss of every dimension.

    Args:
        network: Gives the heads.
        settings: Give the kind of loss and the weight of fractions.
        outputs: Per dimension, the head's output.
        targets: Per dimension, as in `Examples`.
        weights: Per dimension, as in `Examples`.

    Returns:
        A scalar.
    """
    means = []
    for name, head in network.heads.items():
        if isinstance(head, LinearHead):
            loss = _time_loss(head, settings.loss, outputs[name], targets[name])
        else:
            loss = settings.fraction_weight * _fraction_loss(
                head, outputs[name], targets[name]
            )
        means.append(tf.reduce_mean(weights[name] * loss))
    return tf.add_n(means)


def _time_loss(
    head: LinearHead, kind: str, output: tf.Tensor, target: tf.Tensor
) -> tf.Tensor:
    error = output[:, 0] - target[:, 0]
    if kind == "squared":
        return (error * head.dimension.scale) ** 2

    # The spread is that of a Cauchy distribution. It follows the errors and does not steer them.
    log_spread = output[:, 1]
    relative = tf.stop_gradient(error) / (TYPICAL_SPREAD * tf.exp(log_spread))
    spread_loss = log_spread + tf.math.log1p(relative**2)

    size = _smooth_size(error)
    if kind == "robust":
        size = _OUTLIER * tf.atan(size / _OUTLIER)
    return _TIME_WEIGHT * size + _SPREAD_WEIGHT * spread_loss


def _fraction_loss(head: Head, output: tf.Tensor, shares: tf.Tensor) -> tf.Tensor:
    if isinstance(head, BinaryOrdinalHead):
        later = tf.cumsum(shares, axis=1, exclusive=True, reverse=True)
        return tf.reduce_mean(tf.nn.sigmoid_cross_entropy_with_logits(later, output), 1)
    if isinstance(head, RegressionHead):
        distance = _smooth_size(output[:, :1] - head.dimension.fraction_positions)
        return _DISTANCE_WEIGHT * tf.reduce_sum(shares * distance, 1)
    likelihood = (1 - _STRAY) * tf.nn.softmax(output) + _STRAY / head.classes
    return -tf.reduce_sum(shares * tf.math.log(likelihood), 1)


def _smooth_size(error: tf.Tensor) -> tf.Tensor:
    """The absolute value, rounded off at 0."""
    return tf.sqrt(error**2 + _SMOOTHING**2)
