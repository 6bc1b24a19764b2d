"""Judging a ranking by how well it predicts which rows are decoys.

A count of accepted targets hangs on a few decoys, and cannot see a wrong match sink that stays accepted.
The log loss uses every row.
"""

import numpy as np
import pandas as pd

from xirtlike.fdr.qvalues import DD, TT, DecoyRatios
from xirtlike.rescoring.learner import repeat_weights

# Where one target in two is wrong, a third of the rows are decoys. The order below that matters to nobody.
_HIGHEST_DECOY_SHARE = 1 / 3
_PRIOR_DECOYS = 0.5


def log_loss(
    score: np.ndarray, decoy_class: np.ndarray, pair: np.ndarray, ratios: DecoyRatios
) -> np.ndarray:
    """The loss of the best monotone map from the score to the chance of a decoy.

    DD take no part: next to the cut they are rare, and they stand for no error of their own.

    Args:
        score: From models that did not train on these rows, shape (rows,).
        decoy_class: Of each row.
        pair: Equal for the repeats of a pair.
        ratios: Decoys per target.

    Returns:
        The loss of each distinct pair in nats, in an order that does not depend on the score.
    """
    from scipy.optimize import isotonic_regression

    counts = decoy_class != DD
    is_decoy = decoy_class[counts] != TT
    pair = pd.factorize(pair[counts])[0]
    weight = repeat_weights(pair) * np.where(is_decoy, 1 / max(ratios), 1)

    _, rank = np.unique(-score[counts], return_inverse=True)
    weight_by_rank = np.bincount(rank, weight)
    share_by_rank = np.bincount(rank, weight * is_decoy) / weight_by_rank
    fit = isotonic_regression(
        np.append(1.0, share_by_rank), weights=np.append(_PRIOR_DECOYS, weight_by_rank)
    )
    decoy_chance = fit.x[1:].clip(max=_HIGHEST_DECOY_SHARE)[rank]
    loss = -weight * np.log(np.where(is_decoy, decoy_chance, 1 - decoy_chance))
    return np.bincount(pair, loss)


def standard_errors_gained(old_loss: np.ndarray, new_loss: np.ndarray) -> float:
    """By how many standard errors the new loss is lower, from the losses of the same pairs."""
    gain = old_loss - new_loss
    return float(gain.sum() / (np.linalg.norm(gain) + 1e-9))
