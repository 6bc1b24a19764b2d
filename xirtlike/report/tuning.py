"""The page that `tune` writes: the trials and the learning curves."""

from pathlib import Path

import pandas as pd

from xirtlike.report.canvas import canvas
from xirtlike.report.document import write_page
from xirtlike.report.labels import dimension_name, with_unit
from xirtlike.report.listing import listing
from xirtlike.report.page_parts import Plot, Section, Text

_MEASURES = {"exact": "Share in the right fraction", "mae": "Mean absolute error"}


def write_tuning_report(
    trials: pd.DataFrame, curve: pd.DataFrame, staged: Path
) -> None:
    """Write report.html and figures/."""
    advice = Text(
        "error is the mean, over the dimensions, of the share of missed fractions or "
        "of the absolute error divided by the spread. The best trial's figure is a "
        "little flattering, since it was chosen by it. Settings can be compared only "
        "among trials with the same kind of model."
    )
    digits = dict.fromkeys(trials.select_dtypes("float"), 4)
    table = listing("trial-table", "Out of fold, best first", trials, digits=digits)
    sections = [
        Section("trials", "Trials", [advice, table]),
        Section("learning", "Learning curves", [_learning_plot(curve)]),
    ]
    write_page(staged, "Tuning the retention model", f"{len(trials)} trials", sections)


def _learning_plot(curve: pd.DataFrame) -> Plot:
    columns = [name for name in curve if name.rpartition("_")[2] in _MEASURES]
    caption = (
        "Out of fold, with the best settings. A curve that has not levelled off gains "
        "from more data."
    )
    width = min(10, 4 * len(columns))
    with canvas(1, len(columns), width=width) as sheet:
        for axis, column in zip(sheet.panels, columns, strict=True):
            dimension, _, measure = column.rpartition("_")
            unit = "min" if dimension == "rp" else ""
            axis.plot(curve["pairs_per_fold"], curve[column], marker="o")
            axis.set_title(dimension_name(dimension))
            axis.set_xlabel("Training pairs")
            axis.set_ylabel(with_unit(_MEASURES[measure], unit))
        return sheet.finish(
            "learning_curve", "Accuracy against the amount of data", caption, curve
        )
