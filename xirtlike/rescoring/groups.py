"""Rescoring one group of links: choose what to learn from, train, and judge."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import HETEROMERIC, SELF, TargetDecoyCompetition
from xirtlike.matches import is_crosslink
from xirtlike.rescoring.blocks.block import FeatureBlock
from xirtlike.rescoring.blocks.context import CONTEXT
from xirtlike.rescoring.blocks.match import SEARCH_SCORE
from xirtlike.rescoring.blocks.retention import RETENTION
from xirtlike.rescoring.blocks.spectrum import SPECTRUM
from xirtlike.rescoring.cross_validation import (
    Candidates,
    deal_folds,
    held_out_output,
    strongest_single_feature,
    train_folds,
)
from xirtlike.rescoring.decoy_bias import BiasCheck, has_decoy_bias, prepare_bias_check
from xirtlike.rescoring.scale import (
    FEWEST_OWN_PAIRS,
    WIDEST_USUAL_FDR,
    Scale,
    choose_scale,
    outranks_all_decoys,
)
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.rescoring.task import Task
from xirtlike.runtime.errors import TooLittleData

ALL_LINKS = "all"

_DAMPED_WEIGHT = 0.1
_MOST_DECOYS = 20_000
_MOST_TRAINING_ROWS = 40_000


class _DecoyBias(TooLittleData):
    """Together, the features tell decoys from wrong targets."""


@dataclass(frozen=True)
class _LearningGroup:
    """What every attempt at one group shares, whatever its features.

    Attributes:
        task: The table and the settings.
        members: A boolean mask of the matches to score.
        best_score: So far, for each match of the table.
        is_first_step: Whether that is still the search score.
        training_rows: The row numbers to learn from.
        bias_check: Over the members.
    """

    task: Task
    members: np.ndarray
    best_score: np.ndarray
    is_first_step: bool
    training_rows: np.ndarray
    bias_check: BiasCheck


@dataclass(frozen=True)
class GroupScores:
    """The scores of one group. Arrays have one entry for each match of the table.

    Attributes:
        svm: 0 outside the group, and where the search score is kept.
        fold: Which of `svms` scored the match; -1 for none.
        svms: Already scaled; empty where the search score is kept.
        scale: The factor that was applied to them.
        log_loss_gain: In nats, over the search score, on held-out rows.
        reason: Why the search score is kept.
        leaking_block: The block that was left out to keep the SVMs fair, if any.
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
        """The search score, unchanged.

        Args:
            size: The number of matches in the table.
            reason: A sentence for the user.
        """
        return cls(svm=np.zeros(size), fold=np.full(size, -1), reason=reason)


def learning_groups(task: Task) -> Mapping[str, np.ndarray]:
    """Divide the crosslinks into those that share SVMs.

    Args:
        task: The table and the settings.

    Returns:
        A boolean mask for each group in which a target competes.
    """
    competition = task.competition
    linked = is_crosslink(task.given.matches)
    # Decoys of unknown group compete in both, so both must then be on one scale.
    borrowed = competition.competitors[SELF] != competition.members[SELF]
    if borrowed.any() or not task.settings.learn_scale:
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
    """Score each match of a group with an SVM that did not train on its fold.

    Args:
        task: The table and the settings.
        in_group: A boolean mask of the matches to score.
        blocks: The screened features.
        start: The best score so far, for each match of the table. None if nothing
            was learned yet.

    Raises:
        TooLittleData: The SVMs cannot be trained, gain nothing, or would make the
            FDR false.
    """
    blocks = [block for block in blocks if block.has_features]
    best_score = task.score if start is None else start
    group = _LearningGroup(
        task=task,
        members=in_group,
        best_score=best_score,
        is_first_step=start is None,
        training_rows=_training_rows(task, in_group, best_score),
        bias_check=prepare_bias_check(task.competition, task.score, in_group),
    )
    outcomes = []
    errors = []
    for variant in _variants(task, blocks):
        try:
            outcomes.append(_rescore_fairly(group, variant))
        except TooLittleData as error:
            errors.append(error)
    if not outcomes:
        raise errors[0]
    return max(outcomes, key=lambda scores: scores.log_loss_gain)


def _variants(
    task: Task, blocks: Sequence[FeatureBlock]
) -> Iterator[Sequence[FeatureBlock]]:
    """The blocks as they are and, with retention, also with the search score damped.

    That score chooses the confident targets and is a factor of the product, so an SVM
    can overrate it against evidence that is independent of it.
    """
    yield blocks
    has_retention = any(block.name == RETENTION for block in blocks)
    has_score = SEARCH_SCORE in blocks[0].features
    if has_retention and has_score and task.settings.learn_scale:
        damped = replace(blocks[0], feature_weights={SEARCH_SCORE: _DAMPED_WEIGHT})
        yield [damped, *blocks[1:]]


