"""The network that predicts the intensities of b and y ions.

Each peptide of a pair breaks much as it would alone (Giese and co-workers, 2016). So
most weights are in `single`, which knows only single peptides. Two small parts bring
in the partner: `conditions` gives each peptide its share of the charge and energy, and
`ions` corrects each ion for what it carries.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from xirtlike.evidence.intensity.inputs import TOKENS, BondInputs, PairInputs
from xirtlike.runtime.arrays import Array, operations, segment_sum
from xirtlike.runtime.resources import packaged

FragmentWeights = dict[str, Array]  # named `part.layer.kind`

WEIGHTS_FILE = packaged("models") / "fragments" / "weights.npz"

# The sizes of each part's input, hidden layers and output.
PARTS = {
    "single": (268, 128, 128, 128, 4),
    "conditions": (12, 2),
    "ions": (22, 24, 1),
}
_FAINTEST = -9.0  # the log intensity below which a single peptide's ions look alike
_ONE_HOT = np.eye(TOKENS, dtype=np.float32)
# The charge and the energy are kept to the range that the teacher covers.
_CONDITION_RANGE = np.array([(-1, -1.2), (2, 1.2)], np.float32)


class Prediction(NamedTuple):
    """Log intensities, comparable within a peptide; shape (ions,)."""

    linked: Array
    alone: Array  # of the same ion if the linker had broken first


@cache
def shipped_weights() -> FragmentWeights:
    with np.load(WEIGHTS_FILE) as stored:
        return dict(stored)


def single_peptides(
    weights: FragmentWeights, bonds: BondInputs, conditions: Array
) -> Array:
    """Predict the log share of each ion in its peptide's intensity.

    `conditions` has each peptide's charge less 2, and its normalised collision energy
    in tens above 30. The result is by bond: b+, b++, y+ and y++.
    """
    ops = operations(conditions)
    residues = ops.take(_ONE_HOT, bonds.residues, axis=0)
    sizes = ops.sum(ops.reshape(bonds.composition, [-1, 2, TOKENS - 1]), axis=2)
    inputs = [
        ops.reshape(residues, [-1, residues.shape[1] * TOKENS]),
        ops.log1p(bonds.composition),
        ops.log(sizes) - 2,
        2 / sizes,
        2 * ops.take(conditions, bonds.peptide, axis=0),
    ]
    logits = _dense(weights, "single", ops.concatenate(inputs, axis=1))
    logits = ops.clip(logits, -30, 30)
    total = segment_sum(ops.sum(ops.exp(logits), axis=1), bonds.peptide)
    return logits - ops.log(ops.take(total, bonds.peptide))[:, None]


def crosslinks(
    weights: FragmentWeights, inputs: PairInputs, shift: Array
) -> Prediction:
    """Predict the ions of pairs. `shift` is added to each peptide's conditions."""
    ops = operations(shift)
    conditions = _dense(weights, "conditions", inputs.peptides) + shift
    conditions = ops.clip(conditions, *_CONDITION_RANGE)
    by_bond = single_peptides(weights, inputs.bonds, conditions)
    by_bond = ops.maximum(by_bond, _FAINTEST)
    by_fragment = ops.reshape(by_bond, [-1, 2])
    own = ops.take(by_fragment, 2 * inputs.bond + inputs.direction, axis=0)
    other = ops.take(by_fragment, 2 * inputs.bond + 1 - inputs.direction, axis=0)
    alone = ops.where(inputs.charge == 1, own[:, 0], own[:, 1])
    # A fragment with the partner keeps a charge, whichever side would have alone.
    cleavage = ops.log(ops.sum(ops.exp(by_bond), axis=1))
    first_guess = ops.where(
        inputs.holds_site, ops.take(cleavage, inputs.bond) - 2, alone
    )
    from_single = ops.concatenate([own, other, first_guess[:, None]], axis=1) / 3 + 1.5
    by_ion = ops.concatenate([inputs.ions, from_single], axis=1)
    return Prediction(first_guess + _dense(weights, "ions", by_ion)[:, 0], alone)


def _dense(weights: FragmentWeights, part: str, values: Array) -> Array:
    for layer in range(len(PARTS[part]) - 1):
        if layer:
            values = operations(values).maximum(values, 0.0)
        values = values @ weights[f"{part}.{layer}.kernel"]
        values += weights[f"{part}.{layer}.bias"]
    return values
