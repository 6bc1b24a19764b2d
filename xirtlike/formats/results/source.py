"""One input table, read column by column, with errors that name the line and the column."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.text.numbers import MISSING, decimal_mark, local_numbers, plain_numbers
from xirtlike.formats.text.tables import as_text, text_cells
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

# Our column names, or one of `assemble`'s, with what a reader found for them. A Series is named
# after the column that it came from, so that a later check can point there.
Fields = dict[str, pd.Series]

_TRUE = ("true", "t", "1", "1.0", "1,0", "+1", "yes", "y", "+", "wahr", "vrai", "verdadero", "vero", "waar")
_FALSE = ("false", "f", "0", "0.0", "0,0", "no", "n", "falsch", "faux", "falso", "onwaar")
_DECOY_WORDS = dict.fromkeys(("d", "decoy", "reverse", "reversed", "rev"), 1.0)
_TARGET_WORDS = dict.fromkeys(("target", "target+decoy", "forward", "fwd"), 0.0)


def _spaced(name: str) -> str:
    return re.sub(r"[\s_.-]+", " ", name.lower()).strip()


def folded(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


class Source:
    def __init__(
        self,
        frame: pd.DataFrame,
        name: str,
        settings: InputSettings,
        run: str = "",
        origin: str | None = None,
    ) -> None:
        self.name = name
        self.settings = settings
        self.run = run_from_file(run)  # for formats that name the run only in the file name
        self.origin = origin  # the root element, if the table was made from XML
        self.taken: set[str] = set()
        self._separator = frame.attrs.get("separator", "")
        self._header = frame.attrs.get("header", [])
        self._lines = frame.index
        self.frame = frame.reset_index(drop=True)
        self.frame.attrs = {}
        columns = list(reversed(self.frame.columns))
        self._spellings = [
            (form, {form(column): column for column in columns}) for form in (str, _spaced, folded)
        ]

    def __len__(self) -> int:
        return len(self.frame)

    def find(self, *names: str) -> str | None:
        """The column for the first of these names; case, spaces and punctuation count only as a tie-break."""
        for name in names:
            for form, columns in self._spellings:
                if form(name) in columns:
                    return columns[form(name)]
        return None

    def has(self, *names: str) -> bool:
        return all(self.find(name) for name in names)

    def text(self, *names: str, optional: bool = False, keep: bool = False) -> pd.Series:
        """A column as text. It is taken out of those that pass through unread, unless `keep` is set."""
        column = self._column(names, optional, keep)
        if column is None:
            return self.constant("")
        cells = as_text(self.frame[column]).rename(column)
        return cells if self._lines.name == "line" else cells.str.strip()

    def numbers(
        self, *names: str, optional: bool = False, keep: bool = False, whole: bool = False
    ) -> pd.Series:
        """A column as floats, NaN where missing."""
        column = self._column(names, optional, keep)
        if column is None:
            return self.constant(np.nan)
        if self.frame[column].dtype.kind in "iuf":
            numbers = pd.Series(self.frame[column].to_numpy(float, na_value=np.nan), name=column)
            return self._checked(numbers, whole)
        return self.to_numbers(self.text(column, keep=True), whole=whole)

    def integers(self, *names: str, optional: bool = False, keep: bool = False) -> pd.Series:
        return self.numbers(*names, optional=optional, keep=keep, whole=True)

    def to_numbers(self, cells: pd.Series, *, whole: bool = False) -> pd.Series:
        points = self.decimal_mark == "," and cells.str.contains(".", regex=False).any()
        numbers = None if points else self._quick_numbers(cells, commas=not whole)
        if numbers is None:
            numbers = self._local_numbers(cells, whole)
        return self._checked(pd.Series(numbers, name=cells.name), whole)

    def evidence(self, **columns: str | Sequence[str]) -> Fields:
        """Optional columns of numbers; a cell that is no number counts as missing."""
        fields = {}
        for field, names in columns.items():
            if column := self.find(*([names] if isinstance(names, str) else names)):
                cells = self.text(column, keep=folded(column) != folded(field))
                numbers = self._quick_numbers(cells, commas=True)
                if numbers is None:
                    codes, distinct = pd.factorize(cells)
                    read = local_numbers(distinct.tolist(), self.decimal_mark or ".")
                    numbers, faulty = (values[codes] for values in read)
                    if faulty.any():
                        problem = f"{faulty.sum()} cells, from this one on, are no numbers and count as empty"
                        log.warning("%s", self.error(int(faulty.argmax()), column, problem))
                fields[field] = pd.Series(np.where(np.isfinite(numbers), numbers, np.nan))
        return fields

    def flags(self, *names: str, of_decoys: bool = True) -> pd.Series:
        """1 for true, 0 for false, NaN where missing. Flags of decoys may also be words, or stay -1."""
        cells = self.text(*names)
        meaning = dict.fromkeys(_TRUE, 1.0) | dict.fromkeys(_FALSE, 0.0)
        meaning |= dict.fromkeys(("-1", "-1.0", "-1,0"), -1.0 if of_decoys else 0.0)
        if of_decoys:
            meaning |= _DECOY_WORDS | _TARGET_WORDS
            meaning["t"] = float(cells.isin(("f", "F")).any())  # beside F it is true; else it is target

        def flag(word: str) -> float:
            if ";" in word:  # xiVIEW has one for each protein
                return min(flag(entry.strip()) for entry in word.strip(";").split(";"))
            if word.lower() not in meaning and word not in MISSING:
                raise InputError(f"'{word[:60]}' is neither true nor false. Write True or False")
            return meaning.get(word.lower(), np.nan)

        return self.apply(flag, cells, dtype="float64")

    def apply(self, function: Callable[..., Any], *columns: pd.Series, dtype: str = "str") -> pd.Series:
        """Call a function once for each distinct row of the columns; its InputError gains the place."""
        results, codes = self._call(function, columns)
        return pd.Series(pd.array(results, dtype=dtype).take(codes), name=columns[0].name)

    def split(self, function: Callable[..., tuple], *columns: pd.Series, into: Mapping[str, str]) -> Fields:
        """As `apply`, for a function that returns a value for each of several fields (name: dtype)."""
        results, codes = self._call(function, columns)
        return {
            field: pd.Series(
                pd.array([row[at] for row in results], dtype=dtype).take(codes), name=columns[0].name
            )
            for at, (field, dtype) in enumerate(into.items())
        }

    def extract(self, cells: pd.Series, pattern: str, example: str) -> Fields:
        """The named groups of a pattern that every cell must fit."""
        groups = pc.extract_regex(text_cells(cells), f"^(?:{pattern})$")
        self.refuse(
            groups.is_null().to_numpy(zero_copy_only=False),
            cells.name,
            lambda row: f"'{cells[row][:80]}' is not written like {example}. Correct the cell",
        )
        return {
            group.name: pd.Series(groups.field(group.name), dtype="str", name=cells.name)
            for group in groups.type
        }

    def constant(self, value: Any) -> pd.Series:
        return pd.Series(value, index=self.frame.index)

    def refuse(self, faulty: Any, column: Any, problem: Callable[[int], str]) -> None:
        """Raise for the first row of a boolean mask, if there is one."""
        rows = np.flatnonzero(faulty)
        if len(rows):
            others = f" {len(rows) - 1:,} more rows have this fault." if len(rows) > 1 else ""
            raise self.error(int(rows[0]), column, problem(int(rows[0])).rstrip(".") + "." + others)

    def error(self, row: int, column: Any, problem: str) -> InputError:
        place = f"{self.name}, {self._lines.name} {self._lines[row]}" + (
            f", column '{column}'" if column else ""
        )
        printable = "".join(letter if letter.isprintable() else " " for letter in problem)
        return InputError(f"{place}: {printable.rstrip('.')}.")

    def missing(self, name: str, remedy: str) -> InputError:
        other_side = name[:-1] + {"1": "2", "2": "1", "A": "B", "B": "A"}.get(name[-1], "")
        unread = [column for column in self.frame if column not in (*self.taken, other_side)]
        near = get_close_matches(name, unread, n=1)
        hint = f" Is it '{near[0]}'?" if near else ""
        return InputError(f"{self.name} has no column '{name}'.{hint} {remedy}")

    @cached_property
    def decimal_mark(self) -> str | None:
        return self.settings.decimal_mark or decimal_mark(self.frame)

    def _call(self, function: Callable[..., Any], columns: Sequence[pd.Series]) -> tuple[list, np.ndarray]:
        codes = np.zeros(len(self), dtype=np.int64)
        for column in columns:
            column_codes, distinct = pd.factorize(column, use_na_sentinel=False)
            codes = pd.factorize(codes * len(distinct) + column_codes)[0]
        # Codes are numbered in the order in which they first occur.
        rows = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
        results: list[Any] = []
        try:
            results.extend(map(function, *(column.iloc[rows].tolist() for column in columns)))
        except InputError as error:
            raise self.error(int(rows[len(results)]), columns[0].name, str(error)) from error
        return results, codes

    def _column(self, names: Sequence[str], optional: bool, keep: bool) -> str | None:
        column = self.find(*names)
        if column is None:
            if optional:
                return None
            raise self.missing(names[0], "Export the table again with that column.")
        twin = f"{column}.1"
        repeated = self._header.count(column) > 1 and twin not in self.taken and not keep
        if repeated and not self.frame[column].equals(self.frame[twin]):
            raise InputError(f"{self.name} has two different columns named '{column}'. Rename or remove one.")
        if not keep:
            self.taken.add(column)
        return column

    def _quick_numbers(self, cells: pd.Series, *, commas: bool) -> np.ndarray | None:
        if commas and self.decimal_mark == ",":
            cells = cells.str.replace(",", ".", regex=False)
        return plain_numbers(cells)

    def _local_numbers(self, cells: pd.Series, whole: bool) -> np.ndarray:
        codes, distinct = pd.factorize(cells)
        marks = [self.settings.decimal_mark] if self.settings.decimal_mark else [".", ","]
        readings = {mark: local_numbers(distinct.tolist(), mark) for mark in marks}
        fitting = {mark: numbers for mark, (numbers, faulty) in readings.items() if not faulty.any()}
        if not fitting:
            faulty = min((faulty[codes] for _, faulty in readings.values()), key=np.sum)
            kind = "a whole number" if whole else "a number, or has another decimal mark than the rest"
            self.refuse(
                faulty, cells.name, lambda row: f"'{cells[row][:60]}' is not {kind}. Correct the cell"
            )
        if whole:
            fitting = {mark: read for mark, read in fitting.items() if not (read % 1 > 0).any()} or fitting
        first, last = next(iter(fitting.values())), next(reversed(fitting.values()))
        differing = (first != last) & ~np.isnan(first)
        if not differing.any():
            return first[codes]
        mark = self.decimal_mark or ("." if whole else "," if self._separator == ";" else None)
        # Points among decimal commas may group thousands, or be a column that was never converted.
        if mark is None or (mark == "," and not whole and "," not in "".join(distinct.tolist())):
            row = int(differing[codes].argmax())
            raise self.error(
                row,
                cells.name,
                f"'{cells[row]}' can be {first[codes[row]]:g} or {last[codes[row]]:g}. "
                "Set input.decimal_mark to '.' or ',' in the configuration",
            )
        return fitting[mark][codes]

    def _checked(self, numbers: pd.Series, whole: bool) -> pd.Series:
        values = numbers.to_numpy()
        self.refuse(
            np.isinf(values), numbers.name, lambda row: "the number is infinite. Correct or empty the cell"
        )
        if whole:
            self.refuse(
                (values % 1 > 0) | (np.abs(values) > 1e15),
                numbers.name,
                lambda row: f"{values[row]:g} is not a whole number of an ordinary size. Correct the cell",
            )
        return numbers
