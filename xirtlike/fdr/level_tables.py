"""The tables of peptide pairs, residue pairs and protein pairs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xirtlike.fdr.aggregation import Aggregation, FdrLevel
from xirtlike.fdr.protein_positions import protein_sites

_IDENTITY = ["Protein1", "Protein2", "Decoy1", "Decoy2", "isTT", "isTD", "isDD"]
_PEPTIDES = ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2", "PepPos1", "PepPos2"]


def level_table(
    matches: pd.DataFrame,
    group: pd.Series,
    ladder: Aggregation,
    level: str,
    sides: Sequence[Sequence[FdrLevel]],
) -> pd.DataFrame:
    """Every item that reached `level` before or after rescoring, best first; a side has a rung per group."""
    before, after = (_frame(ladder, level, rungs) for rungs in sides)
    items = after.combine_first(before).astype({"row": int, "matches": int})
    rows = items["row"].to_numpy()
    table = matches[[*_PEPTIDES, *_IDENTITY]].iloc[rows].reset_index(drop=True)
    if level == "residue_pairs":
        for side in (1, 2):
            sites = protein_sites(table[f"PepPos{side}"], table[f"LinkPos{side}"])
            table[f"ProteinLinkPos{side}"] = pd.array(sites, "str")
    if level == "ppis":
        for column in ("Protein1", "Protein2"):  # a peptide can occur twice in one protein
            names = [";".join(dict.fromkeys(text.split(";"))) for text in table[column].tolist()]
            table[column] = pd.array(names, "str")
    if level != "peptide_pairs":
        table = table.drop(columns=_PEPTIDES)
    before, after = before.reindex(items.index), after.reindex(items.index)
    table = table.assign(
        fdrGroup=group.array.take(rows),
        matches=items["matches"].to_numpy(),
        Score=before["score"].to_numpy(),
        rescored=after["score"].to_numpy(),
        q_value_search=before["q"].to_numpy(),
        q_value=after["q"].to_numpy(),
    )
    return table.sort_values(["rescored", "Score"], ascending=False, kind="stable", ignore_index=True)


def _frame(ladder: Aggregation, level: str, rungs: Sequence[FdrLevel]) -> pd.DataFrame:
    columns = {"row": "rows", "score": "score", "q": "q", "matches": "matches"}
    frame = pd.DataFrame(
        {column: np.concatenate([getattr(rung, name) for rung in rungs]) for column, name in columns.items()}
    )
    return frame.set_axis(ladder.keys(level, frame["row"].to_numpy()))
