"""What stays the same for all groups and rounds of one rescoring."""

from dataclasses import dataclass

import numpy as np

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.rescoring.blocks.block import BlockInput
from xirtlike.rescoring.cross_validation import FOLDS
from xirtlike.rescoring.decoy_bias import BiasCheck, prepare_bias_check
from xirtlike.rescoring.learner import Learner, svm_learner
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.retention.settings import RetentionSettings


@dataclass(frozen=True)
class Task:
    """One table to rescore, and how.

    Attributes:
        given: The matches, their competition and the settings.
        score: The search score of each match, with `score_offset` added.
        score_offset: What makes every competing score positive, as the product with
            1 + svm needs; 0 if they already are.
        training_fdr: The targets within it are learned from.
        folds: How many SVMs a group gets.
        learner: Fits one of them.
        bias_check: Over all competing matches.
    """

    given: BlockInput
    score: np.ndarray
    score_offset: float
    training_fdr: float
    folds: int
    learner: Learner
    bias_check: BiasCheck

    @property
    def competition(self) -> TargetDecoyCompetition:
        """Of the table."""
        return self.given.competition

    @property
    def settings(self) -> RescoringSettings:
        """Of the rescoring."""
        return self.given.settings


def set_up_task(given: BlockInput, retention: RetentionSettings) -> Task:
    """Prepare the rescoring of a table.

    Args:
        given: The matches, their competition and the settings.
        retention: Has the FDR of the matches to learn from, and the thesis's folds.
    """
    search_score = given.matches["Score"].to_numpy(float)
    offset = _offset(search_score[given.competition.competes])
    return Task(
        given=given,
        score=search_score + offset,
        score_offset=offset,
        training_fdr=retention.training_fdr,
        folds=FOLDS if given.settings.learn_scale else retention.folds,
        learner=svm_learner(given.settings, given.seed),
        bias_check=prepare_bias_check(given.competition, search_score),
    )


def _offset(score: np.ndarray) -> float:
    if not len(score) or score.min() > 0:
        return 0.0
    clearance = 0.1 * score.std() or 1.0
    return float(clearance - score.min())
