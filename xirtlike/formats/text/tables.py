"""Reading any table as text, and writing our CSV."""

import zipfile
import zlib
from collections.abc import Container
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.formats.text.delimited import Grid, header_position, parse_delimited
from xirtlike.formats.text.files import (
    MAX_UNPACKED_BYTES,
    check_workbook_size,
    first_bytes,
    is_gzip,
    read_text,
)
from xirtlike.runtime.errors import InputError

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"

# A spreadsheet runs a cell that starts like this. An apostrophe in front keeps it text; counting
# apostrophes among the starts lets reading take off exactly the one that writing put on.
_FORMULA = r"'*[=+\-@]"
_SUSPECT = np.isin(np.arange(256), list(b"'=+-@ \t\r\n\f"))
_BLANKS = " \t\r\n\u00a0\u200b\u202f\u3000\ufeff"
_WRITE_ROWS = 100_000


def read_table(path: str | Path) -> pd.DataFrame:
    """CSV or other separated text (also gzipped), xlsx or Parquet: trimmed text, "" where empty."""
    frame = load_table(Path(path))
    return pd.DataFrame({name: as_text(frame[name]) for name in frame}).reset_index(drop=True)


def load_table(path: Path) -> pd.DataFrame:
    """As `read_table`, but indexed by the line or row of the file; Parquet keeps its types.

    `attrs` holds the header as it was written, and the separator.
    """
    start = first_bytes(path)
    workbook = start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))
    if (workbook or start.startswith(b"PAR1")) and is_gzip(path):
        raise InputError(f"{path} is a gzipped workbook or Parquet file. Unpack it first.")
    if start.startswith(b"PAR1"):
        return _read_parquet(path)
    grid = _read_workbook(path) if workbook else parse_delimited(read_text(path), str(path))
    columns: dict[str, pd.Series] = {}
    filled = np.zeros(len(grid.lines), dtype=bool)
    repeats_header = np.ones(len(grid.lines), dtype=bool)
    header = _cleaned(pa.array(grid.header, pa.large_string())).to_pylist()
    for name in header:
        cells = _cleaned(grid.columns.pop(0))
        has_text = pc.not_equal(cells, "").to_numpy()
        filled |= has_text
        if repeats_header.any():
            repeats_header &= pc.equal(cells, name).to_numpy()
        if name or has_text.any():
            columns[free_name(name or "unnamed", columns)] = pd.Series(cells, dtype="str")
    frame = pd.DataFrame(columns, index=range(len(filled))).set_axis(pd.Index(grid.lines, name="line"))
    keep = filled & ~repeats_header  # files that were joined end to end repeat their header
    frame = frame if keep.all() else frame[keep]
    frame.attrs = {"separator": grid.separator, "header": header}
    return frame.rename_axis("row") if workbook else frame


def free_name(name: str, taken: Container[str]) -> str:
    """`name`, or `name.1`, `name.2`... if it is taken."""
    number, candidate = 0, name
    while candidate in taken:
        number += 1
        candidate = f"{name}.{number}"
    return candidate


def as_text(column: pd.Series) -> pd.Series:
    """Any column as text: whole numbers without a decimal point, and "" where missing."""
    if column.dtype == "str" and not column.hasnans:
        return column
    return pd.Series(text_cells(column), dtype="str").set_axis(column.index)


def write_table(frame: pd.DataFrame, path: str | Path) -> None:
    """UTF-8 CSV that reads back the same, and in which no text can become a spreadsheet formula."""
    header = _escaped(pa.array([str(name) for name in frame.columns] or [""], pa.large_string()))
    with Path(path).open("wb") as stream:
        stream.write((",".join(header.to_pylist()) + "\n").encode())
        for start in range(0, len(frame) if len(frame.columns) else 0, _WRITE_ROWS):
            part = frame.iloc[start : start + _WRITE_ROWS]
            cells = [
                text_cells(column) if pd.api.types.is_numeric_dtype(column) else _escaped(text_cells(column))
                for _, column in part.items()
            ]
            lines = pc.binary_join_element_wise(*cells, _scalar(","))
            whole = pc.binary_join(pa.LargeListArray.from_arrays([0, len(lines)], lines), _scalar("\n"))
            stream.write(whole[0].as_buffer())
            stream.write(b"\n")


def _scalar(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())


def text_cells(column: pd.Series) -> pa.Array:
    try:
        cells = pa.array(column, from_pandas=True)
        if pa.types.is_boolean(cells.type):
            cells = pc.if_else(cells, "True", "False")
        elif pa.types.is_floating(cells.type) and pc.all(pc.equal(cells, pc.floor(cells))).as_py():
            cells = cells.cast(pa.int64()) if pc.max(pc.abs(cells)).as_py() < 1e15 else cells
        cells = cells.cast(pa.large_string())
    except (pa.ArrowException, OverflowError):  # mixed or nested objects
        cells = pa.array([_cell_text(cell) for cell in column], pa.large_string())
    cells = cells.fill_null("")
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else str(cell)
    if isinstance(cell, list | tuple | np.ndarray):
        return ";".join(map(_cell_text, cell))
    return "" if cell is None or cell is pd.NA else str(cell)


