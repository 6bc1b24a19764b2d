"""The section on the rescoring: the evidence that it used, and the scores it gave."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from xirtlike.fdr.qvalues import CLASSES, DD, DECOY_COPY, TD, TT, wrong_targets
from xirtlike.matches import bare, decoy_count
from xirtlike.report.canvas import CLASS_COLOURS, GREY, canvas, draw_cloud, thinned
from xirtlike.report.feature_names import feature_name
from xirtlike.report.labels import block_name, counted, figure_rows, listed
from xirtlike.report.page_parts import Block, Plot, Section, Table, Text
from xirtlike.rescoring.summary import WEAK_SITES, RescoringSummary
from xirtlike.stored.result_folder import RunTables

_MOST_POINTS = 12_000
_BINS = 40
_LINE_STYLES = {"TT": "-", "TD": "--", "DD": ":"}
_SCORE_NAMES = {"Score": "Search score", "svm": "SVM score"}


def rescoring_section(results: RunTables) -> Section:
    """The section `rescoring`, which is empty if none was tried."""
    summary = results.summary
    blocks = _evidence_blocks(summary.rescoring) if summary.rescoring else []
    if summary.was_rescored:
        scores = _scores(results.csms)
        decoys_per_target = summary.fdr.decoys_per_target if summary.fdr else 1
        blocks.append(_scores_plot(scores))
        blocks.append(_histograms_plot(scores, decoys_per_target))
    return Section("rescoring", "Rescoring", blocks)


def _evidence_blocks(rescoring: RescoringSummary) -> list[Block]:
    blocks: list[Block] = []
    if rescoring.blocks:
        blocks.append(Text(_groups_text(rescoring)))
        blocks.append(_used_table(rescoring))
    elif not rescoring.applied:
        blocks.append(Text("The search score was kept, so no feature was used."))
    if rescoring.dropped:
        blocks.append(_dropped_table(rescoring))
    return blocks


def _groups_text(rescoring: RescoringSummary) -> str:
    sentences = []
    for name, group in rescoring.groups.items():
        links = f"{name.capitalize()} links"
        features = counted(len(group.features), "feature")
        if group.applied:
            sentences.append(f"{links} were rescored by {features}.")
        else:
            sentences.append(f"{links} keep their search score. {group.reason}")
    if rescoring.columns:
        columns = listed(rescoring.columns)
        sentences.append(f"Of the engine's own columns, the SVMs used {columns}.")
    if rescoring.context:
        sentences.append(f"Protein context was used. {WEAK_SITES}")
    else:
        sentences.append("Protein context was not used.")
    return " ".join(sentences)


def _used_table(rescoring: RescoringSummary) -> Table:
    rows = []
    for name, features in rescoring.blocks.items():
        rows.append([block_name(name), ", ".join(map(feature_name, features))])
    caption = "What the SVMs used. The values are in features.csv."
    return Table(caption, ["Evidence", "Features"], rows, labels=2)


def _dropped_table(rescoring: RescoringSummary) -> Table:
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in rescoring.dropped.items():
        names_by_reason.setdefault(reason, []).append(feature_name(name))
    rows = [[", ".join(names), reason] for reason, names in names_by_reason.items()]
    header = ["Columns or features", "Not used, because"]
    return Table("What was left out.", header, rows, labels=2)


def _scores(csms: pd.DataFrame) -> pd.DataFrame:
    """The competing matches that an SVM scored, with their `kind`: TT, TD or DD.

    In `decoy_class`, a decoy linked to its own copy has a class of its own.
    """
    competes = csms["q_value"].notna()
    was_scored = csms["svm_model"] >= 0
    is_drawn = competes & was_scored & np.isfinite(csms["Score"])
    scores = csms.loc[is_drawn, ["PSMID", "fdrGroup", "Score", "svm"]]
    decoys = decoy_count(csms.loc[is_drawn, ["isTD", "isDD"]])

    has_two_decoys = is_drawn & csms["isDD"]
    first = bare(csms.loc[has_two_decoys, "PepSeq1"]).str.replace("I", "L")
    second = bare(csms.loc[has_two_decoys, "PepSeq2"]).str.replace("I", "L")
    is_copy = (first == second).reindex(scores.index, fill_value=False)
    return scores.assign(
        kind=pd.Categorical.from_codes(decoys, list(CLASS_COLOURS)),
        decoy_class=np.where(is_copy, DECOY_COPY, decoys),
    )


def _limits(values: pd.Series) -> tuple[float, float]:
    """An axis that no outlier flattens. In a lysate the right matches are a thin top."""
    low, high = np.quantile(values, [0.001, 0.9999])
    margin = 0.04 * (high - low) or 0.5
    return low - margin, high + margin


def _scores_plot(scores: pd.DataFrame) -> Plot:
    """A row of panels for each group, since each has its own SVMs."""
    groups = figure_rows(scores["fdrGroup"])
    caption = (
        "An SVM score above 0 raises the search score, and one below 0 lowers it. "
        "Right matches gather at the top of the TT panel; the rest of that panel "
        "should look like the decoys."
    )
    height = 0.6 + 2.4 * len(groups)
    drawn = []
    with canvas(len(groups), 3, height=height, sharex="row", sharey="row") as sheet:
        for row, group in zip(sheet.axes, groups, strict=True):
            of_group = scores[scores["fdrGroup"] == group]
            drawn.append(_draw_classes(row, of_group))
            row[0].set_ylabel(f"SVM score, {group} links")
        numbers = pd.concat(drawn).drop(columns="decoy_class")
        if len(numbers) < len(scores):
            caption += f" A row shows at most {_MOST_POINTS:,} random matches."
        title = "Search score against SVM score"
        return sheet.finish("search_against_svm", title, caption, numbers)


def _draw_classes(axes: np.ndarray, scores: pd.DataFrame) -> pd.DataFrame:
    """Draw one group's TT, TD and DD on three axes, and return the matches drawn."""
    shown = thinned(scores, _MOST_POINTS)
    totals = scores["kind"].value_counts()
    for axis, (kind, colour) in zip(axes, CLASS_COLOURS.items(), strict=True):
        points = shown[shown["kind"] == kind]
        axis.axhline(0, color=GREY, linewidth=0.7)
        draw_cloud(axis, points["Score"], points["svm"], colour)
        axis.set_title(f"{kind}, {totals[kind]:,} matches")
        axis.set_xlabel("Search score")
    axes[0].set_xlim(_limits(scores["Score"]))
    axes[0].set_ylim(_limits(scores["svm"]))
    return shown