def _rescore_fairly(
    group: _LearningGroup, blocks: Sequence[FeatureBlock]
) -> GroupScores:
    """Features can leak together. One block after another is then left out."""
    try:
        return _rescore_with(group, blocks)
    except _DecoyBias:
        for suspect in blocks[1:]:
            others = [block for block in blocks if block is not suspect]
            with suppress(_DecoyBias):
                scores = _rescore_with(group, others)
                return replace(scores, leaking_block=suspect.name)
        raise


def _rescore_with(group: _LearningGroup, blocks: Sequence[FeatureBlock]) -> GroupScores:
    """Train the SVMs on these blocks, check them for decoy bias, and scale them."""
    task = group.task
    names = [block.name for block in blocks]
    features = pd.concat([block.features for block in blocks], axis=1)
    fold = _folds(task, group.best_score, by_protein_pair=CONTEXT in names)
    svms = train_folds(
        _candidates(group, blocks, features, fold),
        task.folds,
        task.learner,
        task.training_fdr,
        iterate=task.settings.learn_scale,
    )

    # The spectra are also judged against the other group's decoys.
    has_spectra = SPECTRUM in names
    own_fold = np.where(group.members, fold, -1)
    output = held_out_output(svms, features, fold if has_spectra else own_fold)
    spectra_prove_it = has_spectra and outranks_all_decoys(task, group.members, output)
    output[~group.members] = 0

    if has_decoy_bias(output, group.bias_check):
        raise _DecoyBias(
            "The SVM told decoys from wrong targets, which would make the FDR false."
        )
    scale = Scale(factor=1.0, log_loss_gain=0.0)
    if task.settings.learn_scale:
        has_retention = RETENTION in names
        scale = choose_scale(
            task, group.members, output, has_retention, spectra_prove_it
        )
    return GroupScores(
        svm=scale.factor * output,
        fold=own_fold,
        svms=[svm.scaled(scale.factor) for svm in svms],
        scale=scale.factor,
        log_loss_gain=scale.log_loss_gain,
    )


def _candidates(
    group: _LearningGroup,
    blocks: Sequence[FeatureBlock],
    features: pd.DataFrame,
    fold: np.ndarray,
) -> Candidates:
    """The group's training rows, from the features and folds of the whole table."""
    competition = group.task.competition
    rows = group.training_rows
    weights: dict[str, float] = {}
    for block in blocks:
        weights.update(block.feature_weights)
    repeat_key, _ = pd.factorize(competition.keys.by_level["csms"][rows])
    pair, _ = pd.factorize(competition.keys.sequence_pair[rows])
    candidates = Candidates(
        features=features.take(rows),
        feature_weights=weights,
        start=group.best_score[rows],
        decoy_class=competition.decoy_class[rows],
        repeat_key=repeat_key,
        pair=pair,
        fold=fold[rows],
        ratios=competition.ratios,
    )
    if not group.is_first_step:
        return candidates
    strongest = strongest_single_feature(candidates, group.task.training_fdr)
    return replace(candidates, start=strongest)


def _folds(task: Task, score: np.ndarray, by_protein_pair: bool) -> np.ndarray:
    """The fold of each match: one for a peptide pair, or for a whole protein pair."""
    competition = task.competition
    key = competition.keys.sequence_pair
    if by_protein_pair:
        key = _protein_pair_key(competition)
    return deal_folds(key, score, competition.is_target, task.folds, task.given.seed)


def _protein_pair_key(competition: TargetDecoyCompetition) -> np.ndarray:
    """Equal for a fused protein pair, and for a peptide pair whatever its proteins."""
    pair = competition.keys.sequence_pair
    protein_pair = competition.keys.fused_pair
    lowest = np.full(pair.max() + 1, protein_pair.max())
    np.minimum.at(lowest, pair, protein_pair)
    return lowest[pair]


def _training_rows(task: Task, in_group: np.ndarray, score: np.ndarray) -> np.ndarray:
    """The row numbers to learn from. Every choice is blind to a row's decoy flag."""
    competition = task.competition
    pair = competition.keys.sequence_pair
    is_decoy = ~competition.is_target
    chosen = in_group & competition.competes

    # A small group learns from the other too.
    q_value = competition.match_q_values(score, chosen)
    confident = competition.is_target & (q_value <= WIDEST_USUAL_FDR)
    confident_pairs = len(pd.unique(pair[confident]))
    decoy_pairs = len(pd.unique(pair[chosen & is_decoy]))
    if min(confident_pairs, decoy_pairs) < FEWEST_OWN_PAIRS:
        chosen = competition.competes

    # A lysate has hundreds of wrong matches for each right one. Those far below the
    # cut teach nothing.
    decoy_scores = np.sort(score[chosen & is_decoy])
    if len(decoy_scores) > _MOST_DECOYS and task.settings.learn_scale:
        chosen = chosen & (score >= decoy_scores[-_MOST_DECOYS])

    rng = np.random.default_rng(task.given.seed)
    lot_of_pair = rng.random(pair.max() + 1)
    is_drawn = lot_of_pair[pair] * chosen.sum() <= _MOST_TRAINING_ROWS
    return np.flatnonzero(chosen & is_drawn)
