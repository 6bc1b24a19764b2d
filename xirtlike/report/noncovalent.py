"""The page of the search for non-covalent pairs."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from xirtlike.report.canvas import BLUE, GREY, VERMILION, canvas, thinned
from xirtlike.report.labels import percent
from xirtlike.report.page_parts import Block, Plot, Section, Table, Text
from xirtlike.studies.noncovalent.lengths import flagged_by_distance
from xirtlike.studies.noncovalent.signs import SIGNS

_MOST_POINTS = 8000
_MOST_FRAGMENTS = 20
_LOOKS = {
    False: {"label": "Not flagged", "color": BLUE, "marker": ".", "markeredgewidth": 0},
    True: {"label": "Flagged", "color": VERMILION, "marker": "x", "markersize": 4},
}
_RULE = (
    "A match is flagged when no fragment shows the link, a second sign from the "
    "spectra agrees, and the linker could have looped onto one of the peptides. The "
    "length of a link is shown but never counts. An SDA link to an acid breaks in the "
    "instrument and then shows the same signs, so such a match stays undecided unless "
    "its peptides co-elute or their intact peaks are intense."
)


def noncovalent_sections(table: pd.DataFrame, limit: float | None) -> list[Section]:
    """Draw the signs of unlinked pairs. `limit` is the longest plausible link in Å."""
    signs: list[Block] = [
        Text(_RULE),
        _signs_table(table, limit is not None),
        _evidence_plot(table),
    ]
    sections = [Section("signs", "Signs of unlinked pairs", signs)]
    if limit is not None:
        bins = flagged_by_distance(table, limit)
        plot = _distance_plot(bins, limit)
        sections.append(Section("distance", "Length", [plot]))
    return sections


def _signs_table(table: pd.DataFrame, with_lengths: bool) -> Table:
    is_flagged = table["noncovalent"]
    rows = []
    for sign, text in SIGNS.items():
        if sign == "sign_too_long" and not with_lengths:
            continue
        shows_sign = table[sign].astype(float)
        of_flagged = percent(shows_sign[is_flagged].mean(), 0)
        of_others = percent(shows_sign[~is_flagged].mean(), 0)
        rows.append([text, f"{shows_sign.count():,}", of_flagged, of_others])
    header = ["Sign", "Matches examined", "Share of flagged", "Share of others"]
    return Table("Co-elution needs an mzML with MS1 scans.", header, rows)


def _evidence_plot(table: pd.DataFrame) -> Plot:
    columns = [
        "PSMID",
        "noncovalent",
        "explained_linked",
        "explained_unlinked",
        "linked_fragments",
    ]
    shown = thinned(table, _MOST_POINTS)[columns]
    caption = (
        "Above the line, two linear peptides, one carrying the linker, explain more "
        "than a link."
    )
    with canvas(1, 2, height=3.4) as sheet:
        scatter_axis, bar_axis = sheet.panels
        _draw_explained(scatter_axis, shown)
        _draw_linked_fragments(bar_axis, shown)
        sheet.legend(scatter_axis)
        title = "Linked or unlinked"
        return sheet.finish("noncovalent_evidence", title, caption, shown)


def _draw_explained(axis: Axes, matches: pd.DataFrame) -> None:
    axis.axline((0, 0), slope=1, color=GREY, linewidth=0.7)
    for flag, look in _LOOKS.items():
        own = matches[matches["noncovalent"] == flag]
        linked = 100 * own["explained_linked"]
        unlinked = 100 * own["explained_unlinked"]
        axis.plot(linked, unlinked, linestyle="", alpha=0.6, rasterized=True, **look)
    axis.set_xlabel("Intensity explained as a crosslink (%)")
    axis.set_ylabel("As two linear peptides (%)")


def _draw_linked_fragments(axis: Axes, matches: pd.DataFrame) -> None:
    places = np.arange(_MOST_FRAGMENTS + 1)
    for flag, look in _LOOKS.items():
        own = matches[matches["noncovalent"] == flag]
        fragments = own["linked_fragments"].to_numpy(int).clip(0, _MOST_FRAGMENTS)
        counts = np.bincount(fragments, minlength=len(places))
        shift = 0.2 if flag else -0.2
        axis.bar(places + shift, counts, width=0.4, color=look["color"])
    axis.set_xlabel(f"Fragments that show the link ({_MOST_FRAGMENTS}: or more)")
    axis.set_ylabel("Matches")
    axis.set_xticks(places[::5])


def _distance_plot(bins: pd.DataFrame, limit: float) -> Plot:
    names = []
    for low, high in zip(bins["from"], bins["to"], strict=True):
        is_last = np.isinf(high)
        names.append(f"over {low:g}" if is_last else f"{low:g}–{high:g}")
    shares = 100 * bins["flagged"] / bins["matches"].clip(1)
    counts = [f"{row.flagged:,} of {row.matches:,}" for row in bins.itertuples()]
    colours = np.where(bins["from"] >= limit, VERMILION, BLUE)
    caption = (
        "Unlinked pairs ignore the structure, so the share should rise past the limit "
        f"of {limit:g} Å."
    )
    with canvas(height=2.8, width=7) as sheet:
        axis = sheet.panels[0]
        bars = axis.bar(names, shares, color=colours)
        axis.bar_label(bars, counts)
        axis.set(xlabel="Cα distance (Å)", ylabel="Flagged (%)", ylim=(0, 110))
        return sheet.finish(
            "flagged_by_distance", "Flagged matches by length", caption, bins
        )
