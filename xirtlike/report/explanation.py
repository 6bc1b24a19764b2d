"""The sections that `xirtlike explain` adds."""

import re
import zlib
from collections.abc import Sequence

import pandas as pd

from xirtlike.report.feature_figures import svm_section, waterfall_plot
from xirtlike.report.labels import cut_name, label, number, percent
from xirtlike.report.page_parts import Block, Section, Text
from xirtlike.report.reasons import evidence_sentences, score_cuts
from xirtlike.report.residue_figures import Units, network_section, sequences_plot
from xirtlike.stored.result_folder import RunTables
from xirtlike.stored.summary import RunSummary

_HOW_TO_ADD = Text("Any other match can be added with: xirtlike explain DIR --psm ID")


def model_sections(
    tables: dict[str, pd.DataFrame], features: pd.DataFrame, summary: RunSummary
) -> list[Section]:
    """A section on the SVM and one on the network, where the run has them."""
    sections = []
    if "feature_shap" in tables:
        sections.append(svm_section(tables, features))
    if "residue_shap" in tables:
        sections.append(network_section(tables, _units(summary)))
    return sections


def match_blocks(
    tables: dict[str, pd.DataFrame],
    examples: pd.DataFrame,
    features: pd.DataFrame,
    summary: RunSummary,
    results: RunTables | None,
) -> list[Block]:
    """A heading, a story and figures for each example. `train` has no `results`."""
    fates = {} if results is None else _fates(examples, results, features)
    blocks: list[Block] = []
    for row, match in examples.iterrows():
        ends = [_end(match, side) for side in (1, 2) if match[f"PepSeq{side}"]]
        kind = "a target" if match["isTT"] else "a decoy"
        story = f"{' with '.join(ends)}, {kind}. {fates.get(row, '')}"
        blocks.append(Text(f"Match {label(match['PSMID'], 80)}", "heading"))
        blocks.append(Text(story.strip()))
        blocks += _example_plots(match, tables, features, _units(summary))
    return blocks


def matches_section(new: list[Block], earlier: Sequence[Section]) -> Section:
    """The matches drawn before, then the new ones. Each appears once."""
    drawn = [part.blocks for part in earlier if part.key == "matches"]
    by_heading: dict[str, list[Block]] = {}
    for blocks in (*drawn, new):
        of_match: list[Block] = []  # what precedes the first heading is left behind
        for block in blocks:
            if isinstance(block, Text) and block.style == "heading":
                of_match = by_heading[block.text] = []
            of_match.append(block)
    kept = [block for of_match in by_heading.values() for block in of_match]
    return Section("matches", "Single matches", [_HOW_TO_ADD, *kept])


def _units(summary: RunSummary) -> Units:
    dimensions = summary.retention.dimensions if summary.retention else {}
    return {name: dimension.unit for name, dimension in dimensions.items()}


def _example_plots(
    match: pd.Series,
    tables: dict[str, pd.DataFrame],
    features: pd.DataFrame,
    units: Units,
) -> list[Block]:
    """Draw what moved a match's score, and what its residues add to its retention."""
    row = match.name
    psmid = match["PSMID"]
    # A PSMID is the user's text; where it would not do as a file name, a digest of it
    # stands in.
    is_plain = re.fullmatch("[0-9a-z]{1,40}", psmid)
    name = psmid if is_plain else f"id_{zlib.crc32(psmid.encode()):08x}"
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


def _fates(
    examples: pd.DataFrame, results: RunTables, features: pd.DataFrame
) -> dict[int, str]:
    """What the rescoring did to each example, and why."""
    cut = results.summary.fdr_cut
    cuts = score_cuts(results.csms, cut)
    reasons = pd.Series(dtype="str")
    if not features.empty:
        reasons = evidence_sentences(results, features, results.svms, examples.index)
    fates = {}
    for row, match in examples.iterrows():
        if pd.isna(match["q_value"]):
            fates[row] = f"It was left out of the FDR: {match['excluded']}."
            continue
        old_cut, new_cut = cuts[match["fdrGroup"]]
        before = _standing(match["Score"], old_cut, match["q_value_search"])
        after = _standing(match["rescored"], new_cut, match["q_value"])
        fates[row] = (
            f"{_fate(match, cut).capitalize()} at {cut_name(cut)} FDR. Its search "
            f"score was {before}; rescored, it has {after}. {reasons.get(row, '')}"
        )
    return fates


def _standing(score: float, lowest_passing: float | None, q_value: float) -> str:
    needed = "nothing passed"
    if lowest_passing is not None:
        needed = f"the cut was at {number(lowest_passing)}"
    return f"{number(score)} where {needed} (q-value {percent(q_value, 2)})"


def _end(match: pd.Series, side: int) -> str:
    peptide = match[f"PepSeq{side}"]
    protein = match[f"Protein{side}"]
    return f"{peptide} ({label(protein, 60)})" if protein else peptide


def _fate(match: pd.Series, cut: float) -> str:
    passed_before = match["q_value_search"] <= cut
    if match["q_value"] <= cut:
        return "kept" if passed_before else "gained"
    return "lost" if passed_before else "rejected"
