"""Figures on what the retention network learned."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap

from xirtlike.explain.residue_shap import N_TERMINUS
from xirtlike.report.canvas import (
    BLUE,
    INK,
    ORANGE,
    SILVER,
    SKY,
    canvas,
    label_map,
    square_panels,
)
from xirtlike.report.labels import MISSING, dimension_name, label, number, with_unit
from xirtlike.report.page_parts import Block, Plot, Section, Table, Text

_MOST_TYPES = 28
_FEWEST_RESIDUES = 5
_EARLIER_TO_LATER = LinearSegmentedColormap.from_list(
    "earlier_to_later", [SKY, "white", ORANGE]
)

Units = dict[str, str]  # by dimension


def network_section(tables: dict[str, pd.DataFrame], units: Units) -> Section:
    types = tables["residue_types"]
    fewest = min(_FEWEST_RESIDUES, types["count"].max())
    common = types[types["count"] >= fewest]
    blocks: list[Block] = [
        Text(
            "A residue's SHAP value is how much later the model predicts a pair for "
            "having that residue rather than an average one in its place. A linked "
            "residue is compared with an average one that is not linked, and a linked "
            "N-terminus (N-t.) with a free one. The values of a pair add up to the "
            "model's output. All values are in explanation/residue_shap.csv."
        ),
        _types_plot(common, units),
    ]
    if common["known_to_delay"].any():
        blocks.append(_chemistry_table(common, units))
    if "embedding_map" in tables:
        blocks.append(_map_plot(tables["embedding_map"], units))
    return Section("residues", "What moves the retention", blocks)


def _types_plot(types: pd.DataFrame, units: Units) -> Plot:
    caption = (
        "Mean SHAP value of one residue, with its 95% interval over the residues "
        "explained. Linked and modified residues stand apart. The sums are in the CSV "
        "file."
    )
    height = 0.4 + 1.9 * len(units)
    with canvas(len(units), 1, height=height) as sheet:
        for axis, (name, unit) in zip(sheet.panels, units.items(), strict=True):
            _draw_types(axis, types[types["dimension"] == name])
            axis.set_title(label(dimension_name(name)))
            axis.set_ylabel(with_unit("Delay", unit))
        if types["known_to_delay"].any():
            # Only a panel that has both kinds of bar gives both their colours.
            with_both = max(sheet.panels, key=lambda axis: len(axis.containers[0]))
            sheet.legend(with_both)
        return sheet.finish(
            "residue_types", "Contribution of each type of residue", caption, types
        )


def _draw_types(axis: Axes, types: pd.DataFrame) -> None:
    types = types.nlargest(_MOST_TYPES, "count")
    types = types.sort_values("mean", ascending=False, ignore_index=True)
    known = types[types["known_to_delay"]]
    others = types[~types["known_to_delay"]]
    axis.bar(
        known.index,
        known["mean"],
        width=0.75,
        color=BLUE,
        label="Known to delay elution",
    )
    axis.bar(others.index, others["mean"], width=0.75, color=SILVER, label="Other")
    standard_error = types["standard_deviation"].fillna(0) / np.sqrt(types["count"])
    axis.errorbar(
        types.index,
        types["mean"],
        1.96 * standard_error,
        fmt="none",
        color=INK,
        linewidth=0.8,
    )
    axis.axhline(0, color=INK, linewidth=0.7)
    short_names = types["residue"].str.replace(N_TERMINUS, "N-t.")
    names = [label(residue, 16).replace(" ", "\n") for residue in short_names]
    axis.set_xticks(types.index, names)
    axis.set_xlim(-0.7, len(types) - 0.3)


def _chemistry_table(types: pd.DataFrame, units: Units) -> Table:
    rows = []
    for name in units:
        own = types[types["dimension"] == name]
        known = own[own["known_to_delay"]]
        if known.empty:
            continue
        delays = known["mean"] > 0
        agreeing = ", ".join(known["residue"][delays])
        disagreeing = ", ".join(known["residue"][~delays])
        rows.append([dimension_name(name), agreeing or MISSING, disagreeing or MISSING])
    header = ["Dimension", "Known to delay, and does", "Known to delay, but does not"]
    return Table("The model against known chemistry.", header, rows, labels=3)


def _map_plot(points: pd.DataFrame, units: Units) -> Plot:
    caption = (
        f"{len(points):,} peptide pairs as the first fold's network encodes them. The "
        "map is the same in each panel; smooth colours mean that the encoding holds "
        "that dimension."
    )
    with square_panels(len(units), height=3.7) as sheet:
        for axis, (name, unit) in zip(sheet.panels, units.items(), strict=True):
            drawn = axis.scatter(
                points["x"],
                points["y"],
                c=points[name],
                cmap="viridis",
                s=9,
                linewidths=0,
                rasterized=True,
            )
            sheet.figure.colorbar(
                drawn, ax=axis, location="bottom", label=with_unit("Observed", unit)
            )
            label_map(axis, label(dimension_name(name)))
        return sheet.finish(
            "embedding_map", "Map of the peptide embeddings", caption, points
        )


def sequences_plot(
    name: str, residues: pd.DataFrame, match: pd.Series, units: Units
) -> Plot:
    """Draw what each residue of one match adds to its predicted retention."""
    caption = (
        "Orange residues delay the pair and blue ones hasten it, by the amounts "
        "written beside them. Together they lead from the prediction for average "
        "residues to that for this pair, before any correction for the run. The line "
        "is the crosslink."
    )
    longest = residues["position"].max()
    width = np.clip(2 + 0.42 * longest, 7, 10)
    height = 1.45 * len(units)
    with canvas(len(units), 1, height=height, width=width) as sheet:
        for axis, (dimension, unit) in zip(sheet.panels, units.items(), strict=True):
            own = residues[residues["dimension"] == dimension]
            _draw_pair(axis, own, longest)
            short_name = label(dimension_name(dimension), 14)
            story = _prediction_story(own.iloc[0], match[dimension])
            axis.set_title(with_unit(short_name, unit))
            axis.set_title(story, loc="right", weight="normal", size=9)
        title = f"Retention of match {label(match['PSMID'])}"
        return sheet.finish(name, title, caption, residues)


def _prediction_story(residue: pd.Series, observed: float) -> str:
    base = number(residue["base_value"], 1)
    output = number(residue["output"], 1)
    measured = MISSING if pd.isna(observed) else f"{observed:.4g}"
    return f"from {base} to {output}; observed {measured}"


def _draw_pair(axis: Axes, residues: pd.DataFrame, longest: int) -> None:
    """Draw a box for each residue, with the first peptide above the second."""
    heights = np.where(residues["peptide"] == 1, 0.8, -0.8)
    largest = residues["shap"].abs().max() or 1
    shades = CenteredNorm(halfrange=largest)(residues["shap"].to_numpy())
    axis.bar(
        residues["position"],
        height=1.1,
        width=0.92,
        bottom=heights - 0.55,
        color=_EARLIER_TO_LATER(shades),
        edgecolor="#C9CCD1",
        linewidth=0.5,
    )
    full_size = min(11, 520 / longest)
    digits = 1 if largest > 2 or longest > 24 else 2
    for residue, y in zip(residues.itertuples(), heights, strict=True):
        text = label(residue.residue, 8) if residue.position else "N-t."
        # A modified residue must fit the same box.
        size = full_size * min(1, 2.3 / len(text))
        _write_centred(axis, residue.position, y, text, size, bold=residue.linked)
        if longest <= 36:
            amount = number(residue.shap, digits)
            _write_centred(axis, residue.position, 2.15 * y, amount, 7.5)

    sites = residues.loc[residues["linked"], "position"].tolist()
    if len(sites) == 2:
        corners_x = np.repeat(sites, 2)
        corners_y = [0.25, 0, 0, -0.25]
        axis.plot(corners_x, corners_y, color=INK, linewidth=1.3)
    axis.set_xlim(residues["position"].min() - 0.6, max(longest, 15) + 0.6)
    axis.set_ylim(-2.2, 2.2)
    axis.set_axis_off()


def _write_centred(
    axis: Axes, x: float, y: float, text: str, size: float, bold: bool = False
) -> None:
    weight = "bold" if bold else "normal"
    axis.text(
        x, y, text, size=size, weight=weight, ha="center", va="center", in_layout=False
    )
