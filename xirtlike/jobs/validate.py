"""Checking a finished run against entrapment, a structure and known interactions."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from xirtlike.config import Config, ConfigSource, dump_config
from xirtlike.formats.exports.viewer_scripts import write_viewer_scripts
from xirtlike.formats.reference.fasta import Protein, read_fasta
from xirtlike.formats.reference.interactions import read_aliases, read_interactions
from xirtlike.formats.reference.structure import read_structure
from xirtlike.jobs.finished import write_tables
from xirtlike.jobs.options import warn_of_unused, with_options
from xirtlike.jobs.provenance import stored_config
from xirtlike.jobs.results import read_results
from xirtlike.report.entrapment import entrapment_section
from xirtlike.report.page import write_report
from xirtlike.report.page_parts import Check, Section
from xirtlike.report.validation import interactions_section, structure_section
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import claim_folder
from xirtlike.runtime.paths import input_path
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.stored.result_folder import RunTables
from xirtlike.stored.summary import Summary, read_summary, write_summary
from xirtlike.studies.validation.distances import measure_distances
from xirtlike.studies.validation.entrapment import check_entrapment
from xirtlike.studies.validation.known import compare_with_known
from xirtlike.studies.validation.settings import ValidationSettings

_NEEDS = {
    "entrapment": (
        "No protein is marked as entrapment. Search a database from `xirtlike "
        "entrapment`, or say how yours are named with --entrapment TEXT."
    ),
    "structure": (
        "To measure the links on a structure, give --structure FILE (PDB or mmCIF)."
    ),
    "interactions": (
        "To look up the protein pairs, give --interactions FILE (STRING or APID)."
    ),
}


@dataclass(frozen=True)
class _Finding:
    """What one check gives: its tables by name, and its section of the report."""

    check: str
    tables: dict[str, pd.DataFrame]
    section: Section

    @property
    def checks(self) -> list[Check]:
        return [block for block in self.section.blocks if isinstance(block, Check)]

    @property
    def cautions(self) -> list[str]:
        doubts = ("failed", "caution")
        return [check.text for check in self.checks if check.outcome in doubts]


@writes_folder
def validate(
    results: RunTables | str | Path,
    output: str | Path | None = None,
    *,
    config: ConfigSource = None,
    structure: str | Path | None = None,
    interactions: pd.DataFrame | str | Path | None = None,
    aliases: str | Path | None = None,
    fasta: str | Path | None = None,
    entrapment: str | None = None,
    entrapment_ratio: float | None = None,
    max_distance: float | None = None,
    fdr: float | str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> dict[str, pd.DataFrame]:
    """Check a finished run in every way that the arguments allow.

    Entrapment proteins are always looked for.

    Args:
        results: A run, or its folder.
        output: Usually the run's own folder. The tables go to `validation/` there, and
            the report gains their sections.
        config: A `Config`, a mapping or a YAML file. By default, the folder's own.
        structure: A PDB or mmCIF file to measure the links on.
        interactions: Known protein pairs: a STRING or APID file, or a table of two
            columns.
        aliases: STRING's file of other names for its proteins.
        fasta: The searched database, for the entrapment's size, whole sequences and
            gene names. By default the configuration's, if that file still exists.
        entrapment: What marks the entrapment proteins; by default "ENTRAP".
        entrapment_ratio: Their size over that of the sample's database.
        max_distance: The longest link that fits, in angstroms. None goes by the linker.
        fdr: Check the links that pass this FDR, and not the run's own.
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        The tables of the checks that ran, named as their CSV files: `entrapment` and
        `entrapment_matches`, `distances` and `chains`, `interactions`.

    Raises:
        InputError: A file cannot be read, or has nothing in common with the run.
    """
    if aliases and interactions is None:
        raise InputError(
            "--aliases names the proteins of an interaction file. Give that with "
            "--interactions."
        )
    if not isinstance(interactions, pd.DataFrame):
        interactions = input_path(interactions)
    structure, aliases, fasta = (
        input_path(given or None) for given in (structure, aliases, fasta)
    )
    inputs = [structure, interactions, aliases, fasta]
    target = claim_folder(output, "validate", inputs, ["validation/interactions.csv"])
    run = read_results(results)
    config = with_options(
        stored_config(run) if config is None else config,
        preset,
        entrapment=entrapment,
        entrapment_ratio=entrapment_ratio,
        max_distance=max_distance,
        fdr=fdr,
        seed=seed,
        threads=threads,
    )
    checked = run
    if "cut" in config.fdr.model_fields_set:
        summary = Summary.of(run.summary | {"fdr_cut": config.fdr.cut})
        checked = replace(run, summary=summary)
    if not fasta and config.input.fasta and Path(config.input.fasta).is_file():
        fasta = config.input.fasta
    proteins = read_fasta(fasta) if fasta else []

    findings = _entrapment_findings(checked, proteins, config)
    if not findings:
        warn_of_unused("without entrapment proteins", entrapment_ratio=entrapment_ratio)
    if structure:
        findings += _structure_findings(checked, structure, proteins, config)
    else:
        warn_of_unused("without --structure", max_distance=max_distance)
    if interactions is not None:
        findings += _interaction_findings(
            checked, interactions, aliases, proteins, config
        )
    _tell(findings)

    tables: dict[str, pd.DataFrame] = {}
    for finding in findings:
        tables |= finding.tables
    if target is not None and findings:
        sections = {finding.check: [finding.section] for finding in findings}
        config_yaml = run.config_yaml or dump_config(config)
        with target.staged() as staged:
            _write_checks(tables, staged / "validation")
            _add_to_summary(findings, run, target.path, staged)
            write_report(run, config_yaml, staged, run.folder or target.path, sections)
        log.info("Added to %s.", target.path / "report.html")
    return tables


def _add_to_summary(
    findings: list[_Finding], run: RunTables, folder: Path, staged: Path
) -> None:
    """Keep the checks' cautions in summary.json, if the folder is the run's own."""
    if not (folder / "summary.json").is_file():
        return
    summary = read_summary(folder)
    if summary.get("run_id") != run.summary.run_id:
        raise InputError(f"{folder} holds another run. Name this run's own folder.")
    before = summary.get("validation_warnings", {})
    after = before | {finding.check: finding.cautions for finding in findings}
    after = {check: cautions for check, cautions in after.items() if cautions}
    if after != before:
        write_summary(summary | {"validation_warnings": after}, staged)


def _entrapment_findings(
    run: RunTables, proteins: list[Protein], config: Config
) -> list[_Finding]:
    entrapment = check_entrapment(run, proteins, config.validation)
    if entrapment:
        tables = {
            "entrapment": entrapment.estimates,
            "entrapment_matches": entrapment.hits,
        }
        section = entrapment_section(entrapment, run.summary)
        return [_Finding("entrapment", tables, section)]
    marker = config.validation.entrapment_marker
    if marker != ValidationSettings().entrapment_marker:
        raise InputError(
            f"No protein of the result has '{marker}' in its name. Check the text; "
            "if only the FASTA's headers have it, give that file with --fasta."
        )
    return []


def _structure_findings(
    run: RunTables, path: str | Path, proteins: list[Protein], config: Config
) -> list[_Finding]:
    structure = read_structure(path)
    distances = measure_distances(
        run, structure, proteins, config.validation, config.seed
    )
    tables = {"distances": distances.links, "chains": distances.chains}
    section = structure_section(distances, run.summary)
    return [_Finding("structure", tables, section)]


def _interaction_findings(
    run: RunTables,
    interactions: pd.DataFrame | str | Path,
    aliases: str | Path | None,
    proteins: list[Protein],
    config: Config,
) -> list[_Finding]:
    source = "the table given"
    if not isinstance(interactions, pd.DataFrame):
        source = Path(interactions).name
    known = read_interactions(interactions)
    other_names = read_aliases(aliases) if aliases else None
    overlap = compare_with_known(
        run, known, source, other_names, proteins, config.validation, config.seed
    )
    tables = {"interactions": overlap.pairs}
    section = interactions_section(overlap, run.summary)
    return [_Finding("interactions", tables, section)]


def _tell(findings: list[_Finding]) -> None:
    """Log each verdict, and what the checks that did not run would need."""
    for finding in findings:
        for check in finding.checks:
            tell = log.warning if check.text in finding.cautions else log.info
            tell("%s", check.text)
    if not findings:
        log.warning("Nothing could be checked, so the report is unchanged.")
    done = {finding.check for finding in findings}
    for name, need in _NEEDS.items():
        if name not in done:
            log.info("%s", need)


def _write_checks(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    write_tables(tables, folder)
    if "distances" in tables:
        links = tables["distances"]
        is_drawn = links["after"] & links["distance"].notna()
        write_viewer_scripts(links[is_drawn], folder)
