"""The network's element-wise parts, compiled: in NumPy they outlast the products.

All arrays are float32. They have one row per peptide, but `inputs` has one per token.
"""

import numpy as np
from numba import float32, njit

from xirtlike.runtime.kernels import cached_kernel

_SATURATED = 7.7  # beyond this, tanh is 1 to the precision of float32


@njit(forceinline=True, error_model="numpy", fastmath={"contract", "nnan", "nsz"})
def _tanh(x: float) -> float:
    """Lambert's continued fraction, within 1e-6. Unlike C's tanh, it vectorises."""
    x = max(x, float32(-_SATURATED))
    x = min(x, float32(_SATURATED))
    square = x * x

    above = square + float32(2145)
    above = above * square + float32(675_675)
    above = above * square + float32(64_324_260)
    above = above * square + float32(1_964_187_225)
    above = above * square + float32(13_749_310_575)

    below = float32(66) * square + float32(45_045)
    below = below * square + float32(7_567_560)
    below = below * square + float32(413_513_100)
    below = below * square + float32(6_547_290_750)
    below = below * square + float32(13_749_310_575)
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
            gates[row, unit] = half + half * _tanh(half * total)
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
        values[place] = half + half * _tanh(half)
