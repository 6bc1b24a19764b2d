"""Figures on what the retention network learned."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap

from xirtlike.report.blocks import Block, Plot, Section, Table, Text
from xirtlike.report.canvas import BLUE, INK, ORANGE, SKY, canvas
from xirtlike.report.labels import MISSING, dimension_name, label, number, with_unit
from xirtlike.report.svm import map_axis

_MOST_TYPES = 28
_FEWEST_RESIDUES = 5
_EARLIER_TO_LATER = LinearSegmentedColormap.from_list("earlier_to_later", [SKY, "white", ORANGE])

Units = dict[str, str]  # by dimension


def network_section(tables: dict[str, pd.DataFrame], units: Units) -> Section:
    types = tables["residue_types"]
    common = types[types["count"] >= min(_FEWEST_RESIDUES, types["count"].max())]
    blocks: list[Block] = [
        Text(
            "A residue's SHAP value is how much later the network predicts a pair for having that residue "
            "rather than an average one in its place. The values of a pair add up to the network's output. "
            "All values are in explanation/residue_shap.csv."
        ),
        _types_plot(common, units),
    ]
    if common["known_to_delay"].any():
        blocks.append(_chemistry_table(common, units))
    if "embedding_map" in tables:
        blocks.append(_map_plot(tables["embedding_map"], units))
    return Section("residues", "What the network learned", blocks)


def _types_plot(types: pd.DataFrame, units: Units) -> Plot:
    with canvas(len(units), 1, height=0.4 + 1.9 * len(units)) as sheet:
        for axis, (name, unit) in zip(sheet.axes[:, 0], units.items(), strict=True):
            rows = types[types["dimension"] == name].nlargest(_MOST_TYPES, "count")
            rows = rows.sort_values("mean", ascending=False, ignore_index=True)
            error = 1.96 * rows["standard_deviation"].fillna(0) / np.sqrt(rows["count"])
            for known, colour, text in ((True, BLUE, "Known to delay elution"), (False, "#B8BEC8", "Other")):
                bars = rows[rows["known_to_delay"] == known]
                shown = text if types["known_to_delay"].any() else None
                axis.bar(bars.index, bars["mean"], 0.75, color=colour, label=shown)
            axis.errorbar(rows.index, rows["mean"], error, fmt="none", color=INK, linewidth=0.8)
            axis.axhline(0, color=INK, linewidth=0.7)
            axis.set_xticks(
                rows.index, [label(residue, 16).replace(" ", "\n") for residue in rows["residue"]]
            )
            axis.set(
                title=label(dimension_name(name)),
                ylabel=with_unit("Delay", unit),
                xlim=(-0.7, len(rows) - 0.3),
            )
        sheet.legend(max(sheet.axes[:, 0], key=lambda axis: len(axis.containers[0])))
        caption = (
            "Mean SHAP value of one residue, with its 95% interval over the residues explained. Linked and "
            "modified residues stand apart. The sums are in the CSV file."
        )
        return sheet.finish("residue_types", "Contribution of each type of residue", caption, types)


def _chemistry_table(types: pd.DataFrame, units: Units) -> Table:
    rows = []
    for name in units:
        known = types[(types["dimension"] == name) & types["known_to_delay"]]
        if len(known):
            delays = known["mean"] > 0
            lists = (", ".join(known["residue"][rows]) or MISSING for rows in (delays, ~delays))
            rows.append([dimension_name(name), *lists])
    header = ["Dimension", "Known to delay, and does", "Known to delay, but does not"]
    return Table("The network against known chemistry.", header, rows, labels=3)


def _map_plot(points: pd.DataFrame, units: Units) -> Plot:
    columns = min(len(units), 3)
    rows = -(-len(units) // columns)
    with canvas(rows, columns, height=3.7 * rows, width=min(10, 3.6 * columns)) as sheet:
        for axis, (name, unit) in zip(sheet.axes.flat, units.items(), strict=False):
            look = {"s": 9, "linewidths": 0, "cmap": "viridis", "rasterized": True}
            drawn = axis.scatter(points["x"], points["y"], c=points[name], **look)
            sheet.figure.colorbar(drawn, ax=axis, location="bottom", label=with_unit("Observed", unit))
            map_axis(axis, label(dimension_name(name)))
        for axis in sheet.axes.flat[len(units) :]:
            axis.set_visible(False)
        caption = (
            f"{len(points):,} peptide pairs as the first fold's network encodes them. The map is the same in "
            "each panel; smooth colours mean that the encoding holds that dimension."
        )
        return sheet.finish("embedding_map", "Map of the peptide embeddings", caption, points)


def sequences_plot(name: str, values: pd.DataFrame, match: pd.Series, units: Units) -> Plot:
    """`values` are the residue SHAP values of this one match."""
    longest = values["position"].max()
    with canvas(len(units), 1, height=1.45 * len(units), width=np.clip(2 + 0.42 * longest, 7, 10)) as sheet:
        for axis, (dimension, unit) in zip(sheet.axes[:, 0], units.items(), strict=True):
            rows = values[values["dimension"] == dimension]
            _draw_pair(axis, rows, longest)
            base, output = rows[["base_value", "output"]].iloc[0]
            observed = MISSING if pd.isna(match[dimension]) else f"{match[dimension]:.4g}"
            axis.set_title(with_unit(label(dimension_name(dimension), 14), unit))
            story = f"from {number(base, 1)} to {number(output, 1)}; observed {observed}"
            axis.set_title(story, loc="right", weight="normal", size=9)
        caption = (
            "Orange residues delay the pair and blue ones hasten it, by the amounts written beside them. "
            "Together they lead from the prediction for average residues to that for this pair, before any "
            "correction for the run. The line is the crosslink."
        )
        return sheet.finish(name, f"Retention of match {label(match['PSMID'])}", caption, values)


def _draw_pair(axis: Any, rows: pd.DataFrame, longest: int) -> None:
    height = np.where(rows["peptide"] == 1, 0.8, -0.8)
    norm = CenteredNorm(halfrange=rows["shap"].abs().max() or 1)
    colours = _EARLIER_TO_LATER(norm(rows["shap"].to_numpy()))
    axis.bar(rows["position"], 1.1, 0.92, height - 0.55, color=colours, edgecolor="#C9CCD1", linewidth=0.5)
    size = min(11, 520 / longest)
    for residue, y in zip(rows.itertuples(), height, strict=True):
        look = {"ha": "center", "va": "center", "in_layout": False}
        text = label(residue.residue, 8)
        weight = "bold" if residue.linked else "normal"
        axis.text(residue.position, y, text, size=size * min(1, 2.3 / len(text)), weight=weight, **look)
        if longest <= 36:
            amount = f"{residue.shap:z.{1 if norm.halfrange > 2 or longest > 24 else 2}f}".replace("-", "−")
            axis.text(residue.position, 2.15 * y, amount, size=7.5, **look)
    if rows["linked"].sum() == 2:
        first, second = rows["position"][rows["linked"]]
        axis.plot([first, first, second, second], [0.25, 0, 0, -0.25], color=INK, linewidth=1.3)
    axis.set(xlim=(0.4, max(longest, 15) + 0.6), ylim=(-2.2, 2.2))
    axis.set_axis_off()
