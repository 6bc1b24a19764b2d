"""The report of a run."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import yaml
from pydantic import TypeAdapter, ValidationError

from xirtlike.formats.reference.fasta import Protein, read_fasta
from xirtlike.report.calibration import calibration_section
from xirtlike.report.document import write_page
from xirtlike.report.fdr import fdr_section
from xirtlike.report.labels import label, listed
from xirtlike.report.links.sections import link_sections
from xirtlike.report.methods import methods_section
from xirtlike.report.mono_loop_links import mono_loop_section
from xirtlike.report.overview import overview
from xirtlike.report.page_parts import Block, Check, Section
from xirtlike.report.rescoring import rescoring_section
from xirtlike.report.retention import retention_section
from xirtlike.rescoring.svm import LinearSvm, load_svms
from xirtlike.runtime.errors import InputError
from xirtlike.stored.annotated_spectra import read_annotated_spectra
from xirtlike.stored.report_sections import (
    read_sections,
    warn_of_unreadable_sections,
    write_sections,
)
from xirtlike.stored.result_folder import RunTables
from xirtlike.stored.summary import RunSummary

# What later commands can add, in the order shown.
_EXTRAS = ("explain", "entrapment", "structure", "interactions")
_NAMES_THAT_SAY_NOTHING = {"csms.csv", "search", "a DataFrame"}
_SECTIONS = TypeAdapter(list[Section])

AddedSections = Mapping[str, Sequence[Section]]


def write_report(
    results: RunTables,
    config_yaml: str,
    staged: Path,
    folder: Path,
    extras: AddedSections | None = None,
) -> None:
    """Write report.html and figures/ into `staged`.

    `folder` holds the run's SVMs, spectra and added sections; for a new run it is
    `staged`. `extras` are sections to add and to store, by the command or check that
    made them.
    """
    summary = results.summary
    if results.attachments:
        svms, spectra = results.attachments.svms, results.attachments.spectra
    else:
        svms = _stored_svms(folder) if summary.was_rescored else []
        spectra = read_annotated_spectra(folder, summary.run_id)
    added = _added_sections(extras or {}, summary.run_id, staged, folder)
    sections = [
        *link_sections(results, svms, spectra, _database(config_yaml)),
        mono_loop_section(results),
        *figure_sections(results),
        *added,
        methods_section(results, config_yaml),
    ]
    first_screen = overview(summary, added)
    title = _title(summary, results.csms)
    write_page(staged, title, _subtitle(summary), sections, first_screen, folder)


def figure_sections(results: RunTables) -> list[Section]:
    """The sections that hold the run's own figures."""
    return [
        fdr_section(results),
        rescoring_section(results),
        retention_section(results.csms, results.summary),
        calibration_section(results.calibration),
    ]


def write_model_report(
    summary: RunSummary,
    staged: Path,
    folder: Path,
    extras: AddedSections,
    predictions: pd.DataFrame,
) -> None:
    """Write the page of a folder from `train`, which has a model but no FDR."""
    cautions: list[Block] = [Check("caution", text) for text in summary.warnings]
    sections = [
        Section("cautions", "Cautions", cautions),
        retention_section(predictions, summary),
        *_added_sections(extras, "", staged, folder),
    ]
    title = _title(summary, predictions)
    write_page(staged, title, _subtitle(summary), sections, earlier=folder)


def stored_sections(folder: Path, name: str, run_id: str) -> list[Section]:
    """What the command or check `name` has added to the report of this run."""
    try:
        return _SECTIONS.validate_python(read_sections(folder, name, run_id))
    except ValidationError:
        warn_of_unreadable_sections(folder, name)
        return []


def _database(config_yaml: str) -> list[Protein]:
    """The run's proteins, if their file is still there."""
    config = yaml.safe_load(config_yaml) or {}
    fasta = (config.get("input") or {}).get("fasta")
    try:
        return read_fasta(fasta) if fasta else []
    except InputError:
        return []


def _stored_svms(folder: Path) -> list[LinearSvm]:
    """Without them a match still shows its scores, but not what moved them."""
    try:
        return load_svms(folder / "model")
    except InputError:
        return []


def _added_sections(
    extras: AddedSections, run_id: str, staged: Path, folder: Path
) -> list[Section]:
    """Store the new sections, and read those of the other commands."""
    sections: list[Section] = []
    for name in _EXTRAS:
        if name in extras:
            new = list(extras[name])
            as_json = _SECTIONS.dump_python(new, mode="json")
            write_sections(staged, name, run_id, as_json)
            sections += new
        else:
            sections += stored_sections(folder, name, run_id)
    return sections


def _title(summary: RunSummary, matches: pd.DataFrame) -> str:
    subject = "Retention of" if summary.command == "train" else "Crosslinks in"
    sources, kind = summary.inputs, "files"
    if set(sources) <= _NAMES_THAT_SAY_NOTHING:
        runs = [run for run in sorted(matches["run"].unique()) if run]
        sources, kind = runs or sources, "runs"
    names = [label(name, 70) for name in sources] or ["a table"]
    if len(names) < 3:
        return f"{subject} {listed(names)}"
    return f"{subject} {names[0]} and {len(names) - 1} more {kind}"


def _subtitle(summary: RunSummary) -> str:
    return (
        f"{summary.rows:,} matches read by xirtlike {summary.command}, "
        f"{summary.preset} settings, seed {summary.seed}"
    )
