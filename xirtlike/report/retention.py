"""The section on how well retention was predicted."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from xirtlike.report.canvas import (
    BLUE,
    INK,
    MOST_LABELLED_CELLS,
    PALETTE,
    canvas,
    draw_cloud,
    draw_percentages,
    square_panels,
    thinned,
)
from xirtlike.report.coefficients import coefficient_blocks
from xirtlike.report.labels import (
    counted,
    cut_name,
    dimension_name,
    label,
    listed,
    number,
    percent,
    with_unit,
)
from xirtlike.report.page_parts import Block, Plot, Section, Table, Text
from xirtlike.report.run_errors import Dimensions, run_error_blocks
from xirtlike.retention.summary import (
    Accuracy,
    DimensionSummary,
    EpochLoss,
    RetentionSummary,
)
from xirtlike.stored.summary import RunSummary, Summary

_MOST_POINTS = 8000
_MOST_FRACTIONS = 100  # more are drawn as a cloud of points
_MEASURES = {
    "exact": "right fraction",
    "within_one": "within one fraction",
    "mae": "mean error",
    "r2": "R²",
}
_LOSSES = {"loss": "Training", "validation_loss": "Validation"}
_FOLD_MARKERS = "os^Dv"


def retention_section(csms: pd.DataFrame, summary: RunSummary) -> Section:
    """Draw the predictions against the measurements; empty if none were made.

    `csms` are those of a run, or the predictions of `train`.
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
    if isinstance(summary, Summary):
        is_confident = csms["isTT"] & (csms["q_value_search"] <= summary.fdr_cut)
        chosen = (
            f"that the search score alone accepts at {cut_name(summary.fdr_cut)} FDR"
        )
    else:
        is_confident = csms["confident"].astype(bool)
        chosen = "that it was given"
    matches = csms.loc[is_confident, ["run", *dimensions, *predictions]]
    can_draw = bool(dimensions) and not matches.empty

    introduction = (
        f"The model learned from {training_data(retention)} in {retention.folds} "
        f"folds.{_unused_pairs(retention)} {kind_of_model(retention)} The figures show "
        f"the {len(matches):,} target matches {chosen}, each predicted by the fold that "
        "left its peptide pair out."
    )
    blocks: list[Block] = [Text(introduction)]
    if retention.verdicts:
        blocks.append(_verdict_table(retention))
    if can_draw:
        blocks.append(_agreement_plot(matches, dimensions))
    blocks.append(_accuracy_table(retention))
    blocks += coefficient_blocks(retention)
    if any(retention.history):
        blocks.append(_training_plot(retention.history))
    if can_draw:
        blocks += run_error_blocks(matches, dimensions)
    return Section("retention", "Retention", blocks)


def training_data(retention: RetentionSummary) -> str:
    """Say how many peptide pairs, and single peptides, the model learned from."""
    counts = [counted(retention.training_pairs, "peptide pair")]
    if singles := retention.training_single_peptides:
        counts.append(counted(singles, "single peptide"))
    return listed(counts)


def _unused_pairs(retention: RetentionSummary) -> str:
    reasons = ", ".join(f"{n:,} {why}" for why, n in retention.unused_pairs.items())
    return f" Other target pairs were passed over: {reasons}." if reasons else ""


def kind_of_model(retention: RetentionSummary) -> str:
    if retention.fine_tune == "none":
        return (
            "The pretrained network was kept frozen, and a Gaussian process on its "
            "outputs adapted it to this experiment."
        )
    if retention.fine_tune == "heads":
        return "Only the dense layers were trained, starting from pretrained weights."
    start = "pretrained weights" if retention.pretrained else "scratch"
    return f"The network was trained from {start}."


def _verdict_table(retention: RetentionSummary) -> Table:
    rows = []
    for name, verdict in retention.verdicts.items():
        if not verdict.beats_constant:
            finding = "Not learned: no better than a constant"
        elif verdict.loses_to_linear:
            finding = "Learned, but worse than the linear model"
        else:
            finding = "Learned"
        title = with_unit(dimension_name(name), retention.dimensions[name].unit)
        errors = (verdict.error, verdict.linear_error, verdict.constant_error)
        rows.append([title, finding, *map(number, errors)])
    caption = (
        "Mean absolute error on held-out peptide pairs, beside simpler predictors."
    )
    header = ["Dimension", "Verdict", "This model", "Linear model", "A constant"]
    return Table(caption, header, rows, labels=2)