def formula_safe(cells: pa.Array) -> pa.Array:
    """Text with an apostrophe before whatever a spreadsheet would run. A signed number needs none."""
    content, starts = _content(cells)
    # Few cells start suspiciously, and looking at first bytes is ten times as fast as the pattern.
    risky = _SUSPECT[np.frombuffer(content + b"x", np.uint8)[starts[:-1]]] & (np.diff(starts) > 0)
    suspects = cells.filter(risky)
    runs = pc.match_substring_regex(suspects, rf"^\s*{_FORMULA}")
    risky[risky] = pc.and_not(runs, pc.match_substring_regex(suspects, f"^{NUMBER}$")).to_numpy(
        zero_copy_only=False
    )
    if not risky.any():
        return cells
    return pc.if_else(risky, pc.binary_join_element_wise(_scalar("'"), cells, _scalar("")), cells)


def _content(cells: pa.Array) -> tuple[bytes, np.ndarray]:
    """The bytes of all cells in a row, and where each starts; the last entry is the end."""
    _, offsets, content = cells.buffers()
    starts = np.frombuffer(offsets, np.int64)[cells.offset : cells.offset + len(cells) + 1]
    return content[starts[0] : starts[-1]].to_pybytes() if content else b"", starts - starts[0]


def _escaped(cells: pa.Array) -> pa.Array:
    cells = formula_safe(cells)
    content, _ = _content(cells)
    if not any(mark in content for mark in (b",", b'"', b"\n", b"\r", b"\t")):
        return cells
    quoted = pc.binary_join_element_wise(
        _scalar('"'), pc.replace_substring(cells, '"', '""'), _scalar('"'), _scalar("")
    )
    return pc.if_else(pc.match_substring_regex(cells, '[,"\n\r\t]'), quoted, cells)


def _cleaned(cells: Any) -> Any:
    cells = pc.utf8_trim(cells, _BLANKS)
    if pc.any(pc.starts_with(cells, "'")).as_py():
        cells = pc.replace_substring_regex(cells, rf"^'(\s*{_FORMULA})", r"\1")
    return cells


def _read_workbook(path: Path) -> Grid:
    """The sheet of CSMs if there is one, else the first that holds anything."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            check_workbook_size(path)
        with path.open("rb") as stream:
            workbook = CalamineWorkbook.from_filelike(stream)
        names = sorted(workbook.sheet_names, key=lambda name: name.strip().lower() != "csms")
        sheets = (workbook.get_sheet_by_name(name) for name in names)
        sheet = next((sheet for sheet in sheets if sheet.height), None)
        cells = sheet.to_python(skip_empty_area=False) if sheet else []
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
        raise InputError(
            f"{path} is not a readable workbook ({error}). Unpack an archive; export a damaged file again."
        ) from error
    rows = [(number, row) for number, row in enumerate(cells, 1) if any(str(cell).strip() for cell in row)]
    if not rows:
        raise InputError(f"{path} is empty. Give the file that holds the table.")
    rows = rows[header_position([[_cell_text(cell) for cell in row] for _, row in rows[:60]]) :]
    columns = [list(map(_cell_text, column)) for column in zip(*(row for _, row in rows), strict=True)]
    return Grid(
        [column[0] for column in columns],
        [pa.chunked_array([column[1:]], pa.large_string()) for column in columns],
        np.array([number for number, _ in rows[1:]], dtype=np.int64),
    )


def _read_parquet(path: Path) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            groups = map(file.metadata.row_group, range(file.num_row_groups))
            size = sum(group.total_byte_size for group in groups)
            if max(size, 8 * file.metadata.num_rows * file.metadata.num_columns) > MAX_UNPACKED_BYTES:
                raise InputError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES / 1e9:g} GB. Split it.")
            frame = file.read().to_pandas()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a readable Parquet file ({error}). Write it again.") from error
    return numbered(frame)


def numbered(frame: pd.DataFrame) -> pd.DataFrame:
    """A caller's frame with its rows numbered from 1 and distinct text as its column names."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    names: list[str] = []
    for name in frame.columns:
        names.append(free_name(str(name).strip(), names))
    header = [str(name).strip() for name in frame.columns]
    frame = frame.set_axis(names, axis="columns").set_axis(pd.RangeIndex(1, len(frame) + 1, name="row"))
    frame.attrs = {"header": header}
    return frame
