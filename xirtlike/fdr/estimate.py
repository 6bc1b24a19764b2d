"""The FDR at all four levels, before and after rescoring. Start reading here."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xirtlike.fdr.cautions import describe_accepted, find_cautions
from xirtlike.fdr.competition import GROUPS, TargetDecoyCompetition
from xirtlike.fdr.items import LEVELS
from xirtlike.fdr.level_tables import level_table
from xirtlike.fdr.levels import FdrLevel, ItemScores, fdr_levels
from xirtlike.fdr.pep import error_probabilities
from xirtlike.fdr.qvalues import DD, DECOY_COPY, TD, TT, count_classes
from xirtlike.fdr.summary import AcceptedCounts, FdrEstimate, FdrSummary, LevelCounts
from xirtlike.runtime.console import log

LevelsByGroup = Mapping[str, Mapping[str, FdrLevel]]  # by group, then by level


@dataclass(frozen=True)
class NewScores:
    """What rescoring hands to the FDR.

    Attributes:
        matches: The new score of each match.
        items: For each group that was rescored, the scores of its higher levels. Other
            groups sum theirs.
    """

    matches: np.ndarray
    items: Mapping[str, ItemScores] = field(default_factory=dict)


@dataclass(frozen=True)
class FdrResult:
    """The four levels. `csms` holds only the columns to add to the matches."""

    csms: pd.DataFrame
    peptide_pairs: pd.DataFrame
    residue_pairs: pd.DataFrame
    ppis: pd.DataFrame
    counts: dict[str, LevelCounts]
    summary: FdrSummary


def estimate_fdr(
    matches: pd.DataFrame,
    competition: TargetDecoyCompetition,
    new: NewScores | None = None,
) -> FdrResult:
    """Estimate the FDR by the search score and by the new one, and log any caution.

    Args:
        matches: The table of matches.
        competition: Of that table.
        new: None if the table was not rescored; both sides are then the same.
    """
    search_score = matches["Score"].to_numpy(float)
    before = {group: fdr_levels(competition, group, search_score) for group in GROUPS}
    after = before
    if new is not None:
        after = {
            group: fdr_levels(competition, group, new.matches, new.items.get(group))
            for group in GROUPS
        }

    tables = {}
    counts = {}
    for level in LEVELS:
        old_items = _listed_items(competition, before, level)
        new_items = _listed_items(competition, after, level, with_pep=True)
        counts[level] = LevelCounts(
            before=_count_accepted(competition, old_items),
            after=_count_accepted(competition, new_items),
        )
        if level == "csms":
            tables[level] = _match_columns(competition, old_items, new_items)
        else:
            tables[level] = level_table(
                matches, competition, level, old_items, new_items
            )

    _log_exclusions(competition.excluded)
    summary = _summarise(competition, after)
    for caution in summary.cautions:
        log.warning("%s", caution.text)
    return FdrResult(**tables, counts=counts, summary=summary)


def _listed_items(
    competition: TargetDecoyCompetition,
    levels: LevelsByGroup,
    level: str,
    with_pep: bool = False,
) -> pd.DataFrame:
    """The items of both groups, without the decoys that a group only borrowed.

    Returns:
        `row`, `score`, `q`, `matches` and, if asked for, `pep`.
    """
    frames = []
    for group in GROUPS:
        items = levels[group][level]
        columns = {
            "row": items.rows,
            "score": items.score,
            "q": items.q,
            "matches": items.matches,
        }
        if with_pep:
            decoy_class = competition.decoy_class[items.rows]
            ratios = competition.ratios
            columns["pep"] = error_probabilities(items.score, decoy_class, ratios)
        is_listed = competition.members[group][items.rows]
        frames.append(pd.DataFrame(columns)[is_listed])
    return pd.concat(frames, ignore_index=True)


def _match_columns(
    competition: TargetDecoyCompetition, before: pd.DataFrame, after: pd.DataFrame
) -> pd.DataFrame:
    every_row = pd.RangeIndex(len(competition.excluded))
    before = before.set_index("row").reindex(every_row)
    after = after.set_index("row").reindex(every_row)
    columns = {
        "q_value": after["q"].to_numpy(),
        "q_value_search": before["q"].to_numpy(),
        "pep": after["pep"].to_numpy(),
        "fdrGroup": competition.group,
        "excluded": competition.excluded,
    }
    return pd.DataFrame(columns, competition.excluded.index)


def _count_accepted(
    competition: TargetDecoyCompetition, items: pd.DataFrame
) -> dict[str, AcceptedCounts]:
    rows = items["row"].to_numpy()[items["q"] <= competition.settings.cut]
    rows_by_group = {group: rows[competition.members[group][rows]] for group in GROUPS}
    accepted = {}
    for group, chosen in {**rows_by_group, "all": rows}.items():
        counts = count_classes(competition.decoy_class[chosen]).tolist()
        accepted[group] = AcceptedCounts(
            TT=counts[TT], TD=counts[TD], DD=counts[DD] + counts[DECOY_COPY]
        )
    return accepted


def _summarise(
    competition: TargetDecoyCompetition, levels: LevelsByGroup
) -> FdrSummary:
    cut = competition.settings.cut

    def describe(rows: np.ndarray) -> FdrEstimate:
        counts = count_classes(competition.decoy_class[rows])
        return describe_accepted(counts, competition.ratios, cut)

    estimates: dict[str, dict[str, FdrEstimate]] = {level: {} for level in LEVELS}
    for group in GROUPS:
        for level, items in levels[group].items():
            accepted = items.counted & (items.q <= cut)
            estimates[level][group] = describe(items.rows[accepted])
    return FdrSummary(
        estimates=estimates,
        cautions=find_cautions(competition, estimates),
        decoys_per_target=competition.ratios[-1],
        whole_list_fdr=describe(competition.competes).fdr,
    )


def _log_exclusions(excluded: pd.Series) -> None:
    reasons = excluded[excluded != ""].value_counts()
    if reasons.empty:
        return
    counts = [f"{reason}, {count:,}" for reason, count in reasons.head(6).items()]
    log.info(
        "Rows left out of the FDR (see the column `excluded`): %s.", "; ".join(counts)
    )
