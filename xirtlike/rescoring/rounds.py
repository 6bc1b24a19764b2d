"""Rescoring a table: learn retention from the accepted matches, train the SVMs, accept more, and repeat."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from xirtlike.fdr.competition import SELF, TargetDecoyCompetition
from xirtlike.matches import decoy_count, is_crosslink, pair_keys
from xirtlike.rescoring.decoy_bias import has_decoy_bias
from xirtlike.rescoring.engine_features import evidence_features
from xirtlike.rescoring.learner import MIN_PER_CLASS, Contest, Learner
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.rescoring.svm import LinearSvm, save_svms
from xirtlike.retention.folds import assign_folds
from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import TooLittleData

if TYPE_CHECKING:
    from xirtlike.retention.crossfit import CrossFit

_MIN_SIGNAL = 4.0  # standard errors
_MOST_UNSCORED = 0.005  # they are all targets, and being spared the SVM is an advantage
_MIN_GAIN = 1.03  # the best of many scales gains a little by chance
_MIN_NEW_PAIRS = 1.05  # another round needs this many times the pairs of the last
_ERROR_TRUST = 0.05  # of the thesis's features, beside likelihoods that say most of what they say
_MAX_TRAINING_ROWS = 200_000


@dataclass(frozen=True)
class Scores:
    """One entry per row. Where `svm_model` is -1 the row was not rescored and `svm` is 0."""

    svm: np.ndarray
    svm_model: np.ndarray
    svms: list[LinearSvm] = field(default_factory=list)
    scales: list[float] = field(default_factory=list)


class Rescoring:
    """After `run`: `columns` to add to the table, its `features`, the models, and `summary`."""

    def __init__(
        self,
        matches: pd.DataFrame,
        competition: TargetDecoyCompetition,
        cut: float,
        retention: RetentionSettings,
        settings: RescoringSettings,
        seed: int,
    ) -> None:
        self.matches, self._retention, self._settings, self._seed = matches, retention, settings, seed
        self._used = (competition.excluded == "").to_numpy()
        score = matches["Score"].to_numpy(float)
        self._offset = _offset(score[self._used])
        # Decoys of unknown group compete in both, so both must then be on one scale.
        group = (competition.group == SELF).to_numpy() & competition.groups_are_known
        pair = pd.factorize(pair_keys(matches))[0]
        self._contest = Contest(
            competition, score + self._offset, matches["isTT"].to_numpy(), group.astype(int), pair, cut
        )
        self._evidence = self._fair_evidence() if settings.evidence else matches[[]]
        self.fit: CrossFit | None = None
        self.predicted, self.features = matches[[]], self._evidence
        self.scores = self._unscored()
        self._rounds, self._reason = 0, ""

    def run(self, dimensions: Mapping[str, str], threads: int | None) -> None:
        confident = self._first_confident()
        self._start_retention(confident, dimensions, threads)
        try:
            while self._rounds < self._settings.rounds:
                self._rounds += 1
                with threadpool_limits(1):  # sums in a fixed order, whatever the machine
                    self._round(confident)
                accepted = self._contest.accepted(self._rescored(), self._retention.training_fdr)
                before, after = (len(np.unique(self._contest.pair[rows])) for rows in (confident, accepted))
                if after < _MIN_NEW_PAIRS * before:
                    break
                confident = accepted
        except TooLittleData as error:
            self.scores, self._reason = self._unscored(), f"{error} The search score is kept."
            log.warning("%s", self._reason)

    @property
    def columns(self) -> pd.DataFrame:
        rescored = self._rescored() if self.scores.svms else self.matches["Score"]
        scores = self.scores
        return self.predicted.assign(
            fold=self._fold, svm_model=scores.svm_model, svm=scores.svm, rescored=rescored
        )

    @property
    def summary(self) -> dict[str, Any]:
        """The `retention` and `rescoring` parts of summary.json."""
        applied, retention = bool(self.scores.svms), None
        if self.fit and self.predicted.shape[1]:
            retention = self.fit.summary()
        rescoring = {
            "applied": applied,
            "reason": self._reason or None,
            "rounds": self._rounds,
            "features": list(self.scores.svms[0].features) if applied else [],
            "scales": self.scores.scales,
            "score_offset": self._offset if applied else 0.0,
        }
        return {"retention": retention, "rescoring": rescoring}

    def save(self, folder: Path) -> None:
        save_svms(self.scores.svms, folder)
        if self.fit and self.predicted.shape[1]:
            self.fit.model.save(folder)

    def _unscored(self) -> Scores:
        return Scores(np.zeros(len(self.matches)), np.full(len(self.matches), -1))

    def _rescored(self) -> np.ndarray:
        return self._contest.score * (1 + self.scores.svm)

    def _is_unfair(self, values: np.ndarray) -> bool:
        rows = np.flatnonzero(self._used)
        rows = rows[np.unique(self._contest.pair[rows], return_index=True)[1]]
        return has_decoy_bias(values[rows], self._contest.score[rows], decoy_count(self.matches)[rows])

    def _fair_evidence(self) -> pd.DataFrame:
        evidence = evidence_features(self.matches, self._used)
        unfair = [name for name in evidence if self._is_unfair(evidence[name].to_numpy())]
        if unfair:
            log.info(
                "Not used, because the engine fills them in differently for decoys: %s.", ", ".join(unfair)
            )
        return evidence.drop(columns=unfair).round(4)

    def _first_confident(self) -> np.ndarray:
        """By the search score or, where that is weak, by the one piece of evidence that accepts most."""
        cut = self._retention.training_fdr
        scores = [self._contest.score, *self._evidence.to_numpy().T]
        return max(
            (self._contest.accepted(score, cut) for score in scores),
            key=lambda rows: len(np.unique(self._contest.pair[rows])),
        )

    def _start_retention(
        self, confident: np.ndarray, dimensions: Mapping[str, str], threads: int | None
    ) -> None:
        if not any(self.matches[name].notna().any() for name in dimensions if name in self.matches):
            log.warning(
                "The matches have no retention (%s). Give the peak lists with --spectra to look up times.",
                ", ".join(dimensions),
            )
        else:
            from xirtlike.retention.crossfit import cross_fit

            self._cross_fit = partial(
                cross_fit,
                self.matches,
                dimensions=dimensions,
                settings=self._retention,
                seed=self._seed,
                threads=threads,
            )
            try:
                self.fit = self._cross_fit(confident)
                self._fold = self.fit.fold
                return
            except TooLittleData as error:
                log.warning("%s", error)
        barred = np.zeros((len(confident), self._retention.folds), bool)
        stratum, random = np.where(confident, 2, ~self._contest.is_target), np.random.default_rng(self._seed)
        self._fold = assign_folds(self._contest.pair, self._contest.score, stratum, barred, random)

    def _learn_retention(self, fit: "CrossFit", confident: np.ndarray) -> list[float]:
        """Renew predictions and features. Returns the trust in each retention feature; none if useless."""
        from xirtlike.rescoring.retention_features import likelihood_features, paper_features, signal

        if self._rounds > 1:
            self.fit = fit = self._cross_fit(confident, previous=fit)
        forecast = fit.forecast
        self.predicted = fit.predicted
        errors, ratios = paper_features(fit, self.predicted), self.matches[[]]
        if self._settings.likelihood:
            ratios = likelihood_features(fit, forecast, confident)
        # Rounded, features.csv is short and holds exactly what the SVM saw.
        self.features = pd.concat([self._evidence, errors, ratios], axis=1).astype(float).round(4)
        if self._settings.learn_scale and signal(fit, forecast, confident, self._seed) < _MIN_SIGNAL:
            log.warning(
                "Retention shows no signal: it is predicted no better than by chance, so it is not used. "
                "Check that the times and fractions belong to these matches."
            )
            return []
        return [_ERROR_TRUST if ratios.shape[1] else 1.0] * errors.shape[1] + [1.0] * ratios.shape[1]

    def _round(self, confident: np.ndarray) -> None:
        trust = [1.0] * self._evidence.shape[1]
        eligible, decoy = is_crosslink(self.matches), self._used & ~self._contest.is_target
        if self.fit:
            trust += self._learn_retention(self.fit, confident)
            eligible = eligible & self.fit.out_of_fold
        if (self._used & ~eligible).sum() > _MOST_UNSCORED * self._used.sum():
            raise TooLittleData("Too many matches are not out of fold to rescore the others fairly.")
        if not trust:
            raise TooLittleData("There is nothing to rescore by.")
        needed = 2 * MIN_PER_CLASS
        if min(confident.sum(), decoy.sum()) < needed:
            raise TooLittleData(
                f"{confident.sum()} confident matches and {decoy.sum()} decoys are too few to train the SVM; "
                f"it takes {needed} of each."
            )
        learner = Learner(
            self._contest, self.features.iloc[:, : len(trust)], np.array(trust), self._settings, self._seed
        )
        self.scores = self._score(learner, confident, eligible)

    def _score(self, learner: Learner, confident: np.ndarray, eligible: np.ndarray) -> Scores:
        contest, scores, gains = self._contest, self._unscored(), []
        # Whole pairs are sampled, targets and decoys alike, so the FDR within the sample stays true.
        lot = np.random.default_rng(self._seed).random(contest.pair.max() + 1)[contest.pair]
        sample = self._used & eligible & (lot * self._used.sum() <= _MAX_TRAINING_ROWS)
        for fold in range(self._retention.folds):
            learned = learner.learn(sample & (self._fold != fold), confident)
            gains.append(learned.gain)
            for group, svm in enumerate(learned.svms):
                rows = eligible & (self._fold == fold) & (contest.group == group)
                scores.svm[rows], scores.svm_model[rows] = svm(learner.values[rows]), len(scores.svms)
                scores.svms.append(svm)
            scores.scales.extend(learned.scales)
        log.debug("Gains within the training folds: %s", gains)
        if self._is_unfair(scores.svm):
            raise TooLittleData("The SVM told decoys from wrong targets, which would make the FDR false.")
        if np.mean(gains) < _MIN_GAIN:
            raise TooLittleData("Rescoring gained nothing within the training folds.")
        return scores


def _offset(score: np.ndarray) -> float:
    """What makes every score positive; 0 if they already are."""
    if not len(score) or score.min() > 0:
        return 0.0
    return float(-score.min() + (0.1 * score.std() or 1.0))
