"""Rescoring one group of links: train its SVMs, choose their scale, and judge the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import GROUPS, SELF, TargetDecoyCompetition
from xirtlike.fdr.qvalues import TT, best_q_values
from xirtlike.matches import is_crosslink
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.blocks.context import CONTEXT
from xirtlike.rescoring.cross_validation import (
    Candidates,
    deal_folds,
    held_out_output,
    strongest_single_feature,
    train_folds,
)
from xirtlike.rescoring.decoy_bias import BiasCheck, has_decoy_bias, prepare_bias_check
from xirtlike.rescoring.learner import Learner
from xirtlike.rescoring.log_loss import log_loss, standard_errors_gained
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.runtime.errors import TooLittleData

ALL_LINKS = "all"
SIGNIFICANT_GAIN = 2.0  # standard errors

_FEWEST_OWN_PAIRS = (
    50  # of confident targets and of decoys; a smaller group learns from the other too
)
_MOST_DECOYS = 20_000
_MOST_TRAINING_ROWS = 40_000
# How far below the lowest accepted output 1 + svm reaches 0. The further, the more the search score counts.
_MARGINS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0)
_WIDEST_USUAL_FDR = 0.05


class DecoyBias(TooLittleData):
    """Together, the features tell decoys from wrong targets."""


@dataclass(frozen=True)
class Task:
    """What stays the same for all groups and rounds.

    Attributes:
        given: The matches, their competition and the settings.
        score: The search score of each match, shifted to be positive.
        training_fdr: The targets within it are learned from.
        folds: How many SVMs a group gets.
        learner: Fits one of them.
        bias_check: Over all competing matches.
    """

    given: BlockInput
    score: np.ndarray
    training_fdr: float
    folds: int
    learner: Learner
    bias_check: BiasCheck


@dataclass(frozen=True)
class GroupScores:
    """The scores of one group. Arrays have one entry for each match of the whole table.

    Attributes:
        svm: 0 outside the group, and where the search score is kept.
        fold: Which of `svms` scored the match; -1 for none.
        svms: Already scaled; empty where the search score is kept.
        scale: The factor that was applied to them.
        log_loss_gain: In nats, over the search score, on held-out rows.
        reason: Why the search score is kept.
        leaking_block: The block that had to be left out to keep the SVMs fair, if any.
    """

    svm: np.ndarray
    fold: np.ndarray
    svms: Sequence[LinearSvm] = ()
    scale: float = 0.0
    log_loss_gain: float = 0.0
    reason: str = ""
    leaking_block: str = ""

    @classmethod
    def kept(cls, size: int, reason: str) -> "GroupScores":
        """The search score, unchanged."""
        return cls(np.zeros(size), np.full(size, -1), reason=reason)


def learning_groups(given: BlockInput) -> Mapping[str, np.ndarray]:
    """Masks of the crosslinks that share SVMs, by name, without groups in which no target competes."""
    competition = given.competition
    linked = is_crosslink(given.matches)
    # Decoys of unknown group compete in both, so both must then be on one scale.
    borrows_decoys = (competition.competitors[SELF] != competition.members[SELF]).any()
    if borrows_decoys or not given.settings.learn_scale:
        return {ALL_LINKS: linked}
    masks = dict(zip(GROUPS, (competition.is_self, ~competition.is_self), strict=True))
    return {
        group: linked & mask
        for group, mask in masks.items()
        if (competition.members[group] & competition.is_target).any()
    }


def rescore_group(
    task: Task,
    in_group: np.ndarray,
    blocks: Sequence[FeatureBlock],
    start: np.ndarray | None,
) -> GroupScores:
    """Score each match of a group with an SVM that did not train on its fold.

    Args:
        task: The table and the settings.
        in_group: A boolean mask of the matches to score.
        blocks: The screened features.
        start: The best score so far, for each match of the table. None if nothing was learned yet.

    Raises:
        TooLittleData: The SVMs cannot be trained, or gain nothing.
        DecoyBias: Their output would make the FDR false.
    """
    competition = task.given.competition
    features = pd.concat([block.features for block in blocks], axis=1)
    best_so_far = task.score if start is None else start
    by_protein_pair = any(block.name == CONTEXT for block in blocks)
    key = (
        _protein_pair_key(competition)
        if by_protein_pair
        else competition.keys.sequence_pair
    )
    fold = deal_folds(
        key, best_so_far, competition.is_target, task.folds, task.given.seed
    )

    rows = _training_rows(task, in_group, best_so_far)
    candidates = Candidates(
        features=features.take(rows),
        feature_weights={
            name: weight
            for block in blocks
            for name, weight in block.feature_weights.items()
        },
        start=best_so_far[rows],
        decoy_class=competition.decoy_class[rows],
        repeat_key=pd.factorize(competition.keys.by_level["csms"][rows])[0],
        pair=pd.factorize(competition.keys.sequence_pair[rows])[0],
        fold=fold[rows],
        ratios=competition.ratios,
    )
    if start is None:
        candidates = replace(
            candidates, start=strongest_single_feature(candidates, task.training_fdr)
        )
    learn_scale = task.given.settings.learn_scale
    svms = train_folds(
        candidates, task.folds, task.learner, task.training_fdr, iterate=learn_scale
    )

    fold = np.where(in_group, fold, -1)
    output = held_out_output(svms, features, fold)
    if has_decoy_bias(output, prepare_bias_check(competition, task.score, in_group)):
        raise DecoyBias(
            "The SVM told decoys from wrong targets, which would make the FDR false."
        )
    scale, gain = _choose_scale(task, in_group, output) if learn_scale else (1.0, 0.0)
    return GroupScores(
        scale * output, fold, [svm.scaled(scale) for svm in svms], scale, gain
    )


def _protein_pair_key(competition: TargetDecoyCompetition) -> np.ndarray:
    """Equal for a fused protein pair, and for a peptide pair even if its rows name different proteins."""
    keys = competition.keys
    lowest = np.full(keys.sequence_pair.max() + 1, keys.fused_pair.max())
    np.minimum.at(lowest, keys.sequence_pair, keys.fused_pair)
    return lowest[keys.sequence_pair]


def _training_rows(task: Task, in_group: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The row numbers to learn from. Every choice is blind to a row's own decoy flag."""
    competition = task.given.competition
    pair = competition.keys.sequence_pair
    chosen = in_group & competition.competes
    confident = competition.is_target & (
        competition.match_q_values(score, chosen) <= _WIDEST_USUAL_FDR
    )
    classes = (confident, chosen & ~competition.is_target)
    if min(len(pd.unique(pair[rows])) for rows in classes) < _FEWEST_OWN_PAIRS:
        chosen = competition.competes

    # A lysate has hundreds of wrong matches for each right one. Those far below the cut teach nothing.
    decoy_scores = np.sort(score[chosen & ~competition.is_target])
    if len(decoy_scores) > _MOST_DECOYS and task.given.settings.learn_scale:
        chosen = chosen & (score >= decoy_scores[-_MOST_DECOYS])
    lot = np.random.default_rng(task.given.seed).random(pair.max() + 1)[pair]
    return np.flatnonzero(chosen & (lot * chosen.sum() <= _MOST_TRAINING_ROWS))


