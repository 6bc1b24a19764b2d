"""Versions, settings and a paragraph for a paper's methods."""

from typing import Any

import pandas as pd
import yaml

from xirtlike.fdr.summary import AcceptedCounts
from xirtlike.matches import is_crosslink
from xirtlike.report.labels import (
    LEVEL_NAMES,
    block_name,
    cut_name,
    dimension_name,
    listed,
    number,
)
from xirtlike.report.page_parts import Block, Section, Table, Text
from xirtlike.rescoring.summary import RescoringSummary
from xirtlike.retention.summary import RetentionSummary
from xirtlike.stored.result_folder import Results
from xirtlike.stored.summary import Summary

_MOST_INPUTS = 20


def methods_section(results: Results, config_yaml: str) -> Section:
    """Describe what was done in a run.

    Args:
        results: The run.
        config_yaml: Its settings.

    Returns:
        The section `methods`.
    """
    summary = results.summary
    config = yaml.safe_load(config_yaml) or {}
    fdr_settings = config.get("fdr") or {}
    sentences = [
        _input_sentence(results.csms, summary),
        *_rescoring_sentences(summary),
        *_estimate_sentences(summary, fdr_settings),
        *_level_sentences(summary, fdr_settings),
        _result_sentence(summary),
    ]
    blocks: list[Block] = [
        Text("For your paper. Add the search engine and its settings."),
        Text(" ".join(sentences), "quote"),
        Table("Versions and inputs", ["Item", "Value"], _provenance(summary), labels=2),
        Text("Settings", "heading"),
        Text("The same as config.yaml, which repeats this run when given to --config."),
        Text(config_yaml, "code"),
    ]
    return Section("methods", "Methods", blocks)


def _input_sentence(csms: pd.DataFrame, summary: Summary) -> str:
    crosslinks = is_crosslink(csms).sum()
    sentence = (
        f"Crosslink spectrum matches (CSMs; n = {crosslinks:,}, decoys included) were "
        f"processed with xirtlike {summary.versions['xirtlike']}"
    )
    others = len(csms) - crosslinks
    if others:
        sentence += (
            f"; {others:,} further matches were no crosslinks and took no part in "
            "their FDR"
        )
    return f"{sentence}."


def _rescoring_sentences(summary: Summary) -> list[str]:
    rescoring = summary.rescoring
    if rescoring is None or not rescoring.applied:
        return ["CSMs were ranked by the search engine's score."]
    sentences = []
    uses_retention = any(name.startswith("pair_") for name in rescoring.features)
    if summary.retention is not None and (
        uses_retention or "retention" in rescoring.blocks
    ):
        sentences.append(_network_sentence(summary.retention, rescoring.rounds))
    sentences.append(_svm_sentence(rescoring))
    if rescoring.columns:
        sentences.append(
            f"The search engine's columns were {listed(rescoring.columns)}."
        )
    if rescoring.context:
        sentences.append(
            "Protein context counted the peptides of other accepted links that "
            "support each protein, with each decoy protein fused with its target."
        )
    elif rescoring.blocks:
        sentences.append("No protein context was used.")
    sentences.append(
        "All CSMs of a peptide pair, target or decoy, were assigned to one "
        "cross-validation fold and scored by models trained on the other folds."
    )
    return sentences


def _network_sentence(retention: RetentionSummary, rounds: int) -> str:
    dimensions = listed(map(dimension_name, retention.dimensions))
    start = ", starting from pretrained weights" if retention.pretrained else ""
    again = (
        "; it was trained again on the CSMs that the rescoring accepted"
        if rounds > 1
        else ""
    )
    return (
        f"Retention in {dimensions} was predicted by a recurrent neural network, "
        f"trained with {retention.folds}-fold cross-validation on "
        f"{retention.training_pairs:,} confidently identified peptide "
        f"pairs{start}{again}."
    )


def _svm_sentence(rescoring: RescoringSummary) -> str:
    count = len(rescoring.features)
    features = f"{count} feature" if count == 1 else f"{count} features"
    if rescoring.blocks:
        features += f" from {listed(map(block_name, rescoring.blocks))}"
    rescored = [
        name
        for name, group in rescoring.groups.items()
        if group.applied and name != "all"
    ]
    kept = [name for name, group in rescoring.groups.items() if not group.applied]
    scope = ""
    if len(rescored) > 1:
        scope = ", separately for self and heteromeric links"
    elif rescored:
        scope = f", for {rescored[0]} links"
    score = (
        f"(search score + {rescoring.score_offset:.4g})"
        if rescoring.score_offset
        else "search score"
    )
    exception = f"; {listed(kept)} links kept their search score" if kept else ""
    return (
        "Linear support vector machines (SVMs) separated targets from decoys on "
        f"{features}{scope}, and each CSM was rescored as {score} × (1 + SVM "
        f"score){exception}."
    )


