"""The spectra that may belong to each match, going by names and numbers alone."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import attrgetter
from pathlib import Path

import pandas as pd

from xirtlike.formats.spectra.distinct_runs import FORMAT_PREFERENCE
from xirtlike.formats.spectra.peak_lists import read_headers, spectrum_format
from xirtlike.formats.spectra.run_names import QUALIFIER_MARK, run_from_file, run_key
from xirtlike.formats.spectra.spectrum import Spectrum

# What is kept of a spectrum: its attributes of these names, with their types.
_KEPT = {
    **dict.fromkeys(("position", "scan"), int),
    **dict.fromkeys(("retention_time", "precursor_mz", "charge"), float),
    **dict.fromkeys(("run", "native_id", "title", "activation"), object),
    **dict.fromkeys(("ion_trap", "scan_is_position"), bool),
}
SPECTRUM_COLUMNS = (
    "file",
    *(name for name in _KEPT if name not in ("charge", "scan_is_position")),
)

# How a pairing came about, from the surest. From _BY_ALIAS on it is a guess, which precursors must confirm.
_BY_SCAN, _BY_TEXT, _BY_ALIAS, _BY_POSITION, _BY_INDEX, _BY_SCAN_OF_ANY_RUN = range(6)
# These say how the whole run is numbered, so that they must hold for most of its matches.
RUN_WIDE_ROUTES = (_BY_POSITION, _BY_INDEX, _BY_SCAN_OF_ANY_RUN)
# Where engines keep the title or native ID of a spectrum.
_TEXT_COLUMNS = ("Title", "spectrumID", "spectrum_reference")
_ANY_RUN = ""

# The places of matches in their table, by the key of their run and then their scan, title or native ID.
_Waiting = dict[str, dict[int | str, list[int]]]


def find_pairings(
    matches: pd.DataFrame, files: Sequence[Path]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Pair matches with spectra. Only spectra that a match names are held in memory.

    Args:
        matches: The table of matches.
        files: The peak lists.

    Returns:
        One row per pairing, and the names of the runs in the files. The columns are `SPECTRUM_COLUMNS`,
        the spectrum's `charge` and `scan_is_position`, the match's `row` and `match_run`, the `route`
        by which it was found and whether that `is_guess`, and `name_rank` and `format_rank`, lowest best.
    """
    waiting = _waiting_matches(matches)
    # Some engines name their only run after the result file.
    only_run = (
        next(iter(waiting)) if len(files) == matches["run"].nunique() == 1 else None
    )
    keys_by_run: dict[tuple[int, str], set[str]] = {}
    scans = None if matches["scan"].isna().any() else set(matches["scan"].tolist())
    kept_of = attrgetter(*_KEPT)
    records = []
    for number, file in enumerate(files):
        for spectrum in read_headers(file, scans):
            if (number, spectrum.run) not in keys_by_run:
                keys = {run_key(spectrum.run), run_key(file.name), _ANY_RUN}
                keys_by_run[number, spectrum.run] = keys & waiting.keys()
            found = _matches_of(
                spectrum, keys_by_run[number, spectrum.run], only_run, waiting
            )
            records += [
                (row, route, number, *kept_of(spectrum)) for row, route in found
            ]

    types = {"row": int, "route": int, "file": int, **_KEPT}
    pairings = pd.DataFrame(records, columns=list(types), dtype=object).astype(types)
    match_runs = matches["run"].to_numpy(object)[pairings["row"]]
    places = list(
        zip(
            match_runs, pairings["run"].tolist(), pairings["file"].tolist(), strict=True
        )
    )
    name_ranks = {
        place: _name_rank(place[0], place[1], files[place[2]]) for place in set(places)
    }
    format_ranks = [FORMAT_PREFERENCE[spectrum_format(file)] for file in files]
    pairings = pairings.assign(
        match_run=match_runs,
        is_guess=pairings["route"] >= _BY_ALIAS,
        name_rank=[name_ranks[place] for place in places],
        format_rank=[format_ranks[number] for number in pairings["file"].tolist()],
    )
    runs = [run for _, run in keys_by_run] or [
        run_from_file(file.name) for file in files
    ]
    return pairings, tuple(dict.fromkeys(runs))


def _waiting_matches(matches: pd.DataFrame) -> _Waiting:
    runs = matches["run"].tolist()
    keys = {
        run: {run_key(run), run_key(run.rpartition(QUALIFIER_MARK)[0] or run)}
        for run in set(runs)
    }
    names = matches["scan"].astype(object).where(matches["scan"].notna(), "")
    for column in matches.columns.intersection(_TEXT_COLUMNS):
        names = names.where(names != "", matches[column].astype(object).fillna(""))
    waiting: _Waiting = defaultdict(dict)
    for row, (run, name) in enumerate(zip(runs, names.tolist(), strict=True)):
        for key in keys[run]:
            rows = waiting[key]
            if name != "":
                rows.setdefault(name, []).append(row)
    return dict(waiting)


def _matches_of(
    spectrum: Spectrum, keys: set[str], only_run: str | None, waiting: _Waiting
) -> Iterator[tuple[int, int]]:
    """The row and the route of each match that may be this spectrum's."""
    if not keys and only_run is not None:
        for name in (spectrum.scan, spectrum.title, spectrum.native_id):
            for row in waiting[only_run].get(name, ()):
                yield row, _BY_SCAN_OF_ANY_RUN
        return
    names: list[tuple[int | str, int]] = [
        (spectrum.title, _BY_TEXT),
        (spectrum.native_id, _BY_TEXT),
    ]
    if not spectrum.scan_is_position:
        names.append((spectrum.scan, _BY_SCAN))
    # Where no scan is stated, engines count the spectra, from 1 or from 0.
    if spectrum.scan_is_position:
        names += [(spectrum.position, _BY_POSITION), (spectrum.position - 1, _BY_INDEX)]
    names += [(alias, _BY_ALIAS) for alias in spectrum.aliases]
    for key in keys:
        for name, route in names:
            for row in waiting[key].get(name, ()):
                yield row, route


def _name_rank(match_run: str, spectrum_run: str, file: Path) -> int:
    """0 if a run such as `F1@rep2` points to this very file, 1 for the same name, else 2."""
    name, mark, qualifier = match_run.rpartition(QUALIFIER_MARK)
    if mark and name:
        place = "-".join((*file.resolve().parent.parts, run_from_file(file.name)))
        if re.search(rf"-{re.escape(qualifier)}(?:-|$)", place):
            return 0
    own_names = (spectrum_run.casefold(), run_from_file(file.name).casefold())
    return 1 if run_from_file(match_run).casefold() in own_names else 2
