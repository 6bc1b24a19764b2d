"""The sections that `xirtlike explain` adds."""

import re

import pandas as pd

from xirtlike.report.feature_figures import svm_section, waterfall_plot
from xirtlike.report.labels import cut_name, label, number, percent
from xirtlike.report.page_parts import Block, Section, Text
from xirtlike.report.residue_figures import Units, network_section, sequences_plot
from xirtlike.stored.summary import RunSummary, Summary


def explanation_sections(
    tables: dict[str, pd.DataFrame],
    examples: pd.DataFrame,
    features: pd.DataFrame,
    summary: RunSummary,
) -> list[Section]:
    """Draw the explanations of a run.

    Args:
        tables: From `explain.explanation`, by name.
        examples: The matches to draw one by one.
        features: A row for each match, under the index of the matches.
        summary: That of the run.

    Returns:
        A section on the SVM and one on the network, where the run has them, and one on
        the examples.
    """
    dimensions = summary.retention.dimensions if summary.retention else {}
    units = {name: dimension.unit for name, dimension in dimensions.items()}
    sections = []
    if "feature_shap" in tables:
        sections.append(svm_section(tables, features))
    if "residue_shap" in tables:
        sections.append(network_section(tables, units))

    blocks: list[Block] = [
        Text("Any other match can be drawn with: xirtlike explain DIR --psm ID")
    ]
    for _, match in examples.iterrows():
        psmid = label(match["PSMID"], 80)
        blocks.append(Text(f"Match {psmid}", "heading"))
        blocks.append(Text(_story(match, summary)))
        blocks += _example_plots(match, tables, features, units)
    sections.append(Section("matches", "Single matches", blocks))
    return sections


def _example_plots(
    match: pd.Series,
    tables: dict[str, pd.DataFrame],
    features: pd.DataFrame,
    units: Units,
) -> list[Block]:
    """Draw what moved one match's score, and what its residues add to its retention.

    Args:
        match: Its row of the matches, named by its place in them.
        tables: From `explain.explanation`, by name.
        features: A row for each match.
        units: Of the dimensions to draw.
    """
    row = match.name
    psmid = match["PSMID"]
    # A PSMID is the user's text; where it would not do as a file name, the row's number
    # stands in.
    is_plain = re.fullmatch("[0-9a-z]{1,40}", psmid)
    name = psmid if is_plain else f"row_{row + 1}"
    plots: list[Block] = []
    feature_shap = tables.get("feature_shap")
    if feature_shap is not None and row in feature_shap.index:
        own_shap = feature_shap.loc[row]
        own_features = features.loc[row]
        plots.append(waterfall_plot(f"waterfall_{name}", own_shap, own_features))
    residue_shap = tables.get("residue_shap")
    if residue_shap is not None and match["PepSeq1"]:
        own_residues = residue_shap[residue_shap["PSMID"] == psmid]
        plots.append(sequences_plot(f"residues_{name}", own_residues, match, units))
    return plots


def _story(match: pd.Series, summary: RunSummary) -> str:
    """What the match is, and what the rescoring did to it."""
    ends = [_end(match, side) for side in (1, 2) if match[f"PepSeq{side}"]]
    kind = "a target" if match["isTT"] else "a decoy"
    story = f"{' with '.join(ends)}, {kind}."
    if not isinstance(summary, Summary):
        return story
    if pd.isna(match["q_value"]):
        return f"{story} It was left out of the FDR: {match['excluded']}."
    old_score = number(match["Score"])
    new_score = number(match["rescored"])
    old_q = percent(match["q_value_search"], 2)
    new_q = percent(match["q_value"], 2)
    cut = summary.fdr_cut
    return (
        f"{story} Its score went from {old_score} to {new_score} and its q-value from "
        f"{old_q} to {new_q}: {_fate(match, cut)} at {cut_name(cut)} FDR."
    )


def _end(match: pd.Series, side: int) -> str:
    peptide = match[f"PepSeq{side}"]
    protein = match[f"Protein{side}"]
    return f"{peptide} ({label(protein, 60)})" if protein else peptide


def _fate(match: pd.Series, cut: float) -> str:
    passed_before = match["q_value_search"] <= cut
    if match["q_value"] <= cut:
        return "kept" if passed_before else "gained"
    return "lost" if passed_before else "rejected"
