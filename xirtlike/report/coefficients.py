"""The figure of what each residue adds to the retention in the linear model."""

import pandas as pd
from matplotlib.axes import Axes

from xirtlike.report.canvas import BLUE, INK, canvas
from xirtlike.report.labels import dimension_name, label, with_unit
from xirtlike.report.page_parts import Block
from xirtlike.retention.summary import RetentionSummary

_MOST_RESIDUES = 30


def coefficient_blocks(retention: RetentionSummary) -> list[Block]:
    """Draw the retention coefficients, if there are any: a panel for each dimension."""
    rows = []
    for dimension, by_residue in retention.coefficients.items():
        rows += [(dimension, residue, value) for residue, value in by_residue.items()]
    if not rows:
        return []
    table = pd.DataFrame(rows, columns=["dimension", "residue", "coefficient"])
    dimensions = table["dimension"].unique()
    caption = (
        "What one residue adds in the linear model, at the median length of a pair. "
        "Linked and rare residues are left out."
    )
    height = 0.3 + 1.6 * len(dimensions)
    with canvas(len(dimensions), 1, height=height) as sheet:
        for axis, name in zip(sheet.panels, dimensions, strict=True):
            unit = retention.dimensions[name].unit
            _draw_bars(axis, table[table["dimension"] == name])
            axis.set_title(label(dimension_name(name)))
            axis.set_ylabel(with_unit("Delay", unit))
        title = "Retention coefficients"
        return [sheet.finish("retention_coefficients", title, caption, table)]


def _draw_bars(axis: Axes, residues: pd.DataFrame) -> None:
    strongest = residues["coefficient"].abs().nlargest(_MOST_RESIDUES)
    shown = residues[residues.index.isin(strongest.index)]
    places = range(len(shown))
    names = [label(residue, 8) for residue in shown["residue"]]
    axis.bar(places, shown["coefficient"], width=0.75, color=BLUE)
    axis.axhline(0, color=INK, linewidth=0.7)
    axis.set_xticks(places, names)
    axis.set_xlim(-0.7, len(shown) - 0.3)
