"""The spectra that may belong to each match, going by names and numbers alone."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd

from xirtlike.formats.spectra.peak_lists import format_rank, read_spectra
from xirtlike.formats.spectra.run_names import QUALIFIER_MARK, run_from_file, run_key
from xirtlike.formats.spectra.spectrum import Spectrum
from xirtlike.formats.spectra.titles import run_and_scan

# The attributes that are kept of a spectrum, with their types.
_KEPT = {
    "position": int,
    "scan": int,
    "retention_time": float,
    "precursor_mz": float,
    "charge": float,
    "run": object,
    "native_id": object,
    "title": object,
    "activation": object,
    "ion_trap": bool,
    "mobility": float,
    "scan_is_position": bool,
}
SPECTRUM_COLUMNS = (
    "file",
    *(name for name in _KEPT if name not in ("charge", "scan_is_position")),
)

# The routes by which a pairing comes about, from the surest. From _BY_ALIAS on it is a
# guess, which the precursors must confirm.
_BY_SCAN, _BY_TEXT, _BY_ALIAS, _BY_POSITION, _BY_INDEX, _BY_SCAN_OF_ANY_RUN = range(6)
# These say how a whole run is numbered, so they must hold for most of its matches.
RUN_WIDE_ROUTES = (_BY_POSITION, _BY_INDEX, _BY_SCAN_OF_ANY_RUN)
# Where engines keep the title or native ID of a spectrum.
TITLE_COLUMNS = ("Title", "spectrumID", "spectrum_reference")
_ANY_RUN = ""

# The places of one run's matches in their table, by scan, title or native ID.
_RowsByName = dict[int | str, list[int]]


def find_pairings(
    matches: pd.DataFrame, files: Sequence[Path]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Pair matches with spectra. Only spectra that a match names are held in memory.

    Returns:
        A row for each pairing, and the names of the runs in the files. The columns are
        `SPECTRUM_COLUMNS`, the spectrum's `charge` and `scan_is_position`, the match's
        `row` and `match_run`, the `route` by which it was found and whether that
        `is_guess`, and `name_rank` and `format_rank`, of which the lowest is best.
    """
    rows_by_run = _rows_by_run(matches)
    # Some engines name their only run after the result file.
    only_run: _RowsByName = {}
    if matches["run"].nunique() == 1:
        only_run = next(iter(rows_by_run.values()))

    kept_of = attrgetter(*_KEPT)
    records = []
    spectrum_runs = []
    for number, file in enumerate(files):
        namesakes: dict[str, list[_RowsByName]] = {}
        headers = read_spectra(file, with_peaks=False, renumbered=lambda _: None)
        for spectrum in _under_every_name(headers):
            run = spectrum.run
            if run not in namesakes:
                keys = {run_key(run), run_key(file.name), _ANY_RUN}
                namesakes[run] = [rows_by_run[key] for key in keys & rows_by_run.keys()]
            for row, route in _matches_of(spectrum, namesakes[run], only_run):
                records.append((row, route, number, *kept_of(spectrum)))
        spectrum_runs += list(namesakes) or [run_from_file(file.name)]

    types = {"row": int, "route": int, "file": int, **_KEPT}
    pairings = pd.DataFrame(records, columns=list(types), dtype=object).astype(types)
    pairings["match_run"] = matches["run"].to_numpy(object)[pairings["row"]]
    return _with_ranks(pairings, files), tuple(dict.fromkeys(spectrum_runs))


def _under_every_name(spectra: Iterable[Spectrum]) -> Iterator[Spectrum]:
    """A spectrum that OpenMS renumbered is also known by its title's run and scan."""
    for spectrum in spectra:
        yield spectrum
        if spectrum.native_id.startswith("spectrum="):
            run, scan = run_and_scan(spectrum.title)
            if run and run != spectrum.run and scan is not None:
                yield replace(spectrum, run=run, scan=scan, aliases=())


def _with_ranks(pairings: pd.DataFrame, files: Sequence[Path]) -> pd.DataFrame:
    """Add `is_guess`, `name_rank` and `format_rank`."""
    columns = [pairings[name].tolist() for name in ("match_run", "run", "file")]
    places = list(zip(*columns, strict=True))
    name_ranks = {}
    for place in set(places):
        match_run, spectrum_run, number = place
        name_ranks[place] = _name_rank(match_run, spectrum_run, files[number])
    format_ranks = np.array([format_rank(file) for file in files], int)
    return pairings.assign(
        is_guess=pairings["route"] >= _BY_ALIAS,
        name_rank=[name_ranks[place] for place in places],
        format_rank=format_ranks[pairings["file"]],
    )


def _rows_by_run(matches: pd.DataFrame) -> dict[str, _RowsByName]:
    """By the key of the run. `F1@rep2` is listed under `F1` too."""
    names = matches["scan"].astype(object).fillna("")
    for column in matches.columns.intersection(TITLE_COLUMNS):
        titles = matches[column].astype(object).fillna("")
        names = names.where(names != "", titles)

    runs = matches["run"].tolist()
    keys = {}
    for run in set(runs):
        unqualified = run.rpartition(QUALIFIER_MARK)[0] or run
        keys[run] = {run_key(run), run_key(unqualified)}
    rows_by_run: dict[str, _RowsByName] = defaultdict(dict)
    for row, name in enumerate(names.tolist()):
        for key in keys[runs[row]]:
            rows_by_name = rows_by_run[key]
            if name != "":
                rows_by_name.setdefault(name, []).append(row)
    return dict(rows_by_run)


def _matches_of(
    spectrum: Spectrum, namesakes: list[_RowsByName], only_run: _RowsByName
) -> Iterator[tuple[int, int]]:
    """The row and route of the matches that may be this spectrum's.

    `namesakes` are those of runs named like its run or file; `only_run` is tried if
    there are none.
    """
    if not namesakes:
        for name in (spectrum.scan, spectrum.title, spectrum.native_id):
            for row in only_run.get(name, ()):
                yield row, _BY_SCAN_OF_ANY_RUN
        return
    routes: list[tuple[int | str, int]] = [
        (spectrum.title, _BY_TEXT),
        (spectrum.native_id, _BY_TEXT),
    ]
    if spectrum.scan_is_position:
        # Where no scan is stated, engines count the spectra, from 1 or from 0.
        routes.append((spectrum.position, _BY_POSITION))
        routes.append((spectrum.position - 1, _BY_INDEX))
    else:
        routes.append((spectrum.scan, _BY_SCAN))
    for alias in spectrum.aliases:
        routes.append((alias, _BY_ALIAS))
    for rows_by_name in namesakes:
        for name, route in routes:
            for row in rows_by_name.get(name, ()):
                yield row, route


def _name_rank(match_run: str, spectrum_run: str, file: Path) -> int:
    """0 if a run such as `F1@rep2` points to this file, 1 for the same name, else 2."""
    file_run = run_from_file(file.name)
    name, _, qualifier = match_run.rpartition(QUALIFIER_MARK)
    if name:
        folders = file.resolve().parent.parts
        place = "-".join((*folders, file_run))
        if f"-{qualifier}-" in f"{place}-":
            return 0
    own_names = (spectrum_run.casefold(), file_run.casefold())
    return 1 if run_from_file(match_run).casefold() in own_names else 2
