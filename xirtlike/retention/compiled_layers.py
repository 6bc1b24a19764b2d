"""The network's element-wise parts, compiled: in NumPy they outlast the products.

All arrays are float32. They have one row per peptide, but `inputs` has one per token.
"""

from typing import Any

import numpy as np
from numpy import float32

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
def _tanh(x: float) -> float:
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


@cached_kernel
def open_gates(
    gates: np.ndarray,
    inputs: np.ndarray,
    tokens: np.ndarray,
    state: np.ndarray,
    reset_state: np.ndarray,
) -> None:
    """Compute the reset and update gates.

    Args:
        gates: The state's share of both gates, shape (peptides, 2 × units). The gates
            replace it.
        inputs: Each token's share, with the bias.
        tokens: The residue that each peptide is at.
        state: Shape (peptides, units).
        reset_state: Receives the state times the reset gate.
    """
    half = float32(0.5)
    for row in range(len(tokens)):
        token = tokens[row]
        for unit in range(gates.shape[1]):
            total = gates[row, unit] + inputs[token, unit]
            gates[row, unit] = _multiply_add(half, _tanh(half * total), half)
        for unit in range(state.shape[1]):
            reset_state[row, unit] = gates[row, unit] * state[row, unit]


@cached_kernel
def update_state(
    candidate: np.ndarray,
    inputs: np.ndarray,
    tokens: np.ndarray,
    gates: np.ndarray,
    state: np.ndarray,
    summed: np.ndarray,
) -> None:
    """Move each state towards its candidate, as far as the update gate allows.

    Args:
        candidate: The reset state's share of the candidate, shape (peptides, units).
        inputs: Each token's share, with the bias.
        tokens: The residue that each peptide is at.
        gates: From `open_gates`.
        state: The new state replaces it.
        summed: The new state is added to it.
    """
    units = state.shape[1]
    for row in range(len(tokens)):
        token = tokens[row]
        update = gates[row, units:]
        for unit in range(units):
            total = candidate[row, unit] + inputs[token, unit]
            proposed = _tanh(total)
            kept = update[unit] * (state[row, unit] - proposed)
            state[row, unit] = proposed + kept
        for unit in range(units):
            summed[row, unit] += state[row, unit]


@cached_kernel
def apply_silu(values: np.ndarray) -> None:
    """Replace each x by x times its sigmoid.

    Args:
        values: A flat array.
    """
    for place in range(len(values)):
        half = float32(0.5) * values[place]
        values[place] = _multiply_add(half, _tanh(half), half)
