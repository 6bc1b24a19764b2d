"""q-values from counts of target and decoy pairs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

# The decoy class of an item. The first three are also its number of decoy peptides.
TT = 0
TD = 1
DD = 2
DECOY_COPY = 3  # a decoy linked to a copy of itself
CLASSES = (TT, TD, DD, DECOY_COPY)

# The numbers of decoys per target that an estimate allows for.
DecoyRatios = Sequence[float]
ONE_DECOY_EACH = (1.0,)


def wrong_targets(
    counts: np.ndarray, ratios: DecoyRatios = ONE_DECOY_EACH
) -> np.ndarray:
    """The wrong targets that k decoys per target predict: TD / k − DD / k².

    A decoy linked to its own copy is one wrong choice with no TD beside it, so it
    counts as a TD does.

    Args:
        counts: Items per decoy class, shape (4,) or (4, thresholds).
        ratios: The values of k. With several, the highest estimate holds.

    Returns:
        A number, or one per threshold. It is negative where DD outweighs TD.
    """
    one_wrong_choice = counts[TD] + counts[DECOY_COPY]
    estimates = [one_wrong_choice / k - counts[DD] / k**2 for k in ratios]
    return np.max(estimates, axis=0)


def count_classes(decoy_class: np.ndarray) -> np.ndarray:
    """How many items each decoy class has, shape (4,).

    Args:
        decoy_class: Of each item.
    """
    return np.bincount(decoy_class, minlength=len(CLASSES))


def running_counts(
    ranked_score: np.ndarray, ranked_class: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Count the items that each threshold accepts. A threshold cannot part tied scores.

    Args:
        ranked_score: Sorted scores, shape (items,), not empty.
        ranked_class: The decoy class of each; -1 for an item that does not count.

    Returns:
        The number of items in each tie, shape (thresholds,), and the items per decoy
        class up to the end of each tie, shape (4, thresholds).
    """
    ends_a_tie = np.append(ranked_score[1:] != ranked_score[:-1], True)
    ends = np.flatnonzero(ends_a_tie)
    counts = [np.cumsum(ranked_class == each)[ends] for each in CLASSES]
    return np.diff(ends, prepend=-1), np.array(counts)


def lowest_fdr(errors: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The q-value of each threshold, best first: the lowest FDR from there on."""
    fdr = errors / np.maximum(targets, 1)
    return np.minimum.accumulate(fdr[::-1])[::-1].clip(0, 1)


def best_q_values(
    score: np.ndarray,
    decoy_class: np.ndarray,
    keys: np.ndarray | None = None,
    ratios: DecoyRatios = ONE_DECOY_EACH,
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest FDR at which each item is accepted. Only a key's best item counts.

    Args:
        score: Higher is better, shape (items,). A missing score ranks last.
        decoy_class: Of each item.
        keys: Whole numbers from 0 that are equal for repeats. None if there are no
            repeats.
        ratios: Decoys per target.

    Returns:
        The q-values, and which items counted. A repeat gets the q-value of a threshold
        at its own score.
    """
    q = np.empty(len(score))
    counted = np.ones(len(score), bool)
    if not len(score):
        return q, counted
    score = np.where(np.isnan(score), -np.inf, score)
    order = np.argsort(-score)
    if keys is not None:
        counted[order] = _is_first(keys[order])
    ranked_class = np.where(counted[order], decoy_class[order], -1)
    tie_sizes, counts = running_counts(score[order], ranked_class)
    errors = wrong_targets(counts, ratios)
    q[order] = np.repeat(lowest_fdr(errors, counts[TT]), tie_sizes)
    return q, counted


def q_values(
    score: ArrayLike, decoys: ArrayLike, groups: ArrayLike | None = None
) -> np.ndarray:
    """The lowest FDR at which each item is accepted, within its group.

    Args:
        score: Higher is better, shape (items,). A missing score ranks last.
        decoys: Each item's decoy class; for a single peptide, 0 or 1.
        groups: A label for each item. None for one group.
    """
    scores = np.asarray(score, float)
    decoy_class = np.asarray(decoys)
    if groups is None:
        return best_q_values(scores, decoy_class)[0]
    codes, names = pd.factorize(np.asarray(groups), use_na_sentinel=False)
    q = np.empty(len(scores))
    for code in range(len(names)):
        members = codes == code
        q[members] = best_q_values(scores[members], decoy_class[members])[0]
    return q


def _is_first(keys: np.ndarray) -> np.ndarray:
    positions = np.arange(len(keys))
    first_position = np.full(keys.max() + 1, len(keys))
    np.minimum.at(first_position, keys, positions)
    return first_position[keys] == positions
