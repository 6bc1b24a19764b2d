"""The finished rescoring: the columns, the features, the models and the summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import GROUPS
from xirtlike.fdr.estimate import NewScores
from xirtlike.fdr.items import LEVELS
from xirtlike.fdr.levels import PICKED_LEVEL
from xirtlike.rescoring.blocks.context import CONTEXT
from xirtlike.rescoring.blocks.retention import RETENTION
from xirtlike.rescoring.cross_validation import deal_folds
from xirtlike.rescoring.groups import ALL_LINKS, learning_groups
from xirtlike.rescoring.log_loss import log_loss
from xirtlike.rescoring.rounds import Scores
from xirtlike.rescoring.screening import BIASED
from xirtlike.rescoring.summary import WEAK_SITES, GroupSummary, RescoringSummary
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.retention.summary import RetentionSummary
from xirtlike.runtime.console import log

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel


@dataclass(frozen=True)
class Rescoring:
    """All that the rescoring gives. Tables have a row per match.

    Attributes:
        columns: The predictions, `fold`, `svm_model`, `svm` and `rescored`.
        svms: As `svm_model` numbers them.
        retention: The model of retention, if one was trained or applied.
        retention_summary: None unless it was trained.
        new_scores: For the FDR; None where the search score is kept.
    """

    columns: pd.DataFrame
    features: pd.DataFrame
    svms: Sequence[LinearSvm]
    retention: "RetentionModel | None"
    retention_summary: RetentionSummary | None
    new_scores: NewScores | None
    summary: RescoringSummary


def finish_rescoring(scores: Scores) -> Rescoring:
    """Score the higher levels, gather the results, and tell the user what was used."""
    matches = scores.task.given.matches
    svms: list[LinearSvm] = []
    svm_model = np.full(len(matches), -1)
    for group in scores.groups.values():
        is_scored = group.fold >= 0
        svm_model[is_scored] = len(svms) + group.fold[is_scored]
        svms += group.svms

    fit = scores.retention
    retention = fit or scores.kept_model
    predicted = retention.predicted if retention else matches[[]]
    columns = predicted.assign(
        fold=_fold(scores),
        svm_model=svm_model,
        svm=scores.svm,
        rescored=scores.rescored if svms else matches["Score"].to_numpy(),
    )
    tables = [matches[["PSMID"]]]
    for block in scores.blocks:
        tables += [block.features, block.unused]

    new_scores = _new_scores(scores)
    if scores.without_context is not None:
        without_context = _new_scores(scores.without_context)
        new_scores = replace(new_scores, without_context=without_context)
    summary = _summarise(scores, svms, new_scores)
    _log_summary(summary)
    return Rescoring(
        columns=columns,
        features=pd.concat(tables, axis=1),
        svms=svms,
        retention=retention.model if retention else None,
        retention_summary=RetentionSummary.of(fit.summary()) if fit else None,
        new_scores=new_scores if svms else None,
        summary=summary,
    )


def _fold(scores: Scores) -> np.ndarray:
    """The fold of the retention models or, without any, of the SVMs."""
    if scores.retention:
        return scores.retention.fold
    task = scores.task
    pair = task.competition.keys.sequence_pair
    fold = deal_folds(task, pair, task.score, task.recipe.fewest_folds)
    for group in scores.groups.values():
        if group.is_trained:
            fold = np.where(group.fold >= 0, group.fold, fold)
    return fold


def _new_scores(scores: Scores) -> NewScores:
    """An item takes its best match's score: a sum rewards a wrong pair for repeats."""
    rescored = scores.rescored
    groups = [name for name in GROUPS if scores.rescored_groups & {name, ALL_LINKS}]
    is_scored = np.any([group.fold >= 0 for group in scores.groups.values()], axis=0)
    svm = dict.fromkeys(groups, np.where(is_scored, scores.svm, np.nan))
    if not scores.task.settings.learn_levels:
        return NewScores(rescored, svm=svm)
    competition = scores.task.competition
    competing = pd.Series(rescored).where(competition.competes)
    best_match = {}
    for level in LEVELS[1:]:
        by_item = competing.groupby(competition.keys.by_level[level])
        best_match[level] = by_item.transform("max").to_numpy()
    return NewScores(rescored, dict.fromkeys(groups, best_match), svm)


def _summarise(
    scores: Scores, svms: Sequence[LinearSvm], new_scores: NewScores
) -> RescoringSummary:
    used = list(dict.fromkeys(name for svm in svms for name in svm.features))
    blocks = {}
    columns: list[str] = []
    dropped: dict[str, str] = {}
    for block in scores.blocks:
        features = [name for name in block.features if name in used]
        if features:
            blocks[block.name] = features
        for name in features:
            columns += block.sources.get(name, ())
        dropped.update(block.dropped)

    scales = []
    for name, group in scores.groups.items():
        scales += [group.scale] * len(group.svms)
        if group.leaking_block:
            dropped[f"{group.leaking_block} (for {name} links)"] = BIASED
    reasons = dict.fromkeys(group.reason for group in scores.groups.values())
    level_scores = {
        group: dict.fromkeys(levels, "best match")
        for group, levels in new_scores.items.items()
    }
    return RescoringSummary(
        applied=bool(svms),
        reason=None if svms else " ".join([*reasons, "The search score is kept."]),
        rounds=scores.rounds,
        features=used,
        scales=scales,
        score_offset=scores.task.score_offset if svms else 0.0,
        groups=_describe_groups(scores),
        blocks=blocks,
        columns=list(dict.fromkeys(columns)),
        dropped=dropped,
        context=CONTEXT in blocks,
        kept_model=scores.kept_model.name if scores.kept_model else None,
        starting_weights=any(
            group.has_starting_weights for group in scores.groups.values()
        ),
        level_scores=level_scores,
        picked_levels=[PICKED_LEVEL] if level_scores else [],
    )


def _describe_groups(scores: Scores) -> dict[str, GroupSummary]:
    task = scores.task
    summaries = {}
    for name, in_group in learning_groups(task).items():
        group = scores.groups[name]
        gain = 0.0
        if group.svms:
            before = log_loss(task.competition, in_group, task.score)
            after = log_loss(task.competition, in_group, scores.rescored)
            gain = float(before.sum() - after.sum())
        summaries[name] = GroupSummary(
            applied=bool(group.svms),
            reason=group.reason or None,
            features=list(group.svms[0].features) if group.svms else [],
            log_loss_gain=round(gain, 2),
            folds=group.folds,
        )
    return summaries


def _log_summary(summary: RescoringSummary) -> None:
    for reason, names in _by_reason(summary.dropped).items():
        if names == [RETENTION]:
            log.warning("Retention is not used, because %s.", reason)
        else:
            log.info("Not used, because %s: %s.", reason, ", ".join(names))
    if not summary.applied:
        log.warning("%s", summary.reason)
        return
    sizes = [f"{block} ({len(names)})" for block, names in summary.blocks.items()]
    log.info("Rescored by these blocks of features: %s.", ", ".join(sizes))
    if summary.columns:
        log.info("Columns used: %s.", ", ".join(summary.columns))
    if summary.context:
        log.info("%s", WEAK_SITES)
    for name, group in summary.groups.items():
        if not group.applied:
            log.info("The %s links keep their search score. %s", name, group.reason)
        elif group.folds == 0:
            log.info(
                "The %s links are too few to learn from, so they are scored by weights "
                "that were learned on other data.",
                name,
            )


def _by_reason(dropped: Mapping[str, str]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, reason in dropped.items():
        names.setdefault(reason, []).append(name)
    return names
