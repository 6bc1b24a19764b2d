"""Retention times and fractions: from columns, run names and spectrum files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source
from xirtlike.formats.spectra import spectrum_files
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.formats.spectra.mobility import cross_sections
from xirtlike.formats.spectra.run_names import (
    QUALIFIER_MARK,
    fractions_from_run,
    run_from_file,
)
from xirtlike.formats.text.tables import load_table
from xirtlike.runtime.console import log
from xirtlike.runtime.resources import Paths

# No gradient lasts ten hours, and few are over in ten minutes.
LONGEST_GRADIENT = 600
_PER_MINUTE = {"minutes": 1, "seconds": 60}
_NAMES = ("RT", "retention time", "ret time", "elution time")
_UNITS = {
    "minutes": ("min", "minutes", "in min", "in minutes"),
    "seconds": ("s", "sec", "seconds", "in sec"),
}


def minutes(source: Source, column: str, unit: str | None = None) -> pd.Series:
    """Times in minutes; NaN for none or -1. `unit` is what the format prescribes."""
    times = source.numbers(column, keep=column.lower() != "rp")
    stated = source.settings.time_unit
    unit = unit or _unit_in_name(source, column) or stated
    if stated and stated != unit:
        log.warning(
            "%s: '%s' is in %s by its name or format, so input.time_unit has no effect.",
            *(source.name, column, unit),
        )
    if unit is None:
        longest = times.max()
        unit = "seconds" if longest > LONGEST_GRADIENT else "minutes"
        if times.notna().any():
            log.warning(
                "%s: the unit of '%s' is unknown. It reaches %g, so it was read as "
                "reversed-phase time in %s. Set input.time_unit to be sure, or "
                "input.columns if it is another dimension.",
                source.name,
                column,
                longest,
                unit,
            )
    return times.where(times != -1) / _PER_MINUTE[unit]


def own_minutes(source: Source, column: str) -> pd.Series:
    """Read our own `rp`, which is in minutes unless the settings say otherwise."""
    times = source.numbers(column)
    if source.settings.time_unit is None and times.max() > LONGEST_GRADIENT:
        log.warning(
            "%s: '%s' reaches %g, which is long for minutes. If it is in seconds, set "
            "input.time_unit.",
            *(source.name, column, times.max()),
        )
    return times / _PER_MINUTE[source.settings.time_unit or "minutes"]


def time_column(source: Source, *, known_unit: bool) -> str | None:
    """A column named like a retention time; with `known_unit`, one that states it."""
    names = [*_names_in("minutes"), *_names_in("seconds")]
    if not known_unit:
        names += _NAMES
    return source.find(*names)


def _names_in(unit: str) -> list[str]:
    return [f"{name} {suffix}" for name in _NAMES for suffix in _UNITS[unit]]


def _unit_in_name(source: Source, column: str) -> str | None:
    for unit in _UNITS:
        if column in map(source.find, _names_in(unit)):
            return unit
    return None


def add_run_values(
    matches: pd.DataFrame, dimensions: Mapping[str, str], settings: InputSettings
) -> None:
    """Fill in, in place, what belongs to whole runs.

    A table of runs overrules the result file, and the file overrules run names.
    """
    fractions = [name for name, kind in dimensions.items() if kind == "fraction"]
    _add_from_run_names(matches, fractions)
    if settings.runs:
        listed = _read_runs(Path(settings.runs), dimensions, settings)
        _add_from_table(matches, listed, settings.runs)


def _add_from_run_names(matches: pd.DataFrame, fractions: list[str]) -> None:
    """Read fractions from the names of the runs in which no match has one."""
    run_of_match, runs = pd.factorize(matches["run"])
    in_names = [fractions_from_run(run, fractions) for run in runs.tolist()]
    named = pd.DataFrame(in_names)
    unknown = pd.Series(np.nan, index=matches.index)
    for name in named:
        column = matches.get(name, unknown)
        is_known = column.notna().to_numpy()
        known_per_run = np.bincount(run_of_match, is_known, len(runs))
        by_run = named[name].where(known_per_run == 0)
        if by_run.notna().any():
            by_match = pd.Series(by_run.to_numpy()[run_of_match])
            matches[name] = column.fillna(by_match)
            log.info("Read %s from the names of %d runs.", name, by_run.count())


def _add_from_table(
    matches: pd.DataFrame, listed: pd.DataFrame, table_name: object
) -> None:
    run_of_match, runs = pd.factorize(matches["run"])
    listed_names = [_listed_name(run, listed.index) for run in runs.tolist()]
    keys = pd.Index(listed_names)
    absent = runs[~keys.isin(listed.index)]
    if len(absent):
        log.warning(
            "%s lacks %d of %d runs, such as '%s'.",
            table_name,
            len(absent),
            len(runs),
            absent[0],
        )
    for name, by_run in listed.reindex(keys).items():
        by_match = pd.Series(by_run.to_numpy()[run_of_match])
        if name in matches:
            by_match = by_match.fillna(matches[name])
        matches[name] = by_match


def _listed_name(run: str, listed: pd.Index) -> str:
    """A run that was set apart as `F1@rep2` may be listed so, or as `F1`."""
    key = _plain_name(run)
    return key if key in listed else key.rpartition(QUALIFIER_MARK)[0]


def _read_runs(
    path: Path, dimensions: Mapping[str, str], settings: InputSettings
) -> pd.DataFrame:
    """A table of runs as floats, indexed by the runs' plain names."""
    source = Source(load_table(path), str(path), settings)
    if not any(map(source.has, ("run", "raw file", "file"))):
        raise source.missing(
            "run", "A table of runs needs it, and one column per dimension."
        )
    names = source.text("run", "raw file", "file")
    values = pd.DataFrame(
        {name: source.numbers(name) for name in dimensions if source.has(name)}
    )
    if values.columns.empty:
        raise source.missing(
            next(iter(dimensions), "scx"),
            "A table of runs needs a column for a dimension.",
        )
    keys = source.apply(_plain_name, names)
    problem = "the run is missing. Fill it in, or remove a row of totals or units"
    source.refuse(keys == "", names.name, lambda row: problem)
    repeats = values.assign(run=keys).duplicated()
    source.refuse(
        keys.duplicated() & ~repeats,
        names.name,
        lambda row: f"'{names[row]}' is listed twice. Keep one row",
    )
    return values.set_axis(keys)[~repeats.to_numpy()]


