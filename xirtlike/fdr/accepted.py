"""What passes the cut, and how far that can be trusted. No q-value depends on it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.cautions import describe_accepted, find_cautions
from xirtlike.fdr.competition import (
    GROUPS,
    TargetDecoyCompetition,
    set_up_competition,
)
from xirtlike.fdr.items import ID_COLUMNS, LEVELS, best_of_each
from xirtlike.fdr.qvalues import DD, DECOY_COPY, TD, TT, count_classes
from xirtlike.fdr.settings import FdrSettings
from xirtlike.fdr.summary import AcceptedCounts, FdrEstimate, FdrSummary, LevelCounts
from xirtlike.matches import decoy_count, numbers_of
from xirtlike.runtime.console import log


@dataclass(frozen=True)
class FdrResult:
    """The four levels. From `estimate_fdr`, `csms` holds only the columns to add."""

    csms: pd.DataFrame
    peptide_pairs: pd.DataFrame
    residue_pairs: pd.DataFrame
    ppis: pd.DataFrame
    counts: dict[str, LevelCounts]
    summary: FdrSummary


def cut_again(tables: Mapping[str, pd.DataFrame], settings: FdrSettings) -> FdrResult:
    """Apply `settings.cut` to the four whole tables of a finished run."""
    csms = tables["csms"]
    if "q_value_counted" not in csms:  # stored by a release that only counted
        settings = settings.model_copy(update={"estimate": "counted"})
    return apply_cut(tables, set_up_competition(csms, settings))


def apply_cut(
    tables: Mapping[str, pd.DataFrame], competition: TargetDecoyCompetition
) -> FdrResult:
    """Count what passes, flag what needs context to, and log any caution."""
    cut = competition.settings.cut
    flagged = {}
    counts = {}
    estimates = {}
    for level in LEVELS:
        table = tables[level]
        flagged[level] = table.assign(needs_context=needs_context(table, cut))
        items = _describe_items(tables, competition, level)
        counts[level] = LevelCounts(
            before=_count_accepted(items[items["q_value_search"] <= cut]),
            after=_count_accepted(items[items["q_value"] <= cut]),
        )
        distinct = items[items["is_distinct"]]
        estimates[level] = {
            group: _estimate(distinct, group, competition) for group in GROUPS
        }

    all_counts = count_classes(competition.decoy_class[competition.competes])
    summary = FdrSummary(
        estimates=estimates,
        cautions=find_cautions(competition, estimates),
        decoys_per_target=competition.ratios[-1],
        whole_list_fdr=describe_accepted(all_counts, competition.ratios, cut).fdr,
        estimate=competition.settings.estimate,
        unformed_levels=list(competition.keys.unformed_levels),
    )
    for caution in summary.cautions:
        log.warning("%s", caution.text)
    return FdrResult(**flagged, counts=counts, summary=summary)


def needs_context(table: pd.DataFrame, cut: float) -> np.ndarray:
    """Whether each item passes the cut, but would not without protein context."""
    if "q_value_no_context" not in table:
        return np.zeros(len(table), bool)
    passes_without = numbers_of(table, "q_value_no_context") <= cut
    return (table["q_value"] <= cut).to_numpy() & ~passes_without


def _describe_items(
    tables: Mapping[str, pd.DataFrame], competition: TargetDecoyCompetition, level: str
) -> pd.DataFrame:
    """The q-values and group of each item, with `decoy_class` and two flags.

    `is_distinct` is false for a repeat, and `is_lent` true for a decoy of unknown group.
    """
    table = tables[level]
    items = table[["rescored", "q_value", "q_value_search", "fdrGroup"]]
    is_lent = competition.group_is_unknown & ~competition.is_target
    if level == "csms":
        key = competition.keys.by_level[level]
        is_distinct = np.zeros(len(table), bool)
        score = np.where(competition.competes, table["rescored"], np.nan)
        is_distinct[best_of_each(key, score)] = True
        return items.assign(
            decoy_class=competition.decoy_class,
            is_distinct=is_distinct,
            is_lent=is_lent,
        )

    item_id = numbers_of(table, ID_COLUMNS[level])
    id_of_match = numbers_of(tables["csms"], ID_COLUMNS[level])
    is_copy = np.isin(item_id, id_of_match[competition.decoy_class == DECOY_COPY])
    return items.assign(
        decoy_class=np.where(is_copy, DECOY_COPY, decoy_count(table)),
        is_distinct=True,
        is_lent=np.isin(item_id, id_of_match[is_lent]),
    )


def _count_accepted(accepted: pd.DataFrame) -> dict[str, AcceptedCounts]:
    by_group = {group: accepted[accepted["fdrGroup"] == group] for group in GROUPS}
    found = {}
    for group, items in {**by_group, "all": accepted}.items():
        counts = count_classes(items["decoy_class"].to_numpy()).tolist()
        found[group] = AcceptedCounts(
            TT=counts[TT], TD=counts[TD], DD=counts[DD] + counts[DECOY_COPY]
        )
    return found


def _estimate(
    items: pd.DataFrame, group: str, competition: TargetDecoyCompetition
) -> FdrEstimate:
    """The evidence for the FDR of one group, from the distinct items of a level."""
    cut = competition.settings.cut
    is_member = items["fdrGroup"] == group
    is_accepted = is_member & (items["q_value"] <= cut)
    lowest_accepted = items["rescored"][is_accepted].min()
    is_borrowed = ~is_member & items["is_lent"] & (items["rescored"] >= lowest_accepted)
    counts = count_classes(items["decoy_class"][is_accepted | is_borrowed].to_numpy())
    estimate = describe_accepted(counts, competition.ratios, cut)

    target_q = items["q_value"][is_member & (items["decoy_class"] == TT)].dropna()
    if target_q.empty:
        return estimate
    found = {
        "lowest_fdr": float(target_q.min()),
        "targets_at_lowest_fdr": int((target_q == target_q.min()).sum()),
    }
    if estimate.TT and competition.settings.estimate == "smooth":
        found["fdr"] = float(target_q[target_q <= cut].max())
    return FdrEstimate.of(estimate | found)
