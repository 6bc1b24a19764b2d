"""What stays the same for all groups and rounds of one rescoring."""

from dataclasses import dataclass

import numpy as np

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.rescoring.blocks.block import BlockInput
from xirtlike.rescoring.decoy_bias import BiasCheck, prepare_bias_check
from xirtlike.rescoring.learner import Learner, svm_learner
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.retention.settings import USUAL_FOLDS, RetentionSettings


@dataclass(frozen=True)
class Recipe:
    """How the SVMs are trained. The defaults are ours; `_thesis` gives the paper's.

    Attributes:
        separate_groups: Whether self and heteromeric links get their own SVMs.
        fewest_folds: For a long list.
        most_folds: For a short one. Each SVM then learns from nearly all of it, so it
            finds more, and depends less on how the folds were dealt.
        most_decoys: To learn from. The matches below them teach nothing.
        every_decoy: Whether to learn also from a peptide linked to its own shuffle,
            which is a right match in all but a peak or two.
        self_training: Whether each SVM chooses its confident targets anew.
        starting_weights: Whether to start from weights learned on other data.
        scaled: Whether the output is scaled for the product with the search score.
        judged: Whether evidence that does harm, or has no signal, is left out.
    """

    separate_groups: bool = True
    fewest_folds: int = 5
    most_folds: int = 30
    most_decoys: float = 20_000
    every_decoy: bool = False
    self_training: bool = True
    starting_weights: bool = True
    scaled: bool = True
    judged: bool = True


@dataclass(frozen=True)
class Task:
    """One table to rescore, and how.

    Attributes:
        score: The search score of each match, with `score_offset` added.
        score_offset: What makes every competing score positive, as the product with
            1 + svm needs; 0 if they already are.
        training_fdr: The targets within it are learned from.
        bias_check: Over all competing matches.
    """

    given: BlockInput
    score: np.ndarray
    score_offset: float
    training_fdr: float
    recipe: Recipe
    learner: Learner
    bias_check: BiasCheck

    @property
    def competition(self) -> TargetDecoyCompetition:
        return self.given.competition

    @property
    def settings(self) -> RescoringSettings:
        return self.given.settings


def set_up_task(given: BlockInput, retention: RetentionSettings) -> Task:
    """`retention` has the FDR of the matches to learn from, and the thesis's folds."""
    settings = given.settings
    if settings.learn_scale:
        recipe = Recipe(starting_weights=settings.starting_weights)
    else:
        recipe = _thesis(retention.folds or USUAL_FOLDS)
    search_score = given.matches["Score"].to_numpy(float)
    offset = _offset(search_score[given.competition.competes])
    return Task(
        given=given,
        score=search_score + offset,
        score_offset=offset,
        training_fdr=retention.training_fdr,
        recipe=recipe,
        learner=svm_learner(settings, given.seed),
        bias_check=prepare_bias_check(given.competition, search_score),
    )


def _thesis(folds: int) -> Recipe:
    """One plain SVM for each fold, whose output is taken as it comes."""
    return Recipe(
        separate_groups=False,
        fewest_folds=folds,
        most_folds=folds,
        most_decoys=np.inf,
        every_decoy=True,
        self_training=False,
        starting_weights=False,
        scaled=False,
        judged=False,
    )


def _offset(score: np.ndarray) -> float:
    if not len(score) or score.min() > 0:
        return 0.0
    clearance = 0.1 * score.std() or 1.0
    return float(clearance - score.min())
