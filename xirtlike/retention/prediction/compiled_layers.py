"""The GRU and the activation, compiled. All weights and states are float32."""

from typing import NamedTuple

import numpy as np
from numpy import float32

from xirtlike.retention.prediction.compiled_product import (
    TILE_ROWS,
    activate_tile,
    quick_tanh,
)
from xirtlike.runtime.kernels import cached_kernel, inlined


class GruWeights(NamedTuple):
    """Those of one direction, with the units padded to whole panels.

    The gates' weights are halved, which makes a sigmoid of a tanh.

    Attributes:
        gate_inputs: What each token adds to the reset and update gates, with the bias,
            shape (tokens, 2 × units).
        candidate_inputs: The same for the candidate, shape (tokens, units).
        gate_panels: The state's weights for the gates, as `activate_tile` takes them.
        candidate_panels: The same for the candidate.
    """

    gate_inputs: np.ndarray
    candidate_inputs: np.ndarray
    gate_panels: np.ndarray
    candidate_panels: np.ndarray


class GruTile(NamedTuple):
    """Room for `TILE_ROWS` peptides, with one token, or a row of units, for each."""

    tokens: np.ndarray
    state: np.ndarray
    gates: np.ndarray
    reset_state: np.ndarray
    candidate: np.ndarray


@cached_kernel
def read_with_gru(
    weights: GruWeights,
    residues: np.ndarray,
    origins: np.ndarray,
    stride: int,
    lengths: np.ndarray,
    states: np.ndarray,
    sums: np.ndarray,
    tile: GruTile,
) -> None:
    """Read on in some peptides, a few at a time, so that all stays in the cache.

    Args:
        weights: The layer's.
        residues: Tokens, end to end.
        origins: Per peptide, the place of the first one to read.
        stride: 1 to read forward, -1 backward.
        lengths: Per peptide, how many to read. The longest come first.
        states: Shape (peptides, units), without padding. The new states replace them.
        sums: The same shape. Every new state is added.
        tile: Zeros.
    """
    for first in range(0, len(origins), TILE_ROWS):
        rows = min(TILE_ROWS, len(origins) - first)
        for row in range(rows):
            _copy(states[first + row], tile.state[row], states.shape[1])
        unfinished = rows
        for step in range(lengths[first]):
            while lengths[first + unfinished - 1] <= step:
                unfinished -= 1
            for row in range(unfinished):
                tile.tokens[row] = residues[origins[first + row] + stride * step]
            _propose_states(weights, tile)
            for row in range(unfinished):
                _update_state(tile, row, sums[first + row])
        for row in range(rows):
            _copy(tile.state[row], states[first + row], states.shape[1])


@inlined
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@inlined
def _propose_states(weights: GruWeights, tile: GruTile) -> None:
    """Compute the gates and the candidates. A gate of g is held as 2 g - 1."""
    half = float32(0.5)
    for panel in range(len(weights.gate_panels)):
        activate_tile(
            tile.state,
            weights.gate_panels,
            panel,
            weights.gate_inputs,
            tile.tokens,
            tile.gates,
        )
    for row in range(TILE_ROWS):
        for unit in range(tile.state.shape[1]):
            reset = half + half * tile.gates[row, unit]
            tile.reset_state[row, unit] = reset * tile.state[row, unit]
    for panel in range(len(weights.candidate_panels)):
        activate_tile(
            tile.reset_state,
            weights.candidate_panels,
            panel,
            weights.candidate_inputs,
            tile.tokens,
            tile.candidate,
        )


@inlined
def _update_state(tile: GruTile, row: int, summed: np.ndarray) -> None:
    """Move a state towards its candidate, as far as the update gate allows."""
    half = float32(0.5)
    state = tile.state[row]
    candidate = tile.candidate[row]
    update = tile.gates[row, len(state) :]
    for unit in range(len(summed)):
        kept = half + half * update[unit]
        new = candidate[unit] + kept * (state[unit] - candidate[unit])
        state[unit] = new
        summed[unit] += new


@cached_kernel
def apply_silu(values: np.ndarray) -> None:
    """Replace each x by x times its sigmoid.

    Args:
        values: A flat array.
    """
    for place in range(len(values)):
        half = float32(0.5) * values[place]
        values[place] = half + half * quick_tanh(half)
