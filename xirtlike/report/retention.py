"""The section on how well retention was predicted."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from xirtlike.report.blocks import Block, Plot, Section, Table, Text
from xirtlike.report.canvas import BLUE, GREY, INK, ORANGE, PALETTE, canvas, say_empty, thinned
from xirtlike.report.labels import MISSING, cut_name, dimension_name, label, number, percent, with_unit
from xirtlike.report.listing import listing

_MOST_POINTS = 8000
_MOST_CLASSES = 100
_MEASURES = {"exact": "right fraction", "within_one": "within one fraction", "mae": "mean error", "r2": "R²"}

Dimensions = dict[str, dict[str, str]]


def retention_section(csms: pd.DataFrame, summary: dict[str, Any]) -> Section:
    if not (retention := summary.get("retention")):
        return Section("retention", "Retention")
    dimensions = {
        name: about
        for name, about in retention["dimensions"].items()
        if name in csms and f"{name}_predicted" in csms
    }
    values = [f"{name}{ending}" for name in dimensions for ending in ("", "_predicted")]
    confident = csms["isTT"] & (csms["q_value_search"] <= summary["fdr_cut"])
    matches = csms.loc[confident, ["PSMID", "run", *values]]
    blocks: list[Block] = [
        Text(
            f"The network learned from {retention['training_pairs']:,} peptide pairs in {retention['folds']} "
            f"folds. The figures show the {len(matches):,} target matches that the search score alone "
            f"accepts at {cut_name(summary['fdr_cut'])} FDR, each predicted by the network of a fold that "
            "left its peptide pair out."
        )
    ]
    if dimensions and len(matches):
        blocks.append(_agreement_plot(matches, dimensions))
    blocks.append(_accuracy_table(retention))
    if any(retention["history"]):
        blocks.append(_training_plot(retention["history"]))
    if dimensions and len(matches):
        blocks += _run_blocks(matches, dimensions)
    return Section("retention", "Retention", blocks)


def _agreement_plot(matches: pd.DataFrame, dimensions: Dimensions) -> Plot:
    columns = min(len(dimensions), 3)
    rows, numbers = -(-len(dimensions) // columns), []
    with canvas(rows, columns, height=3.5 * rows, width=min(10, 3.6 * columns)) as sheet:
        for axis, (name, about) in zip(sheet.axes.flat, dimensions.items(), strict=False):
            pairs = matches[[name, f"{name}_predicted"]].dropna().set_axis(["observed", "predicted"], axis=1)
            if pairs.empty:
                say_empty(axis, "Not measured")
            elif about["kind"] == "fraction" and pairs["observed"].nunique() <= _MOST_CLASSES:
                numbers.append(_confusion(axis, pairs).assign(dimension=name))
            else:
                numbers.append(_scatter(axis, pairs).assign(matches=1, dimension=name))
            xlabel, ylabel = (with_unit(side, about["unit"]) for side in ("Observed", "Predicted"))
            axis.set(title=label(dimension_name(name)), xlabel=xlabel, ylabel=ylabel, box_aspect=1)
        for axis in sheet.axes.flat[len(dimensions) :]:
            axis.set_visible(False)
        caption = "A perfect prediction lies on the diagonal."
        if any(about["kind"] == "fraction" for about in dimensions.values()):
            caption += " A confusion matrix gives the percentage of each observed fraction's matches."
        if len(matches) > _MOST_POINTS:
            caption += f" A cloud of points shows a random {_MOST_POINTS:,} matches."
        table = pd.concat(numbers) if numbers else pd.DataFrame()
        table = table.reindex(columns=["dimension", "observed", "predicted", "matches"])
        return sheet.finish("observed_against_predicted", "Observed against predicted", caption, table)


def _confusion(axis: Any, pairs: pd.DataFrame) -> pd.DataFrame:
    cells = pairs.value_counts(sort=False).rename("matches").sort_index()
    fractions = np.union1d(pairs["observed"].unique(), pairs["predicted"].unique())
    counts = cells.unstack("observed").reindex(index=fractions, columns=fractions).fillna(0).to_numpy()
    shares = 100 * counts / counts.sum(axis=0).clip(1)
    edges = np.arange(len(fractions) + 1) - 0.5
    axis.pcolormesh(edges, edges, shares, cmap="Blues", vmin=0, vmax=100, rasterized=len(fractions) > 14)
    if len(fractions) <= 14:
        for row, column in np.argwhere(shares >= 0.5):
            colour = "white" if shares[row, column] > 58 else INK
            text = f"{shares[row, column]:.0f}"
            axis.text(column, row, text, ha="center", va="center", size=8, c=colour, in_layout=False)
    ticks = range(0, len(fractions), -(-len(fractions) // 14))
    names = [f"{fractions[tick]:g}" for tick in ticks]
    axis.set_xticks(ticks, names)
    axis.set_yticks(ticks, names)
    return cells.reset_index()


def _scatter(axis: Any, pairs: pd.DataFrame) -> pd.DataFrame:
    shown = thinned(pairs, _MOST_POINTS)
    alpha = 0.3 if len(shown) > 500 else 0.7
    axis.plot(shown["observed"], shown["predicted"], ".", c=BLUE, ms=4, mew=0, alpha=alpha, rasterized=True)
    ends = [shown.min(axis=None), shown.max(axis=None)]
    axis.plot(ends, ends, color=INK, linewidth=0.7)
    return shown


def _accuracy_table(retention: dict[str, Any]) -> Table:
    folds = {f"Fold {fold + 1}": scores for fold, scores in enumerate(retention["accuracy_by_fold"])}
    models = {**folds, "All folds": retention["accuracy"], "Linear model": retention.get("baseline") or {}}
    rows = []
    for name, accuracy in retention["accuracy"].items():
        unit = retention["dimensions"][name]["unit"]
        for measure in (measure for measure in _MEASURES if measure in accuracy):
            write = percent if measure in ("exact", "within_one") else number
            cells = [write(scores.get(name, {}).get(measure)) for scores in models.values()]
            title = with_unit(_MEASURES[measure], unit if measure == "mae" else "")
            rows.append([dimension_name(name), title, *cells])
    caption = (
        "Accuracy on held-out peptide pairs, each counting once. "
        "The linear model, on residue counts and length, is there for comparison."
    )
    return Table(caption, ["Dimension", "Measure", *models], rows or [[MISSING, MISSING]], labels=2)


def _training_plot(history: list[list[dict[str, Any]]]) -> Plot:
    epochs = pd.DataFrame([{"fold": fold + 1, **epoch} for fold, run in enumerate(history) for epoch in run])
    losses = {"loss": "Training", "validation_loss": "Validation"}
    losses = {
        column: name for column, name in losses.items() if column in epochs and epochs[column].notna().any()
    }
    with canvas(1, len(losses) or 1, height=2.7, width=5 * len(losses) or 5, sharey=True) as sheet:
        for axis, (column, name) in zip(sheet.axes[0], losses.items(), strict=False):
            for index, (fold, run) in enumerate(epochs.groupby("fold")):
                look = {"color": PALETTE[index % len(PALETTE)], "marker": "os^Dv"[index % 5], "ms": 3}
                axis.plot(
                    run["epoch"], run[column].astype(float), linewidth=1.2, label=f"Fold {fold}", **look
                )
            axis.set(title=name, xlabel="Epoch", ylabel="Loss (no unit)")
            axis.xaxis.set_major_locator(MaxNLocator(integer=True))
        if losses:
            sheet.axes[0, 0].legend(ncols=-(-len(history) // 5))
        caption = (
            "The loss is summed over the dimensions. It can jump where training resumes with the matches "
            "that a first round of rescoring gained."
        )
        return sheet.finish("training", "Training curves", caption, epochs)


def _run_errors(matches: pd.DataFrame, name: str) -> pd.DataFrame:
    errors = (matches[name] - matches[f"{name}_predicted"]).dropna()
    runs = matches["run"][errors.index]
    by_run = errors.groupby(runs)
    return pd.DataFrame(
        {
            "dimension": name,
            "matches": by_run.size(),
            "mean_error": by_run.mean(),
            "lower_quartile": by_run.quantile(0.25),
            "upper_quartile": by_run.quantile(0.75),
            "mean_absolute_error": errors.abs().groupby(runs).mean(),
        }
    )


def _run_blocks(matches: pd.DataFrame, dimensions: Dimensions) -> list[Block]:
    sizes = matches["run"].value_counts().sort_index()
    places = pd.Series(np.arange(1, len(sizes) + 1), sizes.index)
    errors = {name: _run_errors(matches, name) for name in dimensions}
    table = pd.DataFrame({"No.": places, "Run": sizes.index.to_series(), "Matches": sizes})
    for name, about in dimensions.items():
        table[with_unit(f"{dimension_name(name)} error", about["unit"])] = errors[name]["mean_error"]
    digits = dict.fromkeys(table.columns[3:], 2)
    caption = "Mean error of each run, observed minus predicted."
    runs = listing("runs", caption, table, digits=digits, megabytes=0.5)
    return [_runs_plot(errors, places, dimensions), runs]


def _runs_plot(errors: dict[str, pd.DataFrame], places: pd.Series, dimensions: Dimensions) -> Plot:
    with canvas(len(dimensions), 1, height=0.7 + 1.35 * len(dimensions), sharex=True) as sheet:
        for axis, (name, runs) in zip(sheet.axes[:, 0], errors.items(), strict=True):
            place, many, few = places[runs.index], len(places) > 400, runs["matches"] < 10
            axis.axhline(0, color=GREY, linewidth=0.7)
            axis.vlines(place, runs["lower_quartile"], runs["upper_quartile"], "#A9CDE4", rasterized=many)
            for rows, look, text in ((~few, BLUE, "10 matches or more"), (few, ORANGE, "Fewer")):
                marker = "x" if text == "Fewer" else "o"
                axis.plot(
                    place[rows], runs["mean_error"][rows], marker, c=look, ms=3.5, label=text, rasterized=many
                )
            axis.set_ylabel(with_unit(f"{label(dimension_name(name), 14)} error\n", dimensions[name]["unit"]))
        axis.set(xlabel="Run, numbered as in the table below", xlim=(0.3, len(places) + 0.7))
        axis.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        sheet.legend(axis)
        caption = (
            "Mean and quartiles of observed minus predicted. A run far from its neighbours may have drifted "
            "or carry the wrong fraction number. The outermost fractions can only err towards one side."
        )
        numbers = pd.concat(errors.values()).rename_axis("run").reset_index()
        return sheet.finish("errors_by_run", "Errors per run", caption, numbers)
