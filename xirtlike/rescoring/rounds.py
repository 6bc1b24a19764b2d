"""Rescoring a table, one kind of evidence after another. Start reading the package here."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from xirtlike.fdr.competition import HETEROMERIC
from xirtlike.rescoring.blocks import FIXED_BLOCKS
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.blocks.context import CONTEXT, context_block
from xirtlike.rescoring.blocks.match import SEARCH_SCORE
from xirtlike.rescoring.blocks.retention import RETENTION, retention_block
from xirtlike.rescoring.confident import confident_crosslinks, confident_single_peptides
from xirtlike.rescoring.cross_validation import FOLDS
from xirtlike.rescoring.decoy_bias import prepare_bias_check
from xirtlike.rescoring.groups import (
    ALL_LINKS,
    DecoyBias,
    GroupScores,
    Task,
    learning_groups,
    rescore_group,
)
from xirtlike.rescoring.learner import svm_learner
from xirtlike.rescoring.screening import screen_block
from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError, TooLittleData

if TYPE_CHECKING:
    from xirtlike.retention.crossfit import CrossFit

_NEW_PAIRS = 1.05  # another round needs this many times the confident pairs of the last


@dataclass(frozen=True)
class Scores:
    """The best scores so far, and what they rest on.

    Attributes:
        task: The table and the settings.
        groups: By name.
        blocks: The screened features.
        retention: The networks behind the retention features, if any.
        rounds: How often those were trained.
    """

    task: Task
    groups: Mapping[str, GroupScores]
    blocks: Sequence[FeatureBlock] = ()
    retention: "CrossFit | None" = None
    rounds: int = 0

    @property
    def svm(self) -> np.ndarray:
        """The SVMs' output for each match."""
        return sum(
            (group.svm for group in self.groups.values()),
            np.zeros(len(self.task.score)),
        )

    @property
    def rescored(self) -> np.ndarray:
        """The new score of each match."""
        return self.task.score * (1 + self.svm)

    @property
    def log_loss_gain(self) -> float:
        """Over the search score, on held-out matches."""
        return sum(group.log_loss_gain for group in self.groups.values())


def learn_scores(
    given: BlockInput, retention: RetentionSettings, threads: int | None
) -> Scores:
    """Rescore by the engine's evidence, then by retention, then by protein context.

    Each step starts from the best scores before it, and replaces them only where it does better.

    Args:
        given: The matches, their competition and the settings.
        retention: How to learn it, and the FDR of the matches to learn from.
        threads: For the networks; None for every core.
    """
    scores = score_by_fixed_evidence(given, retention)
    scores = _add_retention(scores, retention, threads)
    scores = _add_context(scores)
    _check_barred_names(scores)
    return scores


def score_by_fixed_evidence(given: BlockInput, retention: RetentionSettings) -> Scores:
    """The first step: all that needs no network. `train` takes it too, to find the same confident matches."""
    search_score = given.matches["Score"].to_numpy(float)
    task = Task(
        given=given,
        score=search_score + score_offset(given),
        training_fdr=retention.training_fdr,
        folds=FOLDS if given.settings.learn_scale else retention.folds,
        learner=svm_learner(given.settings, given.seed),
        bias_check=prepare_bias_check(given.competition, search_score),
    )
    nothing_learned = GroupScores.kept(
        len(search_score), "There is nothing to rescore by."
    )
    scores = Scores(task, dict.fromkeys(learning_groups(given), nothing_learned))
    for make_block in FIXED_BLOCKS:
        scores = _with_block(scores, make_block(given))
    if all(name == SEARCH_SCORE for block in scores.blocks for name in block.features):
        return scores
    return _improve(scores, list(scores.groups))


def confident_matches(scores: Scores) -> np.ndarray:
    """The targets to learn retention from: crosslinks by these scores, single peptides by their own."""
    given = scores.task.given
    fdr = scores.task.training_fdr
    crosslinks = confident_crosslinks(given.competition, scores.rescored, fdr)
    return crosslinks | confident_single_peptides(given.matches, given.competition, fdr)


def score_offset(given: BlockInput) -> float:
    """What makes every competing search score positive, as the product needs; 0 if they already are."""
    score = given.matches["Score"].to_numpy(float)[given.competition.competes]
    if not len(score) or score.min() > 0:
        return 0.0
    return float(-score.min() + (0.1 * score.std() or 1.0))


