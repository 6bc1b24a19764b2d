"""The recurrent layer in NumPy, for `inference`."""

from collections.abc import Iterator

import numpy as np

from xirtlike.retention.encode import Pairs
from xirtlike.retention.heads import sigmoid
from xirtlike.retention.network import SUM_SCALE, Weights
from xirtlike.retention.settings import NetworkSettings


def read_peptides(
    settings: NetworkSettings,
    weights: Weights,
    direction: str,
    embeddings: np.ndarray,
    pairs: Pairs,
    peptides: np.ndarray,
) -> np.ndarray:
    """Give each peptide's last state or the sum of its states, shape (peptides, units).

    `peptides` come longest first, so those that are still being read are the first rows.
    """
    kernel = weights[f"{direction}.kernel"]
    # What a residue adds to the gates is the same wherever it stands.
    inputs = embeddings @ kernel[: settings.embedding] + weights[f"{direction}.bias"]
    layer = _gru if settings.cell == "gru" else _lstm
    steps = _tokens_by_step(pairs, peptides, direction)

    pooled = np.zeros((len(peptides), settings.units), np.float32)
    for state in layer(inputs, kernel[settings.embedding :], steps):
        if settings.pooling == "sum":
            pooled[: len(state)] += state
        else:
            pooled[: len(state)] = state
    return SUM_SCALE * pooled if settings.pooling == "sum" else pooled


def _tokens_by_step(
    pairs: Pairs, peptides: np.ndarray, direction: str
) -> list[np.ndarray]:
    """For each step, the token of every peptide that has not ended."""
    lengths = pairs.lengths[peptides]
    starts = pairs.starts[peptides]
    steps = []
    for step in range(lengths[0]):
        places = starts + (step if direction == "forward" else lengths - 1 - step)
        steps.append(pairs.residues[places[lengths > step]])
    return steps


def _gru(
    inputs: np.ndarray, kernel: np.ndarray, steps: list[np.ndarray]
) -> Iterator[np.ndarray]:
    """Yield each step's states. The columns are reset gate, update gate, candidate."""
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
    """Yield each step's states. The forget gate has a bias of 1."""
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
