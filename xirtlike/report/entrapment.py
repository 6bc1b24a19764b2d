"""The section on entrapment that `xirtlike validate` adds."""

import pandas as pd
from matplotlib.axes import Axes

from xirtlike.report.canvas import BLUE, GREY, INK, canvas
from xirtlike.report.labels import LEVEL_NAMES, cut_name, figure_rows, percent
from xirtlike.report.page_parts import Block, Check, Plot, Section, Table, Text
from xirtlike.stored.summary import Summary
from xirtlike.studies.validation.entrapment import Entrapment
from xirtlike.studies.validation.outcomes import EntrapmentOutcome, judge_entrapment

_CONTEXT_IS_UNTESTED = (
    "Entrapment misses the errors that protein context favours, since absent proteins "
    "have no context. For a full test, rescore with rescoring.context: false."
)


def entrapment_section(entrapment: Entrapment, summary: Summary) -> Section:
    cut = summary.fdr_cut
    estimates = entrapment.estimates[entrapment.estimates["accepted"] > 0]
    if not summary.was_rescored:
        estimates = estimates[estimates["side"] == "after"]
    blocks: list[Block] = [
        _check(judge_entrapment(entrapment, cut), cut),
        Text(
            f"Proteins marked '{entrapment.marker}' are not in the sample, so a link "
            "that touches one is wrong. Their share is corrected for the wrong links "
            "that miss them, at a size ratio of entrapment to sample of "
            f"{entrapment.ratio:.2g}:1 ({entrapment.ratio_source}). Entrapment cannot "
            "see a self link with one right peptide, nor a wrong site on right "
            "peptides."
        ),
    ]
    if summary.rescoring is not None and summary.rescoring.context:
        blocks.append(Check("note", _CONTEXT_IS_UNTESTED))
    at_cut = estimates[estimates["fdr"] == cut]
    if not at_cut.empty:
        blocks.append(_plot(estimates, summary.was_rescored))
        blocks.append(_table(at_cut, cut, summary.was_rescored))
    return Section("entrapment", "Entrapment", blocks)


def _interval(estimate: pd.Series) -> str:
    return f"{percent(estimate['low'])} to {percent(estimate['high'])}"


def _level(estimate: pd.Series) -> str:
    return LEVEL_NAMES[estimate["level"]].lower()


def _ranking(side: str, rescored: bool) -> str:
    return "Rescored" if rescored and side == "after" else "Search score"


def _check(judged: EntrapmentOutcome, cut: float) -> Check:
    deciding = judged.deciding
    if deciding is None:
        return Check(
            "note", "No link is accepted, so the entrapment has nothing to test."
        )
    finding = (
        f"{percent(deciding['estimate'])} of {deciding['group']} {_level(deciding)} "
        f"are wrong (95% interval {_interval(deciding)})"
    )
    if judged.outcome == "note":
        return Check(
            "note",
            f"Entrapment has too few links to confirm {cut_name(cut)}: {finding}.",
        )
    if judged.outcome != "passed":
        return Check(
            judged.outcome,
            f"By entrapment, {finding}, more than the {cut_name(cut)} claimed.",
        )
    if (highest := judged.highest) is not None:
        finding += (
            f", and {percent(highest['estimate'])} of {_level(highest)} "
            f"({_interval(highest)})"
        )
    return Check(
        "passed",
        f"Entrapment is compatible with {cut_name(cut)} at every level: {finding}.",
    )


def _plot(estimates: pd.DataFrame, rescored: bool) -> Plot:
    groups = figure_rows(estimates["group"])
    levels = list(estimates["level"].unique())
    curves = estimates.groupby(["level", "group", "side"])
    widest = 100 * estimates["fdr"].max()
    tallest = max(2 * widest, 110 * estimates["estimate"].max())
    caption = (
        "Where the whole band lies above the dotted line, the decoys understate the "
        "error."
    )
    with canvas(
        len(groups),
        len(levels),
        height=0.7 + 2.2 * len(groups),
        sharex=True,
        sharey=True,
    ) as sheet:
        for (level, group, side), curve in curves:
            row = groups.index(group)
            column = levels.index(level)
            axis = sheet.axes[row, column]
            _draw_curve(axis, curve, side, _ranking(side, rescored), widest)
            axis.set_title(LEVEL_NAMES[level])
        sheet.panels[0].set_xlim(0, widest)
        sheet.panels[0].set_ylim(0, min(100, tallest))
        for axis, group in zip(sheet.axes[:, 0], groups, strict=True):
            axis.set_ylabel(f"Wrong {group} links (%)")
        for axis in sheet.axes.flat:
            axis.set_visible(axis.has_data())
            axis.set_xlabel("FDR by decoys (%)")
            axis.tick_params(labelbottom=True)
        sheet.legend(sheet.panels[0])
        return sheet.finish(
            "entrapment",
            "Error by entrapment against the FDR claimed",
            caption,
            estimates,
        )


def _draw_curve(
    axis: Axes, curve: pd.DataFrame, side: str, name: str, widest: float
) -> None:
    """One level and group up to `widest` per cent. Only `after` has its interval."""
    percents = 100 * curve[["fdr", "estimate", "low", "high"]]
    fdr = percents["fdr"]
    if side == "before":
        axis.plot(fdr, percents["estimate"], "--", color=GREY, label=name)
        return
    axis.fill_between(
        fdr,
        percents["low"],
        percents["high"],
        color=BLUE,
        alpha=0.15,
        linewidth=0,
        label="95% interval",
    )
    axis.plot(fdr, percents["estimate"], color=BLUE, label=name)
    axis.plot(
        [0, widest], [0, widest], ":", color=INK, linewidth=0.8, label="As claimed"
    )


def _table(estimates: pd.DataFrame, cut: float, rescored: bool) -> Table:
    header = [
        "Level",
        "Links",
        "Ranked by",
        "Accepted",
        "In entrapment",
        "Wrong",
        "95% interval",
    ]
    rows = [
        [
            LEVEL_NAMES[estimate["level"]],
            estimate["group"],
            _ranking(estimate["side"], rescored),
            f"{estimate['accepted']:,}",
            f"{estimate['entrapped']:,}",
            percent(estimate["estimate"], 2),
            _interval(estimate),
        ]
        for _, estimate in estimates.iterrows()
    ]
    caption = (
        f"At {cut_name(cut)} FDR. The matches concerned are in "
        "validation/entrapment_matches.csv."
    )
    return Table(caption, header, rows, labels=3)
