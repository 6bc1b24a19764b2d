"""The SVMs of one fold. Weights, C and scale all come from the other folds' rows alone."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.rescoring.svm import LinearSvm, fit_svm
from xirtlike.runtime.errors import TooLittleData

MIN_PER_CLASS = 10  # in the training part of each fold
_INNER_FOLDS = 3
_MAX_PER_CLASS = 15_000
_MIN_GROUP_DECOYS = 100  # below this, a group takes the scale that suits all links
_RELATIVE_SCALES = np.append(0, 2.0 ** np.arange(-3, 4.1, 0.5))
_CUT_MULTIPLES = np.array([0.5, 0.75, 1, 1.5, 2, 3, 4, 5])  # one cut alone would hang on a few decoys


@dataclass(frozen=True)
class Contest:
    """The rows that take part in the estimate, as all folds see them."""

    competition: TargetDecoyCompetition
    score: np.ndarray  # positive
    is_target: np.ndarray
    group: np.ndarray  # numbers the groups that may have a scale of their own
    pair: np.ndarray
    cut: float

    @property
    def weight(self) -> np.ndarray:
        """Repeats of a pair are partly the same evidence."""
        return np.bincount(self.pair)[self.pair] ** -0.5

    def accepted(self, score: np.ndarray, cut: float, rows: np.ndarray | None = None) -> np.ndarray:
        return self.is_target & (self.competition.match_q_values(score, rows) <= cut)


@dataclass(frozen=True)
class Learned:
    svms: list[LinearSvm]  # by group
    scales: list[float]
    gain: float  # in accepted matches, cross-validated within the training rows; 1 is none


class Learner:
    def __init__(
        self,
        contest: Contest,
        features: pd.DataFrame,
        trust: np.ndarray,
        settings: RescoringSettings,
        seed: int,
    ) -> None:
        self.contest, self.settings, self.seed, self._trust = contest, settings, seed, trust
        self._names, self.values = tuple(features), features.to_numpy(float)
        self._weight = contest.weight
        random = np.random.default_rng(seed)
        self._inner = random.integers(_INNER_FOLDS, size=contest.pair.max() + 1)[contest.pair]
        self._lot = random.random(len(contest.pair))

    def learn(self, training: np.ndarray, confident: np.ndarray) -> Learned:
        """`training` marks the rows that may be used, `confident` the targets to learn from."""
        contest, groups = self.contest, self.contest.group.max() + 1
        labelled = training & (confident | ~contest.is_target)
        c, output = max(
            ((c, self._cross_validated(training, labelled, c)) for c in self.settings.c),
            key=lambda tried: self._balanced_accuracy(tried[1], labelled),
        )
        svm = self._fit(labelled, c)
        if not self.settings.learn_scale:
            return Learned([svm] * groups, [1.0] * groups, np.inf)
        scales, gain = self._scales(output, training)
        return Learned([svm.scaled(scale) for scale in scales], scales, gain)

    def _fit(self, labelled: np.ndarray, c: float) -> LinearSvm:
        classes = [np.flatnonzero(labelled & (self.contest.is_target == side)) for side in (True, False)]
        if min(map(len, classes)) < MIN_PER_CLASS // 2:
            raise TooLittleData("There are too few confident matches or decoys to train the SVM.")
        targets, decoys = (rows[self._lot[rows] * len(rows) <= _MAX_PER_CLASS] for rows in classes)
        rows = np.concatenate([targets, decoys])
        weight = self._weight[rows] if self.settings.balance == "weights" else None
        svm = fit_svm(
            self._names, self.values[rows], self.contest.is_target[rows], weight, c, self._trust, self.seed
        )
        if not self.settings.learn_scale:
            return svm
        # A typical right match at 0 and a typical decoy at -1 make the folds' outputs comparable.
        high, low = (float(np.median(svm(self.values[rows]))) for rows in (targets, decoys))
        return svm.scaled(1 / max(high - low, 0.1), high)

    def _cross_validated(self, training: np.ndarray, labelled: np.ndarray, c: float) -> np.ndarray:
        output = np.zeros(len(training))
        for inner in range(_INNER_FOLDS):
            held_out = training & (self._inner == inner)
            output[held_out] = self._fit(labelled & ~held_out, c)(self.values[held_out])
        return output

    def _balanced_accuracy(self, output: np.ndarray, labelled: np.ndarray) -> float:
        is_target, boundary = self.contest.is_target[labelled], -0.5 if self.settings.learn_scale else 0.0
        right = (output[labelled] > boundary) == is_target
        return float(right[is_target].mean() + right[~is_target].mean()) / 2

    def _scales(self, output: np.ndarray, training: np.ndarray) -> tuple[list[float], float]:
        contest, groups = self.contest, self.contest.group.max() + 1
        # A score that varies little relative to its size needs a small factor to reorder it.
        low, middle, high = np.quantile(contest.score[training], [0.1, 0.5, 0.9])
        scales = _RELATIVE_SCALES * np.clip((high - low) / middle / 2, 1e-3, 0.5)
        targets = np.flatnonzero(training & contest.is_target)
        yields = np.zeros((len(scales), groups))
        for row, scale in zip(yields, scales, strict=True):
            q = contest.competition.match_q_values(contest.score * (1 + scale * output), training)[targets]
            passed = (q[:, None] <= contest.cut * _CUT_MULTIPLES).mean(axis=1)
            row += np.bincount(contest.group[targets], passed * self._weight[targets], groups)
        decoys = np.bincount(contest.group[training & ~contest.is_target], minlength=groups)
        chosen = [
            _peak(yields[:, group] if decoys[group] >= _MIN_GROUP_DECOYS else yields.sum(axis=1))
            for group in range(groups)
        ]
        gain = yields[chosen, range(groups)].sum() / max(yields[0].sum(), 1)
        return scales[chosen].tolist(), float(gain)


def _peak(yields: np.ndarray) -> int:
    """The top of the smoothed curve; of equally good places, the one nearest the search score."""
    smooth = np.convolve(np.pad(yields, 2, mode="edge"), np.array([1, 2, 3, 2, 1]) / 9, "valid")
    return int(np.argmax(smooth >= smooth.max() * (1 - 1e-9)))
