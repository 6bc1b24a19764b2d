"""One SVM for each fold, which learns from the other folds alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.fdr.qvalues import TT, DecoyRatios, best_q_values
from xirtlike.rescoring.blocks.match import SEARCH_SCORE
from xirtlike.rescoring.learner import Examples, Learner
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.retention.folds import assign_folds
from xirtlike.runtime.errors import TooLittleData

FEWEST_PER_CLASS = 20
# Each SVM sees four fifths of the rows. With three folds, those of a small list differ too much to merge.
FOLDS = 5

_MOST_ITERATIONS = 5
_SETTLED = 0.01  # the share of new confident targets below which another iteration changes nothing
_FEWEST_CONFIDENT_PAIRS = 10
_LOOSER_FDRS = (0.05, 0.1)


@dataclass(frozen=True)
class Candidates:
    """Matches, or the items of a higher level, to learn from. Arrays have one entry per candidate.

    Attributes:
        features: A row per candidate.
        feature_weights: See `Examples`.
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

    def take(self, rows: np.ndarray) -> "Candidates":
        """The candidates of a boolean mask."""
        arrays = ("features", "start", "decoy_class", "repeat_key", "pair", "fold")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})

    def accepted(self, score: np.ndarray, fdr: float) -> np.ndarray:
        """The targets that a score accepts at this FDR."""
        q, _ = best_q_values(score, self.decoy_class, self.repeat_key, self.ratios)
        return (self.decoy_class == TT) & (q <= fdr)

    def count_pairs(self, rows: np.ndarray) -> int:
        """The distinct peptide pairs of a boolean mask."""
        return len(np.unique(self.pair[rows]))

    def examples(self, confident: np.ndarray) -> Examples:
        """These targets against all decoys."""
        is_target = self.decoy_class == TT
        every = Examples(self.features, is_target, self.pair, self.feature_weights)
        return every.take(confident | ~is_target)


def deal_folds(
    key: np.ndarray, score: np.ndarray, is_target: np.ndarray, folds: int, seed: int
) -> np.ndarray:
    """A fold for each row, the same for equal keys, so that every fold has the whole range of scores."""
    barred = np.zeros((len(key), folds), bool)
    rng = np.random.default_rng(seed)
    return assign_folds(pd.factorize(key)[0], score, is_target.astype(int), barred, rng)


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
        iterate: Let each SVM choose the confident targets anew until they settle, as Percolator does, and
            give a typical confident target 0 and a typical decoy −1, so that the folds can be merged.

    Raises:
        TooLittleData: There are too few confident targets or decoys.
    """
    confident = _confident(candidates, candidates.start, training_fdr).sum()
    decoys = (candidates.decoy_class != TT).sum()
    if min(confident, decoys) < FEWEST_PER_CLASS:
        raise TooLittleData(
            f"{confident} confident matches and {decoys} decoys are too few to train the SVM; "
            f"it takes {FEWEST_PER_CLASS} of each."
        )
    svms = []
    for fold in range(folds):
        training = candidates.take(candidates.fold != fold)
        if iterate:
            svms.append(_self_train(training, learner, training_fdr))
        else:
            svms.append(
                learner(
                    training.examples(
                        _confident(training, training.start, training_fdr)
                    )
                )
            )
    return svms


def held_out_output(
    svms: list[LinearSvm], features: pd.DataFrame, fold: np.ndarray
) -> np.ndarray:
    """Each row's output from the SVM of its own fold; 0 where the fold is -1."""
    output = np.zeros(len(fold))
    for number, svm in enumerate(svms):
        rows = np.flatnonzero(fold == number)
        output[rows] = svm.apply(features, rows)
    return output


def strongest_single_feature(candidates: Candidates, fdr: float) -> np.ndarray:
    """The start score, or the one other feature, either way up, that accepts more pairs than it does."""
    columns = (
        candidates.features.drop(columns=SEARCH_SCORE, errors="ignore")
        .to_numpy(float)
        .T
    )
    scores = [candidates.start, *columns, *-columns]
    return max(
        scores,
        key=lambda score: candidates.count_pairs(candidates.accepted(score, fdr)),
    )


def _self_train(
    training: Candidates, learner: Learner, training_fdr: float
) -> LinearSvm:
    confident = _confident(training, training.start, training_fdr)
    for _ in range(_MOST_ITERATIONS):
        learned_from = confident
        svm = learner(training.examples(learned_from))
        output = svm.apply(training.features)
        confident = _confident(training, output, training_fdr)
        new_share = (confident & ~learned_from).sum() / learned_from.sum()
        if (
            new_share < _SETTLED
            or training.count_pairs(confident) < _FEWEST_CONFIDENT_PAIRS
        ):
            break
    typical_target = float(np.median(output[learned_from]))
    typical_decoy = float(np.median(output[training.decoy_class != TT]))
    return svm.scaled(
        1 / max(typical_target - typical_decoy, 1e-3), origin=typical_target
    )


def _confident(
    candidates: Candidates, score: np.ndarray, training_fdr: float
) -> np.ndarray:
    """In a short list one early decoy can leave nothing within the FDR, so a looser one then serves."""
    for fdr in (training_fdr, *(fdr for fdr in _LOOSER_FDRS if fdr > training_fdr)):
        confident = candidates.accepted(score, fdr)
        if candidates.count_pairs(confident) >= _FEWEST_CONFIDENT_PAIRS:
            break
    return confident
