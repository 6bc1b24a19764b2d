"""One input table, read column by column, with errors that name line and column."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.text.cells import as_text, text_cells
from xirtlike.formats.text.numbers import (
    NumberStyle,
    as_plain_numbers,
    local_numbers,
    number_style,
    plain_numbers,
)
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.file_names import readable

# Our column names, or one of `assemble`'s, with what a reader found for them. A Series
# is named after the column that it came from, so that a later check can point there.
Fields = dict[str, pd.Series]

_LARGEST_WHOLE = 1e15
_OTHER_SIDE = {"1": "2", "2": "1", "A": "B", "B": "A"}
_WHOLE_WITH_DECIMALS = re.compile(r"([+-]?[0-9]+)[.,]0*")


def folded(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _spaced(name: str) -> str:
    return re.sub(r"[\s_.-]+", " ", name.lower()).strip()


def _code(cell: str) -> str:
    word = cell.lower().replace("\u2212", "-")
    whole_number = _WHOLE_WITH_DECIMALS.fullmatch(word)
    return whole_number[1] if whole_number else word


class Source:
    """A table that is being read.

    A column that no reader asks for passes through to the table of matches.

    Attributes:
        frame: The cells, with a RangeIndex.
        name: The file, for messages.
        settings: What the user says of it.
        runs: For each row, the run that its file name gives.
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
        """`frame` is as `load_table` gives it; `run` is the name of its file."""
        self.name = readable(name)
        self.settings = settings
        self.origin = origin
        self.separator = frame.attrs.get("separator", "")
        self.taken: set[str] = set()
        self.frame = frame.reset_index(drop=True)
        self.frame.attrs = {}
        self.runs = self.constant(run_from_file(run))
        self._files = [(self.name, frame.index)]
        self._header = frame.attrs.get("header", [])
        last_first = self.frame.columns[::-1].tolist()
        self._spellings = {
            spell: {spell(column): column for column in last_first}
            for spell in (str, _spaced, folded)
        }

    @classmethod
    def joined(cls, pieces: Sequence["Source"]) -> "Source":
        """Stack tables of one `layout`, so that each guess is made once."""
        first = pieces[0]
        frame = pd.concat([piece.frame for piece in pieces], ignore_index=True)
        whole = cls(frame, f"{first.name} (and {len(pieces) - 1} more)", first.settings)
        whole.separator = first.separator
        whole.runs = pd.concat([piece.runs for piece in pieces], ignore_index=True)
        whole._files = [file for piece in pieces for file in piece._files]
        whole._header = first._header
        return whole

    @property
    def layout(self) -> Hashable:
        """What the pieces of one table have in common."""
        style = self.evident_style
        is_plain = style.decimal_mark != "," and not style.groups_thousands
        columns = tuple(self.frame.dtypes.astype(str).items())
        return columns, self.separator, None if is_plain else style

    def __len__(self) -> int:
        return len(self.frame)

    def find(self, *names: str) -> str | None:
        """The first of these columns that the table has, in its spelling, or None.

        Case, spaces and punctuation count only as a tie-break.
        """
        for name in names:
            for spell, columns in self._spellings.items():
                if column := columns.get(spell(name)):
                    return column
        return None

    def has(self, *names: str) -> bool:
        return all(self.find(name) for name in names)

    def twins(self, name: str, beside: tuple[str, str]) -> dict[str, pd.Series]:
        """Read two columns of one name as text, by side, in the order of `beside`."""
        earlier = self.find(name) or name
        later = self.text(f"{earlier}.1", optional=True)
        columns = [self.text(earlier, optional=True), later]
        if self.has(*beside):
            order = self.frame.columns.tolist()
            first, second = (order.index(self.find(other)) for other in beside)
            if first > second:
                columns.reverse()
        return dict(zip("12", columns, strict=True))

    def text(
        self, *names: str, optional: bool = False, keep: bool = False
    ) -> pd.Series:
        """Read the first of these columns as trimmed text, "" where empty.

        An `optional` one may be absent. With `keep`, it passes through too.
        """
        column = self._column(names, optional, keep)
        if column is None:
            return self.constant("")
        return as_text(self.frame[column]).rename(column).str.strip()

    def codes(
        self, *names: str, optional: bool = False, keep: bool = False
    ) -> pd.Series:
        """Read a column of codes or words: in lower case, and 1.0 or 1,0 as 1."""
        return self.apply(_code, self.text(*names, optional=optional, keep=keep))

    def numbers(
        self,
        *names: str,
        optional: bool = False,
        keep: bool = False,
        whole: bool = False,
    ) -> pd.Series:
        """Read a column as floats, NaN where missing; `whole` refuses a fraction."""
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
        """Read a column of whole numbers as floats, NaN where missing."""
        return self.numbers(*names, optional=optional, keep=keep, whole=True)

    def to_numbers(self, cells: pd.Series, *, whole: bool = False) -> pd.Series:
        """Read text as numbers in the file's locale."""
        numbers = self._quick_numbers(cells, whole)
        if numbers is None:
            numbers = self._local_numbers(cells, whole)
        return self._checked(pd.Series(numbers, name=cells.name), whole)

    def evidence(self, **columns: str | Sequence[str]) -> Fields:
        """Read optional columns of numbers. A cell that is no number counts as missing.

        Each keyword is a field with its column's names; a column of another name than
        its field passes through too.
        """
        fields = {}
        for field, names in columns.items():
            names = [names] if isinstance(names, str) else names
            column = self.find(*names)
            if column is None:
                continue
            has_other_name = folded(column) != folded(field)
            self._column([column], optional=False, keep=has_other_name)
            numbers = self._lenient_numbers(column)
            fields[field] = pd.Series(numbers).where(np.isfinite(numbers))
        return fields

    def apply(
        self, function: Callable[..., Any], *columns: pd.Series, dtype: str = "str"
    ) -> pd.Series:
        """Call a function once for each distinct row of some columns.

        Its InputError gains the line and the first column.
        """
        results, codes = self._call(function, columns)
        return _spread(results, codes, dtype, columns[0].name)

    def split(
        self,
        function: Callable[..., tuple],
        *columns: pd.Series,
        into: Mapping[str, str],
    ) -> Fields:
        """As `apply`, with a result for each field and dtype of `into`."""
        results, codes = self._call(function, columns)
        fields = {}
        for place, (field, dtype) in enumerate(into.items()):
            values = [result[place] for result in results]
            fields[field] = _spread(values, codes, dtype, columns[0].name)
        return fields

    def extract(self, cells: pd.Series, pattern: str, example: str) -> Fields:
        """The named groups of an RE2 pattern, which every cell must fit."""
        whole_cell = f"^(?:{pattern})$"
        groups = pc.extract_regex(text_cells(cells), whole_cell)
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
        """Raise an InputError for the first faulty row, which `problem` words."""
        rows = np.flatnonzero(faulty).tolist()
        if not rows:
            return
        message = problem(rows[0]).rstrip(".")
        if len(rows) > 1:
            message += f". {len(rows) - 1:,} more rows have this fault"
        raise self.error(rows[0], column, message)

    def error(self, row: int, column: Any, problem: str) -> InputError:
        """Make the error for one cell, with the line that the file has it on."""
        for name, lines in self._files:
            if row < len(lines):
                place = f"{name}, {lines.name} {lines[row]}"
                break
            row -= len(lines)
        if column:
            place += f", column '{column}'"
        letters = [letter if letter.isprintable() else " " for letter in problem]
        printable = "".join(letters).rstrip(".")
        return InputError(f"{place}: {printable}.")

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
        return self.number_style.decimal_mark

    @property
    def number_style(self) -> NumberStyle:
        """That of the cells, unless the settings name another decimal mark."""
        stated = self.settings.decimal_mark
        if stated in (None, self.evident_style.decimal_mark):
            return self.evident_style
        return NumberStyle(stated)

    @cached_property
    def evident_style(self) -> NumberStyle:
        """How the cells themselves write numbers."""
        return number_style(self.frame)

    def _call(
        self, function: Callable[..., Any], columns: Sequence[pd.Series]
    ) -> tuple[list, np.ndarray]:
        """The result for each distinct row, and each row's place among them."""
        codes = np.zeros(len(self), dtype=np.int64)
        for column in columns:
            column_codes, distinct = pd.factorize(column, use_na_sentinel=False)
            combined = codes * len(distinct) + column_codes
            codes, _ = pd.factorize(combined)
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
        """Refuse a name that two different columns have, but for `twins`."""
        twin = f"{column}.1"
        has_twin = self._header.count(column) > 1 and twin in self.frame
        if not has_twin or twin in self.taken:
            return
        if not self.frame[column].equals(self.frame[twin]):
            raise InputError(
                f"{self.name} has two different columns named '{column}'. Rename or "
                "remove one."
            )

    def _quick_numbers(self, cells: pd.Series, whole: bool) -> np.ndarray | None:
        """Read numbers with only the file's decimal mark; None if they need more.

        Without this, a table with decimal commas takes over twice as long.
        """
        if self.decimal_mark != ",":
            return plain_numbers(cells)
        if cells.str.contains(".", regex=False).any():
            return None
        return plain_numbers(cells if whole else cells.str.replace(",", "."))

    def _lenient_numbers(self, column: str) -> np.ndarray:
        """Read a column as floats, with a warning for the cells that are no numbers."""
        if self.frame[column].dtype.kind in "iuf":
            return self.frame[column].to_numpy(float, na_value=np.nan)
        cells = self.text(column, keep=True)
        numbers = self._quick_numbers(cells, whole=False)
        if numbers is None:
            numbers = plain_numbers(as_plain_numbers(cells, self.number_style))
        if numbers is not None:
            return numbers
        numbers, is_faulty = local_numbers(cells, self.decimal_mark or ".")
        faulty = np.flatnonzero(is_faulty)
        if len(faulty):
            problem = (
                f"{len(faulty)} cells, from this one on, are no numbers and count as "
                "empty"
            )
            log.warning("%s", self.error(faulty[0], column, problem))
        return numbers

    def _local_numbers(self, cells: pd.Series, whole: bool) -> np.ndarray:
        """Read with whichever decimal mark fits; an error if none or two do."""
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
        """The numbers by each decimal mark that fits all cells; at least one."""
        marks = self.settings.decimal_mark or ".,"
        tried = {mark: local_numbers(cells, mark) for mark in marks}
        kind = "a number, or has another decimal mark than the rest"
        if whole:
            kind = "a whole number"
        self.refuse(
            min((is_faulty for _, is_faulty in tried.values()), key=np.sum),
            cells.name,
            lambda row: f"'{cells[row][:60]}' is not {kind}. Correct the cell",
        )
        readings = {
            mark: numbers
            for mark, (numbers, is_faulty) in tried.items()
            if not is_faulty.any()
        }
        if not whole:
            return readings
        without_fractions = {
            mark: numbers
            for mark, numbers in readings.items()
            if not _is_fraction(numbers).any()
        }
        return without_fractions or readings

    def _likelier_mark(self, cells: pd.Series, whole: bool) -> str | None:
        """For a column that reads both ways; None if the file does not settle it."""
        mark = self.decimal_mark
        if whole or self.number_style.groups_thousands:
            return mark or "."
        if mark is None and self.separator == ";":
            mark = ","
        # Among decimal commas, points may also be a column that was never converted.
        has_comma = cells.str.contains(",", regex=False).any()
        if mark == "," and not has_comma:
            return None
        return mark

    def _checked(self, numbers: pd.Series, whole: bool) -> pd.Series:
        """Refuse infinite numbers and, if `whole`, fractions and huge numbers."""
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
                    f"{values[row]:g} is not a whole number of an ordinary size. "
                    "Correct the cell"
                ),
            )
        return numbers


def _is_fraction(numbers: np.ndarray) -> np.ndarray:
    return np.floor(numbers) < numbers


def _spread(results: list[Any], codes: np.ndarray, dtype: str, name: Any) -> pd.Series:
    distinct = pd.array(results, dtype=dtype)
    return pd.Series(distinct.take(codes), name=name)
