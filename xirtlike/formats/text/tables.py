"""Reading any table as text, and writing our CSV."""

from collections.abc import Container, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.formats.text.arrow_text import FORMULA, csv_escaped, csv_header, csv_lines
from xirtlike.formats.text.cells import as_text, text_cells
from xirtlike.formats.text.delimited import parse_delimited
from xirtlike.formats.text.files import (
    MAX_UNPACKED_BYTES,
    first_bytes,
    is_gzip,
    read_text,
    too_large,
)
from xirtlike.formats.text.grid import Grid, spills
from xirtlike.formats.text.workbooks import read_workbook
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PARQUET_START = b"PAR1"

_BLANKS = " \t\r\n\u00a0\u200b\u202f\u3000\ufeff"
_WRITE_ROWS = 100_000


def read_table(path: str | Path) -> pd.DataFrame:
    """Read separated text (also gzipped), xlsx or Parquet as trimmed text."""
    frame = load_table(Path(path))
    columns = {name: as_text(frame[name]) for name in frame}
    return pd.DataFrame(columns).reset_index(drop=True)


def load_table(path: Path) -> pd.DataFrame:
    """Read a table, with what messages about its cells need.

    It holds text, or Parquet's own types, indexed by the `line` or `row` of the file.
    `attrs` has the `header` as it was written, and the `separator`.
    """
    start = first_bytes(path)
    if not start.startswith((*_WORKBOOK_STARTS, _PARQUET_START)):
        text = read_text(path)
        grid = parse_delimited(text, str(path))
        return _as_frame(grid, path, "line")
    if is_gzip(path):
        raise InputError(
            f"{path} is a gzipped workbook or Parquet file. Unpack it first."
        )
    if start.startswith(_PARQUET_START):
        return _read_parquet(path)
    return _as_frame(read_workbook(path), path, "row")


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """Make a frame like one of `load_table`. An index with a name becomes a column."""
    index_names = set(frame.index.names) - {None}
    if not index_names.issubset(frame.columns):
        frame = frame.reset_index(allow_duplicates=True)
    header = [str(name).strip() for name in frame.columns]
    names: list[str] = []
    for name in header:
        names.append(free_name(name, names))
    rows = pd.RangeIndex(1, len(frame) + 1, name="row")
    frame = frame.set_axis(names, axis="columns")
    frame = frame.set_axis(rows)
    frame.attrs = {"header": header}
    return frame


def free_name(name: str, taken: Container[str]) -> str:
    """Find a name for a column: `name`, else `name.1`, `name.2` and so on."""
    number = 0
    candidate = name
    while candidate in taken:
        number += 1
        candidate = f"{name}.{number}"
    return candidate


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """Write UTF-8 CSV that reads back the same, and holds no spreadsheet formula."""
    write_pieces([frame], path)


def write_pieces(pieces: Iterable[pd.DataFrame], path: str | Path) -> None:
    """Write a table as `write_table` does, without ever holding all of it."""
    with Path(path).open("wb") as stream:
        for piece in pieces:
            if not stream.tell():
                names = [str(name) for name in piece.columns] or [""]
                stream.write(csv_header(names))
            if piece.empty:
                continue
            for start in range(0, len(piece), _WRITE_ROWS):
                rows = piece.iloc[start : start + _WRITE_ROWS]
                stream.write(_as_lines(rows))


def _as_frame(grid: Grid, path: Path, unit: str) -> pd.DataFrame:
    """Trim the cells, and leave out the rows and unnamed columns that hold nothing.

    The grid loses its columns, so that the table is never held twice. `unit` is what
    the file calls a row.
    """
    written_names = pa.array(grid.header, pa.large_string())
    header = _cleaned(written_names).to_pylist()
    count = len(grid.lines)
    columns: dict[str, pd.Series] = {}
    in_table = np.zeros(count, dtype=bool)
    beside_table = np.zeros(count, dtype=bool)
    repeats_header = np.ones(count, dtype=bool)  # as in files that were joined
    for name in header:
        cells = _cleaned(grid.columns.pop(0))
        has_text = pc.not_equal(cells, "").to_numpy()
        if name:
            in_table |= has_text
        else:
            beside_table |= has_text
        if repeats_header.any():
            repeats_header &= pc.equal(cells, name).to_numpy()
        if name or has_text.any():
            distinct_name = free_name(name or "unnamed", columns)
            columns[distinct_name] = pd.Series(cells, dtype="str")
    if spills(header):
        _gather_spilled(columns)

    strays = grid.lines[beside_table & ~in_table]
    if len(strays):
        log.warning(
            "%s, %s %d: text stands outside the named columns and nowhere else, so it "
            "is no row of the table (%d such in all).",
            path,
            unit,
            strays[0],
            len(strays),
        )
    frame = pd.DataFrame(columns, index=range(count))
    frame = frame.set_axis(pd.Index(grid.lines, name=unit))
    keep = in_table & ~repeats_header
    if not keep.all():
        frame = frame[keep]
    frame.attrs = {"separator": grid.separator, "header": header}
    return frame


def _gather_spilled(columns: dict[str, pd.Series]) -> None:
    """Join Percolator's further proteins, which a spreadsheet left unnamed."""
    spilled = []
    while list(columns)[-1].startswith("unnamed"):
        _, cells = columns.popitem()
        spilled.append(cells)
    name, proteins = columns.popitem()
    for cells in reversed(spilled):
        longer = proteins + ";" + cells
        proteins = proteins.where(cells == "", longer)
    columns[name] = proteins


def _cleaned(cells: Any) -> Any:
    """Trim cells, and take off the apostrophe that kept a formula text."""
    cells = pc.utf8_trim(cells, _BLANKS)
    if pc.any(pc.starts_with(cells, "'")).as_py():
        cells = pc.replace_substring_regex(cells, rf"^'(\s*{FORMULA})", r"\1")
    return cells


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        with path.open("rb") as stream, pyarrow.parquet.ParquetFile(stream) as file:
            about = file.metadata
            groups = map(about.row_group, range(about.num_row_groups))
            stated_size = sum(group.total_byte_size for group in groups)
            # Repeated values take no room in the file, but they do in memory.
            least_size = 8 * about.num_rows * about.num_columns
            if max(stated_size, least_size) > MAX_UNPACKED_BYTES:
                raise too_large(path)
            table = file.read()
        table.validate(full=True)
        return numbered(table.to_pandas())
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{path} is not a readable Parquet file ({error}). Write it again."
        ) from error


def _as_lines(frame: pd.DataFrame) -> bytes:
    columns = []
    for _, column in frame.items():
        cells = text_cells(column)
        if not pd.api.types.is_numeric_dtype(column):
            cells = csv_escaped(cells)
        columns.append(cells)
    return csv_lines(columns)
