"""The page of a comparison: of samples, or of engines."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from xirtlike.comparison import changes
from xirtlike.comparison.engine_agreement import AGREE, DISAGREE, ONLY_ONE, OTHER_SITES
from xirtlike.comparison.samples import SampleComparison
from xirtlike.comparison.summary import ComparisonSummary
from xirtlike.report.comparison.change_figures import change_map, volcano_plot
from xirtlike.report.comparison.chromatograms import link_browser
from xirtlike.report.comparison.link_names import link_names
from xirtlike.report.comparison.replicates import replicate_blocks
from xirtlike.report.document import write_page
from xirtlike.report.labels import counted, cut_name, listed, number
from xirtlike.report.listing import listing
from xirtlike.report.page_parts import Block, Check, Section, Table, Text

_STANDARDS = {
    "linear": "normalised on the linear peptides",
    "links": "normalised on the links themselves, which assumes that most do not change",
    "none": "not normalised",
}
_NO_JOINT_FDR = (
    "Each list has its own FDR. Neither their union nor their overlap has one: the union "
    "gathers the errors of all, and engines tend to make the same mistakes."
)


def write_comparison_page(
    staged: Path,
    summary: ComparisonSummary,
    tables: Mapping[str, pd.DataFrame],
    samples: SampleComparison | None,
) -> None:
    """Write report.html and figures/. `samples` is None for a comparison of engines."""
    first, *more = headlines(summary)
    outcome: list[Block] = [Text(line) for line in more]
    outcome += [Check("caution", warning) for warning in summary.warnings]
    sections = [Section("outcome", "Outcome", outcome)]
    if samples:
        title = f"Links in {counted(len(summary.samples), 'sample')}"
        sections += _sample_sections(summary, tables, samples)
    else:
        title = f"Links of {listed(summary.links)}"
        sections += _engine_sections(summary, tables)
    write_page(staged, title, first, sections)


def headlines(summary: ComparisonSummary) -> list[str]:
    """The outcome in a few sentences, for the terminal and the page."""
    cut = cut_name(summary.fdr_cut)
    if summary.agreement:
        each = [f"{count:,} of {name}" for name, count in summary.links.items()]
        lines = [f"Residue pairs at {cut} FDR each: {listed(each)}."]
        for table, counts in summary.agreement.items():
            lines.append(f"{table.capitalize()}: {_counts(counts)}.")
        return [*lines, _NO_JOINT_FDR]

    kinds = [counted(count, kind) for kind, count in summary.links.items()]
    line = f"{listed(kinds) or 'No link'} at {cut} FDR over the whole study"
    if summary.min_replicates > 1:
        line += f", in at least {summary.min_replicates} replicates"
    lines = [f"{line}."]
    for condition, findings in summary.findings.items():
        lines.append(f"{condition} against {summary.reference}: {_counts(findings)}.")
    if summary.amounts is None:
        lines.append(
            "No amounts were measured: these are presence and counts of spectra, and a "
            "link that was not identified in a sample may still be in it."
        )
    return lines


def _counts(counts: Mapping[str, int]) -> str:
    return "; ".join(f"{count:,} {name}" for name, count in counts.items()) or "none"


def _sample_sections(
    summary: ComparisonSummary,
    tables: Mapping[str, pd.DataFrame],
    compared: SampleComparison,
) -> list[Section]:
    if compared.links.empty:
        return []
    browser_title = "Links and chromatograms" if compared.amounts else "Links"
    return [
        Section("changes", "Which links change", _change_blocks(summary, compared)),
        Section("links", browser_title, [link_browser(compared)]),
        Section("labels", "Light and heavy", _label_blocks(tables.get("label_ratios"))),
        Section("replicates", "Which links hold", replicate_blocks(summary, compared)),
        Section("runs", "Runs", _run_blocks(summary, compared)),
        Section("methods", "Methods", [Text(_methods(summary), "quote")]),
    ]


def _change_blocks(
    summary: ComparisonSummary, compared: SampleComparison
) -> list[Block]:
    blocks: list[Block] = []
    by_condition = compared.changes.groupby("condition", sort=False)
    for place, (condition, of_condition) in enumerate(by_condition, 1):
        table = of_condition.join(compared.links.drop(columns="q_value"), on="link")
        blocks.append(Text(f"{condition} against {summary.reference}", "heading"))
        if table["p_value"].notna().any():
            blocks.append(volcano_plot(table, f"volcano_{place}"))
        elif (table["finding"] == changes.NOT_TESTED).any():
            blocks.append(
                Text(
                    "A test takes two samples of each condition, so there are ratios only."
                )
            )
        blocks.append(change_map(table, f"change_map_{place}"))
    return blocks


def _label_blocks(ratios: pd.DataFrame | None) -> list[Block]:
    if ratios is None:
        return []
    shown = {
        "Link": link_names(ratios),
        "Run": ratios["run"],
        "Light": ratios["light"],
        "Heavy": ratios["heavy"],
        "log2 heavy/light": ratios["log2_heavy_over_light"],
    }
    caption = "Areas of the two forms of the linker in one run, without normalisation."
    digits = {"log2 heavy/light": 2}
    return [listing("label-ratios", caption, pd.DataFrame(shown), digits=digits)]


def _run_blocks(summary: ComparisonSummary, compared: SampleComparison) -> list[Block]:
    if not compared.measured or not summary.amounts:
        return []
    rows = []
    for run in compared.measured.runs.itertuples():
        counts = (run.ms1_scans, run.identified, run.measured, run.transferred)
        offsets = (number(run.ppm, 1), number(run.shift), number(run.spread))
        rows.append([run.run, *(f"{count:,}" for count in counts), *offsets])
    header = [
        *("Run", "MS1 scans", "Identified", "Of those, measured", "Transferred"),
        *("Mass error (ppm)", "Lag (min)", "Scatter after alignment (min)"),
    ]
    caption = (
        f"Precursors by run. Of {summary.amounts.transfers_tried:,} that were sought in a "
        f"run which had not identified them, {summary.amounts.transfers_accepted:,} were "
        f"found at {cut_name(summary.amounts.transfer_fdr)} FDR, by decoys of shifted mass."
    )
    return [Table(caption, header, rows)]


def _methods(summary: ComparisonSummary) -> str:
    ranking = (
        "rescored together"
        if summary.scores == "rescored"
        else "ranked by the search score"
    )
    text = (
        f"The matches of all {counted(len(summary.samples), 'sample')} were {ranking} with "
        f"xirtlike {summary.versions['xirtlike']}, and residue pairs were accepted at "
        f"{cut_name(summary.fdr_cut)} FDR over the whole study. "
    )
    if summary.min_replicates > 1:
        text += (
            f"Links were kept if identified in at least {summary.min_replicates} samples "
            "of one condition. "
        )
    if summary.amounts is None:
        return (
            text
            + "Samples were compared by the presence of links and their spectral counts."
        )
    text += (
        "Precursors were quantified by the area of their isotope envelope in MS1. Runs "
        "were aligned on shared identifications, and precursors were carried to runs "
        f"without an identification at {cut_name(summary.amounts.transfer_fdr)} FDR, "
        "estimated with decoys of shifted mass. Areas were summed over fractions, "
        f"{_STANDARDS[summary.amounts.normalised_on]}, and combined to links; missing "
        "values were not imputed."
    )
    tested = {changes.UP, changes.DOWN, changes.NO_CHANGE_SHOWN}
    if any(tested & findings.keys() for findings in summary.findings.values()):
        text += (
            " Conditions were compared by a moderated t-test with Benjamini-Hochberg "
            f"correction, and links called changed at q ≤ {summary.change_fdr:g}."
        )
    return text


def _engine_sections(
    summary: ComparisonSummary, tables: Mapping[str, pd.DataFrame]
) -> list[Section]:
    spectra = tables["spectra_by_engine"]
    links = tables["links_by_engine"]
    rows = []
    for agreement in (AGREE, OTHER_SITES, DISAGREE):
        counts = [(table["agreement"] == agreement).sum() for table in (spectra, links)]
        rows.append([agreement.capitalize(), *(f"{count:,}" for count in counts)])
    for name in summary.links:
        own_spectra = (spectra["agreement"] == ONLY_ONE) & (
            spectra[f"match_{name}"] != ""
        )
        own_links = (links["agreement"] == ONLY_ONE) & links[f"q_value_{name}"].notna()
        rows.append(
            [f"Only in {name}", f"{own_spectra.sum():,}", f"{own_links.sum():,}"]
        )
    caption = (
        "A link disagrees if one search alone has it, and another reads one of its "
        "spectra as another link."
    )
    counts_table = Table(caption, ["", "Spectra", "Links"], rows)

    q_values = {f"q in {name}": links[f"q_value_{name}"] for name in summary.links}
    by_link = pd.DataFrame(
        {"Link": link_names(links), "Agreement": links["agreement"]} | q_values
    )
    digits = dict.fromkeys(q_values, 4)
    link_list = listing(
        "by-link", "Accepted residue pairs.", by_link, digits, megabytes=1
    )
    by_spectrum = spectra.rename(columns=lambda name: name.removeprefix("match_"))
    spectrum_list = listing(
        "by-spectrum", "Accepted matches.", by_spectrum, megabytes=3
    )
    return [
        Section("agreement", "Agreement", [counts_table]),
        Section("links", "Link by link", [link_list]),
        Section("spectra", "Spectrum by spectrum", [spectrum_list]),
    ]
