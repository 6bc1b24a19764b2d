"""The table of links, with each link's chromatogram in every run.

scripts/widgets/link-browser.js draws what is packed here.
"""

import base64
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.comparison.ms1.quantification import Quantification
from xirtlike.comparison.samples import SampleComparison
from xirtlike.report.comparison.link_names import link_names
from xirtlike.report.packing import pack_table
from xirtlike.report.page_parts import Widget

_MOST_CHROMATOGRAMS = 70_000  # about 12 MB


def link_browser(compared: SampleComparison) -> Widget:
    """The links, those that changed most surely first."""
    columns: dict[str, Any] = {
        "link": compared.links.index,
        "Link": link_names(compared.links),
        "Spectra": compared.spectra.sum(axis=1),
        "Samples": (compared.spectra > 0).sum(axis=1),
    }
    digits: dict[str, int] = {}
    for condition, changes in compared.changes.groupby("condition", sort=False):
        changes = changes.set_index("link")
        shared = np.where(changes["shares_peak"], "; peak shared with an isomer", "")
        if compared.amounts:
            columns[f"log2 {condition}"] = changes["log2_ratio"]
            columns[f"q {condition}"] = changes["q_value"]
            digits |= {f"log2 {condition}": 2, f"q {condition}": 4}
        columns[f"Finding in {condition}"] = changes["finding"] + shared
    surest = compared.changes.groupby("link")["p_value"].min().astype(float)
    order = surest.reindex(compared.links.index).sort_values(kind="stable").index
    table = pd.DataFrame(columns).loc[order]

    content: dict[str, Any] = {
        "table": pack_table(table, digits, megabytes=3).columns,
        "samples": compared.sheet.conditions.reset_index().to_numpy().tolist(),
        "spectra": compared.spectra.to_numpy().tolist(),
        "runs": [],
        "ions": {},
    }
    if measured := compared.measured:
        runs = measured.runs.join(compared.sheet.runs.set_index("run"), on="run")
        content["runs"] = runs[["run", "sample", "condition", "reach"]].to_dict(
            "records"
        )
        content["ions"] = _main_ions(
            measured, order[: _MOST_CHROMATOGRAMS // len(runs)]
        )
    return Widget("link-browser", content)


def _main_ions(measured: Quantification, links: pd.Index) -> dict[str, Any]:
    """By link, the precursor that most runs have, and then the most intense."""
    seen = measured.peaks.groupby("precursor")["area"].agg(["size", "sum"])
    precursors = measured.precursors.join(seen).fillna({"size": 0, "sum": 0})
    best_first = precursors.sort_values(["size", "sum"], ascending=False, kind="stable")
    main = best_first[best_first["link"].isin(links)].drop_duplicates("link")
    peaks = {
        (peak.precursor, peak.run): [
            round(peak.start, 2),
            round(peak.end, 2),
            float(f"{peak.area:.3g}"),
            int(peak.transferred),
        ]
        for peak in measured.peaks[
            measured.peaks["precursor"].isin(main.index)
        ].itertuples()
    }
    ions = {}
    for ion in main.itertuples():
        traces = []
        for run, heights in enumerate(measured.chromatograms[ion.Index]):
            centre = round(measured.centres[ion.Index, run], 3)
            traces.append([centre, *_packed(heights), peaks.get((ion.Index, run))])
        peptides = " × ".join(filter(None, [ion.PepSeq1, ion.PepSeq2]))
        name = f"{peptides}, {ion.charge}+ {ion.label}".strip()
        ions[str(ion.link)] = {"name": name, "traces": traces}
    return ions


def _packed(heights: np.ndarray) -> tuple[float, str]:
    """The highest point, and every point as a byte's share of it."""
    top = float(heights.max())
    levels = np.round(255 * heights / (top or 1)).astype(np.uint8)
    return float(f"{top:.3g}"), base64.b64encode(levels.tobytes()).decode()
