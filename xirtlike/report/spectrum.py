"""An annotated spectrum: the two peptides in two colours, above the peaks that they explain."""

from typing import Any

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.report.blocks import Plot
from xirtlike.report.canvas import BLUE, GREY, INK, VERMILION, canvas
from xirtlike.report.labels import label
from xirtlike.studies.observations import Observation
from xirtlike.studies.peak_labels import peak_table

_COLOURS = {1: BLUE, 2: VERMILION}
_LABEL_WIDTH, _LABEL_HEIGHT = 0.011, 2.3  # as a share of the m/z axis; in per cent, for each character


def spectrum_plot(name: str, psmid: str, observation: Observation) -> Plot:
    peaks, spectrum = peak_table(observation), observation.spectrum
    title = (
        f"{label(spectrum.run, 60)}, scan {spectrum.scan}, {observation.charge}+, "
        f"{observation.activation}, {label(observation.linker.name)}"
    )
    with canvas(2, 1, height=5.4, height_ratios=(1, 3.2)) as sheet:
        _draw_sequences(sheet.axes[0, 0], observation.peptides, peaks)
        _draw_peaks(sheet.axes[1, 0], peaks)
        sheet.axes[0, 0].set_title(title)
        caption = (
            "+P marks a fragment that carries the other peptide, +S one with a stub of the linker. P is an "
            "intact peptide and M the precursor. A tick above a sequence is a bond shown from the "
            "N-terminus, one below from the C-terminus."
        )
        return sheet.finish(name, f"Match {label(psmid)}", caption, peaks)


def _draw_sequences(axis: Any, peptides: tuple[Peptide, Peptide], peaks: pd.DataFrame) -> None:
    """The link sites stand one above the other, at 0."""
    sites = [peptide.link_site or 1 for peptide in peptides]
    left = -max(sites)
    right = max(len(peptide.sequence) - site for peptide, site in zip(peptides, sites, strict=True)) + 1
    span = max(right - left, 36)
    for number, (peptide, site, height) in enumerate(zip(peptides, sites, (1.0, -1.0), strict=True), 1):
        look = {"color": _COLOURS[number], "ha": "center", "va": "center"}
        for position, residue in enumerate(peptide.sequence, 1):
            axis.text(position - site, height, residue, size=min(14, 560 / span), weight="bold", **look)
        for position, token in peptide.modifications:
            axis.text(position - site, 1.85 * height, label(token, 10), size=7, **look)
        bonds = peaks.loc[peaks["peptide"] == number, ["cleavage", "from_start"]].dropna().drop_duplicates()
        for cleavage, from_start in bonds.itertuples(index=False):
            x, up = cleavage - site + 0.5, 1 if from_start else -1
            axis.plot(
                [x, x, x - 0.35 * up], height + up * np.array([0, 0.5, 0.5]), c=_COLOURS[number], lw=0.9
            )
    axis.plot([0, 0], [-0.45, 0.45], color=INK)
    axis.set(xlim=((left + right - span) / 2, (left + right + span) / 2), ylim=(-2.1, 2.1))
    axis.set_axis_off()


def _draw_peaks(axis: Any, peaks: pd.DataFrame) -> None:
    peaks = peaks.assign(height=100 * peaks["intensity"] / (peaks["intensity"].max() or 1))
    for number, colour in ((0, GREY), (2, _COLOURS[2]), (1, _COLOURS[1])):
        own = peaks[peaks["peptide"] == number]
        axis.vlines(own["mz"], 0, own["height"], color=colour, linewidth=1.0 if number else 0.5)
    notable = peaks["mz"][(peaks["peptide"] > 0) | (peaks["height"] >= 2)]
    if len(notable):
        axis.set_xlim(notable.min() - 30, notable.max() + 30)
    width = _LABEL_WIDTH * np.ptp(axis.get_xlim())
    taken: list[tuple[float, float, float]] = []  # m/z, bottom and top of each label
    for peak in peaks[peaks["label"] != ""].sort_values("height", ascending=False).itertuples():
        bottom, size = peak.height + 1.5, _LABEL_HEIGHT * len(peak.label)
        for low, high in sorted((low, high) for mz, low, high in taken if abs(mz - peak.mz) < width):
            if low < bottom + size and bottom < high:
                bottom = high
        if bottom + size <= 128:  # a weak peak in a crowd keeps its colour but loses its label
            taken.append((peak.mz, bottom, bottom + size))
            axis.text(
                peak.mz,
                bottom,
                peak.label,
                size=7,
                rotation=90,
                ha="center",
                va="bottom",
                c=_COLOURS.get(peak.peptide, INK),
            )
    axis.set(xlabel="m/z", ylabel="Intensity (% of the highest)", ylim=(0, 128), yticks=range(0, 101, 25))