def _agreement_plot(matches: pd.DataFrame, dimensions: Dimensions) -> Plot:
    caption = "A perfect prediction lies on the diagonal."
    if any(dimension.kind == "fraction" for dimension in dimensions.values()):
        caption += (
            " A confusion matrix gives the percentage of each observed fraction's "
            "matches."
        )
    if len(matches) > _MOST_POINTS:
        caption += f" A cloud of points shows a random {_MOST_POINTS:,} matches."

    drawn = []
    with square_panels(len(dimensions), height=3.5) as sheet:
        for axis, name in zip(sheet.panels, dimensions, strict=True):
            cells = _draw_agreement(axis, matches, name, dimensions[name])
            drawn.append(cells.assign(dimension=name))
        columns = ["dimension", "observed", "predicted", "matches"]
        numbers = pd.concat(drawn).reindex(columns=columns)
        title = "Observed against predicted"
        return sheet.finish("observed_against_predicted", title, caption, numbers)


def _draw_agreement(
    axis: Axes, matches: pd.DataFrame, name: str, dimension: DimensionSummary
) -> pd.DataFrame:
    """Draw one dimension. Return `observed`, `predicted` and the `matches` there."""
    axis.set(
        title=label(dimension_name(name)),
        xlabel=with_unit("Observed", dimension.unit),
        ylabel=with_unit("Predicted", dimension.unit),
        box_aspect=1,
    )
    values = matches[[name, f"{name}_predicted"]].dropna()
    values = values.set_axis(["observed", "predicted"], axis="columns")
    if values.empty:
        axis.set(title=f"{axis.get_title('left')}: not measured", xticks=[], yticks=[])
        return values.assign(matches=0)
    has_few_values = values["observed"].nunique() <= _MOST_FRACTIONS
    if dimension.kind == "fraction" and has_few_values:
        return _draw_confusion(axis, values)
    return _draw_scatter(axis, values).assign(matches=1)


def _draw_confusion(axis: Axes, values: pd.DataFrame) -> pd.DataFrame:
    """Draw a confusion matrix, and return the number of `matches` in each cell."""
    cells = values.value_counts(sort=False).rename("matches").sort_index()
    fractions = np.union1d(values["observed"].unique(), values["predicted"].unique())
    matrix = cells.unstack("observed").reindex(index=fractions, columns=fractions)
    counts = matrix.fillna(0).to_numpy()
    shares = 100 * counts / counts.sum(axis=0).clip(1)

    draw_percentages(axis, shares)
    step = math.ceil(len(fractions) / MOST_LABELLED_CELLS)
    ticks = range(0, len(fractions), step)
    names = [f"{fraction:g}" for fraction in fractions[::step]]
    axis.set_xticks(ticks, names)
    axis.set_yticks(ticks, names)
    return cells.reset_index()


def _draw_scatter(axis: Axes, values: pd.DataFrame) -> pd.DataFrame:
    """Draw `predicted` against `observed`, and return the rows that were drawn."""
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
    return Table(caption, ["Dimension", "Measure", *models], rows, labels=2)


def _accuracy_cell(accuracy: Accuracy | None, measure: str) -> str:
    value = getattr(accuracy, measure, None)
    return percent(value) if measure in ("exact", "within_one") else number(value)


def _training_plot(history: list[list[EpochLoss]]) -> Plot:
    rows = []
    for fold, curve in enumerate(history, 1):
        rows += [{"fold": fold, **epoch} for epoch in curve]
    epochs = pd.DataFrame(rows)
    measured = epochs.dropna(axis="columns", how="all")
    losses = [column for column in _LOSSES if column in measured]
    caption = (
        "The loss is summed over the dimensions. It can jump where training resumes "
        "with the matches that a first round of rescoring gained."
    )
    columns = max(len(losses), 1)
    with canvas(1, columns, height=2.7, width=5 * columns, sharey=True) as sheet:
        for axis, loss in zip(sheet.panels, losses, strict=False):
            _draw_losses(axis, epochs, loss)
        if losses:
            sheet.panels[0].legend(ncols=math.ceil(len(history) / 5))
        return sheet.finish("training", "Training curves", caption, epochs)


def _draw_losses(axis: Axes, epochs: pd.DataFrame, loss: str) -> None:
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
