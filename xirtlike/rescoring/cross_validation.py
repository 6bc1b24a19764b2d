"""One SVM for each fold, which learns from the other folds alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.fdr.qvalues import TT, DecoyRatios, best_q_values
from xirtlike.rescoring.blocks.match import SEARCH_SCORE
from xirtlike.rescoring.learner import Learner, SvmExamples
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.retention.folds import assign_folds
from xirtlike.runtime.errors import TooLittleData

FEWEST_PER_CLASS = 20
# With three folds, the SVMs of a small list differ too much to merge.
FOLDS = 5

_MOST_ITERATIONS = 5
# With a smaller share of new confident targets, another iteration changes nothing.
_SETTLED = 0.01
_FEWEST_CONFIDENT_PAIRS = 10
_LOOSER_FDRS = (0.05, 0.1)


@dataclass(frozen=True)
class Candidates:
    """Matches, or the items of a higher level, to learn from.

    Attributes:
        features: A row per candidate. The arrays have one entry for each.
        feature_weights: See `SvmExamples`.
        start: The score that chooses the first confident targets.
        decoy_class: See `fdr.qvalues`.
        repeat_key: Equal for candidates that count once in the FDR.
        pair: Equal for those of one peptide pair.
        fold: From 0.
        ratios: Decoys per target.
    """

    features: pd.DataFrame
    feature_weights: Mapping[str, float]
    start: np.ndarray
    decoy_class: np.ndarray
    repeat_key: np.ndarray
    pair: np.ndarray
    fold: np.ndarray
    ratios: DecoyRatios

    @property
    def is_target(self) -> np.ndarray:
        """Whether each candidate is a TT."""
        return self.decoy_class == TT

    def take(self, rows: np.ndarray) -> "Candidates":
        """Some of the candidates.

        Args:
            rows: A boolean mask.
        """
        return replace(
            self,
            features=self.features[rows],
            start=self.start[rows],
            decoy_class=self.decoy_class[rows],
            repeat_key=self.repeat_key[rows],
            pair=self.pair[rows],
            fold=self.fold[rows],
        )


def deal_folds(
    key: np.ndarray, score: np.ndarray, is_target: np.ndarray, folds: int, seed: int
) -> np.ndarray:
    """Give each row a fold, so that every fold has the whole range of scores.

    Args:
        key: Equal for the rows that must share a fold, shape (rows,).
        score: Of each row.
        is_target: Of each row.
        folds: How many.
        seed: For the dealing.
    """
    key, _ = pd.factorize(key)
    barred = np.zeros((len(key), folds), bool)
    rng = np.random.default_rng(seed)
    return assign_folds(key, score, is_target.astype(int), barred, rng)


def train_folds(
    candidates: Candidates,
    folds: int,
    learner: Learner,
    training_fdr: float,
    iterate: bool = True,
) -> list[LinearSvm]:
    """Train the SVM of each fold on the candidates of the others.

    Args:
        candidates: To learn from.
        folds: How many there are.
        learner: Fits one model.
        training_fdr: The targets within it are confident.
        iterate: Let each SVM choose the confident targets anew until they settle, as
            Percolator does. A typical confident target then gets 0 and a typical
            decoy −1, so that the folds can be merged.

    Raises:
        TooLittleData: There are too few confident targets or decoys.
    """
    targets = _confident(candidates, candidates.start, training_fdr).sum()
    decoys = np.sum(~candidates.is_target)
    if min(targets, decoys) < FEWEST_PER_CLASS:
        raise TooLittleData(
            f"{targets} confident matches and {decoys} decoys are too few to train "
            f"the SVM; it takes {FEWEST_PER_CLASS} of each."
        )
    svms = []
    for fold in range(folds):
        training = candidates.take(candidates.fold != fold)
        confident = _confident(training, training.start, training_fdr)
        if iterate:
            svm = _self_train(training, confident, learner, training_fdr)
        else:
            svm = learner(_examples(training, confident))
        svms.append(svm)
    return svms


def held_out_output(
    svms: list[LinearSvm], features: pd.DataFrame, fold: np.ndarray
) -> np.ndarray:
    """Each row's output from the SVM of its own fold.

    Args:
        svms: One for each fold.
        features: The rows to score.
        fold: Of each row. One with -1 gets 0.
    """
    output = np.zeros(len(fold))
    for number, svm in enumerate(svms):
        rows = np.flatnonzero(fold == number)
        output[rows] = svm.apply(features, rows)
    return output


def strongest_single_feature(candidates: Candidates, fdr: float) -> np.ndarray:
    """The start score, or the one feature, either way up, that accepts more pairs.

    Args:
        candidates: With their features and start score.
        fdr: At which the pairs are counted.
    """

    def accepted_pairs(score: np.ndarray) -> int:
        return _count_pairs(candidates, _accepted(candidates, score, fdr))

    features = candidates.features.drop(columns=SEARCH_SCORE, errors="ignore")
    columns = features.to_numpy(float).T
    return max([candidates.start, *columns, *-columns], key=accepted_pairs)


def _self_train(
    training: Candidates, confident: np.ndarray, learner: Learner, training_fdr: float
) -> LinearSvm:
    for _ in range(_MOST_ITERATIONS):
        learned_from = confident
        svm = learner(_examples(training, learned_from))
        output = svm.apply(training.features)
        confident = _confident(training, output, training_fdr)
        new_targets = np.sum(confident & ~learned_from)
        if new_targets < _SETTLED * learned_from.sum():
            break
        if _count_pairs(training, confident) < _FEWEST_CONFIDENT_PAIRS:
            break
    typical_target = float(np.median(output[learned_from]))
    typical_decoy = float(np.median(output[~training.is_target]))
    gap = max(typical_target - typical_decoy, 1e-3)
    return svm.scaled(1 / gap, origin=typical_target)


def _examples(candidates: Candidates, confident: np.ndarray) -> SvmExamples:
    """These targets against all decoys."""
    every = SvmExamples(
        features=candidates.features,
        is_target=candidates.is_target,
        pair=candidates.pair,
        feature_weights=candidates.feature_weights,
    )
    return every.take(confident | ~candidates.is_target)


def _confident(
    candidates: Candidates, score: np.ndarray, training_fdr: float
) -> np.ndarray:
    """In a short list one early decoy can leave none, so a looser FDR then serves."""
    looser = [fdr for fdr in _LOOSER_FDRS if fdr > training_fdr]
    for fdr in (training_fdr, *looser):
        confident = _accepted(candidates, score, fdr)
        if _count_pairs(candidates, confident) >= _FEWEST_CONFIDENT_PAIRS:
            break
    return confident


def _accepted(candidates: Candidates, score: np.ndarray, fdr: float) -> np.ndarray:
    q, _ = best_q_values(
        score, candidates.decoy_class, candidates.repeat_key, candidates.ratios
    )
    return candidates.is_target & (q <= fdr)


def _count_pairs(candidates: Candidates, rows: np.ndarray) -> int:
    return len(np.unique(candidates.pair[rows]))
