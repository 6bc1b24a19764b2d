"""The section on the FDR: what each cut accepts, and the decoys behind the estimate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from xirtlike.fdr.decoy_ratio import stated_decoy_ratio
from xirtlike.report.canvas import BLUE, GREY, INK, canvas
from xirtlike.report.labels import (
    LEVEL_NAMES,
    cut_name,
    figure_rows,
    groups_of,
    percent,
)
from xirtlike.report.page_parts import Plot, Section, Table
from xirtlike.report.trust_checks import reported_estimates
from xirtlike.stored.result_folder import RunTables
from xirtlike.stored.summary import Summary

_Q_COLUMNS = {"before": "q_value_search", "after": "q_value"}
_CLASSES = "TT has two target peptides, TD one decoy and DD two."


def fdr_section(results: RunTables) -> Section:
    """The section `fdr`, which is empty if the run has no targets."""
    title = "False discovery rate"
    curves = _curves(results)
    if curves.empty:
        return Section("fdr", title)
    plot = _curves_plot(curves, results.summary)
    table = _decoy_table(results.summary)
    return Section("fdr", title, [plot, table])


def estimate_sentences(results: RunTables, settings: Mapping[str, Any]) -> list[str]:
    """For a paper's methods: the estimate, and the matches that took no part.

    `settings` is the section `fdr` of the run's configuration.
    """
    fdr = results.summary.fdr
    sentences = [
        "The false discovery rate (FDR) was estimated from target-target (TT), "
        "target-decoy (TD) and decoy-decoy (DD) matches as "
        f"{_formula(results, settings)}, separately for self and heteromeric links, "
        "counting the best CSM of each peptide pair and charge."
    ]
    if fdr is not None:
        sentences.append("A decoy peptide linked to a copy of itself counted as TD.")
    if fdr is not None and fdr.estimate == "smooth":
        sentences.append(
            "Where few decoys reach a score, their count was blended with the number "
            "expected from a tail (normal-like to generalised Pareto) fitted to the best decoys. "
            "Posterior error probabilities are the isotonic slope of that estimate."
        )
    if settings.get("exclude_consecutive"):
        exception = ""
        if "min_fragments" in settings:  # runs stored without it made no exception
            exception = (
                ", unless their spectrum favoured the crosslink over the one long "
                "peptide at least 100-fold"
            )
        sentences.append(
            "Pairs of peptides that are consecutive in a protein were excluded"
            f"{exception}."
        )
    if fewest := settings.get("min_fragments"):
        sentences.append(f"Each peptide needed at least {fewest} matched fragments.")
    if settings.get("exclude_noncovalent"):
        sentences.append("CSMs flagged as non-covalent peptide pairs were excluded.")
    return sentences


def _formula(results: RunTables, settings: Mapping[str, Any]) -> str:
    fdr = results.summary.fdr
    ratio = fdr.decoys_per_target if fdr else 1
    plain = "(TD − DD) / TT"
    if ratio == 1:
        return plain
    corrected = f"(TD / k − DD / k²) / TT with k = {ratio:g} decoys per target"
    if stated_decoy_ratio(results.csms) or settings.get("decoys_per_target"):
        return corrected
    return f"the higher of {plain} and {corrected}"


def _curves(results: RunTables) -> pd.DataFrame:
    """The targets accepted `before` and `after`, by `level`, `group` and `fdr`."""
    cut = results.summary.fdr_cut
    widest = np.clip(2 * cut, 0.05, 1)
    steps = np.linspace(0, widest, 101).round(6)
    cuts = np.union1d(steps, [cut])
    curves = []
    for level in LEVEL_NAMES:
        table = getattr(results, level)
        for group in groups_of(level):
            in_group = table["fdrGroup"] == group
            q_values = table.loc[table["isTT"] & in_group, list(_Q_COLUMNS.values())]
            q_values = q_values.dropna(how="all")
            if q_values.empty:
                continue
            curve = pd.DataFrame({"level": level, "group": group, "fdr": cuts})
            for side, column in _Q_COLUMNS.items():
                ascending = np.sort(q_values[column])
                curve[side] = ascending.searchsorted(cuts, "right")
            curves.append(curve)
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()


def _curves_plot(curves: pd.DataFrame, summary: Summary) -> Plot:
    groups = figure_rows(curves["group"])
    levels = list(curves["level"].unique())
    caption = (
        "Self and heteromeric links are estimated apart. The dotted line marks "
        f"{cut_name(summary.fdr_cut)}. A curve ends flat once everything that passed "
        "the level below is accepted."
    )
    height = 0.6 + 2.1 * len(groups)
    with canvas(len(groups), len(levels), height=height) as sheet:
        for row, group in zip(sheet.axes, groups, strict=True):
            of_group = curves[curves["group"] == group]
            for axis, level in zip(row, levels, strict=True):
                curve = of_group[of_group["level"] == level]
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
    look = {"color": BLUE}
    if summary.was_rescored:
        axis.step(fdr, curve["after"], where="post", label="Rescored", **look)
        look = {"color": GREY, "linestyle": "--"}
    axis.step(fdr, curve["before"], where="post", label="Search score", **look)
    most = max(curve["before"].max(), curve["after"].max(), 1)
    axis.set(xlabel="FDR (%)", xlim=(0, fdr.max()), ylim=(0, 1.08 * most))
    round_numbers = MaxNLocator(4, integer=True, steps=[1, 2, 5, 10])
    axis.yaxis.set_major_locator(round_numbers)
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
        f"The evidence at {cut_name(summary.fdr_cut)}. {_CLASSES} A copy is a decoy "
        "linked to itself, and counts as a TD. The upper limit ends a 95% interval "
        "for the decoy counts."
    )
    return Table(caption, header, rows, labels=2)


def _count_table(summary: Summary) -> Table:
    """For a stored run whose summary has the counts, but no estimates."""
    rows = []
    for level, name in LEVEL_NAMES.items():
        for group in groups_of(level):
            counts = summary.counts[level].after[group]
            cells = [f"{count:,}" for count in (counts.TT, counts.TD, counts.DD)]
            if counts.TT:
                rows.append([name, group, *cells])
    caption = f"The evidence at {cut_name(summary.fdr_cut)}. {_CLASSES}"
    return Table(caption, ["Level", "Links", "TT", "TD", "DD"], rows, labels=2)
