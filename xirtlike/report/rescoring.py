"""The section on the rescoring: the evidence that it used, and what it did to the scores."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from xirtlike.fdr.qvalues import CLASSES, DD, DECOY_COPY, TD, TT, wrong_targets
from xirtlike.matches import bare, decoy_count
from xirtlike.report.blocks import Block, Plot, Section, Table, Text
from xirtlike.report.canvas import CLASS_COLOURS, GREY, canvas, draw_cloud, thinned
from xirtlike.report.labels import GROUPS, block_name, listed
from xirtlike.rescoring.summary import RescoringSummary
from xirtlike.stored.result_folder import Results

_MOST_POINTS = 12_000
_SCORE_NAMES = {"Score": "Search score", "svm": "SVM score"}


def rescoring_section(results: Results) -> Section:
    """Draw the rescoring of a run. The section is empty if none was tried."""
    summary = results.summary
    blocks = _evidence_blocks(summary.rescoring) if summary.rescoring else []
    if summary.was_rescored:
        scores = _scores(results.csms)
        decoys_per_target = summary.fdr.decoys_per_target if summary.fdr else 1
        blocks += [_scores_plot(scores), _histograms_plot(scores, decoys_per_target)]
    return Section("rescoring", "Rescoring", blocks)


def _evidence_blocks(rescoring: RescoringSummary) -> list[Block]:
    blocks: list[Block] = []
    if rescoring.blocks:
        blocks.append(Text(_groups_text(rescoring)))
        rows = [
            [block_name(name), ", ".join(features)]
            for name, features in rescoring.blocks.items()
        ]
        blocks.append(
            Table("What the SVMs used.", ["Evidence", "Features"], rows, labels=2)
        )
    names_by_reason: dict[str, list[str]] = {}
    for name, reason in rescoring.dropped.items():
        names_by_reason.setdefault(reason, []).append(name)
    if names_by_reason:
        rows = [[", ".join(names), reason] for reason, names in names_by_reason.items()]
        blocks.append(
            Table(
                "What was left out.",
                ["Columns or features", "Not used, because"],
                rows,
                labels=2,
            )
        )
    return blocks


def _groups_text(rescoring: RescoringSummary) -> str:
    sentences = []
    for name, group in rescoring.groups.items():
        links = f"{name.capitalize()} links"
        if group.applied:
            sentences.append(
                f"{links} were rescored by {len(group.features)} features."
            )
        else:
            sentences.append(f"{links} keep their search score. {group.reason}")
    if rescoring.columns:
        sentences.append(
            f"Of the input's further columns, the features come from {listed(rescoring.columns)}."
        )
    sentences.append(
        "Protein context was used."
        if rescoring.context
        else "Protein context was not used."
    )
    return " ".join(sentences)


def _scores(csms: pd.DataFrame) -> pd.DataFrame:
    """The group, scores, `kind` and `decoy_class` of the competing matches that an SVM scored."""
    is_drawn = (
        csms["q_value"].notna() & np.isfinite(csms["Score"]) & (csms["svm_model"] >= 0)
    )
    matches = csms.loc[
        is_drawn,
        ["PSMID", "fdrGroup", "Score", "svm", "isTD", "isDD", "PepSeq1", "PepSeq2"],
    ]
    decoys = decoy_count(matches)
    both_decoys = matches[matches["isDD"]]
    is_copy = bare(both_decoys["PepSeq1"]) == bare(both_decoys["PepSeq2"])
    is_copy = is_copy.reindex(matches.index, fill_value=False)
    return matches[["PSMID", "fdrGroup", "Score", "svm"]].assign(
        kind=pd.Categorical.from_codes(decoys, list(CLASS_COLOURS)),
        decoy_class=np.where(is_copy, DECOY_COPY, decoys),
    )


def _limits(values: pd.Series) -> tuple[float, float]:
    """Nearly all values, so that one outlier does not flatten the figure."""
    low, high = np.quantile(values, [0.001, 0.999]) if len(values) else (0, 1)
    margin = 0.04 * (high - low) or 0.5
    return low - margin, high + margin


def _scores_plot(scores: pd.DataFrame) -> Plot:
    """A row of panels for each group, since each has its own SVMs."""
    groups = [
        group for group in reversed(GROUPS) if (scores["fdrGroup"] == group).any()
    ]
    caption = (
        "An SVM score above 0 raises the search score, and one below 0 lowers it. Right matches gather "
        "at the top of the TT panel; the rest of that panel should look like the decoys."
    )
    drawn = []
    with canvas(
        len(groups), 3, height=0.6 + 2.4 * len(groups), sharex="row", sharey="row"
    ) as sheet:
        for row, group in zip(sheet.axes, groups, strict=True):
            own = scores[scores["fdrGroup"] == group]
            drawn.append(_draw_classes(row, own))
            row[0].set_ylabel(f"SVM score, {group} links")
        numbers = pd.concat(drawn).drop(columns="decoy_class")
        if len(numbers) < len(scores):
            caption += f" A row shows at most {_MOST_POINTS:,} random matches."
        return sheet.finish(
            "search_against_svm", "Search score against SVM score", caption, numbers
        )


def _draw_classes(axes: np.ndarray, scores: pd.DataFrame) -> pd.DataFrame:
    """Draw TT, TD and DD on three axes. Returns the matches that were drawn."""
    shown = thinned(scores, _MOST_POINTS)
    totals = scores["kind"].value_counts()
    for axis, (kind, colour) in zip(axes, CLASS_COLOURS.items(), strict=True):
        points = shown[shown["kind"] == kind]
        axis.axhline(0, color=GREY, linewidth=0.7)
        draw_cloud(axis, points["Score"], points["svm"], colour)
        axis.set(title=f"{kind}, {totals[kind]:,} matches", xlabel="Search score")
    axes[0].set(xlim=_limits(scores["Score"]), ylim=_limits(scores["svm"]))
    return shown


def _histograms_plot(scores: pd.DataFrame, decoys_per_target: float) -> Plot:
    caption = (
        "At low scores the TT line should follow the grey area. If it runs well below, "
        "the decoys do not model wrong targets."
    )
    histograms = [
        _histogram(scores, column, decoys_per_target) for column in _SCORE_NAMES
    ]
    with canvas(1, 2, height=2.8) as sheet:
        for axis, bins, name in zip(
            sheet.panels, histograms, _SCORE_NAMES.values(), strict=True
        ):
            _draw_histogram(axis, bins)
            axis.set(xlabel=name, ylabel="Matches")
        sheet.legend(sheet.panels[0])
        return sheet.finish(
            "score_histograms",
            "Targets and decoys by score",
            caption,
            pd.concat(histograms),
        )


def _histogram(
    scores: pd.DataFrame, column: str, decoys_per_target: float
) -> pd.DataFrame:
    edges = np.linspace(*_limits(scores[column]), 41)
    counts = np.zeros((len(CLASSES), len(edges) - 1), int)
    for decoy_class in CLASSES:
        values = scores.loc[scores["decoy_class"] == decoy_class, column]
        counts[decoy_class], _ = np.histogram(values, edges)
    return pd.DataFrame(
        {
            "score": column,
            "from": edges[:-1],
            "to": edges[1:],
            "TT": counts[TT],
            "TD": counts[TD],
            "DD": counts[DD] + counts[DECOY_COPY],
            "wrong_TT_expected": wrong_targets(counts, [decoys_per_target]).clip(0),
        }
    )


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
        axis.stairs(bins[kind], edges, color=colour, linewidth=1.4, label=kind)
