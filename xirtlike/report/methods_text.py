"""What a run did, in sentences for the methods of a paper."""

from typing import Any

import pandas as pd

from xirtlike.fdr.sites import SETTLED
from xirtlike.matches import is_crosslink
from xirtlike.report.fdr import estimate_sentences
from xirtlike.report.labels import (
    LEVEL_NAMES,
    block_name,
    counted,
    cut_name,
    dimension_name,
    listed,
)
from xirtlike.report.overview import formed_levels
from xirtlike.report.retention import kind_of_model, training_data
from xirtlike.report.search_text import describes_search, search_sentences
from xirtlike.rescoring.summary import RescoringSummary
from xirtlike.retention.summary import RetentionSummary
from xirtlike.stored.result_folder import RunTables
from xirtlike.stored.summary import Summary

_RESULTS = (
    ("csms", "all", "CSM"),
    ("residue_pairs", "all", "residue pair"),
    ("ppis", "heteromeric", "heteromeric protein pair"),
)


def methods_text(results: RunTables, config: dict[str, Any]) -> str:
    """A paragraph each on our search if it was used, the scores, and the FDR."""
    summary = results.summary
    fdr_settings = config.get("fdr") or {}
    retention_settings = config.get("retention") or {}
    on_scores = [
        _input_sentence(results.csms, summary),
        *_scoring_sentences(summary, retention_settings),
    ]
    on_fdr = [
        *estimate_sentences(results, fdr_settings),
        *_level_sentences(summary, fdr_settings),
        *_further_estimates(results),
        _result_sentence(summary),
    ]
    paragraphs = [on_scores, on_fdr]
    if describes_search(results, config):
        paragraphs.insert(0, search_sentences(results, config))
    return "\n\n".join(" ".join(sentences) for sentences in paragraphs)


def _input_sentence(csms: pd.DataFrame, summary: Summary) -> str:
    crosslinks = is_crosslink(csms).sum()
    others = len(csms) - crosslinks
    version = summary.versions["xirtlike"]
    sentence = (
        f"Crosslink spectrum matches (CSMs; n = {crosslinks:,}, decoys included) were "
        f"processed with xirtlike {version}"
    )
    if others:
        sentence += (
            f"; {others:,} further matches were not crosslinks and took no part in "
            "the FDR of the CSMs"
        )
    return f"{sentence}."


def _scoring_sentences(summary: Summary, settings: dict[str, Any]) -> list[str]:
    """Describe the rescoring, and the retention model if the rescoring used it."""
    rescoring = summary.rescoring
    if rescoring is None or not rescoring.applied:
        return ["CSMs were ranked by the search engine's score."]
    sentences = []
    # A stored run that names no blocks had no evidence but retention.
    uses_retention = "retention" in rescoring.blocks or not rescoring.blocks
    if summary.retention is not None and uses_retention:
        sentences += _retention_sentences(summary.retention, rescoring.rounds, settings)
    if rescoring.kept_model:
        sentences.append(
            f"Retention was predicted by the stored model {rescoring.kept_model}, "
            "without further training."
        )
    return [
        *sentences,
        _svm_sentence(rescoring),
        *_evidence_sentences(rescoring),
        *_svm_training_sentences(rescoring),
    ]


def _svm_training_sentences(rescoring: RescoringSummary) -> list[str]:
    folds = {name: own.folds for name, own in rescoring.groups.items() if own.applied}
    untrained = [name for name, count in folds.items() if count == 0]
    sentences = []
    if untrained:
        sentences.append(
            f"For {listed(untrained)} links no SVM was trained; its weights were those "
            "learned on other data."
        )
    if untrained and len(untrained) == len(folds):
        return sentences
    if rescoring.starting_weights:
        sentences.append("SVM training started from weights learned on other data.")
    counts = " or ".join(map(str, sorted(set(filter(None, folds.values())))))
    one_fold = "one cross-validation fold"
    if counts:
        one_fold = f"one of {counts} cross-validation folds"
    held_out = (
        f"All CSMs of a peptide pair, target or decoy, were assigned to {one_fold} and "
        "scored by models trained on the other folds"
    )
    if rescoring.context:
        held_out += "; the SVMs that used context were folded by protein pair"
    return [*sentences, f"{held_out}."]


def _retention_sentences(
    retention: RetentionSummary, rounds: int, settings: dict[str, Any]
) -> list[str]:
    dimensions = listed(map(dimension_name, retention.dimensions))
    sentences = [
        f"Retention in {dimensions} was predicted by a Siamese bidirectional recurrent "
        f"network, with {retention.folds}-fold cross-validation on "
        f"{training_data(retention)} that were confidently identified.",
        kind_of_model(retention),
    ]
    # A stored run without `fine_tune` was not blended, whatever the settings say.
    can_blend = retention.get("fine_tune") in ("all", "heads")
    if can_blend and settings.get("blend_linear"):
        sentences.append(
            "It was blended with a linear model of residue counts as far as that "
            "predicted set-aside pairs better."
        )
    if rounds > 1:
        sentences.append(
            "The predictor was fitted again on the CSMs that rescoring accepted."
        )
    return sentences


