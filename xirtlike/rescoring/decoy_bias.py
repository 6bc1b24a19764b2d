"""A check that a value tells right matches from wrong ones, not decoys from targets.

Any set of rows that is chosen blind to the decoy flag holds the wrong targets that its
decoys predict. A tail of some value with far fewer targets than that shows that the
value leaks the flag, and an FDR estimated after ranking by it would be false.
"""

from dataclasses import dataclass

import numpy as np

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.items import best_of_each
from xirtlike.fdr.qvalues import TT, DecoyRatios, running_counts, wrong_targets

_SIGNIFICANT = 4.0  # standard deviations
# Real decoys are not perfect: wrong targets can resemble the right peptide a little.
_TOLERATED_BIAS = 0.25
_MOST_PAIRS = 200_000


@dataclass(frozen=True)
class BiasCheck:
    """The rows on which values are checked.

    Attributes:
        strata: Row numbers of all peptide pairs, and of the half with the lower search
            scores, where few right matches can hide a shortfall. Each pair has one
            row, since repeats are no evidence.
        limit: The bias beyond which a value fails. That of the search score itself is
            allowed for.
    """

    strata: tuple[np.ndarray, ...]
    decoy_class: np.ndarray
    ratios: DecoyRatios
    limit: float


def prepare_bias_check(
    competition: TargetDecoyCompetition,
    search_score: np.ndarray,
    among: np.ndarray | bool = True,
) -> BiasCheck:
    """Choose the rows once, `among` a mask of the matches, for any number of values."""
    rows = np.flatnonzero(competition.competes & among)
    pair = competition.keys.sequence_pair[rows]
    rows = rows[best_of_each(pair, search_score[rows])]
    step = len(rows) // _MOST_PAIRS + 1
    rows = rows[::step]
    by_score = rows[np.argsort(search_score[rows], kind="stable")]
    lower_half = by_score[: len(rows) // 2]
    strata = tuple(stratum for stratum in (rows, lower_half) if len(stratum))

    decoy_class = competition.decoy_class
    ratios = competition.ratios[-1:]
    of_score = [_bias(search_score[each], decoy_class[each], ratios) for each in strata]
    limit = _TOLERATED_BIAS + max(of_score, default=0)
    return BiasCheck(strata, decoy_class, ratios, limit)


def has_decoy_bias(values: np.ndarray, check: BiasCheck) -> bool:
    """Whether values, one for each row of the table, leak the decoy flag."""
    for rows in check.strata:
        bias = _bias(values[rows], check.decoy_class[rows], check.ratios)
        if bias > check.limit:
            return True
    return False


def _bias(values: np.ndarray, decoy_class: np.ndarray, ratios: DecoyRatios) -> float:
    """The worst shortfall of targets that chance cannot explain, in either tail.

    The missing targets stand in the rest of the list. So the shortfall is a share of
    the tail's wrong targets or of the rest's targets, whichever are fewer.
    """
    # The decoy classes are Poisson counts, which enter with 1, 1 / k and 1 / k².
    factors = 1 / ratios[0] ** np.array([0, 1, 2, 1])
    ascending = np.argsort(values)
    worst = 0.0
    for order in (ascending, ascending[::-1]):
        _, counts = running_counts(values[order], decoy_class[order])
        targets = counts[TT]
        expected = wrong_targets(counts, ratios)
        shortfall = expected - targets
        noise = np.sqrt(factors**2 @ counts)
        significant = shortfall > _SIGNIFICANT * noise
        significant[-1] = False  # the whole list is no tail

        targets_elsewhere = targets[-1] - targets
        shares = shortfall / np.minimum(expected, targets_elsewhere).clip(1)
        worst = float(shares[significant].max(initial=worst))
    return min(worst, 1.0)
