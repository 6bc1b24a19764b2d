"""Examples as the arrays that one training step takes."""

from typing import NamedTuple

import numpy as np

from xirtlike.retention.encode import Pairs
from xirtlike.retention.examples import TrainingExamples
from xirtlike.retention.network import charge_steps


class PackedPeptides(NamedTuple):
    """Peptides without padding: step t holds those longer than t, longest first.

    Attributes:
        sizes: Per step, how many peptides it holds.
        forward: Per packed residue, its token when reading from the N terminus.
        backward: The same from the C terminus.
        owner: Per packed residue, its peptide.
        ends: Per peptide, the place of its last packed residue.
        lengths: Per peptide.
        counts: Of each token in each peptide, flattened from (peptides, tokens).
    """

    sizes: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    owner: np.ndarray
    ends: np.ndarray
    lengths: np.ndarray
    counts: np.ndarray


class Minibatch(NamedTuple):
    """Some examples, with each distinct peptide once.

    Attributes:
        peptides: The distinct peptides.
        traits: The `token_traits` of their tokens.
        first: Per example, the place of its longer peptide.
        second: The same for the shorter.
        charge: The examples' `charge_steps`.
        targets: Per dimension, as in `TrainingExamples`.
        weights: Per dimension, as in `TrainingExamples`.
    """

    peptides: PackedPeptides
    traits: np.ndarray
    first: np.ndarray
    second: np.ndarray
    charge: np.ndarray
    targets: dict[str, np.ndarray]
    weights: dict[str, np.ndarray]


def make_minibatch(
    examples: TrainingExamples, rows: np.ndarray, traits: np.ndarray
) -> Minibatch:
    """Gather a batch.

    Args:
        examples: All examples.
        rows: The indices of those that are wanted.
        traits: The `token_traits` of the examples' tokens.
    """
    pairs = examples.pairs.take(rows)
    peptides, first, second = pairs.peptides()
    return Minibatch(
        peptides=pack(pairs, peptides),
        traits=traits,
        first=first.astype(np.int32),
        second=second.astype(np.int32),
        charge=charge_steps(pairs),
        targets={name: values[rows] for name, values in examples.targets.items()},
        weights={name: values[rows] for name, values in examples.weights.items()},
    )


def pack(pairs: Pairs, peptides: np.ndarray) -> PackedPeptides:
    """Lay peptides out for the recurrent layers.

    Args:
        pairs: Holds the peptides' residues.
        peptides: Their numbers in `pairs`. At least one is not empty.
    """
    longest_first = np.argsort(-pairs.lengths[peptides], kind="stable")
    ordered = peptides[longest_first]
    lengths = pairs.lengths[ordered]
    starts = pairs.starts[ordered]

    present = np.arange(lengths[0])[:, None] < lengths
    step, rank = np.nonzero(present)
    sizes = present.sum(axis=1)
    step_starts = np.cumsum(sizes) - sizes
    ends = step_starts[lengths - 1] + np.arange(len(lengths))
    ends[lengths == 0] = 0

    first_residue = starts[rank]
    last_residue = first_residue + lengths[rank] - 1
    given_order = np.argsort(longest_first)
    return PackedPeptides(
        sizes=sizes.astype(np.int32),
        forward=pairs.residues[first_residue + step],
        backward=pairs.residues[last_residue - step],
        owner=longest_first[rank].astype(np.int32),
        ends=ends[given_order].astype(np.int32),
        lengths=lengths[given_order].astype(np.int32),
        counts=pairs.peptide_token_counts(peptides).ravel(),
    )
