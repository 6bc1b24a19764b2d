"""The tables of accepted links, with those that the rescoring gained and lost."""

import numpy as np
import pandas as pd

from xirtlike.report.blocks import Block, Section, Text
from xirtlike.report.decoy_counts import was_rescored
from xirtlike.report.labels import LEVEL_NAMES, cut_name
from xirtlike.report.listing import listing
from xirtlike.stored.result_folder import Results

_ENDS = {
    "residue_pairs": {
        "Protein1": "Protein 1",
        "ProteinLinkPos1": "Site 1",
        "Protein2": "Protein 2",
        "ProteinLinkPos2": "Site 2",
    },
    "ppis": {"Protein1": "Protein 1", "Protein2": "Protein 2"},
    "peptide_pairs": {
        "PepSeq1": "Peptide 1",
        "LinkPos1": "Site 1",
        "PepSeq2": "Peptide 2",
        "LinkPos2": "Site 2",
    },
}
_MEGABYTES = {"residue_pairs": 3.0, "ppis": 1.0, "peptide_pairs": 3.0}


def links_section(results: Results) -> Section:
    cut, rescored = results.summary["fdr_cut"], was_rescored(results.summary)
    blocks: list[Block] = []
    for level, ends in _ENDS.items():
        if level == "peptide_pairs" and blocks:
            continue  # only where the input names no proteins
        links = _links(getattr(results, level), ends, cut, rescored)
        if links.empty:
            continue
        caption = f"Targets accepted at {cut_name(cut)} FDR, from {level}.csv. Click a heading to sort."
        if rescored:
            gained, lost = ((links["Status"] == status).sum() for status in ("gained", "lost"))
            caption = f"The rescoring gained {gained:,} and lost {lost:,}. {caption}"
        digits = {column: 2 for column in links if column == "Score" or "%" in column}
        table = listing(
            level,
            caption,
            links,
            digits=digits,
            filters=("Links", "Status"),
            megabytes=_MEGABYTES[level],
            essential=(links["Status"] != "kept").to_numpy() if rescored else None,
        )
        blocks += [Text(LEVEL_NAMES[level], "heading"), table]
    return Section("links", "Links", blocks)


def _links(table: pd.DataFrame, ends: dict[str, str], cut: float, rescored: bool) -> pd.DataFrame:
    table = table[table["isTT"] & ((table["q_value"] <= cut) | (table["q_value_search"] <= cut))]
    links = table[[*ends, "fdrGroup", "matches"]].rename(
        columns={**ends, "fdrGroup": "Links", "matches": "Matches"}
    )
    if not rescored:
        return links.assign(**{"Score": table["Score"], "q (%)": 100 * table["q_value"]})
    before, after = table["q_value_search"] <= cut, table["q_value"] <= cut
    return links.assign(
        **{
            "Score": table["rescored"],
            "q before (%)": 100 * table["q_value_search"],
            "q after (%)": 100 * table["q_value"],
            "Status": np.where(before & after, "kept", np.where(after, "gained", "lost")),
        }
    )
