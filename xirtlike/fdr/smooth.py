"""The estimate that holds on short lists: q-values and error probabilities.

Counting decoys finds no error above the best decoy. Here a fitted tail of the decoy
scores says what to expect there, and the count takes over as decoys become many.
"""

import numpy as np

from xirtlike.fdr.qvalues import (
    DECOY_COPY,
    TD,
    TT,
    DecoyRatios,
    lowest_fdr,
    running_counts,
    wrong_targets,
)
from xirtlike.fdr.tail import expected_decoys

# With so many decoys above a score, their count and the tail weigh the same.
_EVEN_DECOYS = 4


def has_one_wrong_choice(decoy_class: np.ndarray) -> np.ndarray:
    """Which items stand for wrong targets, one for one: TD, and a decoy with its copy."""
    return (decoy_class == TD) | (decoy_class == DECOY_COPY)


def smooth_estimate(
    score: np.ndarray,
    decoy_class: np.ndarray,
    own_decoys: np.ndarray,
    all_decoys: np.ndarray,
    ratios: DecoyRatios,
    counted: np.ndarray | None = None,
    best_match: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The q-value and the error probability of each item of one list.

    Args:
        score: Higher is better, shape (items,). A missing score ranks last.
        decoy_class: Of each item.
        own_decoys: The best match's score for each of the list's decoys with one wrong
            choice, also those that a lower level has cut away.
        all_decoys: The same for all decoys that may lend their shape.
        ratios: Decoys per target.
        counted: False for a repeat, which gets the q-value of its score.
        best_match: The score of each item's best match, where that is not `score`.
            Sums and learned scores have no tail that could be fitted.
    """
    if not (decoy_class == TT).any():
        return np.ones(len(score)), np.ones(len(score))
    score = _missing_last(score)
    best_match = score if best_match is None else _missing_last(best_match)
    distinct_class = (
        decoy_class if counted is None else np.where(counted, decoy_class, -1)
    )
    is_target = distinct_class == TT
    tail = expected_decoys(best_match, own_decoys, all_decoys)
    decoys_beside = _per_target(best_match, is_target, tail) * is_target

    order = np.argsort(-score)
    tie_sizes, counts = running_counts(score[order], distinct_class[order])
    expected = np.cumsum(decoys_beside[order])[np.cumsum(tie_sizes) - 1]
    errors = _blended_errors(counts, expected, ratios)
    threshold = np.empty(len(score), int)
    threshold[order] = np.repeat(np.arange(len(tie_sizes)), tie_sizes)
    q = lowest_fdr(errors, counts[TT])[threshold]

    # `pep` is about rows, and a wrong target is repeated as often as a decoy is.
    _, with_repeats = running_counts(score[order], decoy_class[order])
    repeats = (_seen(with_repeats) + _EVEN_DECOYS) / (_seen(counts) + _EVEN_DECOYS)
    pep = _per_target(score, decoy_class == TT, (errors * repeats)[threshold])
    return q, pep.clip(0, 1)


def _seen(counts: np.ndarray) -> np.ndarray:
    return counts[TD] + counts[DECOY_COPY]


def _missing_last(score: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(score), -np.inf, score)


def _blended_errors(
    counts: np.ndarray, expected: np.ndarray, ratios: DecoyRatios
) -> np.ndarray:
    """The wrong targets at each threshold, from the decoys seen and those expected."""
    seen = _seen(counts)
    # One more than were seen is enough whatever the tail (Barber and Candès 2015).
    predicted = np.minimum(expected, seen + 1) / min(ratios)
    counted = wrong_targets(counts, ratios).clip(0)
    trust_in_count = seen / (seen + _EVEN_DECOYS)
    return trust_in_count * counted + (1 - trust_in_count) * predicted


def _per_target(
    score: np.ndarray, is_target: np.ndarray, running_total: np.ndarray
) -> np.ndarray:
    """Share a total out among the targets, so that a lower score never gets less.

    Args:
        score: Of each item.
        is_target: Of each item; at least one is.
        running_total: For each item, the total over all scores as high as its own.

    Returns:
        Each target's share. Any other item gets that of the next target below it.
    """
    from scipy.optimize import isotonic_regression

    steps, first, targets = np.unique(
        -score[is_target], return_index=True, return_counts=True
    )
    growth = np.diff(running_total[is_target][first], prepend=0)
    share = isotonic_regression(growth / targets, weights=targets).x
    return share[steps.searchsorted(-score).clip(max=len(steps) - 1)]
