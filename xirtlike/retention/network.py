"""The Siamese network: its layers and the shapes of their weights.

`training.loop.fit_network` fits it with TensorFlow, and `inference.run_network` runs it
with NumPy.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from xirtlike.chemistry.residues import AMINO_ACIDS
from xirtlike.retention.alignment import ALIGNED
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import TRAITS, Pairs
from xirtlike.retention.heads import Head, make_head
from xirtlike.retention.settings import NetworkSettings

if TYPE_CHECKING:
    from tensorflow import Tensor

    from xirtlike.retention.training.layers import Tensors, TrainingPass
    from xirtlike.retention.training.minibatches import PackedPeptides

Weights = dict[str, np.ndarray]
Shapes = dict[str, tuple[int, ...]]

DIRECTIONS = ("forward", "backward")
SUM_SCALE = 0.25  # brings a sum over a typical peptide to about unit size
SHORTCUT_SCALE = 0.1  # makes the linear path around the dense layers learn slowly
NORM_EPSILON = 1e-3

_CHARGES = 8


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
        """Draw the weights of an untrained network.

        Args:
            random: The source of the draws.

        Returns:
            One float32 array for each of `shapes`.
        """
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
        """Join weights into one float32 vector, which the optimiser updates at once.

        Args:
            weights: One array for each of `shapes`.
        """
        parts = [np.ravel(weights[name]) for name in self.shapes]
        return np.concatenate(parts, dtype=np.float32)

    def unflatten(self, vector: np.ndarray) -> Weights:
        """Split a vector into the named weights.

        Args:
            vector: From `flatten`.
        """
        weights = {}
        start = 0
        for name, shape in self.shapes.items():
            end = start + int(np.prod(shape))
            weights[name] = np.reshape(vector[start:end], shape)
            start = end
        return weights

    # The four stages on tensors, whose signatures the first release fixed. Each imports
    # `training.layers`, which describes it, so that prediction needs no TensorFlow.

    def encode(
        self,
        weights: "Tensors",
        packed: "PackedPeptides",
        traits: "Tensor",
        training: "TrainingPass | None",
    ) -> "Tensor":
        """One vector per peptide."""
        from xirtlike.retention.training import layers

        return layers.encode(self, weights, packed, traits, training)

    def merge(self, first: "Tensor", second: "Tensor") -> "Tensor":
        """One vector per pair."""
        from xirtlike.retention.training import layers

        return layers.merge(self.settings.merge, first, second)

    def raw_outputs(
        self,
        weights: "Tensors",
        merged: "Tensor",
        charge: "Tensor",
        training: "TrainingPass | None",
    ) -> "Tensors":
        """Each dimension's output layer."""
        from xirtlike.retention.training import layers

        return {
            name: layers.run_head(self, weights, name, merged, charge, training)
            for name in self.heads
        }

    def finish(
        self, weights: "Tensors", merged: "Tensor", raw: "Tensors"
    ) -> dict[str, "Tensor"]:
        """What each dimension's loss takes."""
        from xirtlike.retention.training import layers

        return layers.finish(self, weights, merged, raw)


def _layer_shapes(name: str, inputs: int, outputs: int) -> Shapes:
    return {
        f"{name}.kernel": (inputs, outputs),
        f"{name}.bias": (outputs,),
    }


def charge_steps(pairs: Pairs) -> np.ndarray:
    """Write charge z as z ones, so that a rare charge borrows from the one below it.

    Args:
        pairs: The rows.

    Returns:
        Zeros and ones, shape (rows, 8).
    """
    steps = pairs.charge[:, None] > np.arange(_CHARGES)
    return steps.astype(np.float32)
