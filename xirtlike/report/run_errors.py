"""The error of the predicted retention in each run, which shows a run that drifted."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from xirtlike.report.canvas import BLUE, GREY, ORANGE, canvas
from xirtlike.report.labels import dimension_name, label, with_unit
from xirtlike.report.listing import listing
from xirtlike.report.page_parts import Block, Plot
from xirtlike.retention.summary import DimensionSummary

_FEW_MATCHES = 10  # a run with fewer is drawn as a cross

Dimensions = dict[str, DimensionSummary]


def run_error_blocks(matches: pd.DataFrame, dimensions: Dimensions) -> list[Block]:
    """Draw the errors run by run. The figure numbers the runs, and a table names them."""
    sizes = matches["run"].value_counts().sort_index()
    numbers = pd.Series(np.arange(1, len(sizes) + 1), sizes.index)
    errors = {name: _run_errors(matches, name) for name in dimensions}

    table = pd.DataFrame({"No.": numbers, "Run": sizes.index, "Matches": sizes})
    digits = {}
    for name, dimension in dimensions.items():
        heading = with_unit(f"{dimension_name(name)} error", dimension.unit)
        table[heading] = errors[name]["mean_error"]
        digits[heading] = 2
    caption = "Mean error of each run, observed minus predicted."
    plot = _runs_plot(errors, numbers, dimensions)
    return [plot, listing("runs", caption, table, digits)]


def _run_errors(matches: pd.DataFrame, name: str) -> pd.DataFrame:
    observed = matches[name]
    predicted = matches[f"{name}_predicted"]
    errors = (observed - predicted).dropna()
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


def _runs_plot(
    errors: dict[str, pd.DataFrame], run_numbers: pd.Series, dimensions: Dimensions
) -> Plot:
    caption = (
        "Mean and quartiles of observed minus predicted. A run far from its "
        "neighbours may have drifted or carry the wrong fraction number. The "
        "outermost fractions can only err towards one side."
    )
    numbers = pd.concat(errors.values()).rename_axis("run").reset_index()
    height = 0.7 + 1.35 * len(dimensions)
    with canvas(len(dimensions), 1, height=height, sharex=True) as sheet:
        for axis, name in zip(sheet.panels, dimensions, strict=True):
            runs = errors[name].assign(number=run_numbers)
            _draw_run_errors(axis, runs)
            short_name = label(dimension_name(name), 14)
            unit = dimensions[name].unit
            axis.set_ylabel(with_unit(f"{short_name} error\n", unit))
        lowest = sheet.panels[-1]
        lowest.set_xlabel("Run, numbered as in the table below")
        lowest.set_xlim(0.3, len(run_numbers) + 0.7)
        whole_numbers = MaxNLocator(12, integer=True, min_n_ticks=1)
        lowest.xaxis.set_major_locator(whole_numbers)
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
