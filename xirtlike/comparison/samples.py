"""One list of links across samples: which hold, how much there is, and which change."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.comparison.changes import link_changes
from xirtlike.comparison.link_amounts import (
    LinkAmounts,
    label_ratios,
    link_amounts,
    named_peaks,
)
from xirtlike.comparison.ms1.precursors_sought import LINEAR, list_precursors
from xirtlike.comparison.ms1.quantification import Quantification, quantify
from xirtlike.comparison.presence import by_condition, spectrum_counts
from xirtlike.comparison.sample_sheet import SampleSheet
from xirtlike.comparison.settings import ComparisonSettings
from xirtlike.comparison.study_links import LINK, StudyLinks
from xirtlike.comparison.summary import AmountsSummary, SampleSummary
from xirtlike.runtime.errors import InputError

_PRECURSOR_COLUMNS = [
    *("PepSeq1", "PepSeq2", "charge", "label", "mass", "run", "sample"),
    *("area", "time", "start", "end", "similarity", "ppm", "transferred", "q_value"),
]


@dataclass(frozen=True)
class SampleComparison:
    """Links are numbered by their row in `links`.

    Attributes:
        every_link: All that were accepted, with `samples`, `replicates` and `kept`.
        links: Those that were identified in enough replicates.
        spectra: Their counts, links by samples.
        measured: None without MS1 scans, as is `amounts`.
    """

    sheet: SampleSheet
    every_link: pd.DataFrame
    links: pd.DataFrame
    spectra: pd.DataFrame
    measured: Quantification | None
    amounts: LinkAmounts | None
    changes: pd.DataFrame


def compare_samples(
    study: StudyLinks,
    linear_matches: pd.DataFrame,
    sheet: SampleSheet,
    files: Mapping[str, Path],
    crosslinker: Crosslinker | None,
    settings: ComparisonSettings,
) -> SampleComparison:
    """Count, measure and test. `files` are by run; without any, only spectra are counted."""
    most = sheet.conditions.value_counts().max()
    if settings.min_replicates > most:
        raise InputError(
            f"No link can be in {settings.min_replicates} replicates: no condition has "
            f"more than {most}. Lower --min-replicates, or check the sample sheet."
        )
    spectra = spectrum_counts(study, sheet)
    replicates = by_condition(spectra > 0, sheet).max(axis=1)
    is_kept = replicates >= settings.min_replicates
    every_link = study.links.assign(
        spectra=spectra.sum(axis=1),
        samples=(spectra > 0).sum(axis=1),
        replicates=replicates,
        kept=is_kept,
    )
    study = study.keeping(is_kept.to_numpy())
    spectra = spectra[is_kept].reset_index(drop=True)

    measured = None
    amounts = None
    if files and len(study.links):
        matches = pd.concat([study.matches, linear_matches.assign(link=LINEAR)])
        sought = list_precursors(matches, files, crosslinker)
        measured = quantify(sought, files, settings)
    if measured:
        amounts = link_amounts(measured, study.links.index, sheet, settings.normalise)
    changes = link_changes(spectra, amounts, sheet, settings.change_fdr)
    return SampleComparison(
        sheet, every_link, study.links, spectra, measured, amounts, changes
    )


def sample_tables(compared: SampleComparison) -> dict[str, pd.DataFrame]:
    """The tables that users get, by the name of their file."""
    tables = {
        "links": compared.every_link,
        "links_by_sample": _named(_by_sample(compared), compared.links),
        "changes": _named(compared.changes, compared.links),
    }
    if compared.measured:
        peaks = named_peaks(compared.measured, compared.sheet)
        precursors = _named(peaks[["link", *_PRECURSOR_COLUMNS]], compared.links)
        tables["precursors"] = precursors.fillna(
            dict.fromkeys(LINK, "") | {"type": "linear"}
        )
        if (peaks["label"] != "").any():
            ratios = label_ratios(compared.measured, compared.sheet)
            tables["label_ratios"] = _named(ratios, compared.links)
    return tables


def sample_figures(
    compared: SampleComparison, settings: ComparisonSettings
) -> dict[str, Any]:
    """The keys of `ComparisonSummary` that describe samples."""
    sheet = compared.sheet
    findings = compared.changes.groupby("condition", sort=False)["finding"]
    by_replicates = compared.every_link["replicates"].value_counts().sort_index()
    is_identified = (compared.spectra > 0).astype(int)
    return {
        "links": compared.links["type"].value_counts().to_dict(),
        "min_replicates": settings.min_replicates,
        "reference": sheet.reference,
        "samples": {sample: _of_sample(compared, sample) for sample in sheet.samples},
        "links_by_replicates": by_replicates.rename(str).to_dict(),
        "overlap": (is_identified.T @ is_identified).to_dict(),
        "change_fdr": settings.change_fdr,
        "findings": {name: found.value_counts().to_dict() for name, found in findings},
        "amounts": _of_amounts(compared, settings),
    }


def _by_sample(compared: SampleComparison) -> pd.DataFrame:
    cells = {"spectra": compared.spectra}
    if amounts := compared.amounts:
        cells["intensity"] = np.exp2(amounts.log_amounts)
        cells["transferred"] = amounts.is_transferred & amounts.log_amounts.notna()
    index = pd.MultiIndex.from_product(compared.spectra.axes, names=["link", "sample"])
    columns = {name: table.to_numpy().ravel() for name, table in cells.items()}
    unmeasured = {"spectra": 0, "intensity": np.nan, "transferred": False}
    table = pd.DataFrame(unmeasured | columns, index).reset_index()
    table.insert(2, "condition", table["sample"].map(compared.sheet.conditions))
    return table


def _named(table: pd.DataFrame, links: pd.DataFrame) -> pd.DataFrame:
    """Put the link's own columns in place of its number."""
    of_rows = links[[*LINK, "type"]].reindex(table["link"]).reset_index(drop=True)
    return of_rows.join(table.drop(columns="link").reset_index(drop=True))


def _of_sample(compared: SampleComparison, sample: str) -> SampleSummary:
    runs = compared.sheet.runs
    spectra = compared.spectra[sample]
    summary = SampleSummary(
        condition=compared.sheet.conditions[sample],
        runs=runs["run"][runs["sample"] == sample].tolist(),
        spectra=int(spectra.sum()),
        identified=int((spectra > 0).sum()),
    )
    if amounts := compared.amounts:
        summary["measured"] = int(amounts.is_measured[sample].sum())
        summary["transferred"] = int(amounts.is_transferred[sample].sum())
        summary["log2_loading"] = float(amounts.loading[sample])
    return summary


def _of_amounts(
    compared: SampleComparison, settings: ComparisonSettings
) -> AmountsSummary | None:
    if not compared.amounts or not compared.measured:
        return None
    amounts = np.exp2(compared.amounts.log_amounts).T
    grouped = amounts.groupby(compared.sheet.conditions, sort=False)
    variation = grouped.std() / grouped.mean()
    return AmountsSummary(
        normalised_on=compared.amounts.normalised_on,
        transfer_fdr=settings.transfer_fdr,
        transfers_tried=compared.measured.transfers_tried,
        transfers_accepted=int(compared.measured.peaks["transferred"].sum()),
        median_cv=variation.median(axis=1).dropna().to_dict(),
    )
