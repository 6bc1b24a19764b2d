"""Rescoring a table, one kind of evidence after another. Start reading here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from xirtlike.fdr.competition import SELF
from xirtlike.rescoring.blocks import FIXED_BLOCKS
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.blocks.context import CONTEXT, context_block
from xirtlike.rescoring.blocks.match import SEARCH_SCORE
from xirtlike.rescoring.blocks.retention import RETENTION, retention_block
from xirtlike.rescoring.confident import confident_crosslinks, confident_single_peptides
from xirtlike.rescoring.groups import GroupScores, learning_groups, rescore_group
from xirtlike.rescoring.screening import screen_block
from xirtlike.rescoring.task import Task, set_up_task
from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError, TooLittleData

if TYPE_CHECKING:
    from xirtlike.retention.crossfit import CrossFit

_NEW_PAIRS = 1.05  # another round needs this many times the confident pairs
_PLENTY_OF_PAIRS = 20_000  # a network learns no more from a few per cent beyond these


@dataclass(frozen=True)
class Scores:
    """The best scores so far, and what they rest on.

    Attributes:
        task: The table and the settings.
        groups: By name.
        blocks: The screened features.
        retention: The models behind the retention features, if any.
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
        output = np.zeros(len(self.task.score))
        for group in self.groups.values():
            output += group.svm
        return output

    @property
    def rescored(self) -> np.ndarray:
        """The new score of each match."""
        return self.task.score * (1 + self.svm)

    @property
    def rescored_groups(self) -> set[str]:
        """The names of the groups that have SVMs."""
        return {name for name, group in self.groups.items() if group.svms}

    @property
    def log_loss_gain(self) -> float:
        """Over the search score, on held-out matches."""
        return sum(group.log_loss_gain for group in self.groups.values())


def learn_scores(
    given: BlockInput, retention: RetentionSettings, threads: int | None
) -> Scores:
    """Rescore by the engine's evidence, then by retention, then by protein context.

    Each step starts from the best scores before it, and replaces them only where it
    does better.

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
    """Take the first step, which needs no network.

    `train` takes it too, to find the same confident matches as `rescore`.

    Args:
        given: The matches, their competition and the settings.
        retention: Has the FDR of the matches to learn from.
    """
    task = set_up_task(given, retention)
    kept = GroupScores.kept(len(task.score), "There is nothing to rescore by.")
    scores = Scores(task, dict.fromkeys(learning_groups(task), kept))
    for make_block in FIXED_BLOCKS:
        if block := make_block(given):
            scores = _with_block(scores, block)
    features = {name for block in scores.blocks for name in block.features}
    if features <= {SEARCH_SCORE}:
        return scores
    return _improve(scores, list(scores.groups), start=scores)


def confident_matches(scores: Scores) -> np.ndarray:
    """Find the targets to learn retention from.

    Args:
        scores: They rank the crosslinks. Single peptides go by their search score.

    Returns:
        A boolean mask of the matches.
    """
    task = scores.task
    fdr = task.training_fdr
    crosslinks = confident_crosslinks(task.competition, scores.rescored, fdr)
    singles = confident_single_peptides(task.given.matches, task.competition, fdr)
    return crosslinks | singles


def _add_retention(
    first: Scores, settings: RetentionSettings, threads: int | None
) -> Scores:
    """Learn from the confident matches, rescore, and repeat while they multiply."""
    given = first.task.given
    measured = given.matches.filter(list(given.dimensions))
    if not measured.notna().any(axis=None):
        log.info(
            "The matches have no retention (%s). "
            "Give the peak lists with --spectra to look up times.",
            ", ".join(given.dimensions),
        )
        return first

    best = first
    confident = confident_matches(first)
    for _ in range(given.settings.rounds):
        try:
            this_round = _retention_round(first, best, confident, settings, threads)
        except TooLittleData as error:
            log.warning("%s", error)
            break
        if best is not first and not _is_as_good(this_round, best):
            break
        best = this_round
        pairs_before = _count_crosslinks(best.task, confident)
        if pairs_before >= _PLENTY_OF_PAIRS:
            break
        confident = confident_matches(best)
        if _count_crosslinks(best.task, confident) < _NEW_PAIRS * pairs_before:
            break
    return best


def _retention_round(
    first: Scores,
    best: Scores,
    confident: np.ndarray,
    settings: RetentionSettings,
    threads: int | None,
) -> Scores:
    """Train on the confident matches, and add the errors to the features of `first`.

    Args:
        first: The scores without retention.
        best: Those of the round before, whose networks train on.
        confident: A boolean mask of the matches to learn from.
        settings: Of the networks.
        threads: For the networks.
    """
    from xirtlike.retention.crossfit import cross_fit

    given = first.task.given
    fit = cross_fit(
        given.matches,
        confident,
        given.dimensions,
        settings,
        given.seed,
        threads,
        best.retention,
    )
    scores = replace(first, retention=fit, rounds=best.rounds + 1)
    scores = _with_block(scores, retention_block(given, fit, confident))
    if not scores.blocks[-1].has_features:
        return scores
    return _improve(scores, list(scores.groups), start=best)


def _add_context(scores: Scores) -> Scores:
    """Self links gain little by it, and a pure sample's cannot be folded by protein."""
    task = scores.task
    if not task.settings.context:
        return scores
    q_value = task.competition.match_q_values(scores.rescored)
    scores = _with_block(scores, context_block(task.given, q_value))
    if not scores.blocks[-1].has_features:
        return scores
    groups = [name for name in scores.groups if name != SELF]
    return _improve(scores, groups, start=scores)


