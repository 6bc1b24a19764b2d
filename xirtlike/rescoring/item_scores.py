"""Scores for peptide pairs, residue pairs and protein pairs after rescoring.

Summed squares reward a wrong pair for being matched often. So an item starts from its
best match, and gains by further evidence only as far as an SVM finds that useful on
held-out items.
"""

from contextlib import suppress

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.items import LEVELS, best_of_each, combined_keys
from xirtlike.fdr.levels import PICKED_LEVEL, ItemScores
from xirtlike.fdr.qvalues import TT, best_q_values
from xirtlike.rescoring.cross_validation import (
    FOLDS,
    Candidates,
    deal_folds,
    held_out_output,
    train_folds,
)
from xirtlike.rescoring.log_loss import is_better, log_loss
from xirtlike.rescoring.task import Task
from xirtlike.runtime.errors import TooLittleData

# Of the matches that count as evidence: wide, so that there are decoys to learn from.
_WIDEST_FDR = 0.3
_MOST_TRAINING_ITEMS = 20_000
_FEWEST_PROTEIN_PAIRS = 20


def score_items(
    task: Task, group: str, rescored: np.ndarray
) -> tuple[ItemScores, list[str]]:
    """Score the items of the three higher levels in one group.

    Args:
        task: The table and the settings.
        group: self or heteromeric.
        rescored: The new score of each match in the table.

    Returns:
        The scores, and the levels at which an SVM did better than the best match.
    """
    competition = task.competition
    keys = competition.keys
    rows = _rows_of_evidence(competition, group, rescored)
    evidence = rescored[rows]

    scores = {}
    learned_levels = []
    for level in LEVELS[1:]:
        item, _ = pd.factorize(keys.by_level[level][rows])
        item_score = evidence[best_of_each(item, evidence)]
        # Where decoys have no place they cannot gather evidence as targets do.
        is_learned = level not in ("peptide_pairs", *keys.uneven_levels)
        if is_learned and len(rows):
            with suppress(TooLittleData):
                item_score = _learn(task, level, rows, item, evidence)
                learned_levels.append(level)
        scores[level] = np.full(len(rescored), np.nan)
        scores[level][rows] = item_score[item]
    return scores, learned_levels


def item_features(
    competition: TargetDecoyCompetition,
    rows: np.ndarray,
    item: np.ndarray,
    rescored: np.ndarray,
) -> pd.DataFrame:
    """What speaks for each item.

    Args:
        competition: Of the table.
        rows: The row numbers of the matches that count as evidence.
        item: The item of each of them, numbered from 0.
        rescored: Their scores.

    Returns:
        A row for each item.
    """
    # The new score is a product of two scores, so its root is on the scale of one.
    evidence = np.sign(rescored) * np.sqrt(np.abs(rescored))
    best = best_of_each(item, evidence)
    peptides = competition.keys.peptides[:, rows]
    first_of_best, second_of_best = peptides[:, best[item]]
    is_other = (peptides != first_of_best) & (peptides != second_of_best)

    def best_among(chosen: np.ndarray) -> np.ndarray:
        highest = np.full(len(best), evidence.min())
        np.maximum.at(highest, item[chosen], evidence[chosen])
        return highest

    proteins = competition.keys.proteins[:, rows]
    log_peptides = np.log(_peptides_per_side(item, peptides, proteins))
    features = {
        "best": evidence[best],
        "best_with_one_other_peptide": best_among(is_other.any(axis=0)),
        "best_with_two_other_peptides": best_among(is_other.all(axis=0)),
        "is_repeated": np.bincount(item) > 1,
        "log_peptides_min": log_peptides.min(axis=0),
        "log_peptides_max": log_peptides.max(axis=0),
    }
    return pd.DataFrame(features, dtype=float)


def _rows_of_evidence(
    competition: TargetDecoyCompetition, group: str, rescored: np.ndarray
) -> np.ndarray:
    rows = np.flatnonzero(competition.competitors[group])
    decoy_class = competition.decoy_class[rows]
    repeat_key = competition.keys.by_level["csms"][rows]
    q, _ = best_q_values(rescored[rows], decoy_class, repeat_key, competition.ratios)
    return rows[q <= max(_WIDEST_FDR, competition.settings.lower_cut)]


def _peptides_per_side(
    item: np.ndarray, peptides: np.ndarray, proteins: np.ndarray
) -> np.ndarray:
    """The distinct peptides of each item, shape (2, items), from keys of (2, rows)."""
    # A side is the protein with the lower or the higher key. In a self link it is
    # simply a peptide.
    is_self = proteins[0] == proteins[1]
    first_key, second_key = np.where(is_self, peptides, proteins)
    sides = np.where(first_key <= second_key, peptides, peptides[::-1])
    counts = []
    for side in sides:
        _, first_rows = np.unique(combined_keys(item, side), return_index=True)
        counts.append(np.bincount(item[first_rows]))
    return np.array(counts)


def _learn(
    task: Task, level: str, rows: np.ndarray, item: np.ndarray, rescored: np.ndarray
) -> np.ndarray:
    """Each item's score from an SVM that saw no item of its protein pair.

    Raises:
        TooLittleData: The SVMs cannot be trained, or do no better than the best match.
    """
    competition = task.competition
    seed = task.given.seed
    features = item_features(competition, rows, item, rescored)
    start = features["best"].to_numpy()
    best_rows = rows[best_of_each(item, rescored)]
    decoy_class = competition.decoy_class[best_rows]
    is_target = decoy_class == TT
    protein_pair = competition.keys.fused_pair[best_rows]
    own_key = np.arange(len(start))

    # A purified complex has too few protein pairs to fill the folds, and nothing to
    # learn of them.
    has_many = len(np.unique(protein_pair[is_target])) >= _FEWEST_PROTEIN_PAIRS
    fold_key = protein_pair if has_many else own_key
    candidates = Candidates(
        features=features,
        feature_weights={},
        start=start,
        decoy_class=decoy_class,
        repeat_key=own_key,
        pair=own_key,
        fold=deal_folds(fold_key, start, is_target, FOLDS, seed),
        ratios=competition.ratios,
    )

    judged = np.ones(len(start), bool)
    if level == PICKED_LEVEL:  # only the items that survive picking will compete
        judged = np.isin(own_key, best_of_each(protein_pair, start))
    lot = np.random.default_rng(seed).random(len(start))
    is_drawn = lot * judged.sum() <= _MOST_TRAINING_ITEMS
    training = candidates.take(judged & is_drawn)
    svms = train_folds(training, FOLDS, task.learner, task.training_fdr)
    output = held_out_output(svms, features, candidates.fold)

    def loss(score: np.ndarray) -> np.ndarray:
        return log_loss(
            score[judged], decoy_class[judged], own_key[judged], competition.ratios
        )

    if not is_better(loss(output), loss(start)):
        raise TooLittleData("The best match is as good.")
    return output
