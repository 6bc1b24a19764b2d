"""Giving every peptide pair, target or decoy, to one fold."""

import math

import numpy as np
import pandas as pd


def assign_folds(
    pair: np.ndarray,
    score: np.ndarray,
    stratum: np.ndarray,
    barred: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """Deal the pairs out by stratum and score, so that each fold has all ranges.

    Args:
        pair: Per row, its peptide pair, numbered from 0.
        score: Per row; a pair has the highest of its rows.
        stratum: Per row, a number for its kind of match; a pair has the highest of its rows.
        barred: Shape (rows, folds); True where the fold's starting weights have seen the pair.
            The pair then goes to another fold, if there is any.
        random: Breaks ties and orders each round of the deal.

    Returns:
        The fold of each row.
    """
    folds = barred.shape[1]
    rows = pd.DataFrame({"stratum": stratum, "score": np.nan_to_num(score)})
    best = rows.groupby(pair).max()
    order = np.lexsort((random.random(len(best)), best["score"], best["stratum"]))

    rounds = np.tile(np.arange(folds), (math.ceil(len(best) / folds), 1))
    deal = random.permuted(rounds, axis=1).ravel()
    fold_of_pair = np.empty(len(best), np.int64)
    fold_of_pair[order] = deal[: len(best)]

    fold = fold_of_pair[pair]
    for _ in range(folds):
        is_barred = barred[np.arange(len(fold)), fold]
        fold[is_barred] = (fold[is_barred] + 1) % folds
    return fold
