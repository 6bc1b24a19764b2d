"""The estimate that holds on short lists: q-values and error probabilities.

Counting decoys finds no error above the best decoy. Here a fitted tail of the decoy
scores says what to expect there, and the count takes over as decoys become many.
"""

import numpy as np

from xirtlike.fdr.qvalues import (
    DD,
    DECOY_COPY,
    TD,
    TT,
    DecoyRatios,
    lowest_fdr,
    running_counts,
)

# With so many decoys above a score, their count and the tail weigh the same.
_EVEN_DECOYS = 16
# A cut ends just before a decoy, so the count there is too low by up to one.
_NEXT_DECOY = 0.5
# High decoys mostly have one right peptide, so a first DD among them says little.
_TD_BEFORE_ANY_DD = 4
# One list in twenty is taken to hold a stray: a wrong match above any tail, such as a
# right peptide with a homologue of its partner. So no match passes by its score alone.
_STRAYS = 0.05


def has_one_wrong_choice(decoy_class: np.ndarray) -> np.ndarray:
    """Which items stand for wrong targets, one for one: TD, and a decoy with its copy."""
    return (decoy_class == TD) | (decoy_class == DECOY_COPY)


def smooth_estimate(
    score: np.ndarray,
    decoy_class: np.ndarray,
    tail: np.ndarray,
    ratios: DecoyRatios,
    counted: np.ndarray | None = None,
    links: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The q-value and the error probability of each item of one list.

    Args:
        score: Higher is better, shape (items,). A missing score ranks last.
        decoy_class: Of each item; -1 for a decoy that is not to count.
        tail: `expected_decoys` at the score of each item's best match. Sums have no
            tail of their own that could be fitted.
        ratios: Decoys per target.
        counted: False for a repeat, which gets the q-value of its score.
        links: For protein pairs, the residue pairs of each. A stray explains only one.
    """
    if not (decoy_class == TT).any():
        return np.ones(len(score)), np.ones(len(score))
    score = np.where(np.isnan(score), -np.inf, score)
    order = np.argsort(-score)
    distinct_class = decoy_class
    if counted is not None:
        distinct_class = np.where(counted, decoy_class, -1)
    tie_sizes, counts = running_counts(score[order], distinct_class[order])

    is_target = distinct_class[order] == TT
    expected = _decoys_among_best(tail[order], is_target)
    strays = _STRAYS * is_target / (1 if links is None else links[order])
    expected += np.maximum.accumulate(strays)
    errors = _blended_errors(counts, expected[np.cumsum(tie_sizes) - 1], ratios)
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


def _decoys_among_best(tail: np.ndarray, is_target: np.ndarray) -> np.ndarray:
    """The decoys expected down to each item of a ranked list.

    Where the items are ranked by their best match, that is the tail itself. Otherwise
    an item that ranks above its best match brings that match's share along.
    """
    by_best_match = np.append(0, np.sort(tail[is_target]))[np.cumsum(is_target)]
    shares = _per_target(-tail, is_target, tail) * is_target
    return np.maximum(by_best_match, np.cumsum(shares))


def _blended_errors(
    counts: np.ndarray, expected: np.ndarray, ratios: DecoyRatios
) -> np.ndarray:
    """The wrong targets at each threshold, from the decoys seen and those expected."""
    seen = _seen(counts)
    # One more than were seen is enough, whatever the tail.
    predicted = np.minimum(expected, seen + 1)
    trust_in_count = seen / (seen + _EVEN_DECOYS)
    decoys = trust_in_count * (seen + _NEXT_DECOY) + (1 - trust_in_count) * predicted
    # TD / k − DD / k², in which DD can stand for half of the TD at most.
    dd_per_td = counts[DD] / (seen + _TD_BEFORE_ANY_DD)
    per_decoy = [(1 - np.minimum(dd_per_td / k, 0.5)) / k for k in ratios]
    return decoys * np.max(per_decoy, axis=0)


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
