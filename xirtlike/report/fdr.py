"""Sections on the FDR and on what the SVM did to the scores."""

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from xirtlike.matches import decoy_count
from xirtlike.report.blocks import Plot, Section, Table
from xirtlike.report.canvas import BLUE, CLASS_COLOURS, GREY, INK, canvas, thinned
from xirtlike.report.decoy_counts import accepted_tallies, was_rescored
from xirtlike.report.labels import GROUPS, LEVEL_NAMES, cut_name, percent
from xirtlike.stored.result_folder import Results

_MOST_POINTS = 12_000


def fdr_section(results: Results) -> Section:
    curves = _curves(results)
    if curves.empty:
        return Section("fdr", "False discovery rate")
    return Section("fdr", "False discovery rate", [_curves_plot(results, curves), _decoy_table(results)])


def rescoring_section(results: Results) -> Section:
    if not was_rescored(results.summary):
        return Section("rescoring", "Rescoring")
    csms = results.csms
    scores = csms[["PSMID", "Score", "svm"]].assign(
        kind=pd.Categorical.from_codes(decoy_count(csms), list(CLASS_COLOURS))
    )
    scores = scores[csms["q_value"].notna() & np.isfinite(csms["Score"]) & np.isfinite(csms["svm"])]
    return Section("rescoring", "Rescoring", [_scores_plot(scores), _histograms_plot(scores)])


def _curves(results: Results) -> pd.DataFrame:
    cut = results.summary["fdr_cut"]
    cuts = np.unique(np.append(np.linspace(0, min(max(0.05, 2 * cut), 1), 101).round(6), cut))
    sides = {"before": "q_value_search", "after": "q_value"}
    curves = []
    for level in LEVEL_NAMES:
        table = getattr(results, level)
        for group in GROUPS:
            targets = table.loc[table["isTT"] & (table["fdrGroup"] == group), list(sides.values())].dropna(
                how="all"
            )
            if len(targets):
                counts = {side: np.sort(targets[q]).searchsorted(cuts, "right") for side, q in sides.items()}
                curves.append(pd.DataFrame({"level": level, "group": group, "fdr": cuts, **counts}))
    return pd.concat(curves, ignore_index=True) if curves else pd.DataFrame()


def _curves_plot(results: Results, curves: pd.DataFrame) -> Plot:
    cut, rescored = results.summary["fdr_cut"], was_rescored(results.summary)
    groups = [group for group in reversed(GROUPS) if (curves["group"] == group).any()]
    levels = list(curves["level"].unique())
    with canvas(len(groups), len(levels), height=0.6 + 2.1 * len(groups), sharex=True) as sheet:
        for row, group in zip(sheet.axes, groups, strict=True):
            for axis, level in zip(row, levels, strict=True):
                curve = curves[(curves["level"] == level) & (curves["group"] == group)]
                axis.axvline(100 * cut, color=INK, linewidth=0.7, linestyle=":")
                if rescored:
                    axis.step(100 * curve["fdr"], curve["after"], BLUE, where="post", label="Rescored")
                look = {"color": GREY, "linestyle": "--"} if rescored else {"color": BLUE}
                axis.step(100 * curve["fdr"], curve["before"], where="post", label="Search score", **look)
                axis.set_ylim(0, 1.08 * max([1, *curve["before"], *curve["after"]]))
                axis.set(title=LEVEL_NAMES[level], xlim=(0, 100 * curves["fdr"].max()))
                axis.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
                axis.yaxis.set_major_formatter("{x:,.0f}")
            row[0].set_ylabel(f"{group.capitalize()} targets accepted")
        for axis in sheet.axes[-1]:
            axis.set_xlabel("FDR (%)")
        sheet.legend(sheet.axes[0, 0])
        caption = (
            f"Self and heteromeric links are estimated apart. The dotted line marks {cut_name(cut)}. "
            "A curve ends flat once everything that passed the level below is accepted."
        )
        return sheet.finish("accepted_by_fdr", "Accepted targets against FDR", caption, curves)


def _decoy_table(results: Results) -> Table:
    names = {**LEVEL_NAMES, "csms": "Distinct matches"}
    rows = [
        [names[level], group, *(f"{n:,}" for n in tally), percent(tally.fdr, 2), percent(tally.highest_fdr)]
        for (level, group), tally in accepted_tallies(results).items()
        if tally.tt
    ]
    caption = (
        f"The evidence at {cut_name(results.summary['fdr_cut'])}. TT has two target peptides, TD one decoy "
        "and DD two. The FDR is (TD − DD) / TT; its upper limit ends a 95% interval for the decoy counts."
    )
    return Table(caption, ["Level", "Links", "TT", "TD", "DD", "FDR", "Upper limit"], rows, labels=2)


def _limits(values: pd.Series) -> tuple[float, float]:
    """Nearly all values, so that one outlier does not flatten the figure."""
    low, high = np.quantile(values, [0.001, 0.999]) if len(values) else (0, 1)
    margin = 0.04 * (high - low) or 0.5
    return low - margin, high + margin


def _scores_plot(scores: pd.DataFrame) -> Plot:
    shown = thinned(scores, _MOST_POINTS)
    with canvas(1, 3, height=3.1, sharex=True, sharey=True) as sheet:
        for axis, (kind, colour) in zip(sheet.axes[0], CLASS_COLOURS.items(), strict=True):
            points = shown[shown["kind"] == kind]
            axis.axhline(0, color=GREY, linewidth=0.7)
            alpha = 0.3 if len(points) > 500 else 0.7
            axis.plot(
                points["Score"], points["svm"], ".", c=colour, ms=4, mew=0, alpha=alpha, rasterized=True
            )
            axis.set(title=f"{kind}, {(scores['kind'] == kind).sum():,} matches", xlabel="Search score")
        sheet.axes[0, 0].set(ylabel="SVM score", xlim=_limits(scores["Score"]), ylim=_limits(scores["svm"]))
        caption = (
            "An SVM score above 0 raises the search score, and one below 0 lowers it. Right matches gather "
            "at the top of the TT panel; the rest of that panel should look like the decoys."
        )
        if len(shown) < len(scores):
            caption += f" A random {len(shown):,} matches are drawn."
        return sheet.finish("search_against_svm", "Search score against SVM score", caption, shown)


def _histograms_plot(scores: pd.DataFrame) -> Plot:
    numbers = []
    with canvas(1, 2, height=2.8) as sheet:
        for axis, column, name in zip(
            sheet.axes[0], ("Score", "svm"), ("Search score", "SVM score"), strict=True
        ):
            edges = np.linspace(*_limits(scores[column]), 41)
            counts = {
                kind: np.histogram(scores[column][scores["kind"] == kind], edges)[0] for kind in CLASS_COLOURS
            }
            wrong = (counts["TD"] - counts["DD"]).clip(0)
            axis.stairs(wrong, edges, fill=True, color="#D5D9DF", label="Wrong TT expected (TD − DD)")
            for kind, colour in CLASS_COLOURS.items():
                axis.stairs(counts[kind], edges, color=colour, linewidth=1.4, label=kind)
            axis.set(xlabel=name, ylabel="Matches")
            numbers.append(pd.DataFrame({"score": column, "from": edges[:-1], "to": edges[1:], **counts}))
        sheet.legend(sheet.axes[0, 0])
        caption = (
            "At low scores the TT line should follow the grey area. If it runs well below, "
            "the decoys do not model wrong targets."
        )
        return sheet.finish("score_histograms", "Targets and decoys by score", caption, pd.concat(numbers))
