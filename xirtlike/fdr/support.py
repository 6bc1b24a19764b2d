"""What each link rests on: its spectra, peptides, runs and fragments."""

import numpy as np
import pandas as pd

from xirtlike.matches import worse_peptide_fragments


def support_columns(
    matches: pd.DataFrame, item: np.ndarray, sequence_pair: np.ndarray | None = None
) -> pd.DataFrame:
    """Count the evidence of each item.

    Args:
        matches: The table of matches. Those of an item are each the best of a spectrum.
        item: For each match, the number of the item that it supports, or -1.
        sequence_pair: Equal for matches of the same two sequences. None for the links
            of single peptides.

    Returns:
        By item: `spectra`, `peptide_pairs`, `runs` and, where the matches tell,
        `worse_peptide_fragments` of the match that has most.
    """
    evidence = pd.DataFrame(
        {
            "item": item,
            "pair": sequence_pair,
            "run": matches["run"].array,
            "fragments": worse_peptide_fragments(matches),
        }
    )
    by_item = evidence[item >= 0].groupby("item")
    columns = {"spectra": by_item.size()}
    if sequence_pair is not None:
        columns["peptide_pairs"] = by_item["pair"].nunique()
    columns["runs"] = by_item["run"].nunique()
    if evidence["fragments"].notna().any():
        columns["worse_peptide_fragments"] = by_item["fragments"].max().round()
    return pd.DataFrame(columns).astype("Int64")
