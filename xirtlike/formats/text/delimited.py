"""Text tables as users save them: any common separator, title lines, empty rows."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import median_high

import numpy as np
import pyarrow as pa
import pyarrow.csv

from xirtlike.formats.text.files import MAX_COLUMNS, MAX_LINE_BYTES
from xirtlike.runtime.errors import InputError

_SEPARATORS = "\t,;|"
_SAMPLE_ROWS = 60
_BATCH_ROWS = 20_000

Record = tuple[int, list[str]]  # the line it starts on, and its cells


@dataclass(frozen=True)
class Grid:
    """Cells under a header, with the line of the file that each row starts on."""

    header: list[str]
    columns: list[pa.ChunkedArray]
    lines: np.ndarray
    separator: str = ""


def parse_delimited(text: bytes, name: str) -> Grid:
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_BYTES))
    separator, line, header = _layout(text, name)
    if len(header) > MAX_COLUMNS:
        raise InputError(
            f"{name}, line {line}: the header has {len(header):,} columns; the limit is {MAX_COLUMNS:,}. "
            "Remove those that are not needed."
        )
    return _parse_regular(text, separator, line, header) or _parse_irregular(text, separator, line, name)


def header_position(rows: Sequence[Sequence[str]]) -> int:
    """The first row that is about as full as the data; those above it are titles."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    typical = max(median_high(filled), min(filled[-2:]))
    spilling = (at for at, row in enumerate(rows) if _spills(row))
    return next(spilling, next(at for at, count in enumerate(filled) if count > 0.6 * typical))


def _spills(header: Sequence[str]) -> bool:
    """Percolator's tables give each further protein a field of its own, beyond the header."""
    names = [name.strip().lower() for name in header]
    return names[-1] == "proteinids" or (names[-1] == "proteins" and "label" in names)


def _records(text: bytes, separator: str, name: str | None = None) -> Iterator[Record]:
    """Rows that hold anything. Given the file's name, a stray quote is an error."""
    stream = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True, strict=name is not None)
    line = 1
    try:
        for cells in reader:
            if cells and (cells[0].strip() or "".join(cells).strip()):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if name is not None:
            raise InputError(
                f'{name}, line {line}: a quotation mark (") is not closed where its cell ends. '
                "Close it, or remove it."
            ) from error


def _layout(text: bytes, name: str) -> tuple[str, int, list[str]]:
    """Separator, header line and header: the earliest header that the rows below it agree with."""
    candidates = []
    for separator in _SEPARATORS:
        sample = list(islice(_records(text, separator), _SAMPLE_ROWS))
        sample = [row for row in sample if not re.match(r"# |#$|sep=", row[1][0])] or sample
        if not sample:
            continue
        (line, header), *rows = sample[header_position([cells for _, cells in sample]) :]
        fits = [len(cells) == len(header) for _, cells in rows]
        foreign = separator != "\t" and any("\t" in cell.strip() for cell in header)
        regular = all(fits[:1]) and sum(fits) >= 0.8 * len(fits)
        early = -line if regular and rows else -len(text)
        rank = (len(header) > 1, not foreign, not _holds_numbers(header), early, len(header))
        candidates.append((rank, separator, line, header))
    if len(candidates) < len(_SEPARATORS):
        raise InputError(f"{name} is empty. Give the file that holds the table.")
    return max(candidates, key=lambda candidate: candidate[0])[1:]


def _holds_numbers(header: list[str]) -> bool:
    return any(re.match(r"\d+(?:$|[;,\t])", cell) for cell in header)


def _parse_regular(text: bytes, separator: str, line: int, header: list[str]) -> Grid | None:
    """The fast way, for a file with one full row on every line."""
    start, end = 0, len(text)
    for _ in range(line):
        start = text.find(b"\n", start) + 1 or end
    while end > start and text[end - 1] in b"\r\n":
        end -= 1
    last_line = max(start, text.rfind(b"\n", start, end))
    spaced_quotes = text.find(separator.encode() + b' "', start) >= 0
    if end <= start or text.count(b'"', last_line) % 2 or spaced_quotes or "\n" in "".join(header):
        return None
    names = [str(number) for number in range(len(header))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text)[start:end]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 24, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != text.count(b"\n", start, end) + 1:
        return None
    return Grid(header, table.columns, np.arange(table.num_rows) + line + 1, separator)


def _parse_irregular(text: bytes, separator: str, header_line: int, name: str) -> Grid:
    start = 0
    for _ in range(header_line - 1):  # a title may hold any quotes
        start = text.find(b"\n", start) + 1
    records = _records(b"\n" * (header_line - 1) + text[start:] if start else text, separator, name)
    _, header = next(records, (0, [""]))
    chunks: list[list[pa.Array]] = [[] for _ in header]
    lines: list[int] = []
    short: dict[int, int] = {}  # line: number of fields
    while batch := list(islice(records, _BATCH_ROWS)):
        rows = []
        for line, cells in batch:
            if len(cells) < len(header):
                if cells[0].startswith(("#", "```")):
                    continue
                short[line] = len(cells)
            rows.append(
                cells if len(cells) == len(header) else _fitted(cells, header, f"{name}, line {line}")
            )
            lines.append(line)
        for chunk, column in zip(chunks, zip(*rows, strict=True), strict=False):
            chunk.append(pa.array(column, pa.large_string()))
    columns = [pa.chunked_array(chunk, pa.large_string()) for chunk in chunks]
    grid = Grid(header, columns, np.array(lines, dtype=np.int64), separator)
    if short:
        _check_short_rows(grid, short, name, ends_with_line_break=text.endswith(b"\n"))
    return grid


def _fitted(cells: list[str], header: list[str], place: str) -> list[str]:
    width = len(header)
    if not "".join(cells[width:]).strip():
        return cells[:width] + [""] * (width - len(cells))
    if _spills(header):
        return [*cells[: width - 1], ";".join(filter(None, cells[width - 1 :]))]
    raise InputError(
        f"{place}: the row has {len(cells)} fields but the header has {width}. "
        "Put quotation marks around a cell that holds the separator."
    )


def _check_short_rows(grid: Grid, short: dict[int, int], name: str, *, ends_with_line_break: bool) -> None:
    """Some programs leave out empty cells at the end of a row. Any other short row is damage."""
    complete = ~np.isin(grid.lines, list(short))
    may_be_empty = len(grid.header)
    while may_be_empty > 1:
        cells = grid.columns[may_be_empty - 1].filter(pa.array(complete)).to_pylist()
        left_out = sum(count < may_be_empty for count in short.values())
        if cells and all(cells) and left_out < 2:
            break
        may_be_empty -= 1
    cut_off = len(short) == 1 and grid.lines[-1] in short and complete.any() and not ends_with_line_break
    for line, count in short.items():
        if count < max(may_be_empty, len(grid.header) / 2) or cut_off:
            raise InputError(
                f"{name}, line {line}: the row has {count} fields but the header has {len(grid.header)}. "
                "Complete or remove the row; if the file was cut short, copy it again."
            )
