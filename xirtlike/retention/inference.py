"""Running a network with NumPy, which spares prediction the start of TensorFlow.

`training.layers` has the same layers for the gradient. A test holds them together.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xirtlike.retention.compiled_layers import apply_silu, open_gates, update_state
from xirtlike.retention.encode import TRAITS, Pairs, token_traits
from xirtlike.retention.heads import sigmoid
from xirtlike.retention.network import (
    DIRECTIONS,
    NORM_EPSILON,
    SHORTCUT_SCALE,
    SUM_SCALE,
    Network,
    Weights,
    charge_steps,
)

_BATCH = 768  # peptides; fewer pay more per call, more leave the processor's cache


@dataclass(frozen=True)
class Activations:
    """What a network computes for some pairs.

    Attributes:
        network: The shape.
        weights: The weights that it ran with.
        peptides: The rows' distinct peptides, by their numbers in `Pairs`.
        encoded: Their vectors, shape (peptides, width); zeros for the empty one.
        first: Per row, the place of its longer peptide among them.
        second: The same for the shorter.
        merged: The vector that stands for each row, which all heads read.
        raw: Per dimension, each row's output layer.
        output: Per dimension, what the head's `predict` takes.
    """

    network: Network
    weights: Weights
    peptides: np.ndarray
    encoded: np.ndarray
    first: np.ndarray
    second: np.ndarray
    merged: np.ndarray
    raw: dict[str, np.ndarray]
    output: dict[str, np.ndarray]

    def peptide_latent(self, name: str) -> np.ndarray:
        """Where each of `peptides` alone stands on a latent scale.

        Args:
            name: The dimension.
        """
        nothing = np.zeros_like(self.encoded)
        alone = _merge(self.network.settings.merge, self.encoded, nothing)
        raw = _run_head(self.network, self.weights, name, alone, charge=None)
        return raw[:, 0]


def in_pieces(values: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """Yield an array piece by piece.

    Args:
        values: What to cut, along its first axis.
        size: The length of every piece but the last.
    """
    for start in range(0, len(values), size):
        yield values[start : start + size]


def run_network(network: Network, weights: Weights, pairs: Pairs) -> Activations:
    """Run the network on pairs, encoding each distinct peptide once.

    Args:
        network: The shape.
        weights: One array for each of its `shapes`.
        pairs: The rows. Each takes about 3 kB, so pass a large table in blocks.

    Returns:
        The vectors of the peptides and the pairs, and the result of every head.
    """
    peptides, first, second = pairs.peptides()
    encoded = _encode_peptides(network, weights, pairs, peptides)
    merged = _merge(network.settings.merge, encoded[first], encoded[second])
    charge = charge_steps(pairs)

    raw = {}
    output = {}
    for name, head in network.heads.items():
        raw[name] = _run_head(network, weights, name, merged, charge)
        own = {}
        for part in head.shapes(0):
            own[part] = weights[f"heads.{name}.{part}"]
        output[name] = head.finish(raw[name], merged, own)
    return Activations(
        network=network,
        weights=weights,
        peptides=peptides,
        encoded=encoded,
        first=first,
        second=second,
        merged=merged,
        raw=raw,
        output=output,
    )


def _encode_peptides(
    network: Network, weights: Weights, pairs: Pairs, peptides: np.ndarray
) -> np.ndarray:
    """Return one vector for each of `peptides`; zeros for the empty one."""
    settings = network.settings
    traits = token_traits(pairs.tokens, network.own_tokens)
    embeddings = traits @ weights["embedding"]

    lengths = pairs.lengths[peptides]
    longest_first = np.argsort(-lengths, kind="stable")
    longest_first = longest_first[: np.count_nonzero(lengths)]
    encoded = np.zeros((len(peptides), network.peptide_width), np.float32)
    for places in in_pieces(longest_first, _BATCH):
        batch = peptides[places]
        parts = []
        for direction in DIRECTIONS:
            steps = _steps(pairs, batch, direction)
            parts.append(_read(network, weights, direction, embeddings, steps))
        if settings.pooling == "sum":
            counts = pairs.peptide_token_counts(batch)
            trait_counts = counts @ traits[:, : len(TRAITS)]
            parts.append(SUM_SCALE * trait_counts)
        encoded[places] = _normalise(network, weights, "peptide", np.hstack(parts))
    return encoded


def _steps(pairs: Pairs, peptides: np.ndarray, direction: str) -> list[np.ndarray]:
    """Per step, the tokens of the unfinished `peptides`, which come longest first."""
    lengths = pairs.lengths[peptides]
    position = pairs.starts[peptides]
    stride = 1
    if direction == "backward":
        position = position + lengths - 1
        stride = -1
    steps = []
    for step in range(lengths[0]):
        unfinished = np.count_nonzero(lengths > step)
        places = position[:unfinished] + stride * step
        steps.append(pairs.residues[places])
    return steps


def _read(
    network: Network,
    weights: Weights,
    direction: str,
    embeddings: np.ndarray,
    steps: list[np.ndarray],
) -> np.ndarray:
    """Return each peptide's last state, or the sum of its states, in one direction.

    Args:
        network: The shape.
        weights: One array for each of its `shapes`.
        direction: One of `DIRECTIONS`.
        embeddings: Shape (tokens, width).
        steps: From `_steps`, for that direction.
    """
    settings = network.settings
    kernel = weights[f"{direction}.kernel"]
    input_kernel = kernel[: settings.embedding]
    state_kernel = kernel[settings.embedding :]
    # What a residue adds to the gates is the same wherever it stands.
    inputs = embeddings @ input_kernel
    inputs += weights[f"{direction}.bias"]
    layer = _read_with_gru if settings.cell == "gru" else _read_with_lstm
    last, summed = layer(steps, inputs, state_kernel)
    if settings.pooling == "sum":
        return SUM_SCALE * summed
    return last


def _read_with_gru(
    steps: list[np.ndarray], inputs: np.ndarray, kernel: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the last states and the sums of the states, shape (peptides, units).

    Args:
        steps: From `_steps`.
        inputs: What each token adds to the gates, shape (tokens, 3 × units).
        kernel: The state's weights, shape (units, 3 × units).
    """
    units = len(kernel)
    gate_width = 2 * units
    # Copies are contiguous, which the products and the compiled loops need for speed.
    gate_inputs = inputs[:, :gate_width].copy()
    candidate_inputs = inputs[:, gate_width:].copy()
    gate_kernel = kernel[:, :gate_width].copy()
    candidate_kernel = kernel[:, gate_width:].copy()
    state = np.zeros((len(steps[0]), units), np.float32)
    summed = np.zeros_like(state)
    reset_state = np.empty_like(state)
    candidate = np.zeros_like(state)
    gates = np.zeros((len(state), gate_width), np.float32)
    for step, tokens in enumerate(steps):
        rows = slice(len(tokens))
        if step:  # the first state is 0, and so are its products
            np.matmul(state[rows], gate_kernel, out=gates[rows])
        open_gates(gates, gate_inputs, tokens, state, reset_state)
        if step:
            np.matmul(reset_state[rows], candidate_kernel, out=candidate[rows])
        update_state(candidate, candidate_inputs, tokens, gates, state, summed)
    return state, summed


