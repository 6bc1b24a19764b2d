"""Rescoring one group of links: choose what to learn from, train, check and scale."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import HETEROMERIC, SELF, TargetDecoyCompetition
from xirtlike.fdr.qvalues import DD, TT
from xirtlike.matches import is_crosslink
from xirtlike.rescoring.blocks.block import FeatureBlock
from xirtlike.rescoring.blocks.context import CONTEXT
from xirtlike.rescoring.confident import confident_crosslinks
from xirtlike.rescoring.cross_validation import (
    Candidates,
    deal_folds,
    strongest_start,
    train_folds,
)
from xirtlike.rescoring.decoy_bias import has_decoy_bias, prepare_bias_check
from xirtlike.rescoring.learner import SvmExamples
from xirtlike.rescoring.scale import svm_scale
from xirtlike.rescoring.starting_weights import starting_svm
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.rescoring.task import Task
from xirtlike.runtime.errors import TooLittleData

ALL_LINKS = "all"

_TYPICAL_TARGETS_FDR = 0.05
_MOST_TRAINING_ROWS = 40_000
_ROWS_OVER_FOLDS = 90_000  # a long list hardly depends on its folds
# As one more feature, the output of the starting weights gets this spread where the
# others have 1. So the SVM follows them until its examples say otherwise.
_STARTING_SPREAD = 3.0


class _DecoyBias(TooLittleData):
    """Together, the features tell decoys from wrong targets."""


class _Evidence(NamedTuple):
    blocks: Sequence[FeatureBlock]
    features: pd.DataFrame  # of all blocks, side by side
    starting: LinearSvm | None


class _Learned(NamedTuple):
    svms: Sequence[LinearSvm]
    fold: np.ndarray  # which of them is to score each match of the table
    is_trained: bool  # on this table
    teachers: np.ndarray  # a mask of the matches that they stand on


@dataclass(frozen=True)
class GroupScores:
    """The scores of one group. Arrays have one entry for each match of the table.

    Attributes:
        svm: 0 outside the group, and where the search score is kept.
        fold: Which of `svms` scored the match; -1 for none.
        svms: Already scaled; empty where the search score is kept.
        scale: The factor that was applied to them.
        is_trained: Whether they learned from this table.
        has_starting_weights: Whether they started from weights learned on other data.
        reason: Why the search score is kept.
        leaking_block: The block that was left out to keep the SVMs fair, if any.
    """

    svm: np.ndarray
    fold: np.ndarray
    svms: Sequence[LinearSvm] = ()
    scale: float = 0.0
    is_trained: bool = False
    has_starting_weights: bool = False
    reason: str = ""
    leaking_block: str = ""

    @property
    def folds(self) -> int:
        """0 if nothing was learned from this table."""
        return len(self.svms) if self.is_trained else 0

    @classmethod
    def kept(cls, task: Task, reason: str) -> "GroupScores":
        """The search score, unchanged."""
        size = len(task.score)
        return cls(svm=np.zeros(size), fold=np.full(size, -1), reason=reason)


def learning_groups(task: Task) -> Mapping[str, np.ndarray]:
    """A mask of the crosslinks that share SVMs, for each group with a target."""
    competition = task.competition
    linked = is_crosslink(task.given.matches)
    # Decoys of unknown group compete in both, so both must then be on one scale.
    borrowed = competition.competitors[SELF] != competition.members[SELF]
    if borrowed.any() or not task.recipe.separate_groups:
        return {ALL_LINKS: linked}
    masks = {SELF: competition.is_self, HETEROMERIC: ~competition.is_self}
    groups = {}
    for group, mask in masks.items():
        if competition.is_target[competition.members[group]].any():
            groups[group] = linked & mask
    return groups


def rescore_group(
    task: Task,
    in_group: np.ndarray,
    blocks: Sequence[FeatureBlock],
    start: np.ndarray | None,
) -> GroupScores:
    """Score each match of a group with SVMs that did not train on it.

    Features can leak together. One block after another is then left out.

    Args:
        task: The table and the settings.
        in_group: A boolean mask of the matches to score.
        blocks: The screened features.
        start: The best score so far, for each match of the table. None if nothing
            was learned yet.

    Raises:
        TooLittleData: There are no SVMs to be had, or they would make the FDR false.
    """
    blocks = [block for block in blocks if block.has_features]
    try:
        return _rescore_with(task, in_group, blocks, start)
    except _DecoyBias:
        for suspect in blocks[1:]:
            others = [block for block in blocks if block is not suspect]
            with suppress(_DecoyBias):
                scores = _rescore_with(task, in_group, others, start)
                return replace(scores, leaking_block=suspect.name)
        raise


def _rescore_with(
    task: Task,
    in_group: np.ndarray,
    blocks: Sequence[FeatureBlock],
    start: np.ndarray | None,
) -> GroupScores:
    """Get SVMs for these blocks, check them for decoy bias, and scale them."""
    competition = task.competition
    features = pd.concat([block.features for block in blocks], axis=1)
    starting = None
    if task.recipe.starting_weights:
        score = task.score if start is None else start
        confident = confident_crosslinks(competition, score, _TYPICAL_TARGETS_FDR)
        competes = competition.competes
        starting = starting_svm(features[competes], confident[competes])
    learned = _learn(task, in_group, _Evidence(blocks, features, starting), start)

    output = np.zeros(len(features))
    for number, svm in enumerate(learned.svms):
        is_own = (learned.fold == number) & (in_group | learned.teachers)
        output[is_own] = svm.apply(features[is_own])
    if has_decoy_bias(output, prepare_bias_check(competition, task.score, in_group)):
        raise _DecoyBias(
            "The SVM told decoys from wrong targets, which would make the FDR false."
        )
    scale = svm_scale(task, learned.teachers, output) if task.recipe.scaled else 1.0
    return GroupScores(
        svm=np.where(in_group, scale * output, 0),
        fold=np.where(in_group, learned.fold, -1),
        svms=[svm.scaled(scale) for svm in learned.svms],
        scale=scale,
        is_trained=learned.is_trained,
        has_starting_weights=starting is not None,
    )


def _learn(
    task: Task, in_group: np.ndarray, evidence: _Evidence, start: np.ndarray | None
) -> _Learned:
    """From the group's own matches; if they are too few, from all; else from none."""
    teachers = task.competition.competes
    if not task.recipe.every_decoy:
        teachers = teachers & ~task.competition.is_own_shuffle
    if (teachers & ~in_group).any():
        with suppress(TooLittleData):
            return _learn_from(task, teachers & in_group, evidence, start)
    try:
        return _learn_from(task, teachers, evidence, start)
    except TooLittleData:
        if evidence.starting is None:
            raise
    fold = np.zeros(len(teachers), int)
    return _Learned([evidence.starting], fold, is_trained=False, teachers=teachers)


