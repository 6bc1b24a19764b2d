"""Reading one table, of whichever format, into its part of the table of matches."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import pandas as pd

from xirtlike.formats.results import named_columns
from xirtlike.formats.results.assemble import assemble
from xirtlike.formats.results.detection import detect
from xirtlike.formats.results.engines import plain
from xirtlike.formats.results.measurements import minutes, own_minutes, time_column
from xirtlike.formats.results.own_tables import is_own_search, settings_left_to_apply
from xirtlike.formats.results.result_format import ENGINE, ResultFormat
from xirtlike.formats.results.source import Fields, Source, folded
from xirtlike.matches import COLUMNS, EVIDENCE
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

OWN_SEARCH = "xirtlike"


@dataclass(frozen=True)
class Part:
    """The matches of one file or frame.

    Attributes:
        name: The file, for messages.
        path: None for a frame.
        kind: Its format.
        matches: Its rows of the table of matches.
        states_runs: False if the run is only the file's name.
    """

    name: str
    path: Path | None
    kind: ResultFormat
    matches: pd.DataFrame
    states_runs: bool

    @cached_property
    def engines(self) -> frozenset[str]:
        """Whose scores the rows have; else the name of the table's format."""
        unnamed = OWN_SEARCH if is_own_search(self.matches.columns) else self.kind.name
        if ENGINE not in self.matches:
            return frozenset([unnamed])
        names = self.matches[ENGINE].unique()
        return frozenset(name or unnamed for name in names)


def read_parts(
    tables: Sequence[tuple[Source, Path | None]],
    dimensions: Mapping[str, str],
    *,
    guess_time: bool,
) -> list[Part]:
    """Read tables, each with its file or None, in order.

    A table that is no engine's own leaves things to guess: the unit of time, where link
    sites count from, the decoys' mark. Those of one layout are read as a whole, since a
    piece alone could be guessed otherwise than the rest.

    Args:
        guess_time: Also take a column of times whose unit is unknown.
    """
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for place, (source, _) in enumerate(tables):
        is_guessed = len(tables) > 1 and detect(source).read is None
        groups[source.layout if is_guessed else place].append(place)
    parts = {}
    for places in groups.values():
        pieces = [tables[place][0] for place in places]
        whole = Source.joined(pieces) if len(pieces) > 1 else pieces[0]
        kind, matches, has_run = _read_table(whole, dimensions, guess_time)
        start = 0
        for place, piece in zip(places, pieces, strict=True):
            rows = slice(start, start + len(piece))
            own = matches.iloc[rows].reset_index(drop=True)
            states_runs = bool(has_run.iloc[rows].any())
            parts[place] = Part(piece.name, tables[place][1], kind, own, states_runs)
            start = rows.stop
    return [parts[place] for place in range(len(tables))]


def _read_table(
    source: Source, dimensions: Mapping[str, str], guess_time: bool
) -> tuple[ResultFormat, pd.DataFrame, pd.Series]:
    """The format, the matches, and whether each row names its run."""
    source.settings = settings_left_to_apply(source, dimensions)
    kind = detect(source)
    mapped = _mapping(source, dimensions)
    if kind.read is None:
        fields = named_columns.read_by_names(
            source, mapped, sites_from_zero=kind is plain.XIRT
        )
    else:
        fields = kind.read(source)
        fields |= named_columns.read_columns(source, mapped)
    evidence = {ours: theirs for ours, theirs in mapped.items() if ours in EVIDENCE}
    fields |= source.evidence(**evidence)
    fields |= _dimensions(source, kind, mapped, dimensions)
    if "rp" not in dimensions:
        fields.pop("rp", None)
    elif "rp" not in fields:
        allowed = mapped.keys().isdisjoint(dimensions)
        fields |= _unnamed_time(source, kind, guess=guess_time, allowed=allowed)
    fields |= _engine(source, kind, fields)
    has_run = fields.get("run", source.constant("")) != ""
    return kind, assemble(source, fields), has_run


def _engine(source: Source, kind: ResultFormat, fields: Fields) -> Fields:
    """Name the engine in each row, so that converting does not make two engines alike.

    A table of unknown origin gets no such column.
    """
    if kind.read is None or kind.xml_root:
        if ENGINE in source.frame:
            return {ENGINE: source.text(ENGINE)}
        if kind.name == plain.ANY_TABLE.name:
            return {}
    return {ENGINE: fields.pop(ENGINE, source.constant(kind.name))}


def _dimensions(
    source: Source,
    kind: ResultFormat,
    mapped: Mapping[str, str],
    dimensions: Mapping[str, str],
) -> Fields:
    """Read the columns that have a dimension's name, or are mapped to it."""
    fields = {}
    for name in dimensions:
        column = mapped.get(name) or source.find(name)
        has_other_meaning = name not in mapped and column in mapped.values()
        if column is None or has_other_meaning:
            continue
        is_named_so = folded(column) == folded(name)
        if name != "rp":
            fields[name] = source.numbers(column, keep=not is_named_so)
        elif is_named_so and kind is not plain.XIRT:
            fields[name] = own_minutes(source, column)
        else:
            fields[name] = minutes(source, column)
    return fields


def _unnamed_time(
    source: Source, kind: ResultFormat, *, guess: bool, allowed: bool
) -> Fields:
    """Look for the time of a table that has no `rp`.

    `guess` takes a column of unknown unit too. It is not `allowed` if the user has
    mapped a dimension, which that column may be.
    """
    if kind.time and (column := source.find(kind.time[0])):
        return {"rp": minutes(source, column, kind.time[1])}
    if allowed and (column := time_column(source, known_unit=not guess)):
        return {"rp": minutes(source, column)}
    return {}


def _mapping(source: Source, dimensions: Mapping[str, str]) -> dict[str, str]:
    """Check `input.columns` against the table, and spell both sides as they are."""
    known = {
        folded(name): name for name in (*COLUMNS, "isDecoy", *EVIDENCE, *dimensions)
    }
    mapped = {}
    for ours, theirs in source.settings.columns.items():
        if folded(ours) not in known:
            hint = _hint(source, ours, theirs, known)
            raise InputError(
                f"input.columns: '{ours}' is none of our columns or dimensions. {hint}"
            )
        if column := source.find(theirs):
            mapped[known[folded(ours)]] = column
        elif source.has(ours):
            log.warning(
                "%s has no column '%s' (input.columns), so its own '%s' was read.",
                source.name,
                theirs,
                ours,
            )
        else:
            raise source.missing(
                theirs, f"Correct '{ours}' under input.columns in the configuration."
            )
    return mapped


def _hint(source: Source, ours: str, theirs: str, known: dict[str, str]) -> str:
    if folded(theirs) in known and source.has(ours):
        return f"Write ours first: '{theirs}: {ours}'."
    if near := get_close_matches(folded(ours), known, n=1):
        return f"Did you mean '{known[near[0]]}'?"
    return "A new dimension goes under `dimensions` too."
