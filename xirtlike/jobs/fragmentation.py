"""Studying how the matches fragmented, and drawing their spectra."""

import re
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import pandas as pd

from xirtlike.config import ConfigSource, config_inputs, load_config
from xirtlike.formats.results.reading import Sources
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.study_inputs import claim_study_folder, read_inputs, with_columns
from xirtlike.report.blocks import Plot
from xirtlike.report.document import write_page
from xirtlike.report.fragmentation import fragmentation_sections
from xirtlike.report.spectrum import spectrum_plot
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file, check_output_file
from xirtlike.runtime.resources import Paths
from xirtlike.studies.confidence import confident_matches
from xirtlike.studies.fragmentation.decision import decision_table
from xirtlike.studies.fragmentation.separation import separation
from xirtlike.studies.fragmentation.study import Fragmentation, measure_matches, studied
from xirtlike.studies.observations import Observation, observe


def study_fragmentation(
    results: Sources,
    output: str | Path | None = None,
    *,
    spectra: Paths,
    config: ConfigSource = None,
    annotate: Sequence[str | int] = (),
) -> Fragmentation:
    """Coverage of every match, and from the confident ones the fragment rules and the decision table.

    With `output`, writes the tables and a report, which draws the spectra of the PSMIDs in `annotate`,
    or else that of the best-covered match.
    """
    resolved = load_config(config)
    folder = claim_study_folder(output, "fragmentation", [results, spectra], resolved)
    matches, files = read_inputs(results, spectra, resolved, output)
    wanted = [_row_of(matches, psmid) for psmid in ([annotate] if isinstance(annotate, str) else annotate)]
    confident = confident_matches(matches, resolved.fdr)
    added, fragments, drawn = measure_matches(matches, files, resolved.search, confident, wanted)
    table = with_columns(matches, added)
    for row in sorted(set(wanted) - set(drawn)):
        log.warning("Match %s cannot be drawn: %s.", table.at[row, "PSMID"], table.at[row, "not_studied"])
    basis = studied(table)
    study = Fragmentation(
        table, separation(fragments), decision_table(basis, resolved.fragmentation, resolved.seed)
    )
    if basis.empty:
        outcome = "No confident target match has a spectrum, so the summaries are empty."
        log.warning("%s", outcome)
    else:
        outcome = (
            f"{len(basis):,} confident matches have a median coverage of {basis['coverage'].median():.0%}."
        )
        log.info("%s", outcome)
    if folder is not None:
        plots = _spectrum_plots(table, drawn)
        with folder.staged() as staged:
            for field in fields(study):
                write_table(getattr(study, field.name), staged / f"{field.name}.csv")
            write_page(staged, "Fragmentation", outcome, fragmentation_sections(study, fragments, plots))
        log.info("Wrote %s.", folder.path / "report.html")
    return study


def annotate_spectrum(
    results: Sources,
    output: str | Path | None = None,
    *,
    spectra: Paths,
    psmid: str | int,
    config: ConfigSource = None,
) -> str:
    """The annotated spectrum of one match as SVG text. With `output`, it is also written to that file."""
    resolved = load_config(config)
    matches, files = read_inputs(results, spectra, resolved)
    check_output_file(output, [results, files, config_inputs(resolved)])
    match = matches.iloc[[_row_of(matches, psmid)]].reset_index(drop=True)
    observations = observe(match, files, resolved.search)
    observations.report()
    observation = next(iter(observations))
    svg = spectrum_plot("spectrum", str(psmid), observation).svg
    if output is not None:
        with atomic_file(output) as path:
            path.write_text(svg, "utf-8")
    return svg


def _row_of(matches: pd.DataFrame, psmid: str | int) -> int:
    rows = matches.index[matches["PSMID"] == str(psmid)]
    if rows.empty:
        examples = ", ".join(matches["PSMID"].head(3))
        raise InputError(f"No match has the PSMID '{psmid}'. Take one from that column, such as {examples}.")
    return int(rows[0])


def _spectrum_plots(table: pd.DataFrame, drawn: dict[int, Observation]) -> list[Plot]:
    plots: dict[str, Plot] = {}
    for row, observation in drawn.items():
        psmid = table.at[row, "PSMID"]
        name = "spectrum_" + re.sub(r"[^A-Za-z0-9.-]+", "_", psmid)[-100:]  # a PSMID can be any text
        name += f"_row{row + 1}" if name.lower() in plots else ""
        plots[name.lower()] = spectrum_plot(name, psmid, observation)
    return list(plots.values())
