"""The sections that `xirtlike explain` adds."""

import re
from typing import Any

import pandas as pd

from xirtlike.report.blocks import Block, Section, Text
from xirtlike.report.labels import cut_name, label, number, percent
from xirtlike.report.network import network_section, sequences_plot
from xirtlike.report.svm import svm_section, waterfall_plot


def explanation_sections(
    tables: dict[str, pd.DataFrame], examples: pd.DataFrame, features: pd.DataFrame, summary: dict[str, Any]
) -> list[Section]:
    """`tables` are those of `explain.explanation`; `examples` the matches to draw one by one."""
    dimensions = (summary.get("retention") or {}).get("dimensions", {})
    units = {name: about["unit"] for name, about in dimensions.items()}
    sections = []
    if "feature_shap" in tables:
        sections.append(svm_section(tables, features))
    if "residue_shap" in tables:
        sections.append(network_section(tables, units))
    blocks: list[Block] = [Text("Any other match can be drawn with: xirtlike explain DIR --psm ID")]
    for row, match in examples.iterrows():
        # A PSMID is the user's text; where it would not do as a file name, the row's number stands in.
        name = match["PSMID"] if re.fullmatch("[0-9a-z]{1,40}", match["PSMID"]) else f"row_{row + 1}"
        blocks += [Text(f"Match {label(match['PSMID'], 80)}", "heading"), Text(_story(match, summary))]
        if "feature_shap" in tables and row in tables["feature_shap"].index:
            blocks.append(
                waterfall_plot(f"waterfall_{name}", tables["feature_shap"].loc[row], features.loc[row])
            )
        if "residue_shap" in tables and match["PepSeq1"]:
            values = tables["residue_shap"][tables["residue_shap"]["PSMID"] == match["PSMID"]]
            blocks.append(sequences_plot(f"residues_{name}", values, match, units))
    return [*sections, Section("matches", "Single matches", blocks)]


def _story(match: pd.Series, summary: dict[str, Any]) -> str:
    ends = [
        match[f"PepSeq{side}"]
        + (f" ({label(match[f'Protein{side}'], 60)})" if match[f"Protein{side}"] else "")
        for side in (1, 2)
        if match[f"PepSeq{side}"]
    ]
    story = f"{' with '.join(ends)}, {'a target' if match['isTT'] else 'a decoy'}."
    if "q_value" not in match:
        return story
    if pd.isna(match["q_value"]):
        return f"{story} It was left out of the FDR: {match['excluded']}."
    cut = summary["fdr_cut"]
    fate = [["rejected", "gained"], ["lost", "kept"]][int(match["q_value_search"] <= cut)][
        int(match["q_value"] <= cut)
    ]
    return (
        f"{story} Its score went from {number(match['Score'])} to {number(match['rescored'])} and its "
        f"q-value from {percent(match['q_value_search'], 2)} to {percent(match['q_value'], 2)}: "
        f"{fate} at {cut_name(cut)} FDR."
    )
