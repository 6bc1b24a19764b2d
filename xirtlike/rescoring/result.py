"""The finished rescoring: the columns, the features, the models and the summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from xirtlike.fdr.competition import GROUPS
from xirtlike.fdr.estimate import NewScores
from xirtlike.fdr.levels import PICKED_LEVEL
from xirtlike.rescoring.blocks.context import CONTEXT
from xirtlike.rescoring.blocks.retention import RETENTION
from xirtlike.rescoring.cross_validation import deal_folds
from xirtlike.rescoring.groups import ALL_LINKS, GroupScores
from xirtlike.rescoring.item_scores import score_items
from xirtlike.rescoring.rounds import Scores
from xirtlike.rescoring.screening import BIASED
from xirtlike.rescoring.summary import GroupSummary, RescoringSummary
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.retention.summary import RetentionSummary
from xirtlike.runtime.console import log

if TYPE_CHECKING:
    from xirtlike.retention.model import RetentionModel

_LevelMethods = dict[str, dict[str, str]]  # by group, then by level


@dataclass(frozen=True)
class Rescoring:
    """All that the rescoring gives. Tables have a row per match.

    Attributes:
        columns: The predictions, `fold`, `svm_model`, `svm` and `rescored`.
        features: What features.csv holds.
        svms: As `svm_model` numbers them.
        retention: The model of retention, if one was trained.
        retention_summary: Its part of summary.json.
        new_scores: For the FDR; None where the search score is kept.
        summary: This stage's part of summary.json.
    """

    columns: pd.DataFrame
    features: pd.DataFrame
    svms: Sequence[LinearSvm]
    retention: "RetentionModel | None"
    retention_summary: RetentionSummary | None
    new_scores: NewScores | None
    summary: RescoringSummary


def finish_rescoring(scores: Scores) -> Rescoring:
    """Score the higher levels, gather the results, and tell the user what was used.

    Args:
        scores: From `learn_scores`.
    """
    matches = scores.task.given.matches
    svms: list[LinearSvm] = []
    svm_model = np.full(len(matches), -1)
    for group in scores.groups.values():
        is_scored = group.fold >= 0
        svm_model[is_scored] = len(svms) + group.fold[is_scored]
        svms += group.svms

    fit = scores.retention
    predicted = fit.predicted if fit else matches[[]]
    columns = predicted.assign(
        fold=_fold(scores, svm_model),
        svm_model=svm_model,
        svm=scores.svm,
        rescored=scores.rescored if svms else matches["Score"].to_numpy(),
    )
    tables = [matches[["PSMID"]]]
    for block in scores.blocks:
        tables += [block.features, block.unused]

    new_scores, level_methods = _score_levels(scores)
    summary = _summarise(scores, svms, level_methods)
    _log_summary(summary)
    return Rescoring(
        columns=columns,
        features=pd.concat(tables, axis=1),
        svms=svms,
        retention=fit.model if fit else None,
        retention_summary=RetentionSummary.of(fit.summary()) if fit else None,
        new_scores=new_scores if svms else None,
        summary=summary,
    )


def _fold(scores: Scores, svm_model: np.ndarray) -> np.ndarray:
    """The fold of the retention models or, without any, that of the SVMs."""
    if scores.retention:
        return scores.retention.fold
    task = scores.task
    pair = task.competition.keys.sequence_pair
    is_target = task.competition.is_target
    unscored = deal_folds(pair, task.score, is_target, task.folds, task.given.seed)
    return np.where(svm_model >= 0, svm_model % task.folds, unscored)


def _score_levels(scores: Scores) -> tuple[NewScores, _LevelMethods]:
    """The new scores of all levels, and how those of each group and level were made."""
    rescored = scores.rescored
    if not scores.task.settings.learn_levels:
        return NewScores(rescored), {}
    items = {}
    methods = {}
    for group in GROUPS:
        if not scores.rescored_groups & {group, ALL_LINKS}:
            continue
        with threadpool_limits(1):
            items[group], learned_levels = score_items(scores.task, group, rescored)
        methods[group] = dict.fromkeys(items[group], "best match")
        methods[group] |= dict.fromkeys(learned_levels, "svm")
    return NewScores(rescored, items), methods


def _summarise(
    scores: Scores, svms: Sequence[LinearSvm], level_methods: _LevelMethods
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
    return RescoringSummary(
        applied=bool(svms),
        reason=None if svms else " ".join([*reasons, "The search score is kept."]),
        rounds=scores.rounds,
        features=used,
        scales=scales,
        score_offset=scores.task.score_offset if svms else 0.0,
        groups={name: _describe(group) for name, group in scores.groups.items()},
        blocks=blocks,
        columns=list(dict.fromkeys(columns)),
        dropped=dropped,
        context=CONTEXT in blocks,
        level_scores=level_methods,
        picked_levels=[PICKED_LEVEL] if level_methods else [],
    )


def _describe(group: GroupScores) -> GroupSummary:
    return GroupSummary(
        applied=bool(group.svms),
        reason=group.reason or None,
        features=list(group.svms[0].features) if group.svms else [],
        log_loss_gain=round(group.log_loss_gain, 2),
    )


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
    for name, group in summary.groups.items():
        if not group.applied:
            log.info("The %s links keep their search score. %s", name, group.reason)


def _by_reason(dropped: Mapping[str, str]) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name, reason in dropped.items():
        names.setdefault(reason, []).append(name)
    return names
