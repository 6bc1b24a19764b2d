"""Links across replicates, conditions and engines."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from xirtlike.comparison.engine_agreement import (
    link_agreement,
    same_runs,
    spectrum_agreement,
)
from xirtlike.comparison.ms1.run_files import files_of_runs
from xirtlike.comparison.sample_sheet import read_sample_sheet, sheet_of_folders
from xirtlike.comparison.samples import (
    SampleComparison,
    compare_samples,
    sample_figures,
    sample_tables,
)
from xirtlike.comparison.study_links import StudyLinks, linear_matches, study_links
from xirtlike.comparison.summary import ComparisonSummary
from xirtlike.config import Config, ConfigSource, config_inputs, dump_config
from xirtlike.formats.spectra import spectrum_files
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.delivery import write_run
from xirtlike.jobs.finished import write_tables
from xirtlike.jobs.options import configured, warn_of_unused
from xirtlike.jobs.pooling import (
    ComparedFolder,
    group_by_search,
    one_list,
    own_list,
    read_folders,
)
from xirtlike.jobs.results import JobInput, Results, listed_inputs
from xirtlike.report.comparison.pages import headlines, write_comparison_page
from xirtlike.runtime.console import log, progress
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.paths import input_path, input_paths
from xirtlike.runtime.record import RunRecord, recording
from xirtlike.runtime.resources import Paths
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.stored.summary import write_summary


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns.

    Each table is the CSV file of the same name, and is empty where it does not apply.

    Attributes:
        summary: summary.json, as a dictionary whose keys are also typed attributes.
        links: Every accepted link of the study, and in how many replicates it is.
        links_by_sample: The spectra and the amount of each kept link in each sample.
        changes: Each kept link in each other condition, against the reference.
        precursors: Every elution peak that was measured.
        label_ratios: Heavy over light within each run, for a labelled linker.
        spectra_by_engine: What each engine accepts for each spectrum.
        links_by_engine: Which engines accept each link.
    """

    summary: ComparisonSummary
    links: pd.DataFrame = field(default_factory=pd.DataFrame)
    links_by_sample: pd.DataFrame = field(default_factory=pd.DataFrame)
    changes: pd.DataFrame = field(default_factory=pd.DataFrame)
    precursors: pd.DataFrame = field(default_factory=pd.DataFrame)
    label_ratios: pd.DataFrame = field(default_factory=pd.DataFrame)
    spectra_by_engine: pd.DataFrame = field(default_factory=pd.DataFrame)
    links_by_engine: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class _Compared:
    """The tables and the summary's own keys, with what else is written."""

    tables: dict[str, pd.DataFrame]
    figures: dict[str, Any]
    config: Config
    samples: SampleComparison | None = None
    pooled: Results | None = None


