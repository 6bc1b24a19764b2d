"""Judging a ranking by how well it predicts which rows are decoys.

A count of accepted targets hangs on a few decoys, and cannot see a wrong match sink
that stays accepted. The log loss uses every row.
"""

import numpy as np

from xirtlike.fdr.qvalues import DD, TT, DecoyRatios
from xirtlike.rescoring.learner import repeat_weights

# Where one target in two is wrong, a third of the rows are decoys. The order below
# that matters to nobody.
_HIGHEST_DECOY_SHARE = 1 / 3
_PRIOR_DECOYS = 0.5

_SIGNIFICANT = 2.0  # standard errors
# In a group without any right match, a lucky run of targets at the top gains a few.
_FEWEST_NATS = 5.0


def log_loss(
    score: np.ndarray, decoy_class: np.ndarray, pair: np.ndarray, ratios: DecoyRatios
) -> np.ndarray:
    """The loss of the best monotone map from the score to the chance of a decoy.

    DD take no part: next to the cut they are rare, and they stand for no error of
    their own.

    Args:
        score: From models that did not train on these rows, shape (rows,).
        decoy_class: Of each row.
        pair: Whole numbers from 0, equal for the repeats of a pair.
        ratios: Decoys per target.

    Returns:
        The loss of each pair in nats, by its number.
    """
    from scipy.optimize import isotonic_regression

    takes_part = decoy_class != DD
    is_decoy = decoy_class[takes_part] != TT
    pair = pair[takes_part]
    weight = repeat_weights(pair)
    weight[is_decoy] /= max(ratios)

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


def is_better(new_loss: np.ndarray, old_loss: np.ndarray) -> bool:
    """Whether one ranking beats another by more than chance.

    Args:
        new_loss: From `log_loss`.
        old_loss: Of the same rows.
    """
    gain = old_loss - new_loss
    standard_error = float(np.linalg.norm(gain))
    return bool(gain.sum() >= max(_SIGNIFICANT * standard_error, _FEWEST_NATS))
