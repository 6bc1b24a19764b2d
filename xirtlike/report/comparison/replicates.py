"""How well the samples agree on which links they have."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from xirtlike.comparison.samples import SampleComparison
from xirtlike.comparison.summary import ComparisonSummary
from xirtlike.report.canvas import BLUE, SILVER, canvas, draw_percentages
from xirtlike.report.labels import label, listed, number, percent
from xirtlike.report.page_parts import Block, Plot, Table, Text


def replicate_blocks(
    summary: ComparisonSummary, compared: SampleComparison
) -> list[Block]:
    blocks: list[Block] = [_sample_table(summary)]
    if len(summary.samples) > 1:
        blocks.append(_overlap_plot(summary))
    if summary.amounts and summary.amounts.median_cv:
        each = [
            f"{percent(cv, 0)} in {name}"
            for name, cv in summary.amounts.median_cv.items()
        ]
        blocks.append(
            Text(f"Between replicates, the median CV of an amount is {listed(each)}.")
        )
    if dropped := (~compared.every_link["kept"]).sum():
        blocks.append(
            Text(f"{dropped:,} links are in too few replicates; links.csv has them.")
        )
    return blocks


def _sample_table(summary: ComparisonSummary) -> Table:
    header = ["Sample", "Condition", "Runs", "Spectra", "Links identified"]
    if summary.amounts:
        header += ["Measured", "Of those, by transfer", "Loading"]
    rows = []
    for name, sample in summary.samples.items():
        counts = [len(sample.runs), sample.spectra, sample.identified]
        row = [name, sample.condition, *(f"{count:,}" for count in counts)]
        if sample.log2_loading is not None:
            loading = f"× {number(2**sample.log2_loading)}"
            row += [f"{sample.measured:,}", f"{sample.transferred:,}", loading]
        rows.append(row)
    return Table("The fractions of a sample are added up.", header, rows, labels=2)


def _overlap_plot(summary: ComparisonSummary) -> Plot:
    overlap = pd.DataFrame(summary.overlap)
    caption = (
        "Left: links by the most replicates of one condition that identified them; grey "
        "ones were filtered out. Right: of the links that either of two samples "
        "identified, the percentage that both did."
    )
    with canvas(1, 2, height=3.6) as sheet:
        bar_axis, square_axis = sheet.panels
        counts = summary.links_by_replicates
        colours = [BLUE if int(n) >= summary.min_replicates else SILVER for n in counts]
        bars = bar_axis.bar(list(counts), list(counts.values()), color=colours)
        bar_axis.bar_label(bars)
        bar_axis.set(xlabel="Replicates", ylabel="Links")
        _draw_overlap(square_axis, overlap)
        numbers = overlap.rename_axis("links in both").reset_index()
        return sheet.finish("overlap", "Reproducibility", caption, numbers)


def _draw_overlap(axis: Axes, overlap: pd.DataFrame) -> None:
    both = overlap.to_numpy(float)
    own = np.diag(both)
    share = 100 * both / np.maximum(own[:, None] + own - both, 1)
    draw_percentages(axis, share)
    names = [label(name, 24) for name in overlap.index]
    axis.set_xticks(range(len(names)), names, rotation=40, ha="right")
    axis.set_yticks(range(len(names)), names)
    axis.set_aspect("equal")
    axis.invert_yaxis()
