"""The gradient of the loss on one batch, and Keras's AdamW to follow it."""

import itertools
import math
import threading
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xirtlike.retention.encode import token_traits
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.network import (
    DIRECTIONS,
    Network,
    Shapes,
    TrainingPass,
    Weights,
    charge_steps,
    join_weights,
    split_weights,
)
from xirtlike.retention.recurrent import PaddedPeptides, keras_cell, pad_peptides
from xirtlike.retention.settings import RetentionSettings
from xirtlike.retention.training.losses import total_loss
from xirtlike.runtime.arrays import Array
from xirtlike.runtime.tensor import keras, on_this_thread, tf

# The weight of each batch in the kept statistics of batch normalisation.
_NORM_UPDATE = 0.1
# The settings that the gradient depends on. The others must not cause another trace.
_IN_GRAPH = {"loss", "fraction_weight", "dropout", "l2", "recurrent_l2"}

_tracing = threading.Lock()


class Minibatch(NamedTuple):
    """Some examples, with each distinct peptide once.

    `first` and `second` are places in `peptides`; `targets` and `weights` are as in
    `TrainingExamples`.
    """

    peptides: PaddedPeptides
    traits: Array
    first: Array
    second: Array
    charge: Array
    targets: dict[str, Array]
    weights: dict[str, Array]


def make_minibatch(
    network: Network, examples: TrainingExamples, rows: np.ndarray
) -> Minibatch:
    """Gather some examples as tensors."""
    pairs = examples.pairs.take(rows)
    peptides, first, second = pairs.peptides()
    batch = Minibatch(
        peptides=pad_peptides(pairs, peptides),
        traits=token_traits(pairs.tokens, network.own_tokens),
        first=first,
        second=second,
        charge=charge_steps(pairs),
        targets={name: values[rows] for name, values in examples.targets.items()},
        weights={name: values[rows] for name, values in examples.weights.items()},
    )
    return tf.nest.map_structure(tf.constant, batch)


class Trainer:
    """The weights of one network in training, and their optimiser.

    The optimiser's time grows with the number of variables, so it gets two: all
    matrices, which decay, and all vectors.
    """

    def __init__(
        self,
        network: Network,
        settings: RetentionSettings,
        weights: Weights,
        heads_only: bool,
        seed: int,
    ) -> None:
        in_graph = RetentionSettings(**settings.model_dump(include=_IN_GRAPH))
        with _tracing, on_this_thread():
            self._gradients = _gradient_function(network, in_graph, heads_only)
        self._seed = seed
        self._steps = 0
        self._groups, untrained = _weight_groups(network, heads_only)
        self._untrained = {name: weights[name] for name in untrained}
        self._joined = [
            keras.Variable(join_weights(weights, shapes)) for shapes in self._groups
        ]
        self._optimiser = optimiser = keras.optimizers.AdamW(
            weight_decay=settings.weight_decay,
            beta_2=settings.adam_beta2,
            global_clipnorm=settings.clip_norm,
        )
        optimiser.exclude_from_weight_decay(self._joined[1:])
        optimiser.build(self._joined)
        self._apply = tf.function(optimiser.apply, autograph=False)

    @property
    def weights(self) -> Weights:
        joined = [variable.numpy() for variable in self._joined]
        return self._untrained | _by_name(joined, self._groups)

    def step(self, batch: Minibatch, rate: float) -> tuple[float, dict[str, Array]]:
        """Update the weights. Return the loss without penalties, and the heads' outputs."""
        self._steps += 1
        seed = np.array([self._seed, self._steps], np.int32)
        weights = (self._joined, self._untrained, seed)
        tensors = tf.nest.map_structure(tf.convert_to_tensor, weights)
        self._optimiser.learning_rate = rate
        with on_this_thread():
            gradients, loss, outputs, moments = self._gradients(*tensors, batch)
            self._apply(gradients)
        share = max(_NORM_UPDATE, 1 / self._steps)
        for name, moment in moments.items():
            before = self._untrained[name]
            self._untrained[name] = before + share * (moment.numpy() - before)
        return float(loss), outputs


def _weight_groups(network: Network, heads_only: bool) -> tuple[list[Shapes], Shapes]:
    """The matrices and the vectors that follow the gradient, and the other weights."""
    matrices: Shapes = {}
    vectors: Shapes = {}
    untrained: Shapes = {}
    for name, shape in network.shapes.items():
        is_statistic = name.endswith((".mean", ".variance"))
        is_frozen = heads_only and not name.startswith("heads.")
        if is_statistic or is_frozen:
            untrained[name] = shape
        elif len(shape) == 1:
            vectors[name] = shape
        else:
            matrices[name] = shape
    return [matrices, vectors], untrained


def _by_name(joined: list[Array], groups: list[Shapes]) -> dict[str, Array]:
    matrices, vectors = map(split_weights, joined, groups)
    return matrices | vectors


@lru_cache(maxsize=8)
def _gradient_function(
    network: Network, settings: RetentionSettings, heads_only: bool
) -> Callable[..., tuple]:
    """It takes the weights as an argument, so that all folds and rounds share one trace."""
    groups, untrained_shapes = _weight_groups(network, heads_only)

    def gradients(
        joined: list[Array], untrained: dict[str, Array], seed: Array, batch: Minibatch
    ) -> tuple:
        layer_numbers = itertools.count()

        def dropout(values: Array) -> Array:
            own_seed = seed + tf.constant([next(layer_numbers), 0])
            return tf.nn.experimental.stateless_dropout(
                values, settings.dropout, own_seed
            )

        training = TrainingPass(dropout if settings.dropout else None)
        with tf.GradientTape() as tape:
            tape.watch(joined)
            weights = untrained | _by_name(joined, groups)
            encoded = network.encode(
                weights, batch.peptides, batch.traits, None if heads_only else training
            )
            first = tf.gather(encoded, batch.first)
            second = tf.gather(encoded, batch.second)
            merged = network.merge(first, second)
            raw = network.raw_outputs(weights, merged, batch.charge, training)
            outputs = network.finish(weights, merged, raw)
            loss = total_loss(network, settings, outputs, batch.targets, batch.weights)
            penalised = loss + penalty(network, settings, weights, batch, training)
        return tape.gradient(penalised, joined), loss, outputs, training.moments

    keras_cell(network.settings)  # it cannot be made while a graph is traced
    return tf.function(gradients, autograph=False).get_concrete_function(
        [tf.TensorSpec([sum(map(math.prod, group.values()))]) for group in groups],
        {name: tf.TensorSpec(shape) for name, shape in untrained_shapes.items()},
        tf.TensorSpec([2], tf.int32),
        _any_batch(network),
    )


def _any_batch(network: Network) -> Minibatch:
    """The signature of a batch of any size and padding."""

    def any_size(rank: int, dtype: type = np.float32) -> tf.TensorSpec:
        return tf.TensorSpec([None] * rank, dtype)

    tokens = any_size(2, np.int32)
    numbers = any_size(1, np.int64)
    return Minibatch(
        peptides=PaddedPeptides(tokens, tokens, any_size(1, np.int32), any_size(2)),
        traits=any_size(2),
        first=numbers,
        second=numbers,
        charge=any_size(2),
        targets=dict.fromkeys(network.heads, any_size(2)),
        weights=dict.fromkeys(network.heads, any_size(1)),
    )


def penalty(
    network: Network,
    settings: RetentionSettings,
    weights: Mapping[str, Array],
    batch: Minibatch,
    training: TrainingPass,
) -> Array:
    """The L2 penalties, as Keras's kernel and activity regularisers define them."""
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
