"""The section on the FDR: what each cut accepts, and the decoys behind the estimate."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from xirtlike.report.blocks import Plot, Section, Table
from xirtlike.report.canvas import BLUE, GREY, INK, canvas
from xirtlike.report.checks import reported_estimates
from xirtlike.report.labels import GROUPS, LEVEL_NAMES, cut_name, groups_of, percent
from xirtlike.stored.result_folder import Results
from xirtlike.stored.summary import Summary

_Q_COLUMNS = {"before": "q_value_search", "after": "q_value"}
_CLASSES = "TT has two target peptides, TD one decoy and DD two."


def fdr_section(results: Results) -> Section:
    """Draw the FDR of a run. The section is empty if the run has no targets."""
    title = "False discovery rate"
    curves = _curves(results)
    if curves.empty:
        return Section("fdr", title)
    return Section(
        "fdr",
        title,
        [_curves_plot(curves, results.summary), _decoy_table(results.summary)],
    )


def _curves(results: Results) -> pd.DataFrame:
    """The accepted targets `before` and `after` rescoring, by `level`, `group` and `fdr`."""
    cut = results.summary.fdr_cut
    widest = np.clip(2 * cut, 0.05, 1)
    cuts = np.union1d(np.linspace(0, widest, 101).round(6), [cut])
    curves = []
    for level in LEVEL_NAMES:
        table = getattr(results, level)
        for group in groups_of(level):
            is_counted = table["isTT"] & (table["fdrGroup"] == group)
            q_values = table.loc[is_counted, list(_Q_COLUMNS.values())].dropna(
                how="all"
            )
            if q_values.empty:
                continue
            curve = pd.DataFrame({"level": level, "group": group, "fdr": cuts})
            for side, column in _Q_COLUMNS.items():
                curve[side] = np.sort(q_values[column]).searchsorted(cuts, "right")
            curves.append(curve)
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()


def _curves_plot(curves: pd.DataFrame, summary: Summary) -> Plot:
    groups = [group for group in reversed(GROUPS) if group in set(curves["group"])]
    levels = list(curves["level"].unique())
    caption = (
        f"Self and heteromeric links are estimated apart. The dotted line marks {cut_name(summary.fdr_cut)}. "
        "A curve ends flat once everything that passed the level below is accepted."
    )
    with canvas(len(groups), len(levels), height=0.6 + 2.1 * len(groups)) as sheet:
        for row, group in zip(sheet.axes, groups, strict=True):
            for axis, level in zip(row, levels, strict=True):
                curve = curves[(curves["level"] == level) & (curves["group"] == group)]
                axis.set_visible(not curve.empty)
                if not curve.empty:
                    _draw_curve(axis, curve, summary)
                    axis.set_title(LEVEL_NAMES[level])
            row[0].set_ylabel(f"{group.capitalize()} targets accepted")
        sheet.legend(sheet.panels[0])
        return sheet.finish(
            "accepted_by_fdr", "Accepted targets against FDR", caption, curves
        )


def _draw_curve(axis: Axes, curve: pd.DataFrame, summary: Summary) -> None:
    fdr = 100 * curve["fdr"]
    axis.axvline(100 * summary.fdr_cut, color=INK, linewidth=0.7, linestyle=":")
    if summary.was_rescored:
        axis.step(fdr, curve["after"], where="post", color=BLUE, label="Rescored")
        axis.step(
            fdr,
            curve["before"],
            where="post",
            color=GREY,
            linestyle="--",
            label="Search score",
        )
    else:
        axis.step(fdr, curve["before"], where="post", color=BLUE, label="Search score")
    most = max(curve["before"].max(), curve["after"].max(), 1)
    axis.set(xlabel="FDR (%)", xlim=(0, fdr.max()), ylim=(0, 1.08 * most))
    axis.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    axis.yaxis.set_major_formatter("{x:,.0f}")


def _decoy_table(summary: Summary) -> Table:
    if summary.fdr is None:
        return _count_table(summary)
    names = LEVEL_NAMES | {"csms": "Distinct matches"}
    header = [
        "Level",
        "Links",
        "TT",
        "TD",
        "DD",
        "Copies among DD",
        "FDR",
        "Upper limit",
    ]
    rows = [
        [
            names[level],
            group,
            f"{estimate.TT:,}",
            f"{estimate.TD:,}",
            f"{estimate.DD:,}",
            f"{estimate.decoy_copies:,}",
            percent(estimate.fdr, 2),
            percent(estimate.highest_fdr),
        ]
        for (level, group), estimate in reported_estimates(summary.fdr).items()
    ]
    caption = (
        f"The evidence at {cut_name(summary.fdr_cut)}. {_CLASSES} A copy is a decoy linked to itself, and "
        "counts as a TD. The upper limit ends a 95% interval for the decoy counts."
    )
    return Table(caption, header, rows, labels=2)


def _count_table(summary: Summary) -> Table:
    """For a stored run whose summary has the counts, but no estimates."""
    rows = []
    for level, name in LEVEL_NAMES.items():
        for group in groups_of(level):
            counts = summary.counts[level].after[group]
            if counts.TT:
                rows.append(
                    [name, group, f"{counts.TT:,}", f"{counts.TD:,}", f"{counts.DD:,}"]
                )
    caption = f"The evidence at {cut_name(summary.fdr_cut)}. {_CLASSES}"
    return Table(caption, ["Level", "Links", "TT", "TD", "DD"], rows, labels=2)
