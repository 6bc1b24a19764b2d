"""The loss of each kind of head.

Each takes the head's output and the targets, and gives one loss per example.
"""

from xirtlike.retention.heads import (
    TYPICAL_SPREAD,
    BinaryOrdinalHead,
    Head,
    LinearHead,
    RegressionHead,
)
from xirtlike.retention.network import Arrays, Network
from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.tensor import tf

# The share of matches expected in any fraction at all: carry-over, or a wrong match.
_STRAY = 0.02
_SMOOTHING = 0.03  # errors below this are treated as squared
# Errors above this pull less and less, so that wrong times are not learned.
_OUTLIER = 0.5

# These make a typical standardised error weigh as much as a fraction's log loss.
_TIME_WEIGHT = 8.0
_SPREAD_WEIGHT = 0.2
_DISTANCE_WEIGHT = 4


def total_loss(
    network: Network,
    settings: RetentionSettings,
    outputs: Arrays,
    targets: Arrays,
    weights: Arrays,
) -> tf.Tensor:
    """Add up each dimension's mean loss. Targets and weights are `TrainingExamples`'."""
    means = []
    for name, head in network.heads.items():
        output = outputs[name]
        target = targets[name]
        if isinstance(head, LinearHead):
            loss = _time_loss(head, settings.loss, output, target)
        else:
            loss = settings.fraction_weight * _fraction_loss(head, output, target)
        means.append(tf.reduce_mean(weights[name] * loss))
    return tf.add_n(means)


def _time_loss(
    head: LinearHead, kind: str, output: tf.Tensor, target: tf.Tensor
) -> tf.Tensor:
    error = output[:, 0] - target[:, 0]
    if kind == "squared":
        return (error * head.dimension.scale) ** 2

    # The spread of a Cauchy distribution. It follows the errors and does not steer.
    log_spread = output[:, 1]
    spread = TYPICAL_SPREAD * tf.exp(log_spread)
    relative = tf.stop_gradient(error) / spread
    spread_loss = log_spread + tf.math.log1p(relative**2)

    size = _smooth_size(error)
    if kind == "robust":
        size = _OUTLIER * tf.atan(size / _OUTLIER)
    return _TIME_WEIGHT * size + _SPREAD_WEIGHT * spread_loss


def _fraction_loss(head: Head, output: tf.Tensor, shares: tf.Tensor) -> tf.Tensor:
    if isinstance(head, BinaryOrdinalHead):
        later = tf.cumsum(shares, axis=1, exclusive=True, reverse=True)
        losses = tf.nn.sigmoid_cross_entropy_with_logits(later, output)
        return tf.reduce_mean(losses, 1)
    if isinstance(head, RegressionHead):
        distance = _smooth_size(output[:, :1] - head.dimension.fraction_positions)
        return _DISTANCE_WEIGHT * tf.reduce_sum(shares * distance, 1)
    chances = tf.nn.softmax(output)
    likelihood = (1 - _STRAY) * chances + _STRAY / head.classes
    return -tf.reduce_sum(shares * tf.math.log(likelihood), 1)


def _smooth_size(error: tf.Tensor) -> tf.Tensor:
    """The absolute value, rounded off at 0."""
    return tf.sqrt(error**2 + _SMOOTHING**2)