def _with_block(scores: Scores, block: FeatureBlock) -> Scores:
    task = scores.task
    screened = screen_block(block, task.given, task.bias_check, scores.blocks)
    return replace(scores, blocks=(*scores.blocks, screened))


def _improve(scores: Scores, groups: Sequence[str], start: Scores) -> Scores:
    """Train new SVMs on all blocks, and keep them in the groups where they do better.

    Args:
        scores: To improve on, with the blocks to use.
        groups: The names of the groups to try.
        start: The scores that choose the first confident targets.
    """
    task = scores.task
    masks = learning_groups(task)
    start_score = start.rescored if start.rescored_groups else None
    improved = dict(scores.groups)
    for name in groups:
        try:
            with threadpool_limits(1):  # sums in a fixed order, whatever the machine
                new = rescore_group(task, masks[name], scores.blocks, start_score)
        except TooLittleData as error:
            new = GroupScores.kept(len(task.score), str(error))
        old = scores.groups[name]
        does_better = new.svms and new.log_loss_gain >= old.log_loss_gain
        if does_better or not old.svms:
            improved[name] = new
    return replace(scores, groups=improved)


def _check_barred_names(scores: Scores) -> None:
    """A misspelt name would silently bar nothing."""
    task = scores.task
    names = [*task.given.matches, RETENTION, CONTEXT]
    for block in scores.blocks:
        names += [block.name, *block.features, *block.dropped]
    known = {name.lower() for name in names}
    for name in task.settings.bar_columns:
        if name.lower() not in known:
            raise InputError(
                f"rescoring.bar_columns names '{name.lower()}', which is neither a "
                "column of the matches nor a feature. Check the name against the "
                "header of the input, or that of features.csv."
            )


def _is_as_good(new: Scores, old: Scores) -> bool:
    """Whether a later round may replace an earlier one."""
    keeps_every_group = new.rescored_groups >= old.rescored_groups
    return keeps_every_group and new.log_loss_gain >= old.log_loss_gain


def _count_crosslinks(task: Task, rows: np.ndarray) -> int:
    competition = task.competition
    pairs = competition.keys.sequence_pair[rows & competition.competes]
    return len(pd.unique(pairs))
