"""Running a network with NumPy, which spares prediction the start of TensorFlow.

`training.layers` has the same layers for the gradient. A test holds them together.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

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
from xirtlike.retention.prediction.reader import read_peptides

_BATCH = 1024  # peptides; fewer pay more per call, more leave the processor's cache

Derived = TypeVar("Derived")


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
    """

    network: Network
    weights: Weights
    peptides: np.ndarray
    encoded: np.ndarray
    first: np.ndarray
    second: np.ndarray
    merged: np.ndarray
    raw: dict[str, np.ndarray]
    _derived: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def output(self) -> dict[str, np.ndarray]:
        """Per dimension, what the head's `predict` takes."""
        output = {}
        for name, head in self.network.heads.items():
            own = {}
            for part in head.shapes(0):
                own[part] = self.weights[f"heads.{name}.{part}"]
            output[name] = head.finish(self.raw[name], self.merged, own)
        return output

    def once(self, key: Hashable, compute: Callable[[], Derived]) -> Derived:
        """Compute something of these rows that several dimensions ask for.

        Args:
            key: Names it, with all that it depends on besides the rows.
            compute: Called the first time. Its result must not be changed.
        """
        if key not in self._derived:
            self._derived[key] = compute()
        return self._derived[key]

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
    for name in network.heads:
        raw[name] = _run_head(network, weights, name, merged, charge)
    return Activations(
        network=network,
        weights=weights,
        peptides=peptides,
        encoded=encoded,
        first=first,
        second=second,
        merged=merged,
        raw=raw,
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
        parts = [
            read_peptides(settings, weights, direction, embeddings, pairs, batch)
            for direction in DIRECTIONS
        ]
        if settings.pooling == "sum":
            counts = pairs.peptide_token_counts(batch)
            trait_counts = counts @ traits[:, : len(TRAITS)]
            parts.append(SUM_SCALE * trait_counts)
        encoded[places] = _normalise(network, weights, "peptide", np.hstack(parts))
    return encoded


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
            values *= sigmoid(values)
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
