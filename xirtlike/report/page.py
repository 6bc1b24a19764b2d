"""The report of a run."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from xirtlike.report.blocks import Section
from xirtlike.report.document import write_page
from xirtlike.report.fdr import fdr_section, rescoring_section
from xirtlike.report.labels import label, listed
from xirtlike.report.links import links_section
from xirtlike.report.methods import methods_section
from xirtlike.report.overview import overview
from xirtlike.report.retention import retention_section
from xirtlike.stored.report_sections import read_extra, warn_of_unreadable_extra, write_extra
from xirtlike.stored.result_folder import Results

# What later commands can add, in the order shown.
_EXTRAS = ("explain", "entrapment", "structure", "interactions")
_SECTIONS = TypeAdapter(list[Section])

Extras = Mapping[str, Sequence[Section]]


def write_report(
    results: Results, config_yaml: str, staged: Path, folder: Path, extras: Extras | None = None
) -> None:
    """Write report.html and figures/ into `staged`, with `extras` and those that `folder` has stored."""
    summary = results.summary
    added = _gathered(extras or {}, summary, staged, folder)
    sections = [
        fdr_section(results),
        rescoring_section(results),
        retention_section(results.csms, summary),
        links_section(results),
        *added,
        methods_section(summary, config_yaml),
    ]
    write_page(staged, *_headings(summary), sections, overview(results, added))


def write_model_report(summary: dict[str, Any], staged: Path, folder: Path, extras: Extras) -> None:
    """The page of a folder from `train`, which has a model but no FDR."""
    write_page(staged, *_headings(summary), _gathered(extras, summary, staged, folder))


def _gathered(new: Extras, summary: dict[str, Any], staged: Path, folder: Path) -> list[Section]:
    run_id, sections = summary.get("run_id", ""), []
    for name in _EXTRAS:
        if name in new:
            write_extra(staged, name, run_id, _SECTIONS.dump_python(list(new[name]), mode="json"))
            sections += list(new[name])
            continue
        try:
            sections += _SECTIONS.validate_python(read_extra(folder, name, run_id))
        except ValidationError:
            warn_of_unreadable_extra(folder, name)
    return sections


def _headings(summary: dict[str, Any]) -> tuple[str, str]:
    names = [label(name, 70) for name in summary["inputs"]] or ["a table"]
    source = listed(names) if len(names) < 3 else f"{names[0]} and {len(names) - 1} more files"
    return f"Crosslinks in {source}", (
        f"{summary['rows']:,} matches read by xirtlike {summary['command']}, "
        f"{summary['preset']} settings, seed {summary['seed']}"
    )
