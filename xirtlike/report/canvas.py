"""One look for every figure: colours safe for the colour-blind, and editable text."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from xirtlike.report.page_parts import Plot

# Okabe and Ito's palette.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
SKY = "#56B4E9"
PURPLE = "#CC79A7"

SILVER = "#B8BEC8"
GREY = "#8A8F98"
INK = "#1D2430"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, GREY, INK)
CLASS_COLOURS = {"TT": BLUE, "TD": ORANGE, "DD": INK}
MOST_LABELLED_CELLS = 14  # along a side of `draw_percentages`

_WIDTH = 10.0  # inches; shrunk to a journal's 180 mm, the text is 7 pt
_STYLE = {
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Liberation Sans", "Helvetica", "DejaVu Sans"],
    "font.size": 9.5,
    "text.parse_math": False,  # a $ in a run's name is no formula
    "text.color": INK,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": mpl.cycler(color=PALETTE),
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "lines.linewidth": 1.6,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "svg.fonttype": "none",
}


@dataclass(frozen=True)
class Canvas:
    """A figure that is being drawn."""

    figure: Figure
    axes: np.ndarray  # of Axes, shape (rows, columns)

    @property
    def panels(self) -> list[Axes]:
        """The axes in use, in reading order."""
        return [axis for axis in self.axes.flat if axis.get_visible()]

    def legend(self, axis: Axes) -> None:
        """Put the legend of `axis` in a row above all panels, where it hides no data."""
        handles, labels = axis.get_legend_handles_labels()
        if handles:
            self.figure.legend(
                handles, labels, loc="outside upper right", ncols=len(labels)
            )

    def finish(
        self, name: str, title: str, caption: str, numbers: pd.DataFrame
    ) -> Plot:
        """Render the figure, inside the `with` block that sets the style.

        `name` is that of its files, and `numbers` is what was drawn.
        """
        svg = io.StringIO()
        with mpl.rc_context({"svg.hashsalt": name}), warnings.catch_warnings():
            # The reader's fonts draw the text, not ours.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            # Laid out here, since savefig would draw the figure twice for it.
            self.figure.get_layout_engine().execute(self.figure)
            self.figure.set_layout_engine(None)
            no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
            self.figure.savefig(svg, format="svg", dpi=200, metadata=no_metadata)
        return Plot(name, title, caption, svg.getvalue(), numbers)


@contextmanager
def canvas(
    rows: int = 1,
    columns: int = 1,
    *,
    height: float = 3.2,
    width: float = _WIDTH,
    **subplots: Any,
) -> Iterator[Canvas]:
    """Start a figure, sized in inches. Draw clouds with `rasterized=True`."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        figure = Figure(figsize=(width, height), layout="constrained", dpi=72)
        FigureCanvasSVG(figure)
        axes = figure.subplots(rows, columns, squeeze=False, **subplots)
        yield Canvas(figure, axes)


@contextmanager
def square_panels(count: int, height: float) -> Iterator[Canvas]:
    """Start a figure with three panels to a row, each `height` inches high."""
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    width = min(_WIDTH, 3.6 * columns)
    with canvas(rows, columns, height=height * rows, width=width) as sheet:
        for unused in sheet.axes.flat[count:]:
            unused.set_visible(False)
        yield sheet


def thinned(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """Sample rows at random, but always the same ones."""
    if len(table) <= most:
        return table
    return table.sample(most, random_state=0).sort_index()


def draw_cloud(axis: Axes, x: pd.Series, y: pd.Series, colour: str) -> None:
    alpha = 0.3 if len(x) > 500 else 0.7
    axis.plot(
        x,
        y,
        ".",
        color=colour,
        markersize=4,
        markeredgewidth=0,
        alpha=alpha,
        rasterized=True,
    )


def label_map(axis: Axes, title: str) -> None:
    """Label a t-SNE map, whose axes have no scale."""
    axis.set(
        title=title,
        xlabel="t-SNE 1 (no unit)",
        ylabel="t-SNE 2 (no unit)",
        xticks=[],
        yticks=[],
    )


def draw_percentages(axis: Axes, shares: np.ndarray) -> None:
    """A square of cells around whole coordinates, numbered if they are large enough."""
    has_room = len(shares) <= MOST_LABELLED_CELLS
    edges = np.arange(len(shares) + 1) - 0.5
    axis.pcolormesh(
        edges, edges, shares, cmap="Blues", vmin=0, vmax=100, rasterized=not has_room
    )
    look = {"ha": "center", "va": "center", "size": 8, "in_layout": False}
    for row, column in np.argwhere((shares >= 0.5) & has_room):
        share = shares[row, column]
        axis.text(column, row, f"{share:.0f}", c="white" if share > 58 else INK, **look)
