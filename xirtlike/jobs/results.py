"""A finished run as Python users hold it: the stored one, and how it is shown."""

from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from xirtlike.formats.results.folders import Sources
from xirtlike.runtime.paths import input_path, input_paths
from xirtlike.stored import result_folder
from xirtlike.stored.result_folder import RunTables

JobInput: TypeAlias = Path | pd.DataFrame | RunTables

_SHOWN_LINKS = 10
_SHOWN_COLUMNS = [
    *("Gene1", "Protein1", "ProteinLinkPos1", "SiteProbability1"),
    *("Gene2", "Protein2", "ProteinLinkPos2", "SiteProbability2"),
    *("spectra", "q_value"),
]


@dataclass(frozen=True)
class Figure:
    """A figure of the report, which a notebook shows.

    Attributes:
        svg: The drawing.
        numbers: What it shows, for redrawing it.
    """

    svg: str = field(repr=False)
    numbers: pd.DataFrame = field(repr=False)

    def _repr_svg_(self) -> str:
        return self.svg


@dataclass(frozen=True, repr=False)
class Results(RunTables):
    """What `rescore`, `run`, `control_fdr` and `read_results` return.

    Each table is the CSV file of the same name. It holds decoys and rejected items
    too; `accepted` gives the rows to report. A notebook shows the counts and cautions.

    Attributes:
        csms: Every match that was read, in order.
        peptide_pairs: The matches, gathered by peptides and link sites.
        residue_pairs: The peptide pairs, gathered by the linked protein residues.
        ppis: The residue pairs, gathered by proteins.
        features: `PSMID`, and what the SVMs saw of each match.
        summary: summary.json, as a dictionary whose keys are also typed attributes.
        mono_loop_links: The mono-links and loop-links, with an FDR of their own.
            Empty if there are none, or if no single peptide is a decoy.
        folder: Where the run was written to or read from, if anywhere.
        config_yaml: Its settings, as in config.yaml.
        calibration: The mass errors that our search measured; else empty.
    """

    @cached_property
    def plots(self) -> dict[str, Figure]:
        """The figures of the report, named as their files in `figures/`."""
        from xirtlike.report.page import figure_sections

        return {
            block.name: Figure(block.svg, block.numbers)
            for section in figure_sections(self)
            for block in section.blocks
            if block.kind == "plot"
        }

    def _repr_html_(self) -> str:
        from xirtlike.jobs.accepted_workbook import accepted_counts

        title = f"Accepted at {100 * self.summary.fdr_cut:g}% FDR"
        cautions = [f"<li>{escape(text)}</li>" for text in self.summary.warnings]
        links = self.accepted().sort_values("q_value", kind="stable")
        best = links.filter(_SHOWN_COLUMNS).head(_SHOWN_LINKS)
        parts = [
            f"<h4>{title}</h4>",
            accepted_counts(self).to_html(),
            f"<ul>{''.join(cautions)}</ul>",
            f"<p>The best {len(best)} of {len(links):,} residue pairs:</p>",
            best.to_html(index=False),
        ]
        return "\n".join(parts)


def read_results(folder: str | Path | RunTables) -> Results:
    """Open a finished run, of this release or an earlier one.

    Args:
        folder: What `rescore`, `run` or `fdr` wrote. A table that was changed since is
            read as it is, with a warning.

    Returns:
        Its tables and its summary.

    Raises:
        InputError: A file is missing, is damaged, or comes from a newer release.
    """
    if not isinstance(folder, RunTables):
        folder = result_folder.read_results(input_path(folder))
    return folder if isinstance(folder, Results) else Results(**vars(folder))


def listed_inputs(results: Any) -> list[JobInput]:
    """A job's input, one or several, as a list with patterns expanded."""
    is_one = isinstance(results, pd.DataFrame | RunTables)
    return [results] if is_one else input_paths(results)


def result_sources(results: Sources | RunTables) -> list[Path | pd.DataFrame]:
    """What a job reads matches from: a finished run stands for its `csms`."""
    return [
        entry.csms if isinstance(entry, RunTables) else entry
        for entry in listed_inputs(results)
    ]