@writes_folder
def compare(
    results: str | JobInput | Sequence[str | JobInput],
    output: str | Path | None = None,
    *,
    samples: str | Path | pd.DataFrame | None = None,
    spectra: Paths = (),
    min_replicates: int | None = None,
    config: ConfigSource = None,
    crosslinker: str | None = None,
    fasta: str | Path | None = None,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> Comparison:
    """Compare links across samples, at one FDR over the study; or across engines.

    Args:
        results: Result folders or finished runs. Those of one engine are pooled and
            rescored again. Those of different engines, or of the same spectra, are
            compared with one another.
        output: The folder for the tables and the report. None writes nothing.
        samples: A table with `run`, `sample` and `condition`, or an SDRF file. The
            first condition is the reference. None takes each folder for a sample.
        spectra: mzML or Thermo raw files, or their folders, for amounts from MS1.
        min_replicates: Keep the links identified in so many samples of a condition.
        config: A `Config`, a mapping of its keys, or a YAML file. None for the
            defaults. The other keywords go before it.
        crosslinker: Its name. None takes it from the results or the precursors.
        fasta: The searched proteins, for genes and positions.
        fdr: The FDR of the links, such as 0.05 or "5%". None takes the folders' own.
        preset: "paper" or "paper-complex", for the rescoring.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        The tables and the summary.

    Raises:
        InputError: An input or the configuration cannot be used, or `output` cannot be
            written.
    """
    config = configured(locals())
    inputs = listed_inputs(results)
    if not inputs:
        raise InputError("No results were given. Name at least one folder.")
    sheet = samples if isinstance(samples, pd.DataFrame) else input_path(samples)
    files = spectrum_files(input_paths(spectra))
    read = [inputs, sheet, files, config_inputs(config)]
    folder = claim_folder(output, "compare", read, ["summary.json"])

    with recording("compare", inputs) as record:
        searches = group_by_search(read_folders(inputs, config))
        if len(searches) == 1:
            outcome = _of_samples(searches[0], sheet, files, config, record)
        else:
            warn_of_unused(
                "as the folders are rival searches, and not samples",
                samples=None if sheet is None else True,
                spectra=files or None,
                min_replicates=min_replicates,
            )
            outcome = _of_engines(searches, config, record)
        summary = ComparisonSummary(**record.summary(), **outcome.figures)
    for line in headlines(summary):
        log.info("%s", line)
    if folder is not None:
        with progress("Writing the comparison", None), folder.staged() as staged:
            _write(outcome, summary, staged, has_sheet=sheet is not None)
        log.info("Open %s", folder.path / "report.html")
    return Comparison(summary, **outcome.tables)


def _of_samples(
    folders: list[ComparedFolder],
    sheet_source: Path | pd.DataFrame | None,
    files: list[Path],
    config: Config,
    record: RunRecord,
) -> _Compared:
    runs_by_folder = {folder.name: folder.runs for folder in folders}
    sheet = sheet_of_folders(runs_by_folder)
    if sheet_source is None:
        log.info("There is no sample sheet, so each folder is a sample.")
    else:
        sheet = read_sample_sheet(sheet_source, sheet.runs["run"].tolist())
    files_by_run = files_of_runs(sheet.runs["run"].tolist(), files) if files else {}

    results, config = one_list(folders, config, record)
    with record.stage("compare"):
        compared = compare_samples(
            _accepted_links(results, config),
            linear_matches(results.csms),
            sheet,
            files_by_run,
            config.search.linker_if_named(),
            config.comparison,
        )
    figures = sample_figures(compared, config.comparison)
    figures["fdr_cut"] = config.fdr.cut
    figures["scores"] = "rescored" if results.summary.was_rescored else "search score"
    pooled = None if own_list(folders) else results
    return _Compared(sample_tables(compared), figures, config, compared, pooled)


def _of_engines(
    searches: list[list[ComparedFolder]], config: Config, record: RunRecord
) -> _Compared:
    studies = {}
    accepted = {}
    cuts = []
    first = pd.concat(folder.matches for folder in searches[0])
    for folders in searches:
        name = "+".join(folder.name for folder in folders)
        results, own_config = one_list(folders, config, record)
        runs = {}
        if folders is not searches[0]:
            runs = same_runs(first, results.csms, by_any_name=True)
            if not runs:
                log.warning(
                    "%s is of another engine than %s, and has no run in common with it. "
                    "Scores of two engines cannot be pooled as samples.",
                    name,
                    searches[0][0].name,
                )
        study = _accepted_links(results, own_config)
        studies[name] = StudyLinks(study.links, _renamed(study.matches, runs))
        accepted[name] = _renamed(results.accepted("csms", own_config.fdr.cut), runs)
        cuts.append(own_config.fdr.cut)
    if len(set(cuts)) > 1:
        log.warning("The lists are cut at different FDRs. --fdr cuts them alike.")
    links = link_agreement(studies)
    spectra = spectrum_agreement(accepted)
    figures = {
        "fdr_cut": max(cuts),
        "links": {name: int(links[f"q_value_{name}"].count()) for name in studies},
        "agreement": {
            "spectra": spectra["agreement"].value_counts().to_dict(),
            "links": links["agreement"].value_counts().to_dict(),
        },
    }
    tables = {"spectra_by_engine": spectra, "links_by_engine": links}
    return _Compared(tables, figures, config)


def _accepted_links(results: Results, config: Config) -> StudyLinks:
    targets = results.csms[results.csms["isTT"]]
    if (targets["PepPos1"] == "").all():
        raise InputError(
            "The results have no protein positions, so they have no residue pairs to "
            "compare. Analyse them again with --fasta."
        )
    study = study_links(
        targets,
        results.accepted("residue_pairs", config.fdr.cut),
        results.accepted("mono_loop_links", config.fdr.cut),
    )
    if study.links.empty:
        log.warning(
            "No link passes an FDR of %g%%. A higher --fdr may give some.",
            100 * config.fdr.cut,
        )
    return study


def _renamed(matches: pd.DataFrame, runs: dict[str, str]) -> pd.DataFrame:
    return matches.assign(run=matches["run"].replace(runs))


def _write(
    outcome: _Compared, summary: ComparisonSummary, staged: Path, has_sheet: bool
) -> None:
    write_tables(outcome.tables, staged)
    if outcome.samples and not has_sheet:
        to_fill_in = outcome.samples.sheet.runs[["run", "sample"]].assign(condition="")
        write_table(to_fill_in, staged / "samples.csv")
        log.info("To compare conditions, fill in samples.csv and give it as --samples.")
    if outcome.pooled:
        write_run(outcome.pooled, staged / "pooled")
    write_summary(summary, staged)
    (staged / "config.yaml").write_text(dump_config(outcome.config), "utf-8")
    write_comparison_page(staged, summary, outcome.tables, outcome.samples)
