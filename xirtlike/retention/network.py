"""The Siamese network: its layers and the shapes of their weights.

`training.loop.fit_network` runs the layers on tensors to fit them, and
`inference.run_network` on NumPy's arrays to predict.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from xirtlike.chemistry.residues import AMINO_ACIDS
from xirtlike.retention.alignment import ALIGNED
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import TRAITS, Pairs
from xirtlike.retention.heads import Head, make_head
from xirtlike.retention.recurrent import PaddedPeptides, read_tokens
from xirtlike.retention.settings import NetworkSettings
from xirtlike.runtime.arrays import Array, operations, sigmoid

Weights = dict[str, np.ndarray]
Arrays = Mapping[str, Array]
Shapes = dict[str, tuple[int, ...]]

DIRECTIONS = ("forward", "backward")
_SUM_SCALE = 0.25  # brings a sum over a typical peptide to about unit size
_SHORTCUT_SCALE = 0.1  # makes the linear path around the dense layers learn slowly
_NORM_EPSILON = 1e-3
_CHARGES = 8


@dataclass
class TrainingPass:
    """What the layers need only in training, and what they leave for the update.

    Attributes:
        dropout: Applied after each dense layer.
        moments: Receives this batch's means and variances, named as their weights.
        activity: Receives the recurrent layer's output, shape (peptides, width).
    """

    dropout: Callable[[Array], Array] | None = None
    moments: dict[str, Array] = field(default_factory=dict)
    activity: Array = None


@dataclass(frozen=True)
class Network:
    """The shape of a network, without its weights.

    Attributes:
        settings: The layers and their widths.
        dimensions: One head predicts each.
        own_tokens: The modified or linked residues with an embedding of their own.
    """

    settings: NetworkSettings
    dimensions: tuple[Dimension, ...]
    own_tokens: tuple[str, ...]

    @cached_property
    def heads(self) -> dict[str, Head]:
        """The last step of each dimension, by its name."""
        return {
            dimension.name: make_head(dimension, self.settings)
            for dimension in self.dimensions
        }

    @property
    def uses_charge(self) -> bool:
        return bool(self.settings.charge)

    @property
    def has_times(self) -> bool:
        """Whether it predicts the dimension in which runs can be aligned."""
        head = self.heads.get(ALIGNED)
        return head is not None and not head.dimension.is_fraction

    @cached_property
    def peptide_width(self) -> int:
        """The length of the vector that stands for one peptide."""
        width = len(DIRECTIONS) * self.settings.units
        if self.settings.pooling == "sum":
            width += len(TRAITS)
        return width

    @cached_property
    def merged_width(self) -> int:
        """The length of the vector that stands for a pair."""
        if self.settings.merge == "concatenate":
            return 2 * self.peptide_width
        return self.peptide_width

    @cached_property
    def shapes(self) -> Shapes:
        """Every weight by name. Those of a head start with `heads.<dimension>.`."""
        settings = self.settings
        gates = 3 if settings.cell == "gru" else 4
        traits = len(TRAITS) + len(self.own_tokens)
        shapes: Shapes = {"embedding": (traits, settings.embedding)}
        inputs = settings.embedding + settings.units
        for direction in DIRECTIONS:
            shapes |= _layer_shapes(direction, inputs, gates * settings.units)
        shapes |= self._norm_shapes("peptide", self.peptide_width)
        for name, head in self.heads.items():
            shapes |= self._head_shapes(f"heads.{name}", head)
        return shapes

    def _head_shapes(self, prefix: str, head: Head) -> Shapes:
        settings = self.settings
        shapes: Shapes = {}
        inputs = self.merged_width
        for layer, width in enumerate(settings.dense):
            shapes |= _layer_shapes(f"{prefix}.{layer}", inputs, width)
            shapes |= self._norm_shapes(f"{prefix}.{layer}", width)
            inputs = width
        shapes |= _layer_shapes(f"{prefix}.output", inputs, head.outputs)
        if settings.pooling == "sum":
            shapes[f"{prefix}.shortcut"] = (self.merged_width, head.outputs)
        if settings.charge and settings.dense:
            shapes[f"{prefix}.charge"] = (_CHARGES, settings.dense[0])
        for part, shape in head.shapes(self.merged_width).items():
            shapes[f"{prefix}.{part}"] = shape
        return shapes

    def _norm_shapes(self, name: str, width: int) -> Shapes:
        if not self.settings.batch_norm:
            return {}
        parts = ("gain", "shift", "mean", "variance")
        return {f"{name}.{part}": (width,) for part in parts}

    def initial_weights(self, random: np.random.Generator) -> Weights:
        """Draw the float32 weights of an untrained network."""
        weights = {}
        for name, shape in self.shapes.items():
            array = np.zeros(shape, np.float32)
            weights[name] = array
            if name.endswith("kernel"):
                gain = 0.1 if "output" in name else 1
                deviation = gain / np.sqrt(len(array))
                array += random.normal(0, deviation, shape)
            elif name.endswith((".gain", ".variance")):
                array += 1
        # Links and modifications start without effect.
        amino_acids = weights["embedding"][: len(AMINO_ACIDS)]
        amino_acids += random.normal(0, 0.7, amino_acids.shape)
        return weights

    def flatten(self, weights: Weights) -> np.ndarray:
        """Join weights into one float32 vector."""
        return join_weights(weights, self.shapes)

    def unflatten(self, vector: np.ndarray) -> Weights:
        """Split a vector into the named weights."""
        return split_weights(vector, self.shapes)

    def encode(
        self,
        weights: Arrays,
        packed: PaddedPeptides,
        traits: Array,
        training: TrainingPass | None,
    ) -> Array:
        """Give each peptide a vector of `peptide_width`; zeros for the empty one.

        `traits` are the `token_traits` of the peptides' tokens.
        """
        embeddings = traits @ weights["embedding"]
        ops = operations(embeddings)
        parts = []
        for direction in DIRECTIONS:
            part = read_tokens(
                self.settings,
                embeddings,
                weights[f"{direction}.kernel"],
                weights[f"{direction}.bias"],
                getattr(packed, direction),
                packed.lengths,
            )
            parts.append(part)
        if self.settings.pooling == "sum":
            parts.append(packed.counts @ traits[:, : len(TRAITS)])
            parts = [_SUM_SCALE * part for part in parts]
        encoded = ops.concatenate(parts, axis=1)
        if training:
            training.activity = encoded
        normalised = self._normalise(weights, "peptide", encoded, training)
        return ops.where(packed.lengths[:, None] > 0, normalised, 0.0)

    def merge(self, first: Array, second: Array) -> Array:
        """Combine each pair's longer peptide with its shorter one, which may be zeros."""
        ops = operations(first)
        if self.settings.merge == "concatenate":
            return ops.concatenate([first, second], axis=1)
        if self.settings.merge == "multiply":
            has_second = ops.any(second != 0, axis=1, keepdims=True)
            return ops.where(has_second, first * second, first)
        if self.settings.merge == "average":
            return 0.5 * (first + second)
        return first + second

    def raw_outputs(
        self,
        weights: Arrays,
        merged: Array,
        charge: Array | None,
        training: TrainingPass | None,
    ) -> dict[str, Array]:
        """Run each dimension's dense layers. `charge` is from `charge_steps`."""
        return {
            name: self._run_head(weights, f"heads.{name}", merged, charge, training)
            for name in self.heads
        }

    def finish(self, weights: Arrays, merged: Array, raw: Arrays) -> dict[str, Array]:
        """Apply the heads' own weights, which gives what the loss and `predict` take."""
        outputs = {}
        for name, head in self.heads.items():
            own = {part: weights[f"heads.{name}.{part}"] for part in head.shapes(0)}
            outputs[name] = head.finish(raw[name], merged, own)
        return outputs

    def _run_head(
        self,
        weights: Arrays,
        prefix: str,
        merged: Array,
        charge: Array | None,
        training: TrainingPass | None,
    ) -> Array:
        settings = self.settings
        values = merged
        for layer in range(len(settings.dense)):
            values = _dense(weights, f"{prefix}.{layer}", values)
            if layer == 0 and settings.charge and charge is not None:
                values += charge @ weights[f"{prefix}.charge"]
            if settings.activation == "relu":
                values = operations(values).maximum(values, 0.0)
            else:
                values *= sigmoid(values)
            values = self._normalise(weights, f"{prefix}.{layer}", values, training)
            if training and training.dropout:
                values = training.dropout(values)
        output = _dense(weights, f"{prefix}.output", values)
        if settings.pooling == "sum":
            output += _SHORTCUT_SCALE * (merged @ weights[f"{prefix}.shortcut"])
        return output

    def _normalise(
        self, weights: Arrays, name: str, values: Array, training: TrainingPass | None
    ) -> Array:
        """Batch normalisation, if the network has it."""
        if not self.settings.batch_norm:
            return values
        ops = operations(values)
        mean = weights[f"{name}.mean"]
        variance = weights[f"{name}.variance"]
        if training:
            mean = training.moments[f"{name}.mean"] = ops.mean(values, axis=0)
            variance = training.moments[f"{name}.variance"] = ops.var(values, axis=0)
        standardised = (values - mean) / ops.sqrt(variance + _NORM_EPSILON)
        return standardised * weights[f"{name}.gain"] + weights[f"{name}.shift"]


def join_weights(weights: Weights, shapes: Shapes) -> np.ndarray:
    """Some weights as one float32 vector."""
    parts = [np.ravel(weights[name]) for name in shapes]
    return np.concatenate(parts, dtype=np.float32)


def split_weights(vector: Array, shapes: Shapes) -> dict[str, Array]:
    """Undo `join_weights`."""
    ops = operations(vector)
    ends = np.cumsum([np.prod(shape) for shape in shapes.values()])
    parts = ops.split(vector, ends[:-1].tolist())
    return dict(zip(shapes, map(ops.reshape, parts, shapes.values()), strict=True))


def _dense(weights: Arrays, name: str, values: Array) -> Array:
    return values @ weights[f"{name}.kernel"] + weights[f"{name}.bias"]


def _layer_shapes(name: str, inputs: int, outputs: int) -> Shapes:
    return {
        f"{name}.kernel": (inputs, outputs),
        f"{name}.bias": (outputs,),
    }


def charge_steps(pairs: Pairs) -> np.ndarray:
    """Write charge z as z ones of 8, so that a rare charge borrows from the one below."""
    steps = pairs.charge[:, None] > np.arange(_CHARGES)
    return steps.astype(np.float32)
