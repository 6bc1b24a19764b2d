"""The volcano plot, and the link map coloured by change.

Each takes the changes of one condition, joined with their links.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize

from xirtlike.comparison import changes
from xirtlike.comparison.study_links import LINK
from xirtlike.report.canvas import BLUE, GREY, INK, SILVER, VERMILION, canvas
from xirtlike.report.comparison.link_names import link_names, protein_labels
from xirtlike.report.labels import label
from xirtlike.report.page_parts import Plot

_COLOURS = {changes.NO_CHANGE_SHOWN: GREY, changes.DOWN: BLUE, changes.UP: VERMILION}
_POINT = {"alpha": 0.75, "markersize": 5, "markeredgewidth": 0}
_ONE_SIDED = {changes.ONLY_REFERENCE: -1, changes.ONLY_CONDITION: 1}
_SCALE = LinearSegmentedColormap.from_list("change", [BLUE, SILVER, VERMILION])
_LONGEST_RATIO = 2  # log2, where the colours end
_MOST_PROTEINS = 30
_GAP = 0.12  # the share of the circle that lies between the proteins
_NUMBERS = [*LINK, "type", "log2_ratio", "p_value", "q_value", "finding"]


def volcano_plot(table: pd.DataFrame, name: str) -> Plot:
    tested = table[table["p_value"].notna()]
    condition, reference = _conditions(table)
    caption = (
        "Each point is a link with amounts in two or more samples of both conditions; a "
        "triangle is a mono- or loop-link. The table below names them."
    )
    with canvas(height=4.2, width=7) as sheet:
        axis = sheet.panels[0]
        for finding, colour in _COLOURS.items():
            found = tested[tested["finding"] == finding]
            height = -np.log10(found["p_value"].clip(lower=1e-300))
            is_pair = found["Protein2"] != ""
            look = {"color": colour, **_POINT}
            entry = f"{finding.capitalize()} ({len(found):,})"
            axis.plot(
                found["log2_ratio"][is_pair], height[is_pair], "o", label=entry, **look
            )
            axis.plot(found["log2_ratio"][~is_pair], height[~is_pair], "^", **look)
        reach = max(1.0, 1.1 * tested["log2_ratio"].abs().max())
        axis.axvline(0, color=SILVER, linewidth=0.7, zorder=0)
        axis.set(xlim=(-reach, reach), ylim=(0, None), ylabel="−log10 p")
        axis.set_xlabel(f"log2 of {condition} over {reference}")
        sheet.legend(axis)
        return sheet.finish(name, "Volcano plot", caption, tested[_NUMBERS])


def change_map(table: pd.DataFrame, name: str) -> Plot:
    """Proteins on a circle, crosslinks as chords, mono- and loop-links outside it."""
    ends = _ends(table)
    lengths = _shown_proteins(ends, table)
    angles = _angles(ends, lengths)
    is_drawn = angles.notna().all(axis=1)
    caption = (
        "Each protein runs clockwise up to its last linked residue. Links that changed are "
        "thick; dashed ones are in one condition only, which is no ratio. Strokes outside "
        "are mono- and loop-links."
    )
    if not is_drawn.all():
        caption += f" {(~is_drawn).sum():,} links, of further proteins or without a place, are not drawn."
    with canvas(height=6.4, width=7.6) as sheet:
        axis = sheet.panels[0]
        axis.set(aspect="equal", xlim=(-1.45, 1.45), ylim=(-1.3, 1.3))
        axis.set_axis_off()
        _draw_proteins(axis, lengths)
        colours = ScalarMappable(Normalize(-_LONGEST_RATIO, _LONGEST_RATIO), _SCALE)
        _draw_links(axis, table[is_drawn], angles[is_drawn], colours)
        condition, reference = _conditions(table)
        bar = sheet.figure.colorbar(colours, ax=axis, shrink=0.45, extend="both")
        bar.set_label(f"log2 of {condition} over {reference}")
        if table["log2_ratio"].isna().all():
            bar.set_label("Identified only in")
            bar.set_ticks(
                [-_LONGEST_RATIO, _LONGEST_RATIO], labels=[reference, condition]
            )
        numbers = table[_NUMBERS].assign(name=link_names(table))[is_drawn]
        return sheet.finish(name, "Link map, coloured by change", caption, numbers)


def _conditions(table: pd.DataFrame) -> tuple[str, str]:
    return label(table["condition"].iloc[0]), label(table["reference"].iloc[0])


def _ends(table: pd.DataFrame) -> pd.DataFrame:
    """`protein` and `site` by link and side. Of several places, the first."""
    ends = {}
    for side in "12":
        protein = protein_labels(table, side).str.split(";").str[0]
        site = pd.to_numeric(
            table[f"ProteinLinkPos{side}"].str.split(";").str[0], "coerce"
        )
        ends[side] = pd.DataFrame({"protein": protein, "site": site})
    is_single = table["Protein2"] == ""
    ends["2"] = ends["2"].mask(is_single, ends["1"], axis=0)
    return pd.concat(ends, names=["side", "row"]).swaplevel()


def _shown_proteins(ends: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """The last linked residue of the proteins with the most changes, then links."""
    is_changed = table["finding"].isin([changes.UP, changes.DOWN])
    placed = ends.join(is_changed.rename("changed"), on="row").dropna(subset="site")
    proteins = placed.groupby("protein").agg(
        changed=("changed", "sum"), links=("site", "size"), length=("site", "max")
    )
    shown = proteins.nlargest(_MOST_PROTEINS, ["changed", "links"])
    return shown["length"].sort_index()


def _arcs(lengths: pd.Series) -> tuple[pd.Series, float]:
    """Where each protein starts on the circle, and a residue's angle, in radians."""
    per_residue = 2 * np.pi * (1 - _GAP) / max(lengths.sum(), 1)
    gap = 2 * np.pi * _GAP / max(len(lengths), 1)
    ends = (lengths * per_residue + gap).cumsum()
    return ends - lengths * per_residue - gap / 2, per_residue


