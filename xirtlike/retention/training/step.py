"""One update of all weights with AdamW."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xirtlike.retention.network import DIRECTIONS, Network
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.training.graphs import traced
from xirtlike.retention.training.layers import (
    Tensors,
    TrainingPass,
    predict_pairs,
    split_weights,
)
from xirtlike.retention.training.losses import total_loss
from xirtlike.retention.training.minibatches import Minibatch
from xirtlike.runtime.tensor import tf

_BETA1 = 0.9
_EPSILON = 1e-7
# The weight of each batch in the kept statistics of batch normalisation.
_NORM_UPDATE = 0.1

# The settings that a traced step holds. The others must not cause another trace.
_IN_GRAPH = {
    "loss",
    "fraction_weight",
    "dropout",
    "l2",
    "recurrent_l2",
    "weight_decay",
    "clip_norm",
    "adam_beta2",
}


class AdamState(NamedTuple):
    """The flattened weights, and the running means of their gradient and its square."""

    weights: tf.Tensor
    first_moment: tf.Tensor
    second_moment: tf.Tensor

    @classmethod
    def at(cls, weights: np.ndarray) -> "AdamState":
        """The state before the first step.

        Args:
            weights: From `Network.flatten`.
        """
        zeros = np.zeros_like(weights)
        return cls(weights, zeros, zeros)


Step = Callable[
    [AdamState, Minibatch, np.float32, np.ndarray], tuple[AdamState, tf.Tensor, Tensors]
]


def training_step(
    network: Network, settings: RetentionSettings, heads_only: bool
) -> Step:
    """Build the update, or reuse the one that another fold built.

    Args:
        network: The shape.
        settings: The loss, the penalties and Adam's settings.
        heads_only: Leave the encoder as it is.

    Returns:
        A function of the state, a batch, the learning rate, and two integers: a seed
        and the number of steps done. It returns the new state, the loss without
        penalties, and each head's first output.
    """
    in_graph = RetentionSettings(**settings.model_dump(include=_IN_GRAPH))
    return _traced_step(network, in_graph, heads_only)


@lru_cache(maxsize=8)
def _traced_step(
    network: Network, settings: RetentionSettings, heads_only: bool
) -> Step:
    is_matrix = {}
    is_trained = {}
    for name, shape in network.shapes.items():
        is_matrix[name] = np.full(shape, len(shape) > 1)
        is_trained[name] = np.full(shape, name.startswith("heads.") or not heads_only)
    decay = settings.weight_decay * network.flatten(is_matrix)
    trained = network.flatten(is_trained)

    def step(
        state: AdamState, batch: Minibatch, rate: tf.Tensor, seed: tf.Tensor
    ) -> tuple:
        training = TrainingPass(settings.dropout, seed)
        with tf.GradientTape() as tape:
            tape.watch(state.weights)
            weights = split_weights(network, state.weights)
            if heads_only:
                frozen = split_weights(network, tf.stop_gradient(state.weights))
                encoded = network.encode(frozen, batch.peptides, batch.traits, None)
            else:
                encoded = network.encode(
                    weights, batch.peptides, batch.traits, training
                )
            outputs = predict_pairs(network, weights, encoded, batch, training)
            loss = total_loss(network, settings, outputs, batch.targets, batch.weights)
            penalised = loss + penalty(network, settings, weights, batch, training)
        gradient = tape.gradient(penalised, state.weights)

        count = tf.cast(seed[1] + 1, tf.float32)
        state, direction = _adam(settings, state, gradient, count)
        direction += decay * state.weights
        vector = state.weights - rate * trained * direction
        if training.moments:
            vector += _statistics_update(weights, training.moments, count)
        first_outputs = {name: output[:, 0] for name, output in outputs.items()}
        return state._replace(weights=vector), loss, first_outputs

    return traced(step)


def penalty(
    network: Network,
    settings: RetentionSettings,
    weights: Tensors,
    batch: Minibatch,
    training: TrainingPass,
) -> tf.Tensor:
    """The L2 penalties, as Keras's kernel and activity regularisers define them.

    Args:
        network: The shape.
        settings: Give `l2` and `recurrent_l2`.
        weights: From `split_weights`.
        batch: The examples.
        training: After the forward pass over `batch`.

    Returns:
        A scalar.
    """
    total = tf.constant(0.0)
    if settings.l2:
        for name in network.heads:
            for layer in range(len(network.settings.dense)):
                kernel = weights[f"heads.{name}.{layer}.kernel"]
                total += settings.l2 * tf.reduce_sum(kernel**2)
    if settings.recurrent_l2 and training.activity is not None:
        for direction in DIRECTIONS:
            input_kernel = weights[f"{direction}.kernel"][: network.settings.embedding]
            total += settings.recurrent_l2 * tf.reduce_sum(input_kernel**2)
        squares = tf.reduce_sum(training.activity**2, 1)
        per_example = tf.gather(squares, batch.first) + tf.gather(squares, batch.second)
        total += settings.recurrent_l2 * tf.reduce_mean(per_example)
    return total


def _adam(
    settings: RetentionSettings, state: AdamState, gradient: tf.Tensor, count: tf.Tensor
) -> tuple[AdamState, tf.Tensor]:
    """Return the state with new moments, and the direction of step `count`, from 1."""
    if settings.clip_norm:
        norm = tf.norm(gradient) + 1e-9
        gradient *= tf.minimum(1.0, settings.clip_norm / norm)
    beta2 = settings.adam_beta2
    first = _BETA1 * state.first_moment + (1 - _BETA1) * gradient
    second = beta2 * state.second_moment + (1 - beta2) * gradient**2
    unbiased_first = first / (1 - _BETA1**count)
    unbiased_second = second / (1 - beta2**count)
    direction = unbiased_first / (tf.sqrt(unbiased_second) + _EPSILON)
    return AdamState(state.weights, first, second), direction


def _statistics_update(
    weights: Tensors, moments: Tensors, count: tf.Tensor
) -> tf.Tensor:
    """The flattened change that moves the kept statistics towards this batch's."""
    share = tf.maximum(_NORM_UPDATE, 1 / count)
    changes = []
    for name, kept in weights.items():
        change = share * (moments.get(name, kept) - kept)
        changes.append(tf.reshape(change, [-1]))
    return tf.concat(changes, 0)
