"""The finished rescoring: the columns, the features, the models and the summary."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from xirtlike.fdr.competition import GROUPS
from xirtlike.fdr.estimate import NewScores
from xirtlike.rescoring.blocks.context import CONTEXT
from xirtlike.rescoring.blocks.retention import RETENTION
from xirtlike.rescoring.cross_validation import deal_folds
from xirtlike.rescoring.groups import ALL_LINKS
from xirtlike.rescoring.item_scores import score_items
from xirtlike.rescoring.rounds import Scores, score_offset
from xirtlike.rescoring.screening import BIASED
from xirtlike.rescoring.summary import GroupSummary, RescoringSummary
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.runtime.console import log

if TYPE_CHECKING:
    from xirtlike.retention.crossfit import CrossFit


@dataclass(frozen=True)
class Rescoring:
    """All that the rescoring gives. Tables have a row per match.

    Attributes:
        columns: The predictions, `fold`, `svm_model`, `svm` and `rescored`.
        features: What features.csv holds.
        svms: As `svm_model` numbers them.
        retention: The networks, if any were trained.
        new_scores: For the FDR; None where the search score is kept.
        summary: This stage's part of summary.json.
    """

    columns: pd.DataFrame
    features: pd.DataFrame
    svms: Sequence[LinearSvm]
    retention: "CrossFit | None"
    new_scores: NewScores | None
    summary: RescoringSummary


def finish_rescoring(scores: Scores) -> Rescoring:
    """Score the higher levels, gather the results, and tell the user what was used."""
    matches = scores.task.given.matches
    svms: list[LinearSvm] = []
    svm_model = np.full(len(matches), -1)
    for group in scores.groups.values():
        svm_model = np.where(group.fold >= 0, group.fold + len(svms), svm_model)
        svms += group.svms
    rescored = scores.rescored if svms else matches["Score"].to_numpy()
    predicted = scores.retention.predicted if scores.retention else matches[[]]
    columns = predicted.assign(
        fold=_fold(scores, svm_model),
        svm_model=svm_model,
        svm=scores.svm,
        rescored=rescored,
    )

    new_scores, level_scores = _score_levels(scores)
    summary = _summarise(scores, svms, level_scores)
    _tell(summary)
    tables = [
        table for block in scores.blocks for table in (block.features, block.unused)
    ]
    features = pd.concat([matches[["PSMID"]], *tables], axis=1)
    return Rescoring(
        columns, features, svms, scores.retention, new_scores if svms else None, summary
    )


def _fold(scores: Scores, svm_model: np.ndarray) -> np.ndarray:
    """The fold of the networks or, without any, that of the SVMs."""
    if scores.retention:
        return scores.retention.fold
    task = scores.task
    competition = task.given.competition
    pair = competition.keys.sequence_pair
    unscored = deal_folds(
        pair, task.score, competition.is_target, task.folds, task.given.seed
    )
    return np.where(svm_model >= 0, svm_model % task.folds, unscored)


def _score_levels(scores: Scores) -> tuple[NewScores, dict[str, dict[str, str]]]:
    """The new scores of all levels, and how those of each group and level were made."""
    task = scores.task
    rescored = scores.rescored
    items = {}
    methods = {}
    for group in GROUPS if task.given.settings.learn_levels else ():
        learned = scores.groups.get(group) or scores.groups.get(ALL_LINKS)
        if learned and learned.svms:
            with threadpool_limits(1):
                items[group], by_svm = score_items(task, group, rescored)
            methods[group] = {
                level: "svm" if level in by_svm else "best match"
                for level in items[group]
            }
    return NewScores(rescored, items), methods


def _summarise(
    scores: Scores, svms: Sequence[LinearSvm], level_scores: dict[str, dict[str, str]]
) -> RescoringSummary:
    used = list(dict.fromkeys(name for svm in svms for name in svm.features))
    blocks = {
        block.name: [name for name in block.features if name in used]
        for block in scores.blocks
    }
    columns = [
        column
        for block in scores.blocks
        for name in used
        for column in block.sources.get(name, ())
    ]
    dropped = {
        name: reason
        for block in scores.blocks
        for name, reason in block.dropped.items()
    }
    groups = {}
    for name, group in scores.groups.items():
        groups[name] = GroupSummary(
            applied=bool(group.svms),
            reason=group.reason or None,
            features=list(group.svms[0].features) if group.svms else [],
            log_loss_gain=round(group.log_loss_gain, 2),
        )
        if group.leaking_block:
            dropped[f"{group.leaking_block} (for {name} links)"] = BIASED
    reasons = dict.fromkeys(group.reason for group in scores.groups.values())
    return RescoringSummary(
        applied=bool(svms),
        reason=None if svms else " ".join([*reasons, "The search score is kept."]),
        rounds=scores.rounds,
        features=used,
        scales=[group.scale for group in scores.groups.values() for _ in group.svms],
        score_offset=score_offset(scores.task.given) if svms else 0.0,
        groups=groups,
        blocks={name: features for name, features in blocks.items() if features},
        columns=list(dict.fromkeys(columns)),
        dropped=dropped,
        context=bool(blocks.get(CONTEXT)),
        level_scores=level_scores,
    )


def _tell(summary: RescoringSummary) -> None:
    for reason, names in _by_reason(summary.dropped).items():
        if names == [RETENTION]:
            log.warning("Retention is not used, because %s.", reason)
        else:
            log.info("Not used, because %s: %s.", reason, ", ".join(names))
    if not summary.applied:
        log.warning("%s", summary.reason)
        return
    counts = ", ".join(
        f"{block} ({len(features)})" for block, features in summary.blocks.items()
    )
    log.info("Rescored by these blocks of features: %s.", counts)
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