def _choose_scale(
    task: Task, in_group: np.ndarray, output: np.ndarray
) -> tuple[float, float]:
    """The factor on the SVMs' output with which score × (1 + svm) has the lowest log loss.

    Returns:
        The factor, and the log loss that it saves against the search score.

    Raises:
        TooLittleData: No factor beats the search score by more than chance.
    """
    competition = task.given.competition
    rows = np.flatnonzero(in_group & competition.competes)
    score = task.score[rows]
    output = output[rows]
    decoy_class = competition.decoy_class[rows]
    pair = competition.keys.sequence_pair[rows]

    # Below 0 a higher search score ranks lower, so 1 + svm must be positive wherever users cut.
    q, _ = best_q_values(
        output, decoy_class, competition.keys.by_level["csms"][rows], competition.ratios
    )
    accepted = (q <= max(competition.settings.cut, _WIDEST_USUAL_FDR)) & (
        decoy_class == TT
    )
    depth = float(np.clip(-output[accepted].min(initial=0), 0.05, 1))
    scales = [1 / (depth + margin) for margin in _MARGINS]

    search_loss = log_loss(score, decoy_class, pair, competition.ratios)
    losses = [
        log_loss(score * (1 + scale * output), decoy_class, pair, competition.ratios)
        for scale in scales
    ]
    if (
        max(standard_errors_gained(search_loss, loss) for loss in losses)
        < SIGNIFICANT_GAIN
    ):
        raise TooLittleData("Rescoring gained nothing on held-out matches.")
    gains = [float(search_loss.sum() - loss.sum()) for loss in losses]
    best = int(np.argmax(gains))
    return scales[best], gains[best]
