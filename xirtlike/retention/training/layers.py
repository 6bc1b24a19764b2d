"""The network in TensorFlow, as functions of its weights: all folds share one graph."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from xirtlike.retention.encode import TRAITS
from xirtlike.retention.heads import CORRECTION_SCALE, SHARPNESS, OrdinalHead
from xirtlike.retention.network import (
    DIRECTIONS,
    NORM_EPSILON,
    SHORTCUT_SCALE,
    SUM_SCALE,
    Network,
)
from xirtlike.retention.training.minibatches import Minibatch, PackedPeptides
from xirtlike.retention.training.recurrent import gru, lstm
from xirtlike.runtime.tensor import tf

Tensors = Mapping[str, tf.Tensor]


@dataclass
class TrainingPass:
    """What a forward pass needs only in training, and what it leaves for the update.

    Attributes:
        dropout: The share of each dense layer's outputs to drop.
        seed: Two integers that decide which.
        moments: Receives this batch's means and variances, named as their weights.
        activity: Receives the recurrent layer's output, shape (peptides, width).
    """

    dropout: float
    seed: tf.Tensor
    moments: dict[str, tf.Tensor] = field(default_factory=dict)
    activity: tf.Tensor | None = None


def split_weights(network: Network, vector: tf.Tensor) -> dict[str, tf.Tensor]:
    """`Network.unflatten` as one operation, whose gradient is one too.

    Args:
        network: The shape.
        vector: From `Network.flatten`.
    """
    shapes = network.shapes
    sizes = [int(np.prod(shape)) for shape in shapes.values()]
    weights = {}
    for name, part in zip(shapes, tf.split(vector, sizes), strict=True):
        weights[name] = tf.reshape(part, shapes[name])
    return weights


def encode(
    network: Network,
    weights: Tensors,
    peptides: PackedPeptides,
    traits: tf.Tensor,
    training: TrainingPass | None,
) -> tf.Tensor:
    """Run the shared encoder.

    Args:
        network: The shape.
        weights: From `split_weights`.
        peptides: What to encode.
        traits: The `token_traits` of their tokens.
        training: None to normalise by the kept statistics.

    Returns:
        Shape (peptides, `peptide_width`); zeros for the empty peptide.
    """
    embeddings = traits @ weights["embedding"]
    parts = [
        _read(network, weights, direction, embeddings, peptides)
        for direction in DIRECTIONS
    ]
    if network.settings.pooling == "sum":
        counts = tf.reshape(peptides.counts, [-1, tf.shape(traits)[0]])
        parts.append(counts @ traits[:, : len(TRAITS)])
        parts = [SUM_SCALE * part for part in parts]
    encoded = tf.concat(parts, 1)
    present = tf.cast(peptides.lengths > 0, tf.float32)[:, None]
    if training:
        training.activity = present * encoded
    return present * _normalise(network, weights, "peptide", encoded, training)


def _read(
    network: Network,
    weights: Tensors,
    direction: str,
    embeddings: tf.Tensor,
    peptides: PackedPeptides,
) -> tf.Tensor:
    """Return each peptide's last state, or the sum of its states, in one direction."""
    tokens = peptides.forward if direction == "forward" else peptides.backward
    layer = gru if network.settings.cell == "gru" else lstm
    states = layer(
        tf.gather(embeddings, tokens),
        peptides.sizes,
        weights[f"{direction}.kernel"],
        weights[f"{direction}.bias"],
    )
    if network.settings.pooling == "last":
        return tf.gather(states, peptides.ends)
    return tf.math.unsorted_segment_sum(
        states, peptides.owner, tf.size(peptides.lengths)
    )


def predict_pairs(
    network: Network,
    weights: Tensors,
    encoded: tf.Tensor,
    batch: Minibatch,
    training: TrainingPass | None,
) -> dict[str, tf.Tensor]:
    """Merge each example's two peptides, and run every head.

    Args:
        network: The shape.
        weights: From `split_weights`.
        encoded: From `encode`, for the batch's peptides.
        batch: The examples.
        training: None for no dropout, and to normalise by the kept statistics.

    Returns:
        Per dimension, what its loss takes.
    """
    first = tf.gather(encoded, batch.first)
    second = tf.gather(encoded, batch.second)
    merged = network.merge(first, second)
    raw = network.raw_outputs(weights, merged, batch.charge, training)
    return network.finish(weights, merged, raw)


