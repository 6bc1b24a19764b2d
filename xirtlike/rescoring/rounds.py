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
from xirtlike.rescoring.log_loss import is_worse, log_loss
from xirtlike.rescoring.screening import screen_block
from xirtlike.rescoring.task import Task, set_up_task
from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError, TooLittleData

if TYPE_CHECKING:
    from xirtlike.rescoring.blocks.kept_model import KeptModel
    from xirtlike.retention.crossfit import CrossFit

# Another round needs this many times the confident pairs. Fewer add only noise.
_NEW_PAIRS = 1.25
_PAIRS_TO_LEARN_ALONE = 200
_PLENTY_OF_PAIRS = 20_000  # a network learns no more from a few per cent beyond these


@dataclass(frozen=True)
class Scores:
    """The best scores so far, and what they rest on.

    Attributes:
        blocks: The screened features.
        retention: The models behind the retention features, if any were trained.
        rounds: How often those were trained.
        kept_model: The model behind them, if it was applied as it is.
        without_context: The scores before protein context, if a group uses that.
    """

    task: Task
    groups: Mapping[str, GroupScores]
    blocks: Sequence[FeatureBlock] = ()
    retention: "CrossFit | None" = None
    rounds: int = 0
    kept_model: "KeptModel | None" = None
    without_context: "Scores | None" = None

    @property
    def svm(self) -> np.ndarray:
        output = np.zeros(len(self.task.score))
        for group in self.groups.values():
            output += group.svm
        return output

    @property
    def rescored(self) -> np.ndarray:
        return self.task.score * (1 + self.svm)

    @property
    def rescored_groups(self) -> set[str]:
        return {name for name, group in self.groups.items() if group.svms}


def learn_scores(
    given: BlockInput, retention: RetentionSettings, threads: int | None
) -> Scores:
    """Rescore by the engine's evidence, then by retention, then by protein context.

    Each step starts from the scores before it, and replaces them unless it does worse.
    """
    scores = score_by_fixed_evidence(given, retention)
    scores = _add_retention(scores, retention, threads)
    scores = _add_context(scores)
    _check_barred_names(scores)
    return scores


def score_by_fixed_evidence(given: BlockInput, retention: RetentionSettings) -> Scores:
    """Take the first step, which needs no network.

    `train` takes it too, to find the same confident matches as `rescore`.
    """
    task = set_up_task(given, retention)
    kept = GroupScores.kept(task, "There is nothing to rescore by.")
    scores = Scores(task, dict.fromkeys(learning_groups(task), kept))
    for make_block in FIXED_BLOCKS:
        if block := make_block(given):
            scores = _with_block(scores, block)
    features = {name for block in scores.blocks for name in block.features}
    if features <= {SEARCH_SCORE}:
        return scores
    return _improve(scores, list(scores.groups), start=scores)


def confident_matches(scores: Scores) -> np.ndarray:
    """A mask of the targets to learn retention from, single peptides among them."""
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

    best = _with_kept_model(first, settings.pretrained, threads)
    confident = confident_matches(best)
    for _ in range(given.settings.rounds):
        try:
            this_round = _retention_round(first, best, confident, settings, threads)
        except TooLittleData as error:
            if best is first:
                log.warning("%s", error)
            break
        if best is not first and _is_a_step_back(this_round, best):
            break
        best = this_round
        pairs_before = _count_crosslinks(best.task, confident)
        if pairs_before >= _PLENTY_OF_PAIRS:
            break
        confident = confident_matches(best)
        if _count_crosslinks(best.task, confident) < _NEW_PAIRS * pairs_before:
            break
    return best


def _with_kept_model(first: Scores, pretrained: str, threads: int | None) -> Scores:
    """A weak list has too few confident matches until the user's model finds more."""
    task = first.task
    is_named = pretrained.lower() not in ("auto", "none")
    if not (is_named and task.recipe.judged and task.settings.likelihood):
        return first
    if _count_crosslinks(task, confident_matches(first)) >= _PAIRS_TO_LEARN_ALONE:
        return first
    from xirtlike.rescoring.blocks.kept_model import apply_kept_model

    kept = apply_kept_model(task.given, pretrained, threads)
    scores = _with_block(replace(first, kept_model=kept), kept.block)
    block = scores.blocks[-1]
    if block.has_features:
        log.info("The model '%s' fits these matches as it is.", pretrained)
        return _improve(scores, list(scores.groups), start=first)
    reason = block.dropped.get(RETENTION) or next(iter(block.dropped.values()))
    log.warning("The model '%s' is not applied as it is: %s.", pretrained, reason)
    return first


def _retention_round(
    first: Scores,
    best: Scores,
    confident: np.ndarray,
    settings: RetentionSettings,
    threads: int | None,
) -> Scores:
    """Train on the confident matches, and add the errors to the features of `first`.

    `best` has the scores of the round before, whose networks train on.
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
    scores = _with_block(scores, retention_block(first.task, fit, confident))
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
    improved = _improve(scores, groups, start=scores)
    if all(improved.groups[name] is scores.groups[name] for name in groups):
        return improved
    return replace(improved, without_context=scores)


def _with_block(scores: Scores, block: FeatureBlock) -> Scores:
    task = scores.task
    screened = screen_block(block, task.given, task.bias_check, scores.blocks)
    return replace(scores, blocks=(*scores.blocks, screened))


def _improve(scores: Scores, groups: Sequence[str], start: Scores) -> Scores:
    """Train new SVMs on all blocks, and keep them unless they do worse.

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
        old = scores.groups[name]
        try:
            with threadpool_limits(1):  # sums in a fixed order, whatever the machine
                new = rescore_group(task, masks[name], scores.blocks, start_score)
        except TooLittleData as error:
            new = GroupScores.kept(task, str(error))
        if new.svms and _does_worse(task, masks[name], new, old):
            new = GroupScores.kept(task, "Rescoring did worse on held-out matches.")
        if new.svms or not old.svms:
            improved[name] = new
    return replace(scores, groups=improved)


def _does_worse(
    task: Task, in_group: np.ndarray, new: GroupScores, old: GroupScores
) -> bool:
    """The one test between any two rankings of a group."""
    if not task.recipe.judged:
        return False
    new_loss = log_loss(task.competition, in_group, task.score * (1 + new.svm))
    old_loss = log_loss(task.competition, in_group, task.score * (1 + old.svm))
    return is_worse(new_loss, old_loss)


def _is_a_step_back(new: Scores, old: Scores) -> bool:
    """A round replaces the features of all groups, so it must not harm any."""
    for name, in_group in learning_groups(new.task).items():
        if _does_worse(new.task, in_group, new.groups[name], old.groups[name]):
            return True
    return not new.rescored_groups >= old.rescored_groups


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


def _count_crosslinks(task: Task, rows: np.ndarray) -> int:
    competition = task.competition
    pairs = competition.keys.sequence_pair[rows & competition.competes]
    return len(pd.unique(pairs))
