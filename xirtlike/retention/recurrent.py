"""The recurrent layer: Keras's for tensors, and the same in NumPy for arrays.

Prediction runs the second, which spares it the start of TensorFlow.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from xirtlike.retention.encode import Pairs
from xirtlike.retention.settings import NetworkSettings
from xirtlike.runtime.arrays import Array, sigmoid

_KERAS_GATE_ORDER = {"gru": [1, 0, 2], "lstm": [0, 2, 1, 3]}


class PaddedPeptides(NamedTuple):
    """Peptides as tokens, longest first: those that have not ended are the first rows.

    Attributes:
        forward: Shape (peptides, steps), read from the N terminus.
        backward: The same from the C terminus.
        lengths: Per peptide.
        counts: Of each token, shape (peptides, tokens).
    """

    forward: Array
    backward: Array
    lengths: Array
    counts: Array


def pad_peptides(pairs: Pairs, peptides: np.ndarray) -> PaddedPeptides:
    """Pad some peptides of `pairs`, which come longest first."""
    lengths = pairs.lengths[peptides]
    first = pairs.starts[peptides, None]
    last = first + lengths[:, None] - 1
    steps = np.arange(lengths.max())
    return PaddedPeptides(
        forward=pairs.residues.take(first + steps, mode="clip"),
        backward=pairs.residues.take(last - steps, mode="clip"),
        lengths=lengths.astype(np.int32),
        counts=pairs.peptide_token_counts(peptides),
    )


def read_tokens(
    settings: NetworkSettings,
    embeddings: Array,
    kernel: Array,
    bias: Array,
    tokens: Array,
    lengths: Array,
) -> Array:
    """Give each peptide's last state or the sum of its states, shape (peptides, units).

    `kernel` has the embedding's rows and then the state's. Its columns are, for a GRU,
    reset gate, update gate and candidate; for an LSTM, input gate, candidate, forget
    gate (which has a further bias of 1) and output gate.
    """
    if not isinstance(embeddings, np.ndarray):
        return _read_with_keras(settings, embeddings, kernel, bias, tokens, lengths)

    steps = []
    for step, column in enumerate(tokens.T):
        steps.append(column[: np.count_nonzero(lengths > step)])
    # What a residue adds to the gates is the same wherever it stands.
    inputs = embeddings @ kernel[: settings.embedding] + bias
    layer = _gru if settings.cell == "gru" else _lstm

    pooled = np.zeros((len(tokens), settings.units), np.float32)
    for state in layer(inputs, kernel[settings.embedding :], steps):
        if settings.pooling == "sum":
            pooled[: len(state)] += state
        else:
            pooled[: len(state)] = state
    return pooled


@cache
def keras_cell(settings: NetworkSettings) -> Any:
    """Keras's GRU or LSTM. It is called with our weights in place of its own."""
    from xirtlike.runtime.tensor import keras

    if settings.cell == "gru":
        cell = keras.layers.GRUCell(settings.units, reset_after=False)
    else:
        cell = keras.layers.LSTMCell(settings.units)
    cell.build((None, settings.embedding))
    return cell


def _read_with_keras(
    settings: NetworkSettings,
    embeddings: Array,
    kernel: Array,
    bias: Array,
    tokens: Array,
    lengths: Array,
) -> Array:
    """Keras's own loop would read the padding too, which takes twice the time."""
    from xirtlike.runtime.tensor import tf

    units = settings.units
    if settings.cell == "lstm":
        bias += np.repeat([0, 0, 1, 0], units).astype(np.float32)
    gates = np.arange(kernel.shape[1]).reshape(-1, units)
    columns = gates[_KERAS_GATE_ORDER[settings.cell]].ravel()
    kernel = tf.gather(kernel, columns, axis=1)
    bias = tf.gather(bias, columns)
    weights = [kernel[: settings.embedding], kernel[settings.embedding :], bias]
    cell = keras_cell(settings)
    seeds = [seed.value for seed in cell.non_trainable_variables]
    rows = tf.shape(tokens)[0]

    def read(step: Array, states: list[Array], pooled: Array) -> tuple:
        unread = tf.math.count_nonzero(lengths > step, dtype=tf.int32)
        residues = tf.gather(embeddings, tokens[:unread, step])
        states = [state[:unread] for state in states]
        (output, states), _ = cell.stateless_call(weights, seeds, residues, states)
        if settings.pooling == "last":
            output = tf.where(lengths[:unread, None] == step + 1, output, 0.0)
        return step + 1, states, pooled + tf.pad(output, [(0, rows - unread), (0, 0)])

    zeros = tf.zeros((rows, units))
    states = [zeros] * (1 if settings.cell == "gru" else 2)
    any_rows = tf.TensorShape([None, units])
    _, _, pooled = tf.while_loop(
        lambda step, *_: step < lengths[0],
        read,
        loop_vars=(0, states, zeros),
        shape_invariants=(tf.TensorShape([]), [any_rows] * len(states), any_rows),
    )
    return pooled


def _gru(
    inputs: np.ndarray, kernel: np.ndarray, steps: list[np.ndarray]
) -> Iterator[np.ndarray]:
    reset_input, update_input, new_input = _split(inputs, 3)
    reset_kernel, update_kernel, new_kernel = _split(kernel, 3)
    state = np.zeros((len(steps[0]), len(kernel)), np.float32)
    for tokens in steps:
        state = state[: len(tokens)]
        reset = sigmoid(state @ reset_kernel + reset_input.take(tokens, axis=0))
        update = sigmoid(state @ update_kernel + update_input.take(tokens, axis=0))
        new = np.tanh((reset * state) @ new_kernel + new_input.take(tokens, axis=0))
        state = new + update * (state - new)
        yield state


def _lstm(
    inputs: np.ndarray, kernel: np.ndarray, steps: list[np.ndarray]
) -> Iterator[np.ndarray]:
    state = np.zeros((len(steps[0]), len(kernel)), np.float32)
    cell = np.zeros_like(state)
    for tokens in steps:
        gates = state[: len(tokens)] @ kernel + inputs[tokens]
        admit, candidate, forget, release = _split(gates, 4)
        cell = sigmoid(forget + 1) * cell[: len(tokens)]
        cell += sigmoid(admit) * np.tanh(candidate)
        state = sigmoid(release) * np.tanh(cell)
        yield state


def _split(columns: np.ndarray, parts: int) -> list[np.ndarray]:
    """Equal groups of columns, each contiguous, which NumPy is much quicker with."""
    return [part.copy() for part in np.hsplit(columns, parts)]
