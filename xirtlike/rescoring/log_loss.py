"""Judging a ranking by how well it predicts which matches are decoys.

A count of accepted targets hangs on a few decoys, and cannot see a wrong match sink
that stays accepted. The log loss uses every match.
"""

import numpy as np

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.qvalues import DD
from xirtlike.rescoring.learner import repeat_weights

# Where one target in two is wrong, a third of the rows are decoys. The order below
# that matters to nobody.
_HIGHEST_DECOY_SHARE = 1 / 3
_PRIOR_DECOYS = 0.5

_SIGNIFICANT = 2.0  # standard errors
_FEWEST_NATS = 5.0  # a lucky run of targets at the top gains a few


def log_loss(
    competition: TargetDecoyCompetition, among: np.ndarray, score: np.ndarray
) -> np.ndarray:
    """The loss of the best monotone map from the score to the chance of a decoy.

    DD and own shuffles take no part, since they stand for no error of their own.

    Args:
        competition: Of the table.
        among: A boolean mask of the matches to judge by.
        score: Of each match, from models that did not train on it.

    Returns:
        The loss of each peptide pair in nats, by its key.
    """
    from scipy.optimize import isotonic_regression

    is_no_error = (competition.decoy_class == DD) | competition.is_own_shuffle
    takes_part = among & competition.competes & ~is_no_error
    is_decoy = ~competition.is_target[takes_part]
    pair = competition.keys.sequence_pair[takes_part]
    weight = repeat_weights(pair)
    weight[is_decoy] /= max(competition.ratios)

    _, rank = np.unique(-score[takes_part], return_inverse=True)
    weight_by_rank = np.bincount(rank, weight)
    share_by_rank = np.bincount(rank, weight * is_decoy) / weight_by_rank
    # Half a decoy above all rows keeps the best ones from seeming certain.
    shares = np.append(1.0, share_by_rank)
    weights = np.append(_PRIOR_DECOYS, weight_by_rank)
    chance_by_rank = isotonic_regression(shares, weights=weights).x[1:]

    decoy_chance = chance_by_rank[rank].clip(max=_HIGHEST_DECOY_SHARE)
    likelihood = np.where(is_decoy, decoy_chance, 1 - decoy_chance)
    return np.bincount(pair, -weight * np.log(likelihood))


def is_worse(new_loss: np.ndarray, old_loss: np.ndarray) -> bool:
    """Whether one ranking loses to another of the same matches by more than chance."""
    harm = new_loss - old_loss
    standard_error = float(np.linalg.norm(harm))
    return bool(harm.sum() >= max(_SIGNIFICANT * standard_error, _FEWEST_NATS))
