"""Any search engine's results as one table of matches."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from xirtlike.chemistry.modifications import MODIFICATIONS
from xirtlike.formats.reference.decoy_accessions import suspected_prefix
from xirtlike.formats.results.folders import Part, Sources, read_parts
from xirtlike.formats.results.measurements import add_run_values, add_scan_times
from xirtlike.formats.results.notation import tokens_in
from xirtlike.formats.results.protein_lookup import place_in_proteins
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.text.tables import free_name
from xirtlike.matches import COLUMNS, EVIDENCE, RESULT_COLUMNS, STANDARD_DIMENSIONS, decoy_count, is_crosslink
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.resources import Paths

Purpose = Literal["convert", "fdr", "train", "predict"]


def read_matches(
    sources: Sources,
    settings: InputSettings | None = None,
    *,
    dimensions: Mapping[str, str] = STANDARD_DIMENSIONS,
    spectra: Paths = (),
    purpose: Purpose = "convert",
    output: str | Path | None = None,
) -> pd.DataFrame:
    """Every row of the files, folders or frames, in order. `purpose` decides what must be there."""
    settings = settings or InputSettings()
    parts = list(read_parts(sources, settings, dimensions, guess_time=purpose != "predict", output=output))
    for part in parts:
        counts = np.bincount(decoy_count(part.matches)[is_crosslink(part.matches)], minlength=3)
        log.info(
            "Read %s as %s: %d rows, %d crosslinks (%d TT, %d TD, %d DD).",
            *(part.name, part.kind.name, len(part.matches), counts.sum(), *counts),
        )
    matches = _joined(parts)
    if settings.fasta:
        unsided = np.concatenate([np.full(len(part.matches), part.kind.name == "XlinkX") for part in parts])
        place_in_proteins(matches, Path(settings.fasta), unsided, settings.decoy_prefix)
    add_run_values(matches, dimensions, settings)
    if spectra and "rp" in dimensions:
        add_scan_times(matches, spectra)
    _report_unknown_modifications(matches)
    _check_engines(parts, purpose)
    if purpose == "fdr":
        _check_for_fdr(matches, parts)
    ours = [name for name in (*COLUMNS, *dimensions, *EVIDENCE) if name in matches]
    matches = matches[list(dict.fromkeys((*ours, *matches.columns)))]
    return matches if purpose == "convert" else _set_aside_results(matches, dimensions, purpose)


def _joined(parts: list[Part]) -> pd.DataFrame:
    if not parts:
        raise InputError("No results were given. Name at least one file.")
    matches = (
        pd.concat([part.matches for part in parts], ignore_index=True) if parts[1:] else parts[0].matches
    )
    if matches.empty:
        raise InputError(f"{_names(parts)} has a header but no rows. Give a table that holds matches.")
    for name in matches.select_dtypes("str") if parts[1:] else ():
        matches[name] = matches[name].fillna("")
    identifiers = matches["PSMID"]
    if (identifiers == "").any():
        identifiers = identifiers.mask(identifiers == "", pd.Series(matches.index + 1).astype("str"))
    if not identifiers.is_unique:
        repeat = identifiers.groupby(identifiers, sort=False).cumcount()
        log.warning("%d PSMIDs repeat an earlier one and got #2, #3... appended.", (repeat > 0).sum())
        while (repeat > 0).any():
            identifiers = identifiers.mask(repeat > 0, identifiers + "#" + (repeat + 1).astype("str"))
            repeat = identifiers.groupby(identifiers, sort=False).cumcount()
    return matches.assign(PSMID=identifiers)


def _names(parts: list[Part]) -> str:
    return parts[0].name + (f" (and {len(parts) - 1} more)" if parts[1:] else "")


def _report_unknown_modifications(matches: pd.DataFrame) -> None:
    unknown = sorted((tokens_in(matches["PepSeq1"]) | tokens_in(matches["PepSeq2"])) - MODIFICATIONS.keys())
    if unknown:
        listed = ", ".join(unknown[:10]) + (f" and {len(unknown) - 10} more" if unknown[10:] else "")
        log.warning("Unknown modifications are kept as they are, and so are their rows: %s.", listed)


def _check_engines(parts: list[Part], purpose: Purpose) -> None:
    engines = sorted({part.kind.name for part in parts if part.kind.read is not None})
    if len(engines) < 2 or purpose == "predict":
        return
    problem = f"The files are of different kinds ({', '.join(engines)}), whose scores cannot be compared."
    if purpose == "fdr":
        raise InputError(f"{problem} Give one kind at a time.")
    log.warning("%s Do not estimate one FDR over them.", problem)


def _check_for_fdr(matches: pd.DataFrame, parts: list[Part]) -> None:
    for part in parts:
        if is_crosslink(part.matches).any() and part.matches["Score"].isna().all():
            raise InputError(
                f"{part.name} has no values in a column 'Score'. Add the search score, or name its column "
                "under input.columns in the configuration."
            )
    linked = is_crosslink(matches)
    if not linked.any():
        raise InputError(
            f"{_names(parts)} has no crosslinks: no row has a second peptide (column 'PepSeq2'). "
            f"{parts[0].kind.remedy(parts[0].name)}."
        )
    if matches["isTT"][linked].all():
        names = {
            name for side in "12" for text in matches[f"Protein{side}"].unique() for name in text.split(";")
        }
        prefix, _ = suspected_prefix(names)
        raise InputError(
            f"{_names(parts)} has no decoys, so no FDR can be estimated from it. "
            f"{parts[0].kind.remedy(parts[0].name)}. "
            + (
                f"If '{prefix}' marks its decoys, set input.decoy_prefix to that."
                if prefix
                else "If its decoys have an unusual prefix, set input.decoy_prefix."
            )
        )
    if not matches["isTT"][linked].any():
        raise InputError(f"{_names(parts)} has only decoys. Give the target matches of the same search too.")
    filtered = [part for part in parts if len(part.matches) >= 200 and part.matches["isTT"].all()]
    if filtered and filtered[0].kind.name != "XlinkX":
        log.warning("%s has no decoys. If it was filtered, the FDR is understated.", _names(filtered))


def _set_aside_results(
    matches: pd.DataFrame, dimensions: Mapping[str, str], purpose: Purpose
) -> pd.DataFrame:
    """What an earlier run computed must neither be overwritten nor pass for this run's."""
    stale = [f"{name}_predicted" for name in dimensions] + ([] if purpose == "predict" else [*RESULT_COLUMNS])
    return matches.rename(columns={name: free_name(f"input_{name}", matches.columns) for name in stale})
