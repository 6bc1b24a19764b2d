"""The Siamese network, as functions of its weights, so that all folds share one traced graph."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xirtlike.chemistry.residues import AMINO_ACIDS
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import TRAITS, Pairs
from xirtlike.retention.heads import Head, Tensors, make_head
from xirtlike.retention.recurrent import gru, lstm, summed_gru
from xirtlike.retention.settings import NetworkSettings
from xirtlike.runtime.tensor import tf

Weights = dict[str, np.ndarray]

_SUM_SCALE = 0.25  # brings a sum over a typical peptide to about unit size
_CHARGES = 8


@dataclass
class Training:
    """What a forward pass needs only while training, and the batch statistics that it leaves."""

    dropout: float
    seed: tf.Tensor
    moments: dict[str, tf.Tensor] = field(default_factory=dict)


@dataclass(frozen=True)
class Network:
    settings: NetworkSettings
    dimensions: tuple[Dimension, ...]
    own_tokens: tuple[
        str, ...
    ]  # modified or linked residues with an embedding of their own

    @cached_property
    def heads(self) -> dict[str, Head]:
        return {
            dimension.name: make_head(dimension, self.settings)
            for dimension in self.dimensions
        }

    @cached_property
    def peptide_width(self) -> int:
        return 2 * self.settings.units + (
            len(TRAITS) if self.settings.pooling == "sum" else 0
        )

    @cached_property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """Every weight by name. Those of a head start with `heads.<dimension>.`."""
        settings = self.settings
        gates = (3 if settings.cell == "gru" else 4) * settings.units
        shapes: dict[str, tuple[int, ...]] = {
            "embedding": (len(TRAITS) + len(self.own_tokens), settings.embedding)
        }

        def add_layer(name: str, inputs: int, outputs: int) -> None:
            shapes.update(
                {f"{name}.kernel": (inputs, outputs), f"{name}.bias": (outputs,)}
            )

        def add_norm(name: str, width: int) -> None:
            if settings.batch_norm:
                shapes.update(
                    {
                        f"{name}.{part}": (width,)
                        for part in ("gain", "shift", "mean", "variance")
                    }
                )

        for direction in ("forward", "backward"):
            add_layer(direction, settings.embedding + settings.units, gates)
        add_norm("peptide", self.peptide_width)
        merged = self.peptide_width * (2 if settings.merge == "concatenate" else 1)
        for name, head in self.heads.items():
            widths = (merged, *settings.dense)
            for layer, width in enumerate(settings.dense):
                add_layer(f"heads.{name}.{layer}", widths[layer], width)
                add_norm(f"heads.{name}.{layer}", width)
            add_layer(f"heads.{name}.output", widths[-1], head.outputs)
            if settings.pooling == "sum":
                shapes[f"heads.{name}.shortcut"] = (merged, head.outputs)
            if settings.charge and settings.dense:
                shapes[f"heads.{name}.charge"] = (_CHARGES, settings.dense[0])
            shapes.update(
                {
                    f"heads.{name}.{part}": shape
                    for part, shape in head.shapes(merged).items()
                }
            )
        return shapes

    def initial_weights(self, random: np.random.Generator) -> Weights:
        weights = {
            name: np.zeros(shape, np.float32) for name, shape in self.shapes.items()
        }
        for name, array in weights.items():
            if name.endswith("kernel"):
                array += random.normal(
                    0,
                    (0.1 if "output" in name else 1) / np.sqrt(len(array)),
                    array.shape,
                )
            elif name.endswith((".gain", ".variance")):
                array += 1
        residues = weights["embedding"][: len(AMINO_ACIDS)]
        residues += random.normal(0, 0.7, residues.shape)
        return weights

    def encode(
        self,
        weights: Tensors,
        packed: Tensors,
        traits: tf.Tensor,
        training: Training | None,
    ) -> tf.Tensor:
        """One vector per peptide; zeros for an empty one."""
        table = traits @ weights["embedding"]
        parts = [
            self._read(way, table, weights, packed, bool(training))
            for way in ("forward", "backward")
        ]
        if self.settings.pooling == "sum":
            counts = tf.reshape(packed["counts"], [-1, tf.shape(traits)[0]])
            parts = [
                _SUM_SCALE * part
                for part in (*parts, counts @ traits[:, : len(TRAITS)])
            ]
        present = tf.cast(packed["lengths"] > 0, tf.float32)[:, None]
        return present * self._normalise(
            "peptide", tf.concat(parts, 1), weights, training
        )

    def _read(
        self,
        way: str,
        table: tf.Tensor,
        weights: Tensors,
        packed: Tensors,
        training: bool,
    ) -> tf.Tensor:
        layer = (
            tf.gather(table, packed[way]),
            packed["sizes"],
            weights[f"{way}.kernel"],
            weights[f"{way}.bias"],
        )
        if (self.settings.cell, self.settings.pooling, training) == (
            "gru",
            "sum",
            False,
        ):
            return tf.gather(
                tf.pad(summed_gru(*layer), [[0, 1], [0, 0]]), packed["ranks"]
            )
        states = gru(*layer) if self.settings.cell == "gru" else lstm(*layer)
        if self.settings.pooling == "last":
            return tf.gather(states, packed["ends"])
        return tf.math.unsorted_segment_sum(
            states, packed["owner"], tf.size(packed["lengths"])
        )

    def merge(self, first: tf.Tensor, second: tf.Tensor) -> tf.Tensor:
        if self.settings.merge == "concatenate":
            return tf.concat([first, second], 1)
        if self.settings.merge == "multiply":
            return tf.where(
                tf.reduce_any(second != 0, 1, keepdims=True), first * second, first
            )
        return (first + second) * (0.5 if self.settings.merge == "average" else 1.0)

    def raw_outputs(
        self,
        weights: Tensors,
        merged: tf.Tensor,
        charge: tf.Tensor,
        training: Training | None,
    ) -> dict[str, tf.Tensor]:
        activation = (
            tf.nn.relu
            if self.settings.activation == "relu"
            else lambda x: x * tf.sigmoid(x)
        )
        outputs = {}
        for place, name in enumerate(self.heads):
            prefix, hidden = f"heads.{name}", merged
            for layer in range(len(self.settings.dense)):
                hidden = (
                    hidden @ weights[f"{prefix}.{layer}.kernel"]
                    + weights[f"{prefix}.{layer}.bias"]
                )
                if layer == 0 and self.settings.charge:
                    hidden += charge @ weights[f"{prefix}.charge"]
                hidden = self._normalise(
                    f"{prefix}.{layer}", activation(hidden), weights, training
                )
                if training and training.dropout:
                    seed = training.seed + tf.constant([64 * place + layer, 0])
                    hidden = tf.nn.experimental.stateless_dropout(
                        hidden, training.dropout, seed
                    )
            outputs[name] = (
                hidden @ weights[f"{prefix}.output.kernel"]
                + weights[f"{prefix}.output.bias"]
            )
            if self.settings.pooling == "sum":
                outputs[name] += 0.1 * (merged @ weights[f"{prefix}.shortcut"])
        return outputs

    def finish(
        self, weights: Tensors, merged: tf.Tensor, raw: Tensors
    ) -> dict[str, tf.Tensor]:
        return {
            name: head.finish(
                raw[name],
                merged,
                {part: weights[f"heads.{name}.{part}"] for part in head.shapes(0)},
            )
            for name, head in self.heads.items()
        }

    def _normalise(
        self, name: str, values: tf.Tensor, weights: Tensors, training: Training | None
    ) -> tf.Tensor:
        if not self.settings.batch_norm:
            return values
        mean, variance = weights[f"{name}.mean"], weights[f"{name}.variance"]
        if training:
            mean, variance = tf.nn.moments(values, [0])
            training.moments.update(
                {f"{name}.mean": mean, f"{name}.variance": variance}
            )
        return (values - mean) * tf.math.rsqrt(variance + 1e-3) * weights[
            f"{name}.gain"
        ] + weights[f"{name}.shift"]

    def flatten(self, weights: Weights) -> np.ndarray:
        """All weights as one vector, which the optimiser updates in a few operations."""
        return np.concatenate(
            [np.ravel(weights[name]) for name in self.shapes], dtype=np.float32
        )

    def unflatten(self, vector: tf.Tensor) -> dict[str, tf.Tensor]:
        parts = tf.split(
            vector, [int(np.prod(shape)) for shape in self.shapes.values()]
        )
        return {
            name: tf.reshape(part, shape)
            for (name, shape), part in zip(self.shapes.items(), parts, strict=True)
        }


def charge_steps(pairs: Pairs) -> np.ndarray:
    """Charge z as z ones, so that a rare charge borrows from the one below it."""
    return (pairs.charge[:, None] > np.arange(_CHARGES)).astype(np.float32)
