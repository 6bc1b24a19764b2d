"""The section on how well retention was predicted."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from xirtlike.report.blocks import Block, Listing, Plot, Section, Table, Text
from xirtlike.report.canvas import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    canvas,
    draw_cloud,
    say_empty,
    square_panels,
    thinned,
)
from xirtlike.report.labels import (
    MISSING,
    cut_name,
    dimension_name,
    label,
    number,
    percent,
    with_unit,
)
from xirtlike.report.listing import listing
from xirtlike.retention.summary import (
    Accuracy,
    DimensionSummary,
    EpochLoss,
    RetentionSummary,
)
from xirtlike.stored.summary import Summary

_MOST_POINTS = 8000
_MOST_FRACTIONS = 100  # more are drawn as a cloud of points
_MOST_LABELLED_FRACTIONS = 14
_FEW_MATCHES = 10  # in a run
_MEASURES = {
    "exact": "right fraction",
    "within_one": "within one fraction",
    "mae": "mean error",
    "r2": "R²",
}
_LOSSES = {"loss": "Training", "validation_loss": "Validation"}
_FOLD_MARKERS = "os^Dv"

Dimensions = dict[str, DimensionSummary]


def retention_section(csms: pd.DataFrame, summary: Summary) -> Section:
    """Draw the predictions against the measurements.

    Args:
        csms: The matches, with `<dimension>_predicted`.
        summary: That of the run.

    Returns:
        The section `retention`, which is empty if no retention was learned.
    """
    retention = summary.retention
    if retention is None:
        return Section("retention", "Retention")
    dimensions = {
        name: dimension
        for name, dimension in retention.dimensions.items()
        if name in csms and f"{name}_predicted" in csms
    }
    predictions = [f"{name}_predicted" for name in dimensions]
    is_confident = csms["isTT"] & (csms["q_value_search"] <= summary.fdr_cut)
    matches = csms.loc[is_confident, ["run", *dimensions, *predictions]]
    can_draw = bool(dimensions) and not matches.empty

    blocks: list[Block] = [
        Text(
            f"The network learned from {retention.training_pairs:,} peptide pairs in {retention.folds} "
            f"folds. The figures show the {len(matches):,} target matches that the search score alone "
            f"accepts at {cut_name(summary.fdr_cut)} FDR, each predicted by the network of a fold that "
            "left its peptide pair out."
        )
    ]
    if can_draw:
        blocks.append(_agreement_plot(matches, dimensions))
    blocks.append(_accuracy_table(retention))
    if any(retention.history):
        blocks.append(_training_plot(retention.history))
    if can_draw:
        blocks += _run_blocks(matches, dimensions)
    return Section("retention", "Retention", blocks)


def _agreement_plot(matches: pd.DataFrame, dimensions: Dimensions) -> Plot:
    caption = "A perfect prediction lies on the diagonal."
    if any(dimension.kind == "fraction" for dimension in dimensions.values()):
        caption += " A confusion matrix gives the percentage of each observed fraction's matches."
    if len(matches) > _MOST_POINTS:
        caption += f" A cloud of points shows a random {_MOST_POINTS:,} matches."

    drawn = []
    with square_panels(len(dimensions), height=3.5) as sheet:
        for axis, (name, dimension) in zip(
            sheet.panels, dimensions.items(), strict=True
        ):
            values = pd.DataFrame(
                {"observed": matches[name], "predicted": matches[f"{name}_predicted"]}
            )
            values = values.dropna()
            if values.empty:
                say_empty(axis, "Not measured")
            elif (
                dimension.kind == "fraction"
                and values["observed"].nunique() <= _MOST_FRACTIONS
            ):
                drawn.append(_draw_confusion(axis, values).assign(dimension=name))
            else:
                drawn.append(
                    _draw_scatter(axis, values).assign(matches=1, dimension=name)
                )
            axis.set(
                title=label(dimension_name(name)),
                xlabel=with_unit("Observed", dimension.unit),
                ylabel=with_unit("Predicted", dimension.unit),
                box_aspect=1,
            )
        numbers = pd.concat(drawn) if drawn else pd.DataFrame()
        numbers = numbers.reindex(
            columns=["dimension", "observed", "predicted", "matches"]
        )
        return sheet.finish(
            "observed_against_predicted", "Observed against predicted", caption, numbers
        )


def _draw_confusion(axis: Axes, values: pd.DataFrame) -> pd.DataFrame:
    """Returns the number of matches in each cell."""
    cells = values.value_counts(sort=False).rename("matches").sort_index()
    fractions = np.union1d(values["observed"].unique(), values["predicted"].unique())
    matrix = cells.unstack("observed").reindex(index=fractions, columns=fractions)
    counts = matrix.fillna(0).to_numpy()
    shares = 100 * counts / counts.sum(axis=0).clip(1)

    has_room = len(fractions) <= _MOST_LABELLED_FRACTIONS
    edges = np.arange(len(fractions) + 1) - 0.5
    axis.pcolormesh(
        edges, edges, shares, cmap="Blues", vmin=0, vmax=100, rasterized=not has_room
    )
    if has_room:
        for row, column in np.argwhere(shares >= 0.5):
            share = shares[row, column]
            colour = "white" if share > 58 else INK
            axis.text(
                column,
                row,
                f"{share:.0f}",
                ha="center",
                va="center",
                size=8,
                c=colour,
                in_layout=False,
            )
    step = math.ceil(len(fractions) / _MOST_LABELLED_FRACTIONS)
    ticks = range(0, len(fractions), step)
    names = [f"{fraction:g}" for fraction in fractions[::step]]
    axis.set_xticks(ticks, names)
    axis.set_yticks(ticks, names)
    return cells.reset_index()


def _draw_scatter(axis: Axes, values: pd.DataFrame) -> pd.DataFrame:
    """Returns the points that were drawn."""
    shown = thinned(values, _MOST_POINTS)
    draw_cloud(axis, shown["observed"], shown["predicted"], BLUE)
    diagonal = [shown.min(axis=None), shown.max(axis=None)]
    axis.plot(diagonal, diagonal, color=INK, linewidth=0.7)
    return shown


def _accuracy_table(retention: RetentionSummary) -> Table:
    models = {
        f"Fold {fold}": accuracy
        for fold, accuracy in enumerate(retention.accuracy_by_fold, 1)
    }
    models["All folds"] = retention.accuracy
    models["Linear model"] = retention.baseline
    rows = []
    for name, overall in retention.accuracy.items():
        for measure, title in _MEASURES.items():
            if measure not in overall:
                continue
            unit = retention.dimensions[name].unit if measure == "mae" else ""
            cells = [
                _accuracy_cell(model.get(name), measure) for model in models.values()
            ]
            rows.append([dimension_name(name), with_unit(title, unit), *cells])
    caption = (
        "Accuracy on held-out peptide pairs, each counting once. "
        "The linear model, on residue counts and length, is there for comparison."
    )
    return Table(
        caption,
        ["Dimension", "Measure", *models],
        rows or [[MISSING, MISSING]],
        labels=2,
    )


def _accuracy_cell(accuracy: Accuracy | None, measure: str) -> str:
    value = getattr(accuracy, measure, None)
    return percent(value) if measure in ("exact", "within_one") else number(value)


def _training_plot(history: list[list[EpochLoss]]) -> Plot:
    epochs = pd.DataFrame(
        [
            {"fold": fold, **epoch}
            for fold, curve in enumerate(history, 1)
            for epoch in curve
        ]
    )
    losses = [
        column
        for column in _LOSSES
        if column in epochs and epochs[column].notna().any()
    ]
    caption = (
        "The loss is summed over the dimensions. It can jump where training resumes with the matches "
        "that a first round of rescoring gained."
    )
    columns = max(len(losses), 1)
    with canvas(1, columns, height=2.7, width=5 * columns, sharey=True) as sheet:
        for axis, loss in zip(sheet.panels, losses, strict=False):
            for place, (fold, curve) in enumerate(epochs.groupby("fold")):
                axis.plot(
                    curve["epoch"],
                    curve[loss].astype(float),
                    color=PALETTE[place % len(PALETTE)],
                    marker=_FOLD_MARKERS[place % len(_FOLD_MARKERS)],
                    markersize=3,
                    linewidth=1.2,
                    label=f"Fold {fold}",
                )
            axis.set(title=_LOSSES[loss], xlabel="Epoch", ylabel="Loss (no unit)")
            axis.xaxis.set_major_locator(MaxNLocator(integer=True))
        if losses:
            sheet.panels[0].legend(ncols=math.ceil(len(history) / 5))
        return sheet.finish("training", "Training curves", caption, epochs)


def _run_blocks(matches: pd.DataFrame, dimensions: Dimensions) -> list[Block]:
    """Runs have long names, so the figure numbers them and the table below it names them."""
    sizes = matches["run"].value_counts().sort_index()
    run_numbers = pd.Series(np.arange(1, len(sizes) + 1), sizes.index)
    errors = {name: _run_errors(matches, name) for name in dimensions}
    return [
        _runs_plot(errors, run_numbers, dimensions),
        _runs_listing(errors, run_numbers, sizes, dimensions),
    ]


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


def _runs_listing(
    errors: dict[str, pd.DataFrame],
    run_numbers: pd.Series,
    sizes: pd.Series,
    dimensions: Dimensions,
) -> Listing:
    table = pd.DataFrame(
        {"No.": run_numbers, "Run": sizes.index.to_series(), "Matches": sizes}
    )
    digits = {}
    for name, dimension in dimensions.items():
        heading = with_unit(f"{dimension_name(name)} error", dimension.unit)
        table[heading] = errors[name]["mean_error"]
        digits[heading] = 2
    caption = "Mean error of each run, observed minus predicted."
    return listing("runs", caption, table, digits=digits, megabytes=0.5)


def _runs_plot(
    errors: dict[str, pd.DataFrame], run_numbers: pd.Series, dimensions: Dimensions
) -> Plot:
    caption = (
        "Mean and quartiles of observed minus predicted. A run far from its neighbours may have drifted "
        "or carry the wrong fraction number. The outermost fractions can only err towards one side."
    )
    numbers = pd.concat(errors.values()).rename_axis("run").reset_index()
    with canvas(
        len(dimensions), 1, height=0.7 + 1.35 * len(dimensions), sharex=True
    ) as sheet:
        for axis, (name, dimension) in zip(
            sheet.panels, dimensions.items(), strict=True
        ):
            _draw_run_errors(axis, errors[name].assign(number=run_numbers))
            axis.set_ylabel(
                with_unit(f"{label(dimension_name(name), 14)} error\n", dimension.unit)
            )
        lowest = sheet.panels[-1]
        lowest.set_xlabel("Run, numbered as in the table below")
        lowest.set_xlim(0.3, len(run_numbers) + 0.7)
        lowest.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
        sheet.legend(lowest)
        return sheet.finish("errors_by_run", "Errors per run", caption, numbers)


def _draw_run_errors(axis: Axes, runs: pd.DataFrame) -> None:
    as_image = len(runs) > 400
    axis.axhline(0, color=GREY, linewidth=0.7)
    axis.vlines(
        runs["number"],
        runs["lower_quartile"],
        runs["upper_quartile"],
        "#A9CDE4",
        rasterized=as_image,
    )
    is_small = runs["matches"] < _FEW_MATCHES
    kinds = (
        (runs[~is_small], "o", BLUE, f"{_FEW_MATCHES} matches or more"),
        (runs[is_small], "x", ORANGE, "Fewer"),
    )
    for own, marker, colour, text in kinds:
        axis.plot(
            own["number"],
            own["mean_error"],
            marker,
            c=colour,
            ms=3.5,
            label=text,
            rasterized=as_image,
        )
