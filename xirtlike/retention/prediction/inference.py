"""Running a network with NumPy, which spares prediction the start of TensorFlow."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xirtlike.retention.encode import Pairs, token_traits
from xirtlike.retention.network import Network, Weights, charge_steps
from xirtlike.retention.recurrent import pad_peptides

_BATCH = 1024  # peptides; fewer pay more per call, more leave the processor's cache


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

    @cached_property
    def output(self) -> dict[str, np.ndarray]:
        """Per dimension, what the head's `predict` takes."""
        return self.network.finish(self.weights, self.merged, self.raw)

    @cached_property
    def alone(self) -> dict[str, np.ndarray]:
        """Per dimension, the output layer of each of `peptides` on its own."""
        merged = self.network.merge(self.encoded, np.zeros_like(self.encoded))
        return self.network.raw_outputs(self.weights, merged, None, None)


def in_pieces(values: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """Yield an array piece by piece."""
    for start in range(0, len(values), size):
        yield values[start : start + size]


def run_network(network: Network, weights: Weights, pairs: Pairs) -> Activations:
    """Run the network, encoding each distinct peptide once. A row takes about 3 kB."""
    peptides, first, second = pairs.peptides()
    encoded = _encode_peptides(network, weights, pairs, peptides)
    merged = network.merge(encoded[first], encoded[second])
    return Activations(
        network=network,
        weights=weights,
        peptides=peptides,
        encoded=encoded,
        first=first,
        second=second,
        merged=merged,
        raw=network.raw_outputs(weights, merged, charge_steps(pairs), None),
    )


def _encode_peptides(
    network: Network, weights: Weights, pairs: Pairs, peptides: np.ndarray
) -> np.ndarray:
    """Return one vector for each of `peptides`; zeros for the empty one."""
    traits = token_traits(pairs.tokens, network.own_tokens)
    encoded = np.zeros((len(peptides), network.peptide_width), np.float32)
    for places in in_pieces(np.flatnonzero(pairs.lengths[peptides]), _BATCH):
        padded = pad_peptides(pairs, peptides[places])
        encoded[places] = network.encode(weights, padded, traits, None)
    return encoded
