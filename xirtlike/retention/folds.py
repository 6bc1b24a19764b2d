"""Giving every peptide pair, target or decoy, to one fold."""

import numpy as np
import pandas as pd


def assign_folds(
    pair: np.ndarray,
    score: np.ndarray,
    stratum: np.ndarray,
    barred: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """The fold of each row. Pairs are dealt out by stratum and score, so that each fold has all ranges.

    `pair` numbers the pairs from 0. `barred` (rows by folds) marks folds whose starting weights have seen
    the pair; it goes to another one where there is any.
    """
    folds = barred.shape[1]
    best = (
        pd.DataFrame({"stratum": stratum, "score": np.nan_to_num(score)})
        .groupby(pair)
        .max()
    )
    order = np.lexsort((random.random(len(best)), best["score"], best["stratum"]))
    rounds = np.tile(np.arange(folds), (-(-len(best) // folds), 1))
    dealt = np.empty(len(best), np.int64)
    dealt[order] = random.permuted(rounds, axis=1).ravel()[: len(best)]
    fold = dealt[pair]
    for _ in range(folds):
        fold = np.where(barred[np.arange(len(fold)), fold], (fold + 1) % folds, fold)
    return fold
