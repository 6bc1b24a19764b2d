"""Versions, settings and a paragraph for a paper's methods."""

from typing import Any

import yaml

from xirtlike.report.blocks import Block, Section, Table, Text
from xirtlike.report.decoy_counts import was_rescored
from xirtlike.report.labels import cut_name, dimension_name, listed, number


def methods_section(summary: dict[str, Any], config_yaml: str) -> Section:
    config = yaml.safe_load(config_yaml) or {}
    sentences = [
        f"Crosslink spectrum matches (CSMs; n = {summary['rows']:,}) were processed with "
        f"xirtlike {summary['versions']['xirtlike']}.",
        *_rescoring(summary),
        *_fdr(summary, config.get("fdr") or {}),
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


def _rescoring(summary: dict[str, Any]) -> list[str]:
    if not was_rescored(summary):
        return ["They were ranked by the search engine's score."]
    rescoring, retention = summary["rescoring"], summary["retention"]
    by_retention = retention and any(name.startswith("pair_") for name in rescoring["features"])
    offset, count = rescoring.get("score_offset"), len(rescoring["features"])
    score = f"(search score + {offset:.4g})" if offset else "search score"
    evidence = (
        "including the differences between observed and predicted retention"
        if by_retention
        else "describing the spectral evidence"
    )
    return [
        *([_network(retention, rescoring.get("rounds", 1))] if by_retention else []),
        f"A linear support vector machine (SVM) separated targets from decoys on "
        f"{count} feature{'s' * (count != 1)} {evidence}, and each CSM was rescored as "
        f"{score} × (1 + SVM score).",
        "All CSMs of a peptide pair, target or decoy, were assigned to one cross-validation fold and scored "
        "by models trained on the other folds.",
    ]


def _network(retention: dict[str, Any], rounds: int) -> str:
    start = ", starting from pretrained weights" if retention["pretrained"] else ""
    again = "; it was trained again on the CSMs that the rescoring accepted" if rounds > 1 else ""
    return (
        f"Retention in {listed(map(dimension_name, retention['dimensions']))} was predicted by a recurrent "
        f"neural network, trained with {retention['folds']}-fold cross-validation on "
        f"{retention['training_pairs']:,} confidently identified peptide pairs{start}{again}."
    )


def _fdr(summary: dict[str, Any], settings: dict[str, Any]) -> list[str]:
    sentences = [
        "The false discovery rate (FDR) was estimated from target-target (TT), target-decoy (TD) and "
        "decoy-decoy (DD) matches as (TD − DD) / TT, separately for self and heteromeric links."
    ]
    if settings.get("exclude_consecutive"):
        sentences.append("Pairs of peptides that are consecutive in a protein were excluded.")
    if settings.get("exclude_noncovalent"):
        sentences.append("CSMs flagged as non-covalent peptide pairs were excluded.")
    if "lower_cut" in settings:
        boost = "; for heteromeric links these cuts were optimised for the number of protein pairs"
        sentences.append(
            "CSMs were aggregated to peptide pairs, residue pairs and protein pairs, each level built from "
            f"the one below at {cut_name(settings['lower_cut'])} FDR{boost if settings.get('boost') else ''}."
        )
    before, after = (_found(summary["counts"], side) for side in ("before", "after"))
    comparison = f" (search score alone: {before})" if was_rescored(summary) else ""
    sentences.append(f"At {cut_name(summary['fdr_cut'])} FDR on each level, this gave {after}{comparison}.")
    return sentences


def _found(counts: dict[str, Any], side: str) -> str:
    return (
        f"{counts['csms'][side]['all']['TT']:,} CSMs, {counts['residue_pairs'][side]['all']['TT']:,} residue "
        f"pairs and {counts['ppis'][side]['heteromeric']['TT']:,} heteromeric protein pairs"
    )


def _provenance(summary: dict[str, Any]) -> list[list[str]]:
    rows = [[name, str(version)] for name, version in summary["versions"].items() if version]
    inputs = summary["inputs"]
    more = f" and {len(inputs) - 20:,} more, listed in summary.json" if len(inputs) > 20 else ""
    rows.append(["Inputs", ", ".join(inputs[:20]) + more])
    if pretrained := (summary.get("retention") or {}).get("pretrained"):
        rows.append(["Pretrained weights", pretrained])
    if timings := summary.get("timings"):
        rows.append(["Time", ", ".join(f"{stage} {number(time, 1)} s" for stage, time in timings.items())])
    return rows
