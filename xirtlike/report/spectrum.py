"""An annotated spectrum as a figure: the two peptides above their peaks."""

from functools import partial
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes

from xirtlike.chemistry.peptides import Peptide
from xirtlike.report.canvas import BLUE, GREY, INK, VERMILION, canvas
from xirtlike.report.labels import label
from xirtlike.report.page_parts import Plot
from xirtlike.studies.observations import Observation
from xirtlike.studies.peak_labels import peak_table

_COLOURS = {1: BLUE, 2: VERMILION}  # by peptide
_HEIGHTS = {1: 1.0, 2: -1.0}  # of each peptide's sequence
_LABEL_WIDTH = 0.011  # as a share of the m/z axis
_CHARACTER_HEIGHT = 2.3  # in per cent of the highest peak, since labels stand upright
_TOP = 128  # of the intensity axis, which leaves room for labels


class _LabelBox(NamedTuple):
    mz: float
    bottom: float
    top: float


def spectrum_plot(name: str, psmid: str, observation: Observation) -> Plot:
    """Draw one match with its spectrum. Every peak is among the figure's numbers."""
    peaks = peak_table(observation)
    spectrum = observation.spectrum
    title = (
        f"{label(spectrum.run, 60)}, scan {spectrum.scan}, {observation.charge}+, "
        f"{observation.describe_activation()}, {label(observation.linker.name)}"
    )
    caption = (
        "+P marks a fragment that carries the other peptide, and +S54 one with a "
        "stub of the linker that weighs 54 Da. [+1] marks an ion that shows only from "
        "its second isotope peak. P is an intact peptide and M the precursor. A tick above a "
        "sequence is a bond shown from the N-terminus, one below from the C-terminus."
    )
    with canvas(2, 1, height=5.4, height_ratios=(1, 3.2)) as sheet:
        sequence_axis, peak_axis = sheet.panels
        _draw_sequences(sequence_axis, observation.peptides, peaks)
        _draw_peaks(peak_axis, peaks)
        sequence_axis.set_title(title)
        return sheet.finish(name, f"Match {label(psmid)}", caption, peaks)


def _site(peptide: Peptide) -> int:
    return peptide.link_site or 1


def _draw_sequences(
    axis: Axes, peptides: tuple[Peptide, Peptide], peaks: pd.DataFrame
) -> None:
    """Draw both peptides, with their link sites one above the other."""
    left = -max(map(_site, peptides))
    right = max(len(peptide.sequence) - _site(peptide) for peptide in peptides) + 1
    span = max(right - left, 36)
    font_size = min(14, 560 / span)
    for number, peptide in enumerate(peptides, 1):
        _draw_ladder(axis, peptide, number, peaks, font_size)
    axis.plot([0, 0], [-0.45, 0.45], color=INK)
    middle = (left + right) / 2
    axis.set_xlim(middle - span / 2, middle + span / 2)
    axis.set_ylim(-2.1, 2.1)
    axis.set_axis_off()


def _draw_ladder(
    axis: Axes, peptide: Peptide, number: int, peaks: pd.DataFrame, font_size: float
) -> None:
    """Draw a sequence with a tick at each bond seen; x counts residues from the site."""
    site = _site(peptide)
    colour = _COLOURS[number]
    y = _HEIGHTS[number]
    write = partial(axis.text, c=colour, ha="center", va="center")
    for position, residue in enumerate(peptide.sequence, 1):
        write(position - site, y, residue, size=font_size, weight="bold")
    for position, token in peptide.modifications:
        write(position - site, 1.85 * y, label(token, 10), size=7)

    own_peaks = peaks[peaks["peptide"] == number]
    bonds = own_peaks[["cleavage", "from_start"]].dropna().drop_duplicates()
    for cleavage, from_start in bonds.itertuples(index=False):
        x = cleavage - site + 0.5
        up = 1 if from_start else -1
        end = y + 0.5 * up
        axis.plot([x, x, x - 0.35 * up], [y, end, end], color=colour, linewidth=0.9)


def _draw_peaks(axis: Axes, peaks: pd.DataFrame) -> None:
    highest = peaks["intensity"].max() or 1
    peaks = peaks.assign(height=100 * peaks["intensity"] / highest)
    for number in (0, 2, 1):  # the first peptide on top
        own = peaks[peaks["peptide"] == number]
        width = 1.0 if number else 0.5
        axis.vlines(
            own["mz"],
            0,
            own["height"],
            color=_COLOURS.get(number, GREY),
            linewidth=width,
        )
    is_explained = peaks["peptide"] > 0
    is_tall = peaks["height"] >= 2
    notable_mz = peaks.loc[is_explained | is_tall, "mz"]
    if len(notable_mz):
        axis.set_xlim(notable_mz.min() - 30, notable_mz.max() + 30)
    _label_peaks(axis, peaks[peaks["label"] != ""])
    axis.set(
        xlabel="m/z",
        ylabel="Intensity (% of the highest)",
        ylim=(0, _TOP),
        yticks=range(0, 101, 25),
    )


def _label_peaks(axis: Axes, peaks: pd.DataFrame) -> None:
    """Label the strong peaks first. A weak one in a crowd loses its label."""
    lowest_mz, highest_mz = axis.get_xlim()
    width = _LABEL_WIDTH * (highest_mz - lowest_mz)
    boxes: list[_LabelBox] = []
    for peak in peaks.sort_values("height", ascending=False).itertuples():
        length = _CHARACTER_HEIGHT * len(peak.label)
        neighbours = [box for box in boxes if abs(box.mz - peak.mz) < width]
        bottom = _lowest_gap(neighbours, peak.height + 1.5, length)
        if bottom + length > _TOP:
            continue
        boxes.append(_LabelBox(peak.mz, bottom, bottom + length))
        colour = _COLOURS.get(peak.peptide, INK)
        axis.text(
            peak.mz,
            bottom,
            peak.label,
            size=7,
            c=colour,
            rotation=90,
            ha="center",
            va="bottom",
        )


def _lowest_gap(boxes: list[_LabelBox], bottom: float, length: float) -> float:
    """The lowest start from `bottom` on at which an upright label touches no other."""
    for box in sorted(boxes, key=lambda box: box.bottom):
        if box.bottom < bottom + length and bottom < box.top:
            bottom = box.top
    return bottom
