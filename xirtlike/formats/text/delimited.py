"""Text tables as users save them: any common separator, title lines, empty rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from xirtlike.formats.text.files import MAX_LINE_BYTES
from xirtlike.formats.text.grid import (
    SAMPLE_ROWS,
    Grid,
    check_width,
    header_position,
    spills,
)
from xirtlike.runtime.errors import InputError

_SEPARATORS = "\t,;|"
_BATCH_ROWS = 20_000
_REMARK = re.compile(r"# |#$|sep=")
_NUMBER_FIRST = re.compile(r"\d+(?:$|[;,\t])")


class _TextRow(NamedTuple):
    line: int  # where it starts
    cells: list[str]


class _Layout(NamedTuple):
    """A way to read a file. The first five fields rank it, in their order."""

    has_columns: bool
    has_no_tab_in_a_name: bool
    has_no_number_as_name: bool
    earliness: int
    width: int
    separator: str
    header: _TextRow


def parse_delimited(text: bytes, name: str) -> Grid:
    """Split UTF-8 text into its cells. `name` is the file, for messages."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    layouts = [_layout(text, separator, name) for separator in _SEPARATORS]
    best = max(layouts, key=lambda layout: layout[:5])
    place = f"{name}, line {best.header.line}"
    check_width(best.header.cells, place)
    regular = _parse_regular(text, best.separator, best.header)
    return regular or _parse_irregular(text, best.separator, best.header.line, name)


def _rows(text: bytes, separator: str, name: str | None = None) -> Iterator[_TextRow]:
    """The rows that hold anything. With a file's `name`, a stray quote is an error."""
    stream = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    reader = csv.reader(
        stream, delimiter=separator, skipinitialspace=True, strict=name is not None
    )
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield _TextRow(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        if name is not None:
            raise InputError(
                f'{name}, line {line}: a quotation mark (") is not closed where its '
                "cell ends. Close it, or remove it."
            ) from error


def _layout(text: bytes, separator: str, name: str) -> _Layout:
    """Find the header that a separator gives, and how well the rows agree with it."""
    rows = _rows(text, separator)
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        raise InputError(f"{name} is empty. Give the file that holds the table.")
    without_remarks = [row for row in sample if not _REMARK.match(row.cells[0])]
    sample = without_remarks or sample
    position = header_position([row.cells for row in sample])
    header, *below = sample[position:]
    names = header.cells
    width = len(names)
    fits = [len(row.cells) == width for row in below]
    first_fits = fits[:1] == [True]
    is_regular = first_fits and sum(fits) >= 0.8 * len(fits)
    has_tab = any("\t" in cell.strip() for cell in names)
    has_number = any(map(_NUMBER_FIRST.match, names))
    return _Layout(
        has_columns=width > 1,
        has_no_tab_in_a_name=separator == "\t" or not has_tab,
        has_no_number_as_name=not has_number,
        earliness=-header.line if is_regular else -len(text),
        width=width,
        separator=separator,
        header=header,
    )


def _after_lines(text: bytes, count: int) -> int:
    """Where the text goes on after so many lines."""
    start = 0
    for _ in range(count):
        start = text.find(b"\n", start) + 1
        if not start:
            return len(text)
    return start


def _parse_regular(text: bytes, separator: str, header: _TextRow) -> Grid | None:
    """Parse with Arrow; None unless the file has one full row on every line."""
    start = _after_lines(text, header.line)
    end = len(text)
    while end > start and text[end - 1] in b"\r\n":
        end -= 1
    if end <= start or "\n" in "".join(header.cells):
        return None
    # Arrow would pass over these two faults of quoting.
    last_line = max(start, text.rfind(b"\n", start, end))
    ends_in_open_quote = text.count(b'"', last_line) % 2
    spaced_quote = separator.encode() + b' "'
    has_quotes = text.find(b'"', start) >= 0  # one byte is found far faster
    has_spaced_quotes = has_quotes and text.find(spaced_quote, start) >= 0
    if ends_in_open_quote or has_spaced_quotes:
        return None

    width = len(header.cells)
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)[start:end]),
            pyarrow.csv.ReadOptions(
                column_names=names, block_size=1 << 24, use_threads=False
            ),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != text.count(b"\n", start, end) + 1:
        return None
    lines = np.arange(table.num_rows) + header.line + 1
    return Grid(header.cells, table.columns, lines, separator)


def _parse_irregular(text: bytes, separator: str, header_line: int, name: str) -> Grid:
    """Parse row by row. `header_line` counts from 1."""
    titles = header_line - 1
    if titles:  # a title may hold any quotes, so it is blanked
        table_start = _after_lines(text, titles)
        text = b"\n" * titles + text[table_start:]
    rows = _rows(text, separator, name)
    header = next(rows, _TextRow(0, [""])).cells
    check_width(header, f"{name}, line {header_line}")
    width = len(header)

    chunks: list[list[pa.Array]] = [[] for _ in header]
    lines: list[int] = []
    short: dict[int, int] = {}  # line: number of fields
    while batch := list(islice(rows, _BATCH_ROWS)):
        full_rows = []
        for line, cells in batch:
            if len(cells) < width:
                if cells[0].startswith(("#", "```")):
                    continue
                short[line] = len(cells)
            if len(cells) != width:
                cells = _fitted(cells, header, f"{name}, line {line}")
            full_rows.append(cells)
            lines.append(line)
        by_column = zip(*full_rows, strict=True)
        for chunk, column in zip(chunks, by_column, strict=False):
            chunk.append(pa.array(column, pa.large_string()))

    columns = [pa.chunked_array(chunk, pa.large_string()) for chunk in chunks]
    grid = Grid(header, columns, np.array(lines, dtype=np.int64), separator)
    if short:
        ends_with_line_break = text.endswith(b"\n")
        _check_short_rows(grid, short, name, ends_with_line_break=ends_with_line_break)
    return grid


def _fitted(cells: list[str], header: list[str], place: str) -> list[str]:
    """Give a row that is shorter or longer than the header as many cells."""
    width = len(header)
    if not any(map(str.strip, cells[width:])):
        padding = [""] * (width - len(cells))
        return cells[:width] + padding
    if spills(header):
        last = width - 1
        spilled = filter(None, cells[last:])
        return [*cells[:last], ";".join(spilled)]
    raise InputError(
        f"{place}: the row has {len(cells)} fields but the header has {width}. "
        "Put quotation marks around a cell that holds the separator."
    )


def _check_short_rows(
    grid: Grid, short: dict[int, int], name: str, *, ends_with_line_break: bool
) -> None:
    """Refuse short rows, unless a program has only left out empty cells at their end.

    `short` gives, by line, how many fields each such row had.
    """
    width = len(grid.header)
    complete = ~np.isin(grid.lines, list(short))
    needed = max(_needed_fields(grid, short, complete), width / 2)
    only_the_last = list(short) == [grid.lines[-1]]
    cut_off = only_the_last and complete.any() and not ends_with_line_break
    for line, count in short.items():
        if count < needed or cut_off:
            raise InputError(
                f"{name}, line {line}: the row has {count} fields but the header has "
                f"{width}. Complete or remove the row; if the file was cut short, "
                "copy it again."
            )


def _needed_fields(grid: Grid, short: dict[int, int], complete: np.ndarray) -> int:
    """The last field that every complete row fills and at most one row lacks."""
    counts = np.array(list(short.values()))
    for width in range(len(grid.header), 1, -1):
        lacking = np.sum(counts < width)
        if lacking < 2:
            last_column = grid.columns[width - 1]
            cells = last_column.filter(complete).to_pylist()
            if cells and all(cells):
                return width
    return 1
