"""SVMs that never saw the matches they score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.fdr.qvalues import DecoyRatios, best_q_values
from xirtlike.rescoring.learner import SvmExamples
from xirtlike.rescoring.svm import LinearSvm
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
        fold: From `deal_folds`.
    """

    examples: SvmExamples
    start: np.ndarray
    decoy_class: np.ndarray
    repeat_key: np.ndarray
    fold: np.ndarray
    ratios: DecoyRatios

    def take(self, rows: np.ndarray) -> "Candidates":
        return replace(
            self,
            examples=self.examples.take(rows),
            start=self.start[rows],
            decoy_class=self.decoy_class[rows],
            repeat_key=self.repeat_key[rows],
            fold=self.fold[rows],
        )


def deal_folds(
    task: Task, key: np.ndarray, score: np.ndarray, folds: int
) -> np.ndarray:
    """Give each match a fold, so that every fold has the whole range of scores.

    Matches with an equal `key` share a fold.
    """
    key, _ = pd.factorize(key)
    barred = np.zeros((len(key), folds), bool)
    stratum = task.competition.is_target.astype(int)
    rng = np.random.default_rng(task.given.seed)
    return assign_folds(key, score, stratum, barred, rng)


def train_folds(task: Task, candidates: Candidates, folds: int) -> list[LinearSvm]:
    """The SVM of each fold, which has learned from the other folds alone.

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
    return [
        _train(task, candidates.take(candidates.fold != fold)) for fold in range(folds)
    ]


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
