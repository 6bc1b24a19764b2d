"""Scores for peptide pairs, residue pairs and protein pairs after rescoring.

Summed squares reward a wrong pair for being matched often. So an item starts from its best match, and
gains only by evidence from other peptides, as far as an SVM finds that useful on held-out items.
"""

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.items import LEVELS, best_of_each, combined_keys
from xirtlike.fdr.levels import ItemScores
from xirtlike.fdr.qvalues import TT, best_q_values
from xirtlike.rescoring.cross_validation import (
    FOLDS,
    Candidates,
    deal_folds,
    held_out_output,
    train_folds,
)
from xirtlike.rescoring.groups import SIGNIFICANT_GAIN, Task
from xirtlike.rescoring.log_loss import log_loss, standard_errors_gained
from xirtlike.runtime.errors import TooLittleData

_WIDEST_FDR = (
    0.3  # of the matches that count as evidence, so that there are decoys to learn from
)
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
    competition = task.given.competition
    rows = np.flatnonzero(competition.competitors[group])
    repeat_key = competition.keys.by_level["csms"][rows]
    q, _ = best_q_values(
        rescored[rows], competition.decoy_class[rows], repeat_key, competition.ratios
    )
    rows = rows[q <= max(_WIDEST_FDR, competition.settings.lower_cut)]

    scores = {}
    learned_levels = []
    for level in LEVELS[1:]:
        item = pd.factorize(competition.keys.by_level[level][rows])[0]
        item_score = rescored[rows][best_of_each(item, rescored[rows])]
        # Where decoys have no place they cannot gather evidence as targets do.
        if (
            len(rows)
            and level != "peptide_pairs"
            and level not in competition.keys.uneven_levels
        ):
            try:
                item_score = _learn(task, level, rows, item, rescored[rows])
                learned_levels.append(level)
            except TooLittleData:
                pass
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
    peptides = competition.keys.peptides[:, rows]
    best = best_of_each(item, evidence)
    best_peptides = peptides[:, best][:, item]
    is_new = (peptides != best_peptides[0]) & (peptides != best_peptides[1])

    def best_evidence(chosen: np.ndarray) -> np.ndarray:
        highest = np.full(len(best), evidence.min())
        np.maximum.at(highest, item[chosen], evidence[chosen])
        return highest

    # A side is the protein with the lower or the higher key. In a self link it is simply a peptide.
    proteins = competition.keys.proteins[:, rows]
    in_order = np.where(
        proteins[0] == proteins[1],
        peptides[0] <= peptides[1],
        proteins[0] < proteins[1],
    )
    distinct = []
    for side in np.where(in_order, peptides, peptides[::-1]):
        _, first = np.unique(combined_keys(item, side), return_index=True)
        distinct.append(np.bincount(item[first]))
    features = {
        "best": evidence[best],
        "best_with_one_other_peptide": best_evidence(is_new.any(axis=0)),
        "best_with_two_other_peptides": best_evidence(is_new.all(axis=0)),
        "is_repeated": np.bincount(item) > 1,
        "log_peptides_min": np.log(np.min(distinct, axis=0)),
        "log_peptides_max": np.log(np.max(distinct, axis=0)),
    }
    return pd.DataFrame(features, dtype=float)


def _learn(
    task: Task, level: str, rows: np.ndarray, item: np.ndarray, rescored: np.ndarray
) -> np.ndarray:
    """Each item's score from an SVM that saw no item of its protein pair.

    Raises:
        TooLittleData: The SVMs cannot be trained, or do no better than the best match.
    """
    competition = task.given.competition
    features = item_features(competition, rows, item, rescored)
    start = features["best"].to_numpy()
    best_rows = rows[best_of_each(item, rescored)]
    decoy_class = competition.decoy_class[best_rows]
    protein_pair = competition.keys.fused_pair[best_rows]
    own_key = np.arange(len(start))
    # A purified complex has too few protein pairs to fill the folds, and nothing to learn of them.
    has_many = len(np.unique(protein_pair[decoy_class == TT])) >= _FEWEST_PROTEIN_PAIRS
    fold = deal_folds(
        protein_pair if has_many else own_key,
        start,
        decoy_class == TT,
        FOLDS,
        task.given.seed,
    )
    candidates = Candidates(
        features, {}, start, decoy_class, own_key, own_key, fold, competition.ratios
    )

    judged = np.ones(len(start), bool)
    if level == "ppis":  # only the items that survive picking will compete
        judged = np.isin(own_key, best_of_each(protein_pair, start))
    lot = np.random.default_rng(task.given.seed).random(len(start))
    training = candidates.take(judged & (lot * judged.sum() <= _MOST_TRAINING_ITEMS))
    svms = train_folds(training, FOLDS, task.learner, task.training_fdr)
    output = held_out_output(svms, features, fold)

    def loss(score: np.ndarray) -> np.ndarray:
        return log_loss(
            score[judged], decoy_class[judged], own_key[judged], competition.ratios
        )

    if standard_errors_gained(loss(start), loss(output)) < SIGNIFICANT_GAIN:
        raise TooLittleData("The best match is as good.")
    return output
