"""The mass error along each run, and what the search took off."""

import pandas as pd

from xirtlike.report.canvas import BLUE, GREY, VERMILION, canvas
from xirtlike.report.labels import label
from xirtlike.report.page_parts import Block, Plot, Section

_MOST_RUNS = 6
_MEASURES = ("precursor", "fragment")


def calibration_section(errors: pd.DataFrame) -> Section:
    """For the report of a search, from its `calibration.csv`."""
    plots: list[Block] = [] if errors.empty else [calibration_plot(errors)]
    return Section("calibration", "Mass calibration", plots)


def calibration_plot(errors: pd.DataFrame) -> Plot:
    """Draw the runs that were furthest off, from the rows of `calibration.csv`."""
    offsets = errors[[f"{measure}_offset_ppm" for measure in _MEASURES]]
    furthest = offsets.abs().max(axis=1).groupby(errors["run"], sort=False).max()
    runs = furthest.nlargest(_MOST_RUNS).index
    with canvas(len(runs), 2, height=0.6 + 1.9 * len(runs), sharey="row") as drawing:
        for run, axes in zip(runs, drawing.axes, strict=True):
            rows = errors[errors["run"] == run].sort_values("scan")
            is_timed = rows["rp"].notna().all()
            along = rows["rp" if is_timed else "scan"]
            for measure, axis in zip(_MEASURES, axes, strict=True):
                axis.axhline(0, color=GREY, linewidth=0.7)
                measured = rows[f"{measure}_ppm"]
                axis.scatter(along, measured, 9, BLUE, label="Confident match")
                offset = rows[f"{measure}_offset_ppm"]
                axis.step(along, offset, VERMILION, where="mid", label="Taken off")
                axis.set_title(f"{label(str(run), 40)}: {measure}s")
                axis.set_xlabel("Retention time (min)" if is_timed else "Scan")
            axes[0].set_ylabel("Mass error (ppm)")
        drawing.legend(drawing.axes[0, 0])
        caption = (
            "Observed minus calculated m/z of the matches that the search calibrated "
            "on. Fragments measured in an ion trap are not corrected."
        )
        if len(furthest) > len(runs):
            caption += f" Of {len(furthest)} runs, those furthest off are shown."
        return drawing.finish(
            "calibration", "Mass error along the run", caption, errors
        )
