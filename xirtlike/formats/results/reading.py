"""Any search engine's results as one table of matches."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.formats.results import input_checks
from xirtlike.formats.results.copies import without_copies
from xirtlike.formats.results.folders import Sources, read_sources
from xirtlike.formats.results.measurements import add_run_values, add_scan_times
from xirtlike.formats.results.namesakes import separate_namesakes
from xirtlike.formats.results.parts import Part
from xirtlike.formats.results.protein_lookup import place_in_proteins
from xirtlike.formats.results.repeats import count_repeats_once
from xirtlike.formats.results.result_format import ENGINE
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.text.cells import as_text
from xirtlike.formats.text.tables import free_name
from xirtlike.matches import (
    COLUMNS,
    EVIDENCE,
    RESULT_COLUMNS,
    STANDARD_DIMENSIONS,
    decoy_count,
    is_crosslink,
)
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import Paths

Purpose = Literal["convert", "fdr", "train", "predict"]


def read_matches(
    sources: Sources, settings: InputSettings | None = None, **options: Any
) -> pd.DataFrame:
    """The table of `read_with_engines`, which describes the options."""
    return read_with_engines(sources, settings, **options)[0]


def read_with_engines(
    sources: Sources,
    settings: InputSettings | None = None,
    *,
    dimensions: Mapping[str, str] = STANDARD_DIMENSIONS,
    spectra: Paths = (),
    purpose: Purpose = "convert",
    output: str | Path | None = None,
    crosslinker: Crosslinker | None = None,
    fixed_modifications: Sequence[str] = ("cm C",),
) -> tuple[pd.DataFrame, list[str]]:
    """Read search results.

    Args:
        sources: Files, folders and frames.
        settings: What the user says of them.
        dimensions: The measured columns, each `fraction` or `continuous`.
        spectra: Peak lists in which to look up missing times.
        purpose: Decides what must be there. Only `fdr` needs decoys, and `predict` only
            peptides.
        output: The folder that the job writes to. What xirtlike wrote there is no
            input.
        crosslinker: For checking precursors against the spectra.
        fixed_modifications: For the same.

    Returns:
        The table of matches: every row in order, but for those that repeat another
        file's. Then the names of the engines, or else of the formats.

    Raises:
        InputError: A file cannot be read, or the results do not serve the purpose.
    """
    settings = settings or InputSettings()
    only_peptides = purpose == "predict"
    parts = read_sources(
        sources, settings, dimensions, guess_time=not only_peptides, output=output
    )
    for part in parts:
        _log_counts(part)
    if not only_peptides:
        keeps_all = purpose == "convert"
        parts = without_copies(parts, dimensions, same_columns_only=keeps_all)
    matches = _joined(parts)
    engines = sorted({name for part in parts for name in part.engines})
    if settings.fasta:
        place_in_proteins(matches, Path(settings.fasta), settings.decoy_prefix)
    add_run_values(matches, dimensions, settings)
    input_checks.warn_of_unused_settings(parts, settings)
    input_checks.warn_of_unknown_modifications(matches)
    if not only_peptides:
        _check(matches, parts, settings, purpose)
        separate_namesakes(matches, parts, dimensions)
        if len(engines) == 1:
            count_repeats_once(matches)
    matches["PSMID"] = _unique_identifiers(matches["PSMID"])
    if spectra and "rp" in dimensions:
        add_scan_times(matches, spectra, crosslinker, fixed_modifications)
    matches = _in_usual_order(matches, dimensions)
    if purpose != "convert":
        matches = _set_aside_results(matches, dimensions, purpose)
    return matches, engines


def _log_counts(part: Part) -> None:
    classes = decoy_count(part.matches)[is_crosslink(part.matches)]
    log.info(
        "Read %s as %s: %d rows, %d crosslinks (%d TT, %d TD, %d DD).",
        *(part.name, part.kind.name, len(part.matches), len(classes)),
        *np.bincount(classes, minlength=3),
    )


def _in_usual_order(
    matches: pd.DataFrame, dimensions: Mapping[str, str]
) -> pd.DataFrame:
    usual = (*COLUMNS, *dimensions, *EVIDENCE, ENGINE)
    leading = [name for name in usual if name in matches]
    others = [name for name in matches if name not in usual]
    return matches[leading + others]


def _check(
    matches: pd.DataFrame, parts: list[Part], settings: InputSettings, purpose: Purpose
) -> None:
    """Check that the files serve the purpose, and warn of what is doubtful."""
    input_checks.check_one_engine(parts, strict=purpose == "fdr")
    if purpose == "fdr":
        input_checks.check_for_fdr(matches, parts)
    for part in parts:
        input_checks.warn_of_unread_decoys(part)
    input_checks.check_score_direction(
        matches, parts, settings, strict=purpose != "convert"
    )


def _joined(parts: list[Part]) -> pd.DataFrame:
    if not parts:
        raise InputError("No results were given. Name at least one file.")
    matches = _stacked(parts) if len(parts) > 1 else parts[0].matches.copy(deep=False)
    if matches.empty:
        names = input_checks.name_files(parts)
        raise InputError(
            f"{names} has a header but no rows. Give a table that holds matches."
        )
    return matches


def _stacked(parts: list[Part]) -> pd.DataFrame:
    """Stack the files. If they are of different kinds, each row names its kind."""
    tables = [part.matches for part in parts]
    if len({part.engines for part in parts}) > 1:
        for place, part in enumerate(parts):
            if ENGINE not in part.matches:
                engine = min(part.engines)
                tables[place] = part.matches.assign(**{ENGINE: engine})
    matches = pd.concat(tables, ignore_index=True)
    for name in matches.columns:
        # A column may be text in one file and numbers in another.
        if matches[name].dtype in ("str", object):
            matches[name] = as_text(matches[name])
    return matches


def _unique_identifiers(given: pd.Series) -> pd.Series:
    """Give every row a PSMID of its own. An empty one becomes the row number."""
    identifiers = given
    is_empty = given == ""
    if is_empty.any():
        row_numbers = as_text(pd.Series(given.index + 1))
        if is_empty.all():
            return row_numbers
        identifiers = given.mask(is_empty, row_numbers)
    if identifiers.is_unique:
        return identifiers
    log.warning(
        "%d PSMIDs repeat an earlier one and got #2, #3... appended.",
        identifiers.duplicated().sum(),
    )
    while not identifiers.is_unique:
        number = identifiers.groupby(identifiers, sort=False).cumcount() + 1
        numbered = identifiers + "#" + as_text(number)
        identifiers = identifiers.mask(number > 1, numbered)
    return identifiers


def _set_aside_results(
    matches: pd.DataFrame, dimensions: Mapping[str, str], purpose: Purpose
) -> pd.DataFrame:
    """Put `input_` before what an earlier run computed and this one computes again."""
    stale = [f"{name}_predicted" for name in dimensions]
    if purpose != "predict":
        stale += RESULT_COLUMNS
    new_names = {name: free_name(f"input_{name}", matches.columns) for name in stale}
    return matches.rename(columns=new_names)