def _learn_from(
    task: Task, teachers: np.ndarray, evidence: _Evidence, start: np.ndarray | None
) -> _Learned:
    competition = task.competition
    score = task.score if start is None else start
    rows = _training_rows(task, teachers, score)
    affordable = _ROWS_OVER_FOLDS // max(len(rows), 1)
    folds = int(np.clip(affordable, task.recipe.fewest_folds, task.recipe.most_folds))
    fold = deal_folds(task, _fold_key(competition, evidence.blocks), score, folds)
    examples = _examples(competition, evidence, rows)
    repeat_key, _ = pd.factorize(competition.keys.by_level["csms"][rows])
    candidates = Candidates(
        examples=examples,
        start=score[rows],
        decoy_class=competition.decoy_class[rows],
        repeat_key=repeat_key,
        fold=fold[rows],
        ratios=competition.ratios,
    )
    rivals = [evidence.starting(examples.values)] if evidence.starting else []
    if start is None:  # a search score can be weaker than one feature, either way up
        rivals += [*examples.values.T, *-examples.values.T]
    strongest = strongest_start(candidates, rivals, task.training_fdr)
    svms = train_folds(task, replace(candidates, start=strongest), folds)
    return _Learned(svms, fold, is_trained=True, teachers=teachers)


def _examples(
    competition: TargetDecoyCompetition, evidence: _Evidence, rows: np.ndarray
) -> SvmExamples:
    blocks, features, starting = evidence
    spread = []
    for block in blocks:
        spread += [block.feature_weights.get(name, 1.0) for name in block.features]
    directions = np.eye(len(spread))
    if starting is not None:
        directions = np.column_stack([directions, starting.weights])
        spread.append(_STARTING_SPREAD)

    # With k decoys per target, each wrong choice of a peptide is there k times over.
    decoy_class = competition.decoy_class[rows]
    wrong_choices = np.select([decoy_class == TT, decoy_class == DD], [0, 2], default=1)
    pair, _ = pd.factorize(competition.keys.sequence_pair[rows])
    return SvmExamples(
        names=tuple(features),
        values=features.take(rows).to_numpy(float),
        is_target=decoy_class == TT,
        pair=pair,
        weight=1 / competition.ratios[-1] ** wrong_choices,
        directions=directions,
        spread=np.array(spread),
    )


def _fold_key(
    competition: TargetDecoyCompetition, blocks: Sequence[FeatureBlock]
) -> np.ndarray:
    """Equal for a peptide pair and, with context, also for a fused protein pair."""
    pair = competition.keys.sequence_pair
    if not any(block.name == CONTEXT for block in blocks):
        return pair
    protein_pair = competition.keys.fused_pair
    lowest = np.full(pair.max() + 1, protein_pair.max())
    np.minimum.at(lowest, pair, protein_pair)
    return lowest[pair]


def _training_rows(task: Task, chosen: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The row numbers of a mask, thinned blind to each row's own decoy flag."""
    pair = task.competition.keys.sequence_pair
    is_decoy = ~task.competition.is_target

    # A lysate has hundreds of wrong matches for each right one.
    decoy_scores = np.sort(score[chosen & is_decoy])
    if len(decoy_scores) > task.recipe.most_decoys:
        chosen = chosen & (score >= decoy_scores[-int(task.recipe.most_decoys)])

    rng = np.random.default_rng(task.given.seed)
    lot_of_pair = rng.random(pair.max() + 1)
    is_drawn = lot_of_pair[pair] * chosen.sum() <= _MOST_TRAINING_ROWS
    return np.flatnonzero(chosen & is_drawn)