def _histograms_plot(scores: pd.DataFrame, decoys_per_target: float) -> Plot:
    groups = figure_rows(scores["fdrGroup"])
    caption = (
        "At low scores the TT line should follow the grey area. If it runs well "
        "below, the decoys do not model wrong targets."
    )
    height = 0.6 + 2.1 * len(groups)
    histograms = []
    with canvas(len(groups), 2, height=height) as sheet:
        for row, group in zip(sheet.axes, groups, strict=True):
            of_group = scores[scores["fdrGroup"] == group]
            for axis, column in zip(row, _SCORE_NAMES, strict=True):
                bins = _histogram(of_group, column, decoys_per_target)
                histograms.append(bins.assign(group=group))
                _draw_histogram(axis, bins)
                axis.set_xlabel(_SCORE_NAMES[column])
            row[0].set_ylabel(f"{group.capitalize()} matches")
        sheet.legend(sheet.panels[0])
        title = "Targets and decoys by score"
        return sheet.finish("score_histograms", title, caption, pd.concat(histograms))


def _histogram(
    scores: pd.DataFrame, column: str, decoys_per_target: float
) -> pd.DataFrame:
    """A row per bin of `column`, with the wrong targets that its decoys stand for."""
    low, high = _limits(scores[column])
    edges = np.linspace(low, high, _BINS + 1)
    counts = np.zeros((len(CLASSES), _BINS), int)
    for decoy_class in CLASSES:
        values = scores.loc[scores["decoy_class"] == decoy_class, column]
        counts[decoy_class], _ = np.histogram(values, edges)
    columns = {
        "score": column,
        "from": edges[:-1],
        "to": edges[1:],
        "TT": counts[TT],
        "TD": counts[TD],
        "DD": counts[DD] + counts[DECOY_COPY],
        "wrong_TT_expected": wrong_targets(counts, [decoys_per_target]).clip(0),
    }
    return pd.DataFrame(columns)


def _draw_histogram(axis: Axes, bins: pd.DataFrame) -> None:
    edges = np.append(bins["from"], bins["to"].iloc[-1])
    axis.stairs(
        bins["wrong_TT_expected"],
        edges,
        fill=True,
        color="#D5D9DF",
        label="Wrong TT, by the decoys",
    )
    for kind, colour in CLASS_COLOURS.items():
        axis.stairs(
            bins[kind],
            edges,
            color=colour,
            linestyle=_LINE_STYLES[kind],
            linewidth=1.4,
            label=kind,
        )
