"""The page of the search for non-covalent pairs."""

import numpy as np
import pandas as pd

from xirtlike.report.blocks import Block, Plot, Section, Table, Text
from xirtlike.report.canvas import BLUE, GREY, VERMILION, canvas, thinned
from xirtlike.report.labels import percent
from xirtlike.studies.noncovalent.lengths import flagged_by_distance
from xirtlike.studies.noncovalent.signs import SIGNS

_MOST_POINTS = 8000
_RULE = (
    "A match is flagged when no fragment shows the link, a second sign from the spectra agrees, and the "
    "linker could have looped onto one of the peptides. The length of a link is shown but never counts. "
    "An SDA link to an acid breaks in the instrument and then shows the same signs, so such a match stays "
    "undecided unless its peptides co-elute or their intact peaks are intense."
)


def noncovalent_sections(table: pd.DataFrame, limit: float | None) -> list[Section]:
    """`table` has the matches that were studied; `limit` is the longest plausible link, given a structure."""
    blocks: list[Block] = [Text(_RULE), _signs_table(table, limit is not None), _evidence_plot(table)]
    lengths: list[Block] = [] if limit is None else [_distance_plot(flagged_by_distance(table, limit), limit)]
    return [Section("signs", "Signs of unlinked pairs", blocks), Section("distance", "Length", lengths)]


def _signs_table(table: pd.DataFrame, with_lengths: bool) -> Table:
    flagged = table["noncovalent"]
    rows = [
        [
            text,
            f"{table[sign].count():,}",
            *(percent(table[sign][rows].astype(float).mean(), 0) for rows in (flagged, ~flagged)),
        ]
        for sign, text in SIGNS.items()
        if with_lengths or sign != "sign_too_long"
    ]
    header = ["Sign", "Matches examined", "Share of flagged", "Share of others"]
    return Table("Co-elution needs an mzML with MS1 scans.", header, rows)


def _evidence_plot(table: pd.DataFrame) -> Plot:
    shown = thinned(table, _MOST_POINTS)[
        ["PSMID", "noncovalent", "explained_linked", "explained_unlinked", "linked_fragments"]
    ]
    with canvas(1, 2, height=3.4) as sheet:
        scatter, bars = sheet.axes[0]
        scatter.axline((0, 0), slope=1, color=GREY, linewidth=0.7)
        for name, flag, colour in (("Not flagged", False, BLUE), ("Flagged", True, VERMILION)):
            points = shown[shown["noncovalent"] == flag]
            shares = 100 * points[["explained_linked", "explained_unlinked"]].to_numpy().T
            scatter.plot(*shares, ".", c=colour, mew=0, alpha=0.6, label=name, rasterized=True)
            counts = np.bincount(points["linked_fragments"].to_numpy(int).clip(0, 20), minlength=21)
            bars.bar(np.arange(21) + 0.4 * flag - 0.2, counts, 0.4, color=colour)
        scatter.set(xlabel="Intensity explained as a crosslink (%)", ylabel="As two linear peptides (%)")
        bars.set(
            xlabel="Fragments that show the link (20: or more)", ylabel="Matches", xticks=range(0, 21, 5)
        )
        sheet.legend(scatter)
        caption = "Above the line, two linear peptides, one carrying the linker, explain more than a link."
        return sheet.finish("noncovalent_evidence", "Linked or unlinked", caption, shown)


def _distance_plot(bins: pd.DataFrame, limit: float) -> Plot:
    with canvas(height=2.8, width=7) as sheet:
        axis = sheet.axes[0, 0]
        names = [
            f"{low:g}–{high:g}" if np.isfinite(high) else f"over {low:g}"
            for low, high in bins[["from", "to"]].values
        ]
        shares = 100 * bins["flagged"] / bins["matches"].clip(1)
        bars = axis.bar(names, shares, color=np.where(bins["from"] >= limit, VERMILION, BLUE))
        axis.bar_label(bars, [f"{row.flagged:,} of {row.matches:,}" for row in bins.itertuples()])
        axis.set(xlabel="Cα distance (Å)", ylabel="Flagged (%)", ylim=(0, 110))
        caption = (
            f"Unlinked pairs ignore the structure, so the share should rise past the limit of {limit:g} Å."
        )
        return sheet.finish("flagged_by_distance", "Flagged matches by length", caption, bins)
