"""SVMs that never saw the matches they score, averaged over several splits.

The matches are dealt to the cells of a square. Each split cuts that square into folds
along lines of another slope, so two cells share a fold at most once. A cell's SVM is
the mean of those that left it out, one from each split. It is linear too, so that each
match has one set of weights to explain it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.fdr.qvalues import DecoyRatios, best_q_values
from xirtlike.rescoring.learner import SvmExamples
from xirtlike.rescoring.svm import LinearSvm, mean_svm
from xirtlike.rescoring.task import Task
from xirtlike.retention.folds import assign_folds
from xirtlike.runtime.errors import TooLittleData

_FEWEST_PER_CLASS = 20
_MOST_ITERATIONS = 5
# With a smaller share of new confident targets, another iteration changes nothing.
_SETTLED = 0.01
_FEWEST_CONFIDENT_PAIRS = 10
_LOOSER_FDRS = (0.05, 0.1)


@dataclass(frozen=True)
class Candidates:
    """The matches to learn from. Arrays have one entry for each.

    Attributes:
        examples: All of them, confident or not.
        start: The score that chooses the first confident targets.
        repeat_key: Equal for matches that count once in the FDR.
        cell: From `deal_cells`.
    """

    examples: SvmExamples
    start: np.ndarray
    decoy_class: np.ndarray
    repeat_key: np.ndarray
    cell: np.ndarray
    ratios: DecoyRatios

    def take(self, rows: np.ndarray) -> "Candidates":
        return replace(
            self,
            examples=self.examples.take(rows),
            start=self.start[rows],
            decoy_class=self.decoy_class[rows],
            repeat_key=self.repeat_key[rows],
            cell=self.cell[rows],
        )


def deal_cells(
    task: Task, key: np.ndarray, score: np.ndarray, splits: int
) -> np.ndarray:
    """Give each match a cell, so that every cell has the whole range of scores.

    Matches with an equal `key` share a cell. With one split, the cells are its folds.
    """
    key, _ = pd.factorize(key)
    barred = np.zeros((len(key), _count_cells(task.recipe.folds, splits)), bool)
    stratum = task.competition.is_target.astype(int)
    rng = np.random.default_rng(task.given.seed)
    return assign_folds(key, score, stratum, barred, rng)


def train_cells(task: Task, candidates: Candidates, splits: int) -> list[LinearSvm]:
    """The SVM of each cell, which has learned from the other cells alone.

    Raises:
        TooLittleData: There are too few confident targets or decoys.
    """
    targets = _confident(candidates, candidates.start, task.training_fdr).sum()
    decoys = np.sum(~candidates.examples.is_target)
    if min(targets, decoys) < _FEWEST_PER_CLASS:
        raise TooLittleData(
            f"{targets} confident matches and {decoys} decoys are too few to train "
            f"the SVM; it takes {_FEWEST_PER_CLASS} of each."
        )
    folds = task.recipe.folds
    row, column = np.divmod(np.arange(_count_cells(folds, splits)), folds)
    by_split = []
    for slope in range(splits):
        fold_of_cell = (column + slope * row) % folds
        fold = fold_of_cell[candidates.cell]
        svms = [_train(task, candidates.take(fold != each)) for each in range(folds)]
        by_split.append([svms[each] for each in fold_of_cell])
    return [mean_svm(of_cell) for of_cell in zip(*by_split, strict=True)]


def _count_cells(folds: int, splits: int) -> int:
    return folds if splits == 1 else folds**2


def strongest_start(
    candidates: Candidates, rivals: Sequence[np.ndarray], fdr: float
) -> np.ndarray:
    """The start score, or a rival score that accepts more pairs."""

    def accepted_pairs(score: np.ndarray) -> int:
        accepted = candidates.examples.is_target & (_q_values(candidates, score) <= fdr)
        return _count_pairs(candidates, accepted)

    return max([candidates.start, *rivals], key=accepted_pairs)


def _train(task: Task, training: Candidates) -> LinearSvm:
    """Confident targets against all decoys.

    In self-training, the SVM chooses those targets anew until they settle, as
    Percolator does. A typical one then gets 0 and a typical decoy −1, so that the
    folds can be merged.
    """
    examples = training.examples
    is_decoy = ~examples.is_target
    confident = _confident(training, training.start, task.training_fdr)
    if not task.recipe.self_training:
        return task.learner(examples.take(confident | is_decoy))
    for _ in range(_MOST_ITERATIONS):
        learned_from = confident
        svm = task.learner(examples.take(learned_from | is_decoy))
        output = svm(examples.values)
        confident = _confident(training, output, task.training_fdr)
        new_targets = np.sum(confident & ~learned_from)
        if new_targets < _SETTLED * learned_from.sum():
            break
        if _count_pairs(training, confident) < _FEWEST_CONFIDENT_PAIRS:
            break
    typical_target = float(np.median(output[learned_from]))
    typical_decoy = float(np.median(output[is_decoy]))
    gap = max(typical_target - typical_decoy, 1e-3)
    return svm.scaled(1 / gap, origin=typical_target)


def _confident(
    candidates: Candidates, score: np.ndarray, training_fdr: float
) -> np.ndarray:
    """In a short list one early decoy can leave none, so a looser FDR then serves."""
    q = _q_values(candidates, score)
    looser = [fdr for fdr in _LOOSER_FDRS if fdr > training_fdr]
    for fdr in (training_fdr, *looser):
        confident = candidates.examples.is_target & (q <= fdr)
        if _count_pairs(candidates, confident) >= _FEWEST_CONFIDENT_PAIRS:
            break
    return confident


def _q_values(candidates: Candidates, score: np.ndarray) -> np.ndarray:
    q, _ = best_q_values(
        score, candidates.decoy_class, candidates.repeat_key, candidates.ratios
    )
    return q


def _count_pairs(candidates: Candidates, rows: np.ndarray) -> int:
    return int(np.count_nonzero(np.bincount(candidates.examples.pair[rows])))
