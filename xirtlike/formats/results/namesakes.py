"""Different spectra that have the same run and scan, in one table or in several.

Only the best match of a spectrum counts, so each of them would cost a match. They are
told apart by their times and precursors, and their runs get different names.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.results.parts import Part
from xirtlike.formats.spectra.peptide_masses import pair_masses
from xirtlike.formats.spectra.run_names import QUALIFIER_MARK, qualified_run
from xirtlike.formats.text.cells import as_text
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log
from xirtlike.runtime.file_names import readable

_SAME_TIME = 0.02  # minutes; some engines round to two decimals
_OTHER_TIME = 0.1  # minutes; the scans of one match, such as MS2 and MS3, lie closer
# In m/z: room for co-isolated precursors, and for a linker that is not as heavy as the
# usual one.
_SAME_PRECURSOR = 30
_USUAL_LINKER = 150  # daltons
_MOST_ROWS = 5000  # the precursors of more change no verdict
_SPECTRUM = "run and scan"


def separate_namesakes(
    matches: pd.DataFrame, parts: list[Part], dimensions: Mapping[str, str]
) -> None:
    """Give different spectra different runs, with a warning.

    Args:
        matches: The rows of all parts, in order. Its column `run` is changed in place.
        parts: The files that they came from.
        dimensions: The measured columns, each `fraction` or `continuous`.
    """
    fractions = [
        name
        for name, kind in dimensions.items()
        if kind == "fraction" and name in matches
    ]
    ends = np.cumsum([len(part.matches) for part in parts])
    tables = [
        matches.iloc[end - len(part.matches) : end]
        for part, end in zip(parts, ends, strict=True)
    ]
    renamed = _across_files(parts, tables)
    for runs in renamed:
        matches.loc[runs.index, "run"] = runs
    for part, table in zip(parts, tables, strict=True):
        current = matches.loc[table.index] if renamed else table
        runs = _within_file(part, current, fractions)
        if len(runs):
            matches.loc[runs.index, "run"] = runs


@dataclass(frozen=True)
class _FileRun:
    """The rows of one run in one file."""

    part: Part
    path: Path  # a frame has a made-up one
    rows: pd.DataFrame

    @cached_property
    def times(self) -> pd.Series:
        """In minutes, by scan."""
        if "rp" not in self.rows or self.rows["rp"].dtype.kind != "f":
            return pd.Series(dtype=float)
        return _by_scan(self.rows["rp"], self.rows["scan"])

    @cached_property
    def precursors(self) -> pd.Series:
        """Roughly their m/z, by scan."""
        return _by_scan(_rough_precursors(self.rows), self.rows["scan"])


def _across_files(parts: list[Part], tables: list[pd.DataFrame]) -> list[pd.Series]:
    """Rename the runs that only share their name with one in another file.

    Args:
        parts: The files.
        tables: The rows of each in the table of matches.

    Returns:
        New runs, each indexed by the rows that get it.
    """
    holders = defaultdict(list)
    for place, part in enumerate(parts):
        for name in tables[place]["run"].unique():
            holders[part.engines, name].append(place)
    renamed = []
    for (_, name), places in holders.items():
        if len(places) < 2:
            continue
        runs = []
        for place in places:
            part = parts[place]
            table = tables[place]
            path = part.path or Path(f"table{place + 1}")
            rows = table[table["run"] == name]
            runs.append(_FileRun(part, path, rows))
        renamed += _new_names(name, _grouped(runs))
    return renamed


def _grouped(runs: list[_FileRun]) -> list[list[_FileRun]]:
    """Group the files that hold the same run, such as its targets and its decoys.

    Args:
        runs: Those of one name.
    """
    groups: list[list[_FileRun]] = []
    for run in runs:
        differs = partial(_differ, run)
        fitting = [group for group in groups if not any(map(differs, group))]
        folder = run.path.parent
        beside = [group for group in fitting if group[0].path.parent == folder]
        if fitting:
            best = beside[0] if beside else fitting[0]
            best.append(run)
        else:
            groups.append([run])
    return groups


def _differ(one: _FileRun, other: _FileRun) -> bool:
    """Whether two runs of one name are different runs.

    The times of shared scans decide, then their precursors, then the files' places.

    Args:
        one: A run in one file.
        other: A run in another.
    """
    times_differ = _mostly_differ(one.times, other.times, _SAME_TIME)
    if times_differ:
        return True
    folder = one.path.absolute().parent
    in_other_folders = other.path.absolute().parent != folder
    is_only_file_name = not (one.part.states_runs or other.part.states_runs)
    share_file_name = is_only_file_name or one.path.name == other.path.name
    times_agree = times_differ is not None
    if times_agree and not (in_other_folders and share_file_name):
        return False
    precursors_differ = _mostly_differ(
        one.precursors, other.precursors, _SAME_PRECURSOR
    )
    if precursors_differ is not None:
        return precursors_differ
    if times_agree:
        return False
    both_have_targets = one.rows["isTT"].any() and other.rows["isTT"].any()
    return in_other_folders and is_only_file_name and both_have_targets


def _mostly_differ(one: pd.Series, other: pd.Series, tolerance: float) -> bool | None:
    """Compare a measure of the scans that two runs share.

    Args:
        one: The measure by scan.
        other: The same for the other run.
        tolerance: In the measure's unit.

    Returns:
        Whether at least half differ; None if no scan is shared.
    """
    _, own, theirs = np.intersect1d(
        one.index, other.index, assume_unique=True, return_indices=True
    )
    if not len(own):
        return None
    differences = one.to_numpy()[own] - other.to_numpy()[theirs]
    gaps = np.abs(differences)
    return bool(np.mean(gaps > tolerance) >= 0.5)


def _new_names(name: str, groups: list[list[_FileRun]]) -> list[pd.Series]:
    """Give each group of files a run name of its own, with a warning.

    Args:
        name: The one that they share.
        groups: As `_grouped` gives them.

    Returns:
        New runs, each indexed by the rows that get it; none for a single group.
    """
    if len(groups) < 2:
        return []
    paths = [group[0].path for group in groups]
    names = []
    renamed = []
    for path, group in zip(paths, groups, strict=True):
        others = [other for other in paths if other is not path]
        names.append(readable(qualified_run(name, path, others)))
        for run in group:
            renamed.append(pd.Series(names[-1], index=run.rows.index))
    log.warning(
        "%s and %s hold different spectra under the run name '%s', so the runs are "
        "called '%s' and '%s'%s.",
        *(groups[0][0].part.name, groups[1][0].part.name, name, names[0], names[1]),
        f" ({len(groups)} in all)" if groups[2:] else "",
    )
    return renamed


def _within_file(part: Part, table: pd.DataFrame, fractions: list[str]) -> pd.Series:
    """Rename the runs of rows whose run and scan belong to an earlier spectrum too.

    Args:
        part: The file.
        table: Its rows in the table of matches.
        fractions: The dimensions that are fractions.

    Returns:
        New runs, indexed by the rows that get one.
    """
    spectra = _number_spectra(table)
    spectra = spectra[spectra.duplicated(keep=False)]
    tolerances = dict.fromkeys(fractions, 0.0)
    if "rp" in table and table["rp"].dtype.kind == "f":  # if ignored, it stays text
        tolerances["rp"] = _OTHER_TIME
    measured = list(tolerances)
    ordered = table.loc[spectra.index, measured]
    ordered.insert(0, _SPECTRUM, spectra)
    ordered = ordered.sort_values([_SPECTRUM, *measured])
    steps = ordered[measured].diff().abs()
    has_moved = (steps > list(tolerances.values())).any(axis=1)
    is_other_spectrum = (ordered[_SPECTRUM].diff() == 0) & has_moved
    if not is_other_spectrum.any():
        has_times = "rp" in ordered and ordered["rp"].notna().any()
        if len(ordered) and not has_times:
            _warn_of_other_precursors(part, table.loc[ordered.index[:_MOST_ROWS]])
        return pd.Series(dtype="str")

    numbers = is_other_spectrum.groupby(ordered[_SPECTRUM]).cumsum() + 1
    numbers = numbers[numbers > 1].sort_index()
    later = table.loc[numbers.index, ["run", "scan"]]
    qualifiers = as_text(numbers)
    runs = later["run"] + QUALIFIER_MARK + qualifiers
    log.warning(
        "%s: %d rows have the run and scan of a spectrum with another time or "
        "fraction, first scan %d of '%s'. They count as spectra of their own, in runs "
        "such as '%s'. If the table holds several runs, name their column under "
        "input.columns.",
        part.name,
        len(later),
        later["scan"].iloc[0],
        later["run"].iloc[0],
        runs.iloc[0],
    )
    return runs


def _number_spectra(table: pd.DataFrame) -> pd.Series:
    """Give the rows that have a scan one number for each run and scan.

    Args:
        table: Rows of the table of matches.
    """
    run_numbers, _ = pd.factorize(table["run"])
    scan_numbers, scans = pd.factorize(table["scan"])
    spectra = pd.Series(run_numbers * len(scans) + scan_numbers, index=table.index)
    return spectra[scan_numbers >= 0]


def _warn_of_other_precursors(part: Part, sample: pd.DataFrame) -> None:
    """Warn of matches of one scan that cannot have one precursor.

    Masses that are worked out from peptides are too unsure to rename a run by.

    Args:
        part: The file.
        sample: Some of its rows that share a run and scan with another.
    """

    precursors = _rough_precursors(sample)
    by_scan = precursors.groupby([sample["run"], sample["scan"]])
    spread = by_scan.max() - by_scan.min()
    spread = spread[by_scan.count() > 1]
    clashing = spread[spread > _SAME_PRECURSOR]
    if 2 * len(clashing) > len(spread):
        run, scan = clashing.index[0]
        log.warning(
            "%s: matches that cannot have the same precursor share a run and scan, "
            "first scan %d of '%s', and only the best of each counts. If the table "
            "holds several runs, name their column under input.columns; if the scans "
            "are wrong, remove them.",
            *(part.name, scan, run),
        )


def _rough_precursors(rows: pd.DataFrame) -> pd.Series:
    """Work out the m/z of each crosslink, with a usual linker.

    Args:
        rows: Of the table of matches. Those that are no crosslinks get NaN.
    """
    masses = pair_masses(rows, ()).written_mass() + _USUAL_LINKER
    charges = rows["Charge"].to_numpy(float, na_value=np.nan)
    precursors = pd.Series(masses / charges, index=rows.index)
    return precursors.where(is_crosslink(rows))


def _by_scan(values: pd.Series, scans: pd.Series) -> pd.Series:
    known = values.notna() & scans.notna()
    index = scans[known].to_numpy(int)
    by_scan = pd.Series(values[known].to_numpy(float), index=index)
    return by_scan[~by_scan.index.duplicated()]
