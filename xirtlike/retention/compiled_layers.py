"""The GRU and the activation, compiled. All weights and states are float32."""

from typing import Any, NamedTuple

import numpy as np
from numpy import float32

from xirtlike.retention.compiled_product import TILE_ROWS, multiply_tile
from xirtlike.runtime.kernels import cached_kernel, inlined, intrinsic

_SATURATED = float32(7.7)  # beyond this, tanh is 1 to the precision of float32


@intrinsic
def _multiply_add(_typing: Any, factor: Any, other: Any, addend: Any) -> Any:
    """`factor * other + addend`, in one instruction where the processor has it."""

    def write(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        fused = ("contract",)
        product = builder.fmul(values[0], values[1], flags=fused)
        return builder.fadd(product, values[2], flags=fused)

    return factor(factor, other, addend), write


@inlined
def _tanh(x: float32) -> float32:
    """Lambert's continued fraction, within 1e-6. Unlike C's tanh, it vectorises."""
    # These are one instruction each, which `min` and `max` are not.
    x = -_SATURATED if x < -_SATURATED else x
    x = _SATURATED if x > _SATURATED else x
    square = x * x

    above = square + float32(2145)
    above = _multiply_add(above, square, float32(675_675))
    above = _multiply_add(above, square, float32(64_324_260))
    above = _multiply_add(above, square, float32(1_964_187_225))
    above = _multiply_add(above, square, float32(13_749_310_575))

    below = _multiply_add(float32(66), square, float32(45_045))
    below = _multiply_add(below, square, float32(7_567_560))
    below = _multiply_add(below, square, float32(413_513_100))
    below = _multiply_add(below, square, float32(6_547_290_750))
    below = _multiply_add(below, square, float32(13_749_310_575))
    return x * above / below


class GruWeights(NamedTuple):
    """Those of one direction, with the units padded to whole panels.

    Attributes:
        gate_inputs: What each token adds to the reset and update gates, with the bias,
            shape (tokens, 2 × units).
        candidate_inputs: The same for the candidate, shape (tokens, units).
        gate_panels: The state's weights for the gates, as `multiply_tile` takes them.
        candidate_panels: The same for the candidate.
    """

    gate_inputs: np.ndarray
    candidate_inputs: np.ndarray
    gate_panels: np.ndarray
    candidate_panels: np.ndarray


class GruTile(NamedTuple):
    """Room for `TILE_ROWS` peptides, by units; `gates` is twice as wide."""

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
            for panel in range(len(weights.gate_panels)):
                multiply_tile(tile.state, weights.gate_panels, panel, tile.gates)
            for row in range(unfinished):
                token = residues[origins[first + row] + stride * step]
                _open_gates(tile, row, weights.gate_inputs[token])
            for panel in range(len(weights.candidate_panels)):
                multiply_tile(
                    tile.reset_state, weights.candidate_panels, panel, tile.candidate
                )
            for row in range(unfinished):
                token = residues[origins[first + row] + stride * step]
                inputs = weights.candidate_inputs[token]
                _update_state(tile, row, inputs, sums[first + row])
        for row in range(rows):
            _copy(tile.state[row], states[first + row], states.shape[1])


@inlined
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@inlined
def _open_gates(tile: GruTile, row: int, inputs: np.ndarray) -> None:
    """Turn the state's share of the gates into the gates, and reset the state."""
    half = float32(0.5)
    gates = tile.gates[row]
    for unit in range(len(gates)):
        total = gates[unit] + inputs[unit]
        gates[unit] = _multiply_add(half, _tanh(half * total), half)
    state = tile.state[row]
    reset_state = tile.reset_state[row]
    for unit in range(len(state)):
        reset_state[unit] = gates[unit] * state[unit]


@inlined
def _update_state(
    tile: GruTile, row: int, inputs: np.ndarray, summed: np.ndarray
) -> None:
    """Move a state towards its candidate, as far as the update gate allows."""
    state = tile.state[row]
    candidate = tile.candidate[row]
    update = tile.gates[row, len(state) :]
    for unit in range(len(state)):
        proposed = _tanh(candidate[unit] + inputs[unit])
        state[unit] = _multiply_add(update[unit], state[unit] - proposed, proposed)
    for unit in range(len(summed)):
        summed[unit] += state[unit]


@cached_kernel
def apply_silu(values: np.ndarray) -> None:
    """Replace each x by x times its sigmoid.

    Args:
        values: A flat array.
    """
    for place in range(len(values)):
        half = float32(0.5) * values[place]
        values[place] = _multiply_add(half, _tanh(half), half)
