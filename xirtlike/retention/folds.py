"""Giving every peptide pair, target or decoy, to one fold."""

import math

import numpy as np


def assign_folds(
    pair: np.ndarray,
    score: np.ndarray,
    stratum: np.ndarray,
    barred: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Give each row a fold, dealing pairs out so that each fold has all ranges of score.

    A pair has the highest `score` and `stratum` of its rows. `barred`, of shape (rows,
    folds), says whose starting weights have seen it: it then goes to another, if any.
    """
    folds = barred.shape[1]
    pair_count = pair.max(initial=-1) + 1
    best = np.full((pair_count, 2), -np.inf)
    np.maximum.at(best, pair, np.column_stack([np.nan_to_num(score), stratum]))
    tie_breaker = rng.random(pair_count)
    order = np.lexsort((tie_breaker, *best.T))

    round_count = math.ceil(pair_count / folds)
    rounds = np.tile(np.arange(folds), (round_count, 1))
    deal = rng.permuted(rounds, axis=1).ravel()
    fold_of_pair = np.empty(pair_count, np.int64)
    fold_of_pair[order] = deal[:pair_count]

    fold = fold_of_pair[pair]
    row = np.arange(len(fold))
    for _ in range(folds):
        is_barred = barred[row, fold]
        fold = (fold + is_barred) % folds
    return fold
