"""The page that `tune` writes: the trials and the learning curves."""

from pathlib import Path

import pandas as pd

from xirtlike.report.blocks import Plot, Section, Text
from xirtlike.report.canvas import canvas
from xirtlike.report.document import write_page
from xirtlike.report.labels import dimension_name
from xirtlike.report.listing import listing

_MEASURES = {"exact": "Share in the right fraction", "mae": "Mean absolute error"}


def write_tuning_report(trials: pd.DataFrame, curve: pd.DataFrame, staged: Path) -> None:
    advice = Text(
        "error is the mean, over the dimensions, of the share of missed fractions or of the absolute error "
        "divided by the spread. The best trial's figure is a little flattering, since it was chosen by it."
    )
    sections = [
        Section("trials", "Trials", [advice, listing("trials", "Out of fold, best first", trials)]),
        Section("learning", "Learning curves", [_learning_plot(curve)]),
    ]
    write_page(staged, "Tuning the retention model", f"{len(trials)} trials", sections)


def _learning_plot(curve: pd.DataFrame) -> Plot:
    columns = [name for name in curve if name.rpartition("_")[2] in _MEASURES]
    with canvas(1, len(columns), width=min(10, 4 * len(columns))) as sheet:
        for axis, column in zip(sheet.axes.flat, columns, strict=True):
            name, _, measure = column.rpartition("_")
            axis.plot(curve["pairs_per_fold"], curve[column], marker="o")
            unit = " (min)" if name == "rp" else ""
            axis.set(title=dimension_name(name), xlabel="Training pairs", ylabel=_MEASURES[measure] + unit)
        caption = (
            "Out of fold, with the best settings. A curve that has not levelled off gains from more data."
        )
        return sheet.finish("learning_curve", "Accuracy against the amount of data", caption, curve)