def _read_with_lstm(
    steps: list[np.ndarray], inputs: np.ndarray, kernel: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The same for an LSTM, whose forget gate has a bias of 1 built in."""
    state = np.zeros((len(steps[0]), len(kernel)), np.float32)
    summed = np.zeros_like(state)
    memory = np.zeros_like(state)
    for tokens in steps:
        rows = slice(len(tokens))
        gates = inputs[tokens] + state[rows] @ kernel
        admit, candidate, forget, release = np.hsplit(gates, 4)
        memory[rows] *= sigmoid(forget + 1)
        memory[rows] += sigmoid(admit) * np.tanh(candidate)
        state[rows] = sigmoid(release) * np.tanh(memory[rows])
        summed[rows] += state[rows]
    return state, summed


def _merge(method: str, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    if method == "concatenate":
        return np.hstack([first, second])
    if method == "multiply":
        has_second = second.any(axis=1, keepdims=True)
        return np.where(has_second, first * second, first)
    if method == "average":
        return 0.5 * (first + second)
    return first + second


def _run_head(
    network: Network,
    weights: Weights,
    name: str,
    merged: np.ndarray,
    charge: np.ndarray | None,
) -> np.ndarray:
    """Run the dense layers and the output layer of one dimension."""
    settings = network.settings
    prefix = f"heads.{name}"
    values = merged
    for layer in range(len(settings.dense)):
        values = _linear(weights, f"{prefix}.{layer}", values)
        if layer == 0 and settings.charge and charge is not None:
            values += charge @ weights[f"{prefix}.charge"]
        if settings.activation == "relu":
            values = np.maximum(values, 0)
        else:
            apply_silu(values.ravel())
        values = _normalise(network, weights, f"{prefix}.{layer}", values)
    raw = _linear(weights, f"{prefix}.output", values)
    if settings.pooling == "sum":
        shortcut = merged @ weights[f"{prefix}.shortcut"]
        raw += SHORTCUT_SCALE * shortcut
    return raw


def _linear(weights: Weights, name: str, values: np.ndarray) -> np.ndarray:
    result = values @ weights[f"{name}.kernel"]
    result += weights[f"{name}.bias"]
    return result


def _normalise(
    network: Network, weights: Weights, name: str, values: np.ndarray
) -> np.ndarray:
    """Batch normalisation by the statistics of training, if the network has it."""
    if not network.settings.batch_norm:
        return values
    centred = values - weights[f"{name}.mean"]
    variance = weights[f"{name}.variance"] + NORM_EPSILON
    standardised = centred / np.sqrt(variance)
    scaled = standardised * weights[f"{name}.gain"]
    return scaled + weights[f"{name}.shift"]