def merge(method: str, first: tf.Tensor, second: tf.Tensor) -> tf.Tensor:
    """Combine the vectors of each example's two peptides.

    Args:
        method: As in `NetworkSettings`.
        first: The longer peptides, shape (examples, width).
        second: The shorter ones; zeros where there is none.
    """
    if method == "concatenate":
        return tf.concat([first, second], 1)
    if method == "multiply":
        has_second = tf.reduce_any(second != 0, 1, keepdims=True)
        return tf.where(has_second, first * second, first)
    if method == "average":
        return 0.5 * (first + second)
    return first + second


def run_head(
    network: Network,
    weights: Tensors,
    name: str,
    merged: tf.Tensor,
    charge: tf.Tensor,
    training: TrainingPass | None,
) -> tf.Tensor:
    """Run the dense layers and the output layer of one dimension.

    Args:
        network: The shape.
        weights: From `split_weights`.
        name: The dimension.
        merged: From `merge`.
        charge: The examples' `charge_steps`.
        training: None for no dropout, and to normalise by the kept statistics.
    """
    settings = network.settings
    prefix = f"heads.{name}"
    place = list(network.heads).index(name)
    values = merged
    for layer in range(len(settings.dense)):
        values = _linear(weights, f"{prefix}.{layer}", values)
        if layer == 0 and settings.charge:
            values += charge @ weights[f"{prefix}.charge"]
        if settings.activation == "relu":
            values = tf.nn.relu(values)
        else:
            values *= tf.sigmoid(values)
        values = _normalise(network, weights, f"{prefix}.{layer}", values, training)
        if training and training.dropout:
            # Each layer of each head drops other units.
            seed = training.seed + tf.constant([64 * place + layer, 0])
            dropout = tf.nn.experimental.stateless_dropout
            values = dropout(values, training.dropout, seed)

    output = _linear(weights, f"{prefix}.output", values)
    if settings.pooling == "sum":
        shortcut = merged @ weights[f"{prefix}.shortcut"]
        output += SHORTCUT_SCALE * shortcut
    return output


def finish(
    network: Network, weights: Tensors, merged: tf.Tensor, raw: Tensors
) -> dict[str, tf.Tensor]:
    """`Head.finish` on tensors, for every dimension.

    Args:
        network: The shape.
        weights: From `split_weights`.
        merged: From `merge`.
        raw: Per dimension, the result of `run_head`.
    """
    outputs = dict(raw)
    for name, head in network.heads.items():
        if isinstance(head, OrdinalHead):
            prefix = f"heads.{name}"
            outputs[name] = _cut_into_fractions(weights, prefix, raw[name], merged)
    return outputs


def _cut_into_fractions(
    weights: Tensors, prefix: str, raw: tf.Tensor, merged: tf.Tensor
) -> tf.Tensor:
    position, log_spread = tf.split(raw, 2, axis=1)
    beyond = position - weights[f"{prefix}.thresholds"]
    later = tf.sigmoid(beyond * SHARPNESS * tf.exp(-log_spread))
    after_previous = tf.pad(later, [[0, 0], [1, 0]], constant_values=1)
    after_this = tf.pad(later, [[0, 0], [0, 1]])
    between = tf.nn.relu(after_previous - after_this)
    correction = CORRECTION_SCALE * merged @ weights[f"{prefix}.correction"]
    return tf.math.log(between + 1e-6) + correction


def _linear(weights: Tensors, name: str, values: tf.Tensor) -> tf.Tensor:
    return values @ weights[f"{name}.kernel"] + weights[f"{name}.bias"]


def _normalise(
    network: Network,
    weights: Tensors,
    name: str,
    values: tf.Tensor,
    training: TrainingPass | None,
) -> tf.Tensor:
    """Batch normalisation, if the network has it."""
    if not network.settings.batch_norm:
        return values
    if training:
        mean, variance = tf.nn.moments(values, [0])
        training.moments[f"{name}.mean"] = mean
        training.moments[f"{name}.variance"] = variance
    else:
        mean = weights[f"{name}.mean"]
        variance = weights[f"{name}.variance"]
    standardised = (values - mean) * tf.math.rsqrt(variance + NORM_EPSILON)
    scaled = standardised * weights[f"{name}.gain"]
    return scaled + weights[f"{name}.shift"]
