"""Flagging matches that are probably two unlinked peptides."""

from pathlib import Path

import pandas as pd

from xirtlike.config import ConfigSource
from xirtlike.formats.reference.structure import read_structure
from xirtlike.formats.results.reading import Sources
from xirtlike.formats.text.tables import write_table
from xirtlike.jobs.options import configured
from xirtlike.jobs.results import Results
from xirtlike.jobs.study_inputs import (
    claim_study_folder,
    read_inputs,
    reported_observations,
)
from xirtlike.report.document import write_page
from xirtlike.report.noncovalent import noncovalent_sections
from xirtlike.runtime.console import log
from xirtlike.runtime.paths import input_path
from xirtlike.runtime.resources import Paths
from xirtlike.runtime.writer_lock import writes_folder
from xirtlike.studies.noncovalent.lengths import link_lengths
from xirtlike.studies.noncovalent.signs import noncovalent_signs


@writes_folder
def flag_noncovalent(
    results: Sources | Results,
    output: str | Path | None = None,
    *,
    spectra: Paths,
    config: ConfigSource = None,
    structure: str | Path | None = None,
    crosslinker: str | None = None,
    fragment_tolerance: str | None = None,
    preset: str | None = None,
    seed: int | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Flag the matches that are probably two unlinked peptides.

    Args:
        results: Result files or folders of any engine, or a table of matches.
        output: A folder for csms.csv and a report; None to write nothing.
        spectra: The peak lists or raw files that were searched, or folders of them.
        config: A configuration, its file, or a mapping. Its section `search` gives
            the crosslinker and the tolerance.
        structure: A PDB or mmCIF file, on which each link's length is measured.
        crosslinker: Its name. None takes it from the results or the precursors.
        fragment_tolerance: Such as "20ppm" or "0.4Da". None goes by the analyser.
        preset: "paper" or "paper-complex", for the thesis's recipe.
        seed: The same seed gives the same result.
        threads: None uses every core.

    Returns:
        Every match, with a column for each sign and the verdict in `noncovalent`.

    Raises:
        InputError: If an input cannot be used, or no match fits its spectrum.
    """
    resolved = configured(locals())
    structure = input_path(structure or None)
    folder = claim_study_folder(
        output, "noncovalent", [results, spectra, structure], resolved
    )
    matches, files, resolved = read_inputs(results, spectra, resolved, output)
    limit = None
    if structure:
        lengths, limit = link_lengths(
            matches, read_structure(structure), resolved.validation
        )
        matches = matches.assign(**lengths)
    observations = reported_observations(matches, files, resolved)
    table = matches.assign(**noncovalent_signs(observations, resolved.noncovalent))
    studied = table[table["not_studied"] == ""]
    outcome = _tell_outcome(studied)
    if folder is not None:
        sections = noncovalent_sections(studied, limit)
        with folder.staged() as staged:
            write_table(table, staged / "csms.csv")
            write_page(staged, "Non-covalent pairs", outcome, sections)
        log.info(
            "Wrote %s and report.html. Rescoring that table with "
            "`fdr: {exclude_noncovalent: true}` in the configuration leaves the "
            "flagged rows out.",
            folder.path / "csms.csv",
        )
    return table


def _tell_outcome(studied: pd.DataFrame) -> str:
    flagged = studied["noncovalent"].sum()
    outcome = (
        f"{flagged:,} of {len(studied):,} matches are probably two unlinked peptides."
    )
    if undecided := studied["undecided"].sum():
        outcome += (
            f" Another {undecided:,} are undecided: "
            "a link that broke would look the same."
        )
    log.info("%s", outcome)
    if studied["sign_coelution"].isna().all():
        log.info(
            "There are no MS1 scans around the matches, so co-elution was not examined."
        )
    return outcome