def _angles(ends: pd.DataFrame, lengths: pd.Series) -> pd.DataFrame:
    """Links by sides; NaN at a protein that is not shown."""
    starts, per_residue = _arcs(lengths)
    return (ends["protein"].map(starts) + ends["site"] * per_residue).unstack("side")


def _on_circle(angle: np.ndarray | float, radius: float = 1.0) -> np.ndarray:
    return radius * np.stack([np.sin(angle), np.cos(angle)], axis=-1)


def _draw_proteins(axis: Axes, lengths: pd.Series) -> None:
    starts, per_residue = _arcs(lengths)
    for protein, length in lengths.items():
        angles = starts[protein] + np.linspace(0, length * per_residue, 60)
        axis.plot(*_on_circle(angles).T, color=INK, linewidth=5, solid_capstyle="butt")
        x, y = _on_circle(angles.mean(), 1.14)
        side = "center" if abs(x) < 0.1 else ("left" if x > 0 else "right")
        axis.text(x, y, label(protein, 14), ha=side, va="center")


def _draw_links(
    axis: Axes, table: pd.DataFrame, angles: pd.DataFrame, colours: ScalarMappable
) -> None:
    one_sided = table["finding"].map(_ONE_SIDED) * _LONGEST_RATIO
    ratio = table["log2_ratio"].fillna(one_sided).fillna(0.0)
    is_changed = table["finding"].isin([changes.UP, changes.DOWN])
    order = ratio.abs().sort_values(kind="stable").index  # the strongest on top
    steps = np.linspace(0, 1, 24)[:, None]
    curves = []
    for row in order:
        first, second = _on_circle(angles.loc[row].to_numpy(float), 0.97)
        # Near neighbours bend inwards a little, and distant ones pass the centre.
        bend = (first + second) / 2 * (0.85 - 0.4 * np.linalg.norm(first - second))
        curve = (
            (1 - steps) ** 2 * first
            + 2 * steps * (1 - steps) * bend
            + steps**2 * second
        )
        curves.append(curve if table.loc[row, "Protein2"] else first * [[1.07], [1.14]])
    lines = LineCollection(
        curves,
        colors=colours.to_rgba(ratio[order].to_numpy()),
        linewidths=np.where(is_changed[order], 2.2, 0.9),
        linestyles=np.where(one_sided[order].isna(), "-", "--").tolist() or "-",
    )
    axis.add_collection(lines)