def _add_retention(
    first: Scores, settings: RetentionSettings, threads: int | None
) -> Scores:
    """Learn retention from the confident matches, rescore, and repeat while that makes more of them."""
    given = first.task.given
    if not any(
        given.matches[name].notna().any()
        for name in given.dimensions
        if name in given.matches
    ):
        log.warning(
            "The matches have no retention (%s). Give the peak lists with --spectra to look up times.",
            ", ".join(given.dimensions),
        )
        return first
    from xirtlike.retention.crossfit import cross_fit

    best = first
    confident = confident_matches(first)
    for _ in range(given.settings.rounds):
        try:
            fit = cross_fit(
                given.matches,
                confident,
                given.dimensions,
                settings,
                given.seed,
                threads,
                best.retention,
            )
        except TooLittleData as error:
            log.warning("%s", error)
            break
        block = retention_block(replace(given, retention=fit, confident=confident))
        this_round = _with_block(
            replace(first, retention=fit, rounds=best.rounds + 1), block
        )
        if this_round.blocks[-1].features.shape[1]:
            this_round = _improve(this_round, list(first.groups), start=best)
        if best is not first and not _is_as_good(this_round, best):
            break
        best = this_round
        more_confident = confident_matches(best)
        if _count_crosslinks(best, more_confident) < _NEW_PAIRS * _count_crosslinks(
            best, confident
        ):
            break
        confident = more_confident
    return best


def _add_context(scores: Scores) -> Scores:
    """Self links have little to gain from it, and those of a purified sample cannot be folded by protein."""
    given = scores.task.given
    q_value = given.competition.match_q_values(scores.rescored)
    scores_with_context = _with_block(
        scores, context_block(replace(given, q_value=q_value))
    )
    if (
        scores_with_context is scores
        or not scores_with_context.blocks[-1].features.shape[1]
    ):
        return scores_with_context
    return _improve(
        scores_with_context,
        [name for name in scores.groups if name in (HETEROMERIC, ALL_LINKS)],
    )


def _with_block(scores: Scores, block: FeatureBlock | None) -> Scores:
    if block is None:
        return scores
    screened = screen_block(
        block, scores.task.given, scores.task.bias_check, scores.blocks
    )
    return replace(scores, blocks=(*scores.blocks, screened))


def _improve(
    scores: Scores, groups: Sequence[str], start: Scores | None = None
) -> Scores:
    """Train new SVMs on all blocks, and keep them in those groups where they do better.

    Args:
        scores: To improve on, with the blocks to use.
        groups: The names of the groups to try.
        start: The scores that choose the first confident targets; None for `scores`.
    """
    task = scores.task
    start = start or scores
    has_learned = any(group.svms for group in start.groups.values())
    masks = learning_groups(task.given)
    improved = dict(scores.groups)
    for name in groups:
        old = scores.groups[name]
        try:
            with threadpool_limits(1):  # sums in a fixed order, whatever the machine
                new = _rescore_fairly(
                    task,
                    masks[name],
                    scores.blocks,
                    start.rescored if has_learned else None,
                )
        except TooLittleData as error:
            new = GroupScores.kept(len(task.score), str(error))
        if not old.svms or (new.svms and new.log_loss_gain >= old.log_loss_gain):
            improved[name] = new
    return replace(scores, groups=improved)


def _rescore_fairly(
    task: Task,
    in_group: np.ndarray,
    blocks: Sequence[FeatureBlock],
    start: np.ndarray | None,
) -> GroupScores:
    """Features that are fair one by one can leak together. One block after another is then left out."""
    blocks = [block for block in blocks if block.features.shape[1]]
    try:
        return rescore_group(task, in_group, blocks, start)
    except DecoyBias:
        for suspect in blocks[1:]:
            with suppress(DecoyBias):
                others = [block for block in blocks if block is not suspect]
                return replace(
                    rescore_group(task, in_group, others, start),
                    leaking_block=suspect.name,
                )
        raise


def _check_barred_names(scores: Scores) -> None:
    """A misspelt name would silently bar nothing."""
    given = scores.task.given
    known = [*given.matches, RETENTION, CONTEXT]
    for block in scores.blocks:
        known += [block.name, *block.features, *block.dropped]
    unknown = {name.lower() for name in given.settings.bar_columns} - {
        name.lower() for name in known
    }
    if unknown:
        raise InputError(
            f"rescoring.bar_columns names '{min(unknown)}', which is neither a column of the matches nor a "
            "feature. Check the name against the header of the input, or that of features.csv."
        )


def _is_as_good(new: Scores, old: Scores) -> bool:
    """Whether a later round may replace an earlier one."""
    loses_a_group = any(
        old.groups[name].svms and not group.svms for name, group in new.groups.items()
    )
    return not loses_a_group and new.log_loss_gain >= old.log_loss_gain


def _count_crosslinks(scores: Scores, rows: np.ndarray) -> int:
    competition = scores.task.given.competition
    return len(pd.unique(competition.keys.sequence_pair[rows & competition.competes]))
