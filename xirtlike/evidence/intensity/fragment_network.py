"""The network that predicts the intensities of b and y ions.

Each peptide of a pair breaks much as it would alone (Giese and co-workers, 2016). So
most weights are in `single`, which knows only single peptides. Two small parts bring
in the partner: `conditions` gives each peptide its share of the charge and energy, and
`ions` corrects each ion for what it carries.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from xirtlike.evidence.intensity.inputs import TOKENS, BondInputs, PairInputs
from xirtlike.runtime.resources import packaged
from xirtlike.runtime.tensor import tf

Tensor = Any

WEIGHTS = packaged("models") / "fragments" / "weights.npz"

# The sizes of each part's input, hidden layers and output.
_SHAPES = {
    "single": (268, 128, 128, 128, 4),
    "conditions": (12, 2),
    "ions": (22, 24, 1),
}
_FAINTEST = -9.0  # the log intensity below which a single peptide's ions look alike


class Prediction(NamedTuple):
    """Log intensities, comparable within a peptide; shape (ions,)."""

    linked: Tensor
    alone: Tensor  # of the same ion if the linker had broken first


class FragmentNetwork:
    """Three small dense networks, whose `weights` are named `part.layer.kind`."""

    def __init__(self, weights: dict[str, np.ndarray]) -> None:
        self.weights = {name: tf.Variable(array) for name, array in weights.items()}

    @classmethod
    def untrained(cls, seed: int) -> "FragmentNetwork":
        """Each part starts with an output of zero."""
        rng = np.random.default_rng(seed)
        weights = {}
        for part, sizes in _SHAPES.items():
            for layer, shape in enumerate(pairwise(sizes)):
                is_hidden = layer < len(sizes) - 2
                kernel = rng.normal(0, is_hidden * np.sqrt(2 / shape[0]), shape)
                weights[f"{part}.{layer}.kernel"] = kernel.astype(np.float32)
                weights[f"{part}.{layer}.bias"] = np.zeros(shape[1], np.float32)
        return cls(weights)

    @classmethod
    def load(cls, path: Path) -> "FragmentNetwork":
        with np.load(path) as stored:
            return cls(dict(stored))

    def save(self, path: Path) -> None:
        arrays = {name: weight.numpy() for name, weight in self.weights.items()}
        np.savez_compressed(path, **arrays)

    def single_peptides(self, bonds: BondInputs, conditions: Tensor) -> Tensor:
        """Predict the log share of each ion in its peptide's intensity.

        `conditions` has each peptide's charge less 2, and its normalised collision
        energy in tens above 30. The result is by bond: b+, b++, y+ and y++.
        """
        residues = tf.gather(tf.eye(TOKENS), tf.cast(bonds.residues, tf.int32))
        counts = tf.cast(bonds.composition, tf.float32)
        sizes = tf.reduce_sum(tf.reshape(counts, [-1, 2, TOKENS - 1]), axis=2)
        inputs = [
            tf.reshape(residues, [-1, residues.shape[1] * TOKENS]),
            tf.math.log1p(counts),
            tf.math.log(sizes) - 2,
            2 / sizes,
            2 * tf.gather(conditions, bonds.peptide),
        ]
        logits = self._dense("single", tf.concat(inputs, axis=1))
        logits = tf.clip_by_value(logits, -30, 30)
        total = tf.math.segment_sum(tf.reduce_sum(tf.exp(logits), 1), bonds.peptide)
        return logits - tf.math.log(tf.gather(total, bonds.peptide))[:, None]

    def crosslinks(self, inputs: PairInputs, shift: Tensor) -> Prediction:
        """Predict the ions of pairs. `shift` is added to each peptide's conditions."""
        conditions = self._dense("conditions", inputs.peptides) + shift
        conditions = tf.clip_by_value(conditions, [-1.0, -1.2], [2.0, 1.2])
        by_bond = self.single_peptides(inputs.bonds, conditions)
        by_bond = tf.maximum(by_bond, _FAINTEST)
        by_fragment = tf.reshape(by_bond, [-1, 2])
        own = tf.gather(by_fragment, 2 * inputs.bond + inputs.direction)
        other = tf.gather(by_fragment, 2 * inputs.bond + 1 - inputs.direction)
        alone = tf.where(inputs.charge == 1, own[:, 0], own[:, 1])
        # A fragment with the partner keeps a charge, whichever side would have alone.
        cleavage = tf.gather(tf.reduce_logsumexp(by_bond, axis=1), inputs.bond)
        first_guess = tf.where(inputs.holds_site, cleavage - 2, alone)
        from_single = tf.concat([own, other, first_guess[:, None]], axis=1) / 3 + 1.5
        correction = self._dense("ions", tf.concat([inputs.ions, from_single], axis=1))
        return Prediction(first_guess + correction[:, 0], alone)

    def _dense(self, part: str, values: Tensor) -> Tensor:
        for layer in range(len(_SHAPES[part]) - 1):
            if layer:
                values = tf.nn.relu(values)
            values = tf.matmul(values, self.weights[f"{part}.{layer}.kernel"])
            values = tf.nn.bias_add(values, self.weights[f"{part}.{layer}.bias"])
        return values


@cache
def shipped_predictor() -> Callable[[PairInputs, np.ndarray], Prediction]:
    """`crosslinks` of the shipped weights as a graph, which is three times as fast."""
    network = FragmentNetwork.load(WEIGHTS)
    return tf.function(network.crosslinks, reduce_retracing=True, autograph=False)
