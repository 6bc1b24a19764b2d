"""Retention times and fractions: from columns, a table of runs, run names and spectrum files."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.results.source import Source
from xirtlike.formats.spectra import spectrum_files
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.formats.spectra.run_names import fractions_from_run, run_from_file
from xirtlike.formats.text.tables import load_table
from xirtlike.runtime.console import log
from xirtlike.runtime.resources import Paths

# No gradient lasts ten hours, and few are over in ten minutes.
_LONGEST_GRADIENT = 600
_PER_MINUTE = {"minutes": 1, "seconds": 60}
_NAMES = ("RT", "retention time", "ret time", "elution time")
_UNITS = {"minutes": ("min", "minutes", "in min", "in minutes"), "seconds": ("s", "sec", "seconds", "in sec")}


def minutes(source: Source, column: str, unit: str | None = None) -> pd.Series:
    """A column of times. Where format, name and settings give no unit, a warning says which was taken."""
    times = source.numbers(column, keep=column.lower() != "rp")
    unit = unit or _unit_in_name(source, column) or source.settings.time_unit
    if unit is None:
        unit = "seconds" if times.max() > _LONGEST_GRADIENT else "minutes"
        if times.notna().any():
            log.warning(
                "%s: the unit of '%s' is unknown. It reaches %g, so it was read as reversed-phase time "
                "in %s. Set input.time_unit to be sure, or input.columns if it is another dimension.",
                *(source.name, column, times.max(), unit),
            )
    return times.where(times != -1) / _PER_MINUTE[unit]


def own_minutes(source: Source, column: str) -> pd.Series:
    """Our `rp`, which is in minutes unless the settings say otherwise."""
    times = source.numbers(column)
    if source.settings.time_unit is None and times.max() > _LONGEST_GRADIENT:
        log.warning(
            "%s: '%s' reaches %g, which is long for minutes. If it is in seconds, set input.time_unit.",
            *(source.name, column, times.max()),
        )
    return times / _PER_MINUTE[source.settings.time_unit or "minutes"]


def time_column(source: Source, *, known_unit: bool) -> str | None:
    """A column that is named like a retention time."""
    with_units = [
        f"{name} {suffix}" for name in _NAMES for suffixes in _UNITS.values() for suffix in suffixes
    ]
    return source.find(*with_units, *(() if known_unit else _NAMES))


def _unit_in_name(source: Source, column: str) -> str | None:
    for unit, suffixes in _UNITS.items():
        if any(source.find(f"{name} {suffix}") == column for name in _NAMES for suffix in suffixes):
            return unit
    return None


def add_run_values(matches: pd.DataFrame, dimensions: Mapping[str, str], settings: InputSettings) -> None:
    """A table of runs overrules the result file; run names count only where that has no value."""
    codes, runs = pd.factorize(matches["run"])
    fractions = [name for name, kind in dimensions.items() if kind == "fraction"]
    named = pd.DataFrame([fractions_from_run(run, fractions) for run in runs.tolist()])
    for name in named:
        column = matches.get(name, pd.Series(np.nan, index=matches.index))
        measured = np.bincount(codes, column.notna().to_numpy(), len(runs)) > 0
        filled = named[name].where(~measured)
        if filled.notna().any():
            matches[name] = column.fillna(pd.Series(filled.to_numpy()[codes]))
            log.info("Read %s from the names of %d runs.", name, filled.count())
    if settings.runs:
        listed = _read_runs(Path(settings.runs), dimensions, settings)
        keys = pd.Index([_run_key(run) for run in runs.tolist()])
        if len(absent := runs[~keys.isin(listed.index)]):
            log.warning(
                "%s lacks %d of %d runs, such as '%s'.", settings.runs, len(absent), len(runs), absent[0]
            )
        for name, values in listed.reindex(keys).items():
            column = pd.Series(values.to_numpy()[codes])
            matches[name] = column.fillna(matches[name]) if name in matches else column


def _read_runs(path: Path, dimensions: Mapping[str, str], settings: InputSettings) -> pd.DataFrame:
    source = Source(load_table(path), str(path), settings)
    if not any(map(source.has, ("run", "raw file", "file"))):
        raise source.missing("run", "A table of runs needs it, and one column per dimension.")
    names = source.text("run", "raw file", "file")
    values = pd.DataFrame({name: source.numbers(name) for name in dimensions if source.has(name)})
    if values.columns.empty:
        raise source.missing(next(iter(dimensions), "scx"), "A table of runs needs a column for a dimension.")
    keys = source.apply(_run_key, names)
    repeats = values.assign(run=keys).duplicated()
    source.refuse(
        keys.duplicated() & ~repeats, names.name, lambda row: f"'{names[row]}' is listed twice. Keep one row"
    )
    return values.set_axis(keys)[~repeats.to_numpy()]


def add_scan_times(
    matches: pd.DataFrame,
    spectra: Paths,
    crosslinker: Crosslinker | None = None,
    fixed_modifications: Sequence[str] = ("cm C",),
) -> None:
    """Fill in `rp` from the spectra, where the result file has none.

    Args:
        matches: The table of matches, which is changed in place.
        spectra: Files and folders.
        crosslinker: As for `join_spectra`.
        fixed_modifications: As for `join_spectra`.

    Raises:
        InputError: If a file cannot be read, or no match has a time or a spectrum.
    """
    files = spectrum_files(spectra)
    times = matches.get("rp", pd.Series(np.nan, index=matches.index))
    wanted = matches[times.isna()]
    if wanted.empty:
        log.info("Every match has a retention time, so none was looked up in the spectra.")
        return
    join = join_spectra(wanted, files, crosslinker, fixed_modifications)
    join.report("have no time", required=len(wanted) == len(matches))
    looked_up = join.table["retention_time"].set_axis(wanted.index)
    if untimed := (join.found & looked_up.isna()).sum():
        log.warning("The spectra of %d matches state no retention time. Give the mzML or raw files.", untimed)
    if looked_up.notna().any():
        matches["rp"] = times.fillna(looked_up)
        log.info("Found the retention times of %d matches in the spectra.", looked_up.count())


def _run_key(run: str) -> str:
    return run_from_file(run).lower()
