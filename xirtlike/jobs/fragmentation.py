"""Studying how the matches fragmented, and drawing their spectra."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from xirtlike.config import ConfigSource, config_inputs
from xirtlike.formats.results.reading import Sources
from xirtlike.jobs.finished import write_tables
from xirtlike.jobs.options import configured
from xirtlike.jobs.results import Results
from xirtlike.jobs.study_inputs import (
    claim_study_folder,
    read_inputs,
    reported_observations,
)
from xirtlike.report.document import write_page
from xirtlike.report.fragmentation import fragmentation_sections
from xirtlike.report.page_parts import Plot
from xirtlike.report.spectrum import spectrum_plot
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file, check_output_file
from xirtlike.runtime.resources import Paths
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.studies.confidence import within_fdr_cut
from xirtlike.studies.fragmentation.decision import decision_table
from xirtlike.studies.fragmentation.separation import separation
from xirtlike.studies.fragmentation.study import Fragmentation, measure_matches, studied
from xirtlike.studies.observations import Observation


@writes_folder
def study_fragmentation(
    results: Sources | Results,
    output: str | Path | None = None,
    *,
    spectra: Paths,
    config: ConfigSource = None,
    annotate: Sequence[str | int] = (),
    crosslinker: str | None = None,
    fragment_tolerance: str | None = None,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Fragmentation:
    """Measure the coverage of every match, and learn which activation to use.

    Args:
        results: Result files or folders of any engine, or a table of matches.
        output: A folder for the tables and a report; None to write nothing.
        spectra: The peak lists or raw files that were searched, or folders of them.
        config: A configuration, its file, or a mapping. Its section `search` gives
            the crosslinker and the tolerance.
        annotate: The PSMIDs whose spectra the report draws. By default, it draws the
            best-covered match.
        crosslinker: Its name. None takes it from the results or the precursors.
        fragment_tolerance: Such as "20ppm" or "0.4Da". None goes by the analyser.
        fdr: Up to which a match counts as confident, such as 0.05 or "5%".
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        The three tables of the study.

    Raises:
        InputError: If an input cannot be used, or no match fits its spectrum.
    """
    resolved = configured(locals())
    folder = claim_study_folder(output, "fragmentation", [results, spectra], resolved)
    matches, files, resolved = read_inputs(results, spectra, resolved, output)
    psmids = [annotate] if isinstance(annotate, str) else annotate
    to_draw = [_row_of(matches, psmid) for psmid in psmids]
    is_confident = within_fdr_cut(matches, resolved.fdr)
    observations = reported_observations(matches, files, resolved)

    measured = measure_matches(observations, is_confident, to_draw)
    table = matches.assign(**measured.columns)
    for row in sorted(set(to_draw) - set(measured.drawn)):
        log.warning(
            "Match %s cannot be drawn: %s.",
            table.at[row, "PSMID"],
            table.at[row, "not_studied"],
        )
    basis = studied(table)
    decisions = decision_table(basis, resolved.fragmentation, resolved.seed)
    study = Fragmentation(table, separation(measured.fragments), decisions)
    outcome = _tell_outcome(basis)

    if folder is not None:
        plots = _spectrum_plots(table, measured.drawn)
        sections = fragmentation_sections(study, measured.fragments, plots)
        with folder.staged() as staged:
            write_tables(vars(study), staged)
            write_page(staged, "Fragmentation", outcome, sections)
        log.info("Wrote %s.", folder.path / "report.html")
    return study


def annotate_spectrum(
    results: Sources | Results,
    output: str | Path | None = None,
    *,
    spectra: Paths,
    psmid: str | int,
    config: ConfigSource = None,
    crosslinker: str | None = None,
    fragment_tolerance: str | None = None,
) -> str:
    """Draw the annotated spectrum of one match.

    Args:
        results: Result files or folders of any engine, or a table of matches.
        output: An SVG file; None to write nothing.
        spectra: The peak lists or raw files that were searched, or folders of them.
        psmid: The match, by its `PSMID`.
        config: A configuration, its file, or a mapping. Its section `search` gives
            the crosslinker and the tolerance.
        crosslinker: Its name. None takes it from the results or the precursors.
        fragment_tolerance: Such as "20ppm" or "0.4Da". None goes by the analyser.

    Returns:
        The drawing as SVG text.

    Raises:
        InputError: If an input cannot be used, or the match does not fit its spectrum.
    """
    resolved = configured(locals())
    matches, files, resolved = read_inputs(results, spectra, resolved)
    check_output_file(output, [results, files, config_inputs(resolved)])
    match = matches.iloc[[_row_of(matches, psmid)]].reset_index(drop=True)
    (observation,) = reported_observations(match, files, resolved)
    svg = spectrum_plot("spectrum", str(psmid), observation).svg
    if output is not None:
        with atomic_file(output) as path:
            path.write_text(svg, "utf-8")
    return svg


def _tell_outcome(basis: pd.DataFrame) -> str:
    if basis.empty:
        outcome = (
            "No confident target match has a spectrum, so the summaries are empty."
        )
        log.warning("%s", outcome)
        return outcome
    median = basis["coverage"].median()
    outcome = (
        f"{len(basis):,} confident matches have a median coverage of {median:.0%}."
    )
    log.info("%s", outcome)
    return outcome


def _row_of(matches: pd.DataFrame, psmid: str | int) -> int:
    rows = matches.index[matches["PSMID"] == str(psmid)]
    if rows.empty:
        examples = ", ".join(matches["PSMID"].head(3))
        raise InputError(
            f"No match has the PSMID '{psmid}'. "
            f"Take one from that column, such as {examples}."
        )
    return int(rows[0])


def _spectrum_plots(table: pd.DataFrame, drawn: dict[int, Observation]) -> list[Plot]:
    plots: dict[str, Plot] = {}
    for row, observation in drawn.items():
        psmid = table.at[row, "PSMID"]
        safe_psmid = re.sub(r"[^A-Za-z0-9.-]+", "_", psmid)  # it can be any text
        name = f"spectrum_{safe_psmid[-100:]}"
        if name.lower() in plots:
            name += f"_row{row + 1}"
        plots[name.lower()] = spectrum_plot(name, psmid, observation)
    return list(plots.values())
