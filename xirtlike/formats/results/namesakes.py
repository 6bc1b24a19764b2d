"""Results in which different spectra have the same run and scan get other runs."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.results.parts import Part
from xirtlike.formats.spectra.peptide_masses import pair_masses
from xirtlike.formats.spectra.run_identity import FileRun, distinct_names
from xirtlike.formats.spectra.run_names import QUALIFIER_MARK
from xirtlike.formats.text.cells import as_text
from xirtlike.matches import is_crosslink
from xirtlike.runtime.console import log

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
    """Change `run` in place, with a warning. `matches` has the parts' rows in order."""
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


def _across_files(parts: list[Part], tables: list[pd.DataFrame]) -> list[pd.Series]:
    """New runs, by row, for those that only share their name with another file's."""
    holders = defaultdict(list)
    for place, part in enumerate(parts):
        for name in tables[place]["run"].unique():
            holders[part.engines, name].append(place)
    renamed = []
    for (_, name), places in holders.items():
        if len(places) < 2:
            continue
        rows_of = {}
        for place in places:
            rows = tables[place][tables[place]["run"] == name]
            run = FileRun(
                name=name,
                path=parts[place].path or Path(f"table{place + 1}"),
                spectra=_spectra_of(rows),
                is_named=parts[place].states_runs,
                rough_mz=_SAME_PRECURSOR,
                has_targets=rows["isTT"].any(),
            )
            rows_of[run] = rows.index
        for run, new_name in distinct_names(list(rows_of)).items():
            renamed.append(pd.Series(new_name, index=rows_of[run]))
    return renamed


def _spectra_of(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.dropna(subset="scan").drop_duplicates("scan")
    minutes = rows["rp"] if _has_minutes(rows) else np.nan
    scans = rows["scan"].astype(int)
    return pd.DataFrame(
        {"scan": scans, "minutes": minutes, "mz": _rough_precursors(rows)}
    )


def _has_minutes(table: pd.DataFrame) -> bool:
    return "rp" in table and table["rp"].dtype.kind == "f"  # if ignored, it stays text


def _within_file(part: Part, table: pd.DataFrame, fractions: list[str]) -> pd.Series:
    """New runs, by row, where a run and scan belong to an earlier spectrum too."""
    spectra = _number_spectra(table)
    spectra = spectra[spectra.duplicated(keep=False)]
    tolerances = dict.fromkeys(fractions, 0.0)
    if _has_minutes(table):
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
    """One number for each run and scan, for the rows that have a scan."""
    run_numbers, _ = pd.factorize(table["run"])
    scan_numbers, scans = pd.factorize(table["scan"])
    spectra = pd.Series(run_numbers * len(scans) + scan_numbers, index=table.index)
    return spectra[scan_numbers >= 0]


def _warn_of_other_precursors(part: Part, sample: pd.DataFrame) -> None:
    """Masses that are worked out from peptides are too unsure to rename a run by."""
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
    """The m/z of each crosslink with a usual linker; NaN for other rows."""
    masses = pair_masses(rows, ()).written_mass() + _USUAL_LINKER
    charges = rows["Charge"].to_numpy(float, na_value=np.nan)
    precursors = pd.Series(masses / charges, index=rows.index)
    return precursors.where(is_crosslink(rows))
