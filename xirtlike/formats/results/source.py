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
from xirtlike.formats.text.cells import as_text, text_cells
from xirtlike.formats.text.numbers import decimal_mark, local_numbers, plain_numbers
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.file_names import readable

# Our column names, or one of `assemble`'s, with what a reader found for them. A Series is named
# after the column that it came from, so that a later check can point there.
Fields = dict[str, pd.Series]

_LARGEST_WHOLE = 1e15
_OTHER_SIDE = {"1": "2", "2": "1", "A": "B", "B": "A"}


def folded(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _spaced(name: str) -> str:
    return re.sub(r"[\s_.-]+", " ", name.lower()).strip()


class Source:
    """A table that is being read.

    The methods that read a column take its names, the most trusted first, and two options. `optional` gives
    an empty column instead of an InputError. `keep` lets the column pass through to the table of matches,
    as those do that no reader asks for.

    Attributes:
        frame: The cells, with a RangeIndex.
        name: The file, for messages.
        settings: What the user says of it.
        run: The run that its file name gives.
        origin: The root element, if the table was made from XML.
        separator: That of a text table, else "".
        taken: The columns that do not pass through.
    """

    def __init__(
        self,
        frame: pd.DataFrame,
        name: str,
        settings: InputSettings,
        run: str = "",
        origin: str | None = None,
    ) -> None:
        self.name = readable(name)
        self.settings = settings
        self.run = run_from_file(run)
        self.origin = origin
        self.separator = frame.attrs.get("separator", "")
        self.taken: set[str] = set()
        self.frame = frame.reset_index(drop=True)
        self.frame.attrs = {}
        self._header = frame.attrs.get("header", [])
        self._lines = frame.index
        last_first = self.frame.columns[::-1].tolist()
        self._spellings = {
            spell: {spell(column): column for column in last_first}
            for spell in (str, _spaced, folded)
        }

    def __len__(self) -> int:
        return len(self.frame)

    def find(self, *names: str) -> str | None:
        """The column for the first of these names; case, spaces and punctuation count only as a tie-break."""
        for name in names:
            for spell, columns in self._spellings.items():
                if column := columns.get(spell(name)):
                    return column
        return None

    def has(self, *names: str) -> bool:
        """Whether there is a column for each of these names."""
        return all(self.find(name) for name in names)

    def text(
        self, *names: str, optional: bool = False, keep: bool = False
    ) -> pd.Series:
        """A column as trimmed text, "" where empty."""
        column = self._column(names, optional, keep)
        if column is None:
            return self.constant("")
        cells = as_text(self.frame[column]).rename(column)
        is_trimmed = self._lines.name == "line"
        return cells if is_trimmed else cells.str.strip()

    def codes(
        self, *names: str, optional: bool = False, keep: bool = False
    ) -> pd.Series:
        """A column of codes or words, ready to be compared: in lower case, and 1.0 or 1,0 as 1."""
        cells = self.text(*names, optional=optional, keep=keep)
        return cells.str.lower().str.replace(
            r"^([+-]?[0-9]+)[.,]0*$", r"\1", regex=True
        )

    def numbers(
        self,
        *names: str,
        optional: bool = False,
        keep: bool = False,
        whole: bool = False,
    ) -> pd.Series:
        """A column as floats, NaN where missing. With `whole`, a fraction is refused."""
        column = self._column(names, optional, keep)
        if column is None:
            return self.constant(np.nan)
        cells = self.frame[column]
        if cells.dtype.kind not in "iuf":
            return self.to_numbers(self.text(column, keep=True), whole=whole)
        numbers = pd.Series(cells.to_numpy(float, na_value=np.nan), name=column)
        return self._checked(numbers, whole)

    def integers(
        self, *names: str, optional: bool = False, keep: bool = False
    ) -> pd.Series:
        """A column of whole numbers as floats, NaN where missing."""
        return self.numbers(*names, optional=optional, keep=keep, whole=True)

    def to_numbers(self, cells: pd.Series, *, whole: bool = False) -> pd.Series:
        """Read text as numbers in the file's locale.

        Args:
            cells: A column, or a part of each of its cells.
            whole: Refuse a fraction.

        Raises:
            InputError: A cell is no number, or can be read in two ways.
        """
        numbers = self._quick_numbers(cells, whole)
        if numbers is None:
            numbers = self._local_numbers(cells, whole)
        return self._checked(pd.Series(numbers, name=cells.name), whole)

    def evidence(self, **columns: str | Sequence[str]) -> Fields:
        """Read optional columns of numbers, in which a cell that is no number counts as missing.

        Args:
            columns: For each field, the name or names of its column. The column also passes through.

        Returns:
            The fields whose columns exist.
        """
        fields = {}
        for field, names in columns.items():
            column = self.find(names) if isinstance(names, str) else self.find(*names)
            if column:
                cells = self.text(column, keep=folded(column) != folded(field))
                numbers = self._lenient_numbers(cells)
                fields[field] = pd.Series(
                    np.where(np.isfinite(numbers), numbers, np.nan)
                )
        return fields

    def apply(
        self, function: Callable[..., Any], *columns: pd.Series, dtype: str = "str"
    ) -> pd.Series:
        """Call a function once for each distinct row of some columns.

        Args:
            function: Takes a cell of each column. Its InputError gains the line and the first column.
            columns: Its arguments.
            dtype: That of its results.
        """
        results, codes = self._call(function, columns)
        return _spread(results, codes, dtype, columns[0].name)

    def split(
        self,
        function: Callable[..., tuple],
        *columns: pd.Series,
        into: Mapping[str, str],
    ) -> Fields:
        """As `apply`, for a function that returns several values.

        Args:
            function: Takes a cell of each column, and returns a value for each field.
            columns: Its arguments.
            into: The fields in order, each with its dtype.
        """
        results, codes = self._call(function, columns)
        fields = {}
        for place, (field, dtype) in enumerate(into.items()):
            values = [result[place] for result in results]
            fields[field] = _spread(values, codes, dtype, columns[0].name)
        return fields

    def extract(self, cells: pd.Series, pattern: str, example: str) -> Fields:
        """Take each cell apart.

        Args:
            cells: A column.
            pattern: What every cell must fit, in RE2's syntax.
            example: A cell that does, for the message.

        Returns:
            The named groups of the pattern, as text.
        """
        groups = pc.extract_regex(text_cells(cells), f"^(?:{pattern})$")
        self.refuse(
            groups.is_null().to_numpy(zero_copy_only=False),
            cells.name,
            lambda row: (
                f"'{cells[row][:80]}' is not written like {example}. Correct the cell"
            ),
        )
        names = [group.name for group in groups.type]
        return {
            name: pd.Series(groups.field(name), dtype="str", name=cells.name)
            for name in names
        }

    def constant(self, value: Any) -> pd.Series:
        return pd.Series(value, index=self.frame.index)

    def refuse(self, faulty: Any, column: Any, problem: Callable[[int], str]) -> None:
        """Raise an InputError for the first faulty row, if there is one.

        Args:
            faulty: A boolean for each row.
            column: The column to name.
            problem: Words the cause and the remedy for a row.
        """
        rows = np.flatnonzero(faulty).tolist()
        if not rows:
            return
        message = problem(rows[0]).rstrip(".")
        if len(rows) > 1:
            message += f". {len(rows) - 1:,} more rows have this fault"
        raise self.error(rows[0], column, message)

    def error(self, row: int, column: Any, problem: str) -> InputError:
        """The error for one cell, with the line that the file has it on."""
        place = f"{self.name}, {self._lines.name} {self._lines[row]}"
        if column:
            place += f", column '{column}'"
        printable = "".join(
            letter if letter.isprintable() else " " for letter in problem
        )
        return InputError(f"{place}: {printable.rstrip('.')}.")

    def missing(self, name: str, remedy: str) -> InputError:
        """The error for a column that is not there, with the nearest name that is."""
        other_side = name[:-1] + _OTHER_SIDE.get(name[-1:], "")
        unread = [
            column
            for column in self.frame
            if column not in self.taken and column != other_side
        ]
        near = get_close_matches(name, unread, n=1)
        hint = f" Is it '{near[0]}'?" if near else ""
        return InputError(f"{self.name} has no column '{name}'.{hint} {remedy}")

    @property
    def decimal_mark(self) -> str | None:
        return self.settings.decimal_mark or self.evident_decimal_mark

    @cached_property
    def evident_decimal_mark(self) -> str | None:
        """The mark that the cells themselves show."""
        return decimal_mark(self.frame)

    def _call(
        self, function: Callable[..., Any], columns: Sequence[pd.Series]
    ) -> tuple[list, np.ndarray]:
        """The results for the distinct rows, and for each row the place of its result."""
        codes = np.zeros(len(self), dtype=np.int64)
        for column in columns:
            column_codes, distinct = pd.factorize(column, use_na_sentinel=False)
            codes, _ = pd.factorize(codes * len(distinct) + column_codes)
        # Codes are numbered in the order in which they first occur.
        highest_so_far = np.maximum.accumulate(codes)
        first_rows = np.flatnonzero(np.diff(highest_so_far, prepend=-1))
        arguments = [column.iloc[first_rows].tolist() for column in columns]
        results: list[Any] = []
        try:
            results.extend(map(function, *arguments))
        except InputError as error:
            failed_row = int(first_rows[len(results)])
            raise self.error(failed_row, columns[0].name, str(error)) from error
        return results, codes

    def _column(self, names: Sequence[str], optional: bool, keep: bool) -> str | None:
        column = self.find(*names)
        if column is None and not optional:
            raise self.missing(names[0], "Export the table again with that column.")
        if column is not None and not keep:
            self._check_twin(column)
            self.taken.add(column)
        return column

    def _check_twin(self, column: str) -> None:
        """A reader that expects a name twice takes the second column, `name.1`, first."""
        twin = f"{column}.1"
        if (
            self._header.count(column) < 2
            or twin in self.taken
            or twin not in self.frame
        ):
            return
        if not self.frame[column].equals(self.frame[twin]):
            raise InputError(
                f"{self.name} has two different columns named '{column}'. Rename or remove one."
            )

    def _quick_numbers(self, cells: pd.Series, whole: bool) -> np.ndarray | None:
        """None unless the cells have no grouping and no other decimal mark than the file's."""
        if self.decimal_mark != ",":
            return plain_numbers(cells)
        if cells.str.contains(".", regex=False).any():
            return None
        return plain_numbers(
            cells if whole else cells.str.replace(",", ".", regex=False)
        )

    def _lenient_numbers(self, cells: pd.Series) -> np.ndarray:
        mark = self.decimal_mark or "."
        numbers = plain_numbers(
            cells.str.replace(",", ".", regex=False) if mark == "," else cells
        )
        if numbers is not None:
            return numbers
        codes, distinct = pd.factorize(cells)
        numbers, faulty = local_numbers(distinct.tolist(), mark)
        faulty_rows = np.flatnonzero(faulty[codes])
        if len(faulty_rows):
            problem = f"{len(faulty_rows)} cells, from this one on, are no numbers and count as empty"
            log.warning("%s", self.error(faulty_rows[0], cells.name, problem))
        return numbers[codes]

    def _local_numbers(self, cells: pd.Series, whole: bool) -> np.ndarray:
        readings = self._readings(cells, whole)
        if len(readings) == 1:
            return readings.popitem()[1]
        with_point = readings["."]
        with_comma = readings[","]
        differing = (with_point != with_comma) & ~np.isnan(with_point)
        if not differing.any():
            return with_point
        if mark := self._likelier_mark(cells, whole):
            return readings[mark]
        row = int(differing.argmax())
        raise self.error(
            row,
            cells.name,
            f"'{cells[row]}' can be {with_point[row]:g} or {with_comma[row]:g}. "
            "Set input.decimal_mark to '.' or ',' in the configuration",
        )

    def _readings(self, cells: pd.Series, whole: bool) -> dict[str, np.ndarray]:
        """The column as each decimal mark that fits all of it reads it."""
        codes, distinct = pd.factorize(cells)
        readings = {}
        faults = []
        for mark in self.settings.decimal_mark or ".,":
            numbers, faulty = local_numbers(distinct.tolist(), mark)
            if faulty.any():
                faults.append(faulty[codes])
            else:
                readings[mark] = numbers[codes]
        if not readings:
            kind = (
                "a whole number"
                if whole
                else "a number, or has another decimal mark than the rest"
            )
            self.refuse(
                min(faults, key=np.sum),
                cells.name,
                lambda row: f"'{cells[row][:60]}' is not {kind}. Correct the cell",
            )
        if not whole:
            return readings
        without_fractions = {
            mark: read
            for mark, read in readings.items()
            if not _is_fraction(read).any()
        }
        return without_fractions or readings

    def _likelier_mark(self, cells: pd.Series, whole: bool) -> str | None:
        """For a column that reads both ways; None if the file does not settle it."""
        if whole:
            return self.decimal_mark or "."
        mark = self.decimal_mark
        if mark is None and self.separator == ";":
            mark = ","
        # Points among decimal commas may group thousands, or be a column that was never converted.
        if mark == "," and not cells.str.contains(",", regex=False).any():
            return None
        return mark

    def _checked(self, numbers: pd.Series, whole: bool) -> pd.Series:
        values = numbers.to_numpy()
        self.refuse(
            np.isinf(values),
            numbers.name,
            lambda row: "the number is infinite. Correct or empty the cell",
        )
        if whole:
            self.refuse(
                _is_fraction(values) | (np.abs(values) > _LARGEST_WHOLE),
                numbers.name,
                lambda row: (
                    f"{values[row]:g} is not a whole number of an ordinary size. Correct the cell"
                ),
            )
        return numbers


def _is_fraction(numbers: np.ndarray) -> np.ndarray:
    return np.floor(numbers) < numbers


def _spread(results: list[Any], codes: np.ndarray, dtype: str, name: Any) -> pd.Series:
    return pd.Series(pd.array(results, dtype=dtype).take(codes), name=name)
