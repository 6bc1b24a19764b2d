"""q-values from counts of target and decoy pairs."""

from collections.abc import Sequence

import numpy as np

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
    counts as a TD does. `counts` is by decoy class, shape (4,) or (4, thresholds). Of
    several values of k, the one with the highest estimate holds.
    """
    one_wrong_choice = counts[TD] + counts[DECOY_COPY]
    estimates = [one_wrong_choice / k - counts[DD] / k**2 for k in ratios]
    return np.max(estimates, axis=0)


def count_classes(decoy_class: np.ndarray) -> np.ndarray:
    return np.bincount(decoy_class, minlength=len(CLASSES))


def running_counts(
    ranked_score: np.ndarray, ranked_class: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The size of each tie of sorted scores, and the items per class up to its end.

    The shapes are (thresholds,) and (4, thresholds). Class -1 does not count.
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
    """The lowest FDR at which each item is accepted, and which items counted.

    Of the items with one key, only the best counts; a repeat gets the q-value of a
    threshold at its own score. A missing score ranks last.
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


def _is_first(keys: np.ndarray) -> np.ndarray:
    positions = np.arange(len(keys))
    first_position = np.full(keys.max() + 1, len(keys))
    np.minimum.at(first_position, keys, positions)
    return first_position[keys] == positions