def add_scan_times(
    matches: pd.DataFrame,
    spectra: Paths,
    crosslinker: Crosslinker | None = None,
    fixed_modifications: Sequence[str] = ("cm C",),
) -> None:
    """Fill in `rp` from the spectra, where the result file has none."""
    files = spectrum_files(spectra)
    unknown = pd.Series(np.nan, index=matches.index)
    times = matches.get("rp", unknown)
    wanted = matches[times.isna()]
    if wanted.empty:
        log.info(
            "Every match has a retention time, so none was looked up in the spectra."
        )
        return
    join = join_spectra(wanted, files, crosslinker, fixed_modifications)
    join.report("have no time", required=len(wanted) == len(matches))
    looked_up = join.table["retention_time"].set_axis(wanted.index)
    if "ccs" not in matches and join.table["mobility"].notna().any():
        precursors = join.table[["mobility", "precursor_mz", "charge"]].astype(float)
        ccs = cross_sections(*precursors.to_numpy().T)
        matches["ccs"] = pd.Series(ccs, wanted.index).round(2)
    if untimed := (join.found & looked_up.isna()).sum():
        log.warning(
            "The spectra of %d matches state no retention time. Give the mzML or raw "
            "files.",
            untimed,
        )
    if looked_up.notna().any():
        matches["rp"] = times.fillna(looked_up)
        log.info(
            "Found the retention times of %d matches in the spectra.", looked_up.count()
        )


def _plain_name(run: str) -> str:
    return run_from_file(run).lower()
