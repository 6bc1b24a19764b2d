"""The tables of peptide pairs, residue pairs and protein pairs."""

import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.protein_positions import protein_sites

_IDENTITY = ["Protein1", "Protein2", "Decoy1", "Decoy2", "isTT", "isTD", "isDD"]
_PEPTIDES = ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "PepPos1", "PepPos2"]


def level_table(
    matches: pd.DataFrame,
    competition: TargetDecoyCompetition,
    level: str,
    before: pd.DataFrame,
    after: pd.DataFrame,
) -> pd.DataFrame:
    """List every item that reached a level before or after rescoring, best first.

    Args:
        matches: The table of matches.
        competition: Of that table.
        level: One of the three higher levels.
        before: The items by the search score: `row` (of the best match), `score`, `q`
            and `matches`.
        after: The same by the new score, with `pep`.
    """
    keys = competition.keys.by_level[level]
    before = before.set_axis(keys[before["row"]])
    after = after.set_axis(keys[after["row"]])
    shared = ["row", "matches"]
    items = after[shared].combine_first(before[shared]).astype(int)
    items = items.assign(
        Score=before["score"],
        rescored=after["score"],
        q_value_search=before["q"],
        q_value=after["q"],
        pep=after["pep"],
    )
    order = ["rescored", "Score", "row"]
    items = items.sort_values(order, ascending=[False, False, True])
    rows = items.pop("row").to_numpy()
    names = _name_items(matches.iloc[rows], level)
    names["fdrGroup"] = competition.group.array.take(rows)
    return names.join(items.reset_index(drop=True))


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