def _svm_sentence(rescoring: RescoringSummary) -> str:
    features = counted(len(rescoring.features), "feature")
    if rescoring.blocks:
        evidence = listed(map(block_name, rescoring.blocks))
        features += f" from {evidence}"

    groups = rescoring.groups
    kept = [name for name, group in groups.items() if not group.applied]
    rescored = [name for name in groups if name not in (*kept, "all")]
    scope = ""
    if len(rescored) > 1:
        scope = ", with separate SVMs for self and heteromeric links"
    elif rescored:
        scope = f", for {rescored[0]} links"

    score = "search score"
    if rescoring.score_offset:
        score = f"(search score + {rescoring.score_offset:.4g})"
    exception = f"; {listed(kept)} links kept their search score" if kept else ""
    return (
        "Linear support vector machines (SVMs) separated targets from decoys on "
        f"{features}{scope}, and each CSM was rescored as {score} × (1 + SVM "
        f"score){exception}."
    )


def _evidence_sentences(rescoring: RescoringSummary) -> list[str]:
    if not rescoring.blocks:
        return []
    sentences = []
    if rescoring.columns:
        columns = listed(rescoring.columns)
        sentences.append(f"The search engine's columns were {columns}.")
    sentences.append(
        "Features were screened, and the SVM scores tested, for telling decoys from "
        "wrong targets."
    )
    if rescoring.context:
        sentences.append(
            "Protein context counted the other accepted peptide pairs that hold or "
            "join a CSM's two proteins, with each decoy protein fused with its target."
        )
    else:
        sentences.append("No protein context was used.")
    return sentences


def _level_sentences(summary: Summary, settings: dict[str, Any]) -> list[str]:
    levels = [name.lower() for name in formed_levels(summary).values()]
    sentence = f"CSMs were aggregated to {listed(levels[1:])}"
    if "lower_cut" in settings:
        lower_cut = cut_name(settings["lower_cut"])
        sentence += f", each level built from the one below at {lower_cut} FDR"
    if settings.get("boost"):
        sentence += (
            "; for heteromeric links these cuts were optimised for the number of "
            "protein pairs"
        )
    rescoring = summary.rescoring
    summed = "pair's score was the root of the summed squares of the scores below it"
    cautions = summary.fdr.cautions if summary.fdr else []
    if any(caution.kind == "decoys_without_place" for caution in cautions):
        summed += ", or the best of them on levels where decoys lacked a position"
    if not rescoring or not rescoring.level_scores:
        return [f"{sentence}.", f"A {summed}."]
    return [
        f"{sentence}.",
        f"Without rescoring, a {summed}.",
        _learned_level_sentence(rescoring.level_scores),
        _picking_sentence(rescoring.picked_levels),
    ]


def _learned_level_sentence(level_scores: dict[str, dict[str, str]]) -> str:
    """`level_scores` holds "svm" or "best match", by group and level."""
    learned = []
    for group, methods in level_scores.items():
        for level, method in methods.items():
            if method == "svm":
                learned.append(f"{group} {LEVEL_NAMES[level].lower()}")
    groups = " or ".join(level_scores)
    sentence = f"After rescoring, a {groups} pair took the score of its best CSM"
    if learned:
        sentence += (
            f"; for {listed(learned)}, a further SVM added the evidence of other CSMs"
        )
    return f"{sentence}."


def _picking_sentence(levels: list[str]) -> str:
    items = listed([LEVEL_NAMES[level].lower() for level in levels])
    return (
        f"Such {items} then competed with their own decoy versions, and only the best "
        "was kept."
    )


def _further_estimates(results: RunTables) -> list[str]:
    sentences = []
    fdr = results.summary.fdr
    is_smooth = fdr is not None and fdr.estimate == "smooth"  # describes its own PEP
    if "pep" in results.csms and not is_smooth:
        sentences.append(
            "Posterior error probabilities came from an isotonic regression of the "
            "estimated errors on the ranked targets."
        )
    if not results.mono_loop_links.empty:
        sentences.append(
            "Mono-links and loop-links each had an FDR of their own, from the decoys "
            "among them and the search score."
        )
    if "SiteProbability1" in results.residue_pairs:
        sentences.append(
            "Each link site was given a probability from the fragments, and counts as "
            f"settled from {SETTLED:g}."
        )
    return sentences


def _result_sentence(summary: Summary) -> str:
    found = _found(summary, "after")
    if summary.was_rescored:
        found += f" (search score alone: {_found(summary, 'before')})"
    return f"At {cut_name(summary.fdr_cut)} FDR on each level, this gave {found}."


def _found(summary: Summary, when: str) -> str:
    """List the targets that are accepted `before` or `after` rescoring."""
    counts = []
    for level, group, noun in _RESULTS:
        if level in formed_levels(summary):
            accepted = getattr(summary.counts[level], when)
            counts.append(counted(accepted[group].TT, noun))
    return listed(counts)
