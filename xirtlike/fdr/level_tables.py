"""The tables of the four levels, and the ids that join them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.items import ID_COLUMNS, LEVELS
from xirtlike.fdr.protein_positions import protein_sites
from xirtlike.fdr.sites import site_columns
from xirtlike.fdr.support import support_columns

_IDENTITY = ["Protein1", "Protein2", "Decoy1", "Decoy2", "isTT", "isTD", "isDD"]
_PEPTIDES = ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "PepPos1", "PepPos2"]


class Ranking(NamedTuple):
    """All levels by one score.

    Attributes:
        items: By level: `row` (of the best match), `score`, `q`, `q_counted`, `pep`
            and `matches`.
        passes_lower_cut: Of each match in the table.
    """

    items: Mapping[str, pd.DataFrame]
    passes_lower_cut: np.ndarray


def level_tables(
    matches: pd.DataFrame,
    competition: TargetDecoyCompetition,
    before: Ranking,
    after: Ranking,
    no_context: Ranking | None,
) -> dict[str, pd.DataFrame]:
    """List every item that reached a level before or after rescoring, best first.

    Returns:
        The tables by level. That of `csms` holds only the columns to add to the matches.
    """
    every_row = np.arange(len(matches))
    rankings = (before, after, no_context)
    by_row = _side_by_side("csms", every_row, *rankings).reindex(every_row)
    csms = by_row.drop(columns=["row", "matches", "Score"])
    csms = csms.set_axis(matches.index)
    csms.insert(0, "q_value", csms.pop("q_value"))
    csms = csms.assign(fdrGroup=competition.group, excluded=competition.excluded)

    tables = {"csms": csms}
    best_rows: dict[str, np.ndarray] = {}
    for level, id_column in ID_COLUMNS.items():
        keys = competition.keys.by_level[level]
        items = _side_by_side(level, keys, *rankings)
        order = ["rescored", "Score", "row"]
        items = items.sort_values(order, ascending=[False, False, True])
        rows = items.pop("row").to_numpy()

        item_of_match = items.index.get_indexer(keys)
        is_gone_after = np.isin(keys, items.index[items["q_value"].isna()])
        supports = np.where(
            is_gone_after, before.passes_lower_cut, after.passes_lower_cut
        )
        supported_item = np.where(supports, item_of_match, -1)
        csms[id_column] = item_ids(supported_item)
        for lower_level, lower_rows in best_rows.items():
            tables[lower_level][id_column] = item_ids(item_of_match[lower_rows])
        best_rows[level] = rows

        table = _name_items(matches.iloc[rows], level)
        table["fdrGroup"] = competition.group.array.take(rows)
        table = table.join(items.reset_index(drop=True))
        pair = competition.keys.sequence_pair
        table = table.join(support_columns(matches, supported_item, pair))
        if level == "residue_pairs":
            table = table.join(site_columns(matches, supported_item, rows))
        table[id_column] = item_ids(np.arange(len(table)))
        tables[level] = table
    return {level: tables[level] for level in LEVELS}


def _side_by_side(
    level: str,
    keys: np.ndarray,
    before: Ranking,
    after: Ranking,
    no_context: Ranking | None,
) -> pd.DataFrame:
    """A row for each item of either side, indexed by its key."""

    def by_key(ranking: Ranking) -> pd.DataFrame:
        items = ranking.items[level]
        return items.set_axis(keys[items["row"]])

    old = by_key(before)
    new = by_key(after)
    shared = ["row", "matches"]
    items = new[shared].combine_first(old[shared]).astype(int)
    items = items.assign(
        Score=old["score"].reindex(items.index),
        rescored=new["score"].reindex(items.index),
        q_value_search=old["q"].reindex(items.index),
        q_value=new["q"].reindex(items.index),
        q_value_counted=new["q_counted"].reindex(items.index),
        pep=new["pep"].reindex(items.index),
    )
    if no_context is not None:
        items["q_value_no_context"] = by_key(no_context)["q"].reindex(items.index)
    return items


def item_ids(positions: np.ndarray) -> pd.arrays.IntegerArray:
    """An item's id is its row in its table, from 1; -1 is no item."""
    return pd.arrays.IntegerArray(positions.astype(np.int64) + 1, positions < 0)


def _name_items(best_matches: pd.DataFrame, level: str) -> pd.DataFrame:
    """The columns that say what each item is, from its best match."""
    table = best_matches[[*_PEPTIDES, *_IDENTITY]].reset_index(drop=True)
    for side in "12":
        if level == "residue_pairs":
            sites = protein_sites(table[f"PepPos{side}"], table[f"LinkPos{side}"])
            table[f"ProteinLinkPos{side}"] = pd.array(sites, "str")
        if level == "ppis":  # a peptide can occur twice in one protein
            lists = table[f"Protein{side}"].tolist()
            names = [";".join(dict.fromkeys(listed.split(";"))) for listed in lists]
            table[f"Protein{side}"] = pd.array(names, "str")
    return table if level == "peptide_pairs" else table.drop(columns=_PEPTIDES)