def _estimate_sentences(summary: Summary, settings: dict[str, Any]) -> list[str]:
    ratio = summary.fdr.decoys_per_target if summary.fdr else 1
    formula = "(TD − DD) / TT"
    if ratio != 1:
        corrected = f"(TD / k − DD / k²) / TT with k = {ratio:g} decoys per target"
        is_declared = settings.get("decoys_per_target") is not None
        formula = (
            corrected if is_declared else f"the higher of {formula} and {corrected}"
        )
    sentences = [
        "The false discovery rate (FDR) was estimated from target-target (TT), "
        f"target-decoy (TD) and decoy-decoy (DD) matches as {formula}, separately for "
        "self and heteromeric links."
    ]
    if summary.fdr is not None:
        sentences.append(
            "A decoy peptide linked to a copy of itself was counted as TD."
        )
    if settings.get("exclude_consecutive"):
        sentences.append(
            "Pairs of peptides that are consecutive in a protein were excluded."
        )
    if settings.get("exclude_noncovalent"):
        sentences.append("CSMs flagged as non-covalent peptide pairs were excluded.")
    return sentences


def _level_sentences(summary: Summary, settings: dict[str, Any]) -> list[str]:
    sentences = []
    if "lower_cut" in settings:
        boost = (
            "; for heteromeric links these cuts were optimised for the number of "
            "protein pairs"
        )
        sentences.append(
            "CSMs were aggregated to peptide pairs, residue pairs and protein pairs, "
            "each level built from the one below at "
            f"{cut_name(settings['lower_cut'])} "
            f"FDR{boost if settings.get('boost') else ''}."
        )
    level_scores = summary.rescoring.level_scores if summary.rescoring else {}
    if level_scores:
        sentences.append(
            f"After rescoring, {listed(level_scores)} pairs took the score of their "
            "best CSM."
        )
    learned = [
        f"{group} {LEVEL_NAMES[level].lower()}"
        for group, methods in level_scores.items()
        for level, method in methods.items()
        if method == "svm"
    ]
    if learned:
        sentences.append(
            f"For {listed(learned)}, a further SVM added the evidence of other "
            "peptides."
        )
    if "heteromeric" in level_scores:
        sentences.append(
            "Each heteromeric protein pair competed with its own decoy versions."
        )
    return sentences


def _result_sentence(summary: Summary) -> str:
    after = _found({level: counts.after for level, counts in summary.counts.items()})
    before = _found({level: counts.before for level, counts in summary.counts.items()})
    comparison = f" (search score alone: {before})" if summary.was_rescored else ""
    return (
        f"At {cut_name(summary.fdr_cut)} FDR on each level, this gave "
        f"{after}{comparison}."
    )


def _found(accepted: dict[str, dict[str, AcceptedCounts]]) -> str:
    """`accepted` is by level, then by group."""
    matches = accepted["csms"]["all"].TT
    residue_pairs = accepted["residue_pairs"]["all"].TT
    protein_pairs = accepted["ppis"]["heteromeric"].TT
    return (
        f"{matches:,} CSMs, {residue_pairs:,} residue pairs "
        f"and {protein_pairs:,} heteromeric protein pairs"
    )


def _provenance(summary: Summary) -> list[list[str]]:
    rows = [[name, version] for name, version in summary.versions.items() if version]
    inputs = ", ".join(summary.inputs[:_MOST_INPUTS])
    if len(summary.inputs) > _MOST_INPUTS:
        inputs += (
            f" and {len(summary.inputs) - _MOST_INPUTS:,} more, listed in summary.json"
        )
    rows.append(["Inputs", inputs])
    if summary.retention is not None and summary.retention.pretrained:
        rows.append(["Pretrained weights", summary.retention.pretrained])
    if summary.timings:
        times = [
            f"{stage} {number(seconds, 1)} s"
            for stage, seconds in summary.timings.items()
        ]
        rows.append(["Time", ", ".join(times)])
    return rows
