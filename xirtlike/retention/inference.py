"""Running a network over any number of pairs, in bounded memory."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from xirtlike.retention.encode import Pairs, pack, token_traits
from xirtlike.retention.graphs import traced
from xirtlike.retention.network import Network, Weights, charge_steps
from xirtlike.runtime.tensor import tf

_BATCH = 1536  # fewer pay more per call, more leave the processor's cache


@lru_cache(maxsize=8)
def _graphs(network: Network) -> tuple[Callable[..., Any], Callable[..., Any]]:
    def encode(
        vector: tf.Tensor, packed: dict[str, tf.Tensor], traits: tf.Tensor
    ) -> tf.Tensor:
        return network.encode(network.unflatten(vector), packed, traits, None)

    def decode(
        vector: tf.Tensor, first: tf.Tensor, second: tf.Tensor, charge: tf.Tensor
    ) -> dict[str, Any]:
        weights, merged = network.unflatten(vector), network.merge(first, second)
        raw = network.raw_outputs(weights, merged, charge, None)
        return {
            "merged": {"": merged},
            "raw": raw,
            "output": network.finish(weights, merged, raw),
        }

    return traced(encode), traced(decode)


def batches(count: int, size: int) -> Iterator[np.ndarray]:
    return (
        np.arange(start, min(start + size, count)) for start in range(0, count, size)
    )


def run_network(
    network: Network, weights: Weights, pairs: Pairs, stage: str = "output"
) -> dict[str, np.ndarray]:
    """Per dimension, the `raw` or finished `output` of its head; or, under the name "", the `merged` pair."""
    encode, decode = _graphs(network)
    vector = tf.constant(network.flatten(weights))
    traits = tf.constant(token_traits(pairs.tokens, network.own_tokens))
    peptides, place = np.unique(
        np.concatenate([pairs.first, pairs.second]), return_inverse=True
    )
    by_length = np.argsort(pairs.lengths[peptides], kind="stable")[
        np.count_nonzero(pairs.lengths[peptides] == 0) :
    ]
    encoded = np.zeros((len(peptides), network.peptide_width), np.float32)
    for batch in batches(len(by_length), _BATCH):
        encoded[by_length[batch]] = encode(
            vector, pack(pairs, peptides[by_length[batch]]), traits
        )
    first, second, charge = *place.reshape(2, -1), charge_steps(pairs)
    parts = [
        decode(vector, encoded[first[rows]], encoded[second[rows]], charge[rows])[stage]
        for rows in batches(len(pairs), _BATCH)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
