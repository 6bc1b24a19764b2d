"""Arrays to Arrow, and Arrow to CSV, without the slow imports of the usual ways.

`pyarrow.array` loads `numpy.ma`, and any work on text loads `pyarrow.compute`. Together
they would take a twelfth of a small search.
"""

import numpy as np
import pyarrow as pa
from pyarrow import csv

_NEEDS_QUOTES = (b",", b'"', b"\n", b"\r", b"\t")
_BARE_CELLS = csv.WriteOptions(include_header=False, quoting_style="none")


def number_column(values: np.ndarray, is_null: np.ndarray | None = None) -> pa.Array:
    """Make a column of numbers or booleans.

    Args:
        values: Of shape (rows,).
        is_null: Of the same shape. By default, where a value is NaN.
    """
    if is_null is None:
        is_null = np.isnan(values)
    validity = np.packbits(~is_null, bitorder="little")
    content = np.ascontiguousarray(values)
    if values.dtype == bool:
        content = np.packbits(values, bitorder="little")
    buffers = [pa.py_buffer(validity), pa.py_buffer(content)]
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), buffers)


def text_column(values: list[str] | np.ndarray) -> pa.Array:
    """Make a column of large strings from a list, or an array of shape (rows,)."""
    return pa.array(list(values), pa.large_string())


def csv_rows(table: pa.Table) -> bytes:
    """The rows of a table as lines of CSV, safe to open in a spreadsheet.

    Args:
        table: At least one row, of large strings, numbers and booleans.
    """
    columns = []
    for column in table.columns:
        if column.type == pa.bool_():
            column = text_column([str(flag) for flag in column.to_pylist()])
        elif column.type == pa.large_string() and not all(
            map(_is_plain, column.chunks)
        ):
            return _escaped_rows(table)
        columns.append(column)
    lines = pa.BufferOutputStream()
    csv.write_csv(pa.table(columns, table.column_names), lines, _BARE_CELLS)
    return lines.getvalue().to_pybytes()


def _is_plain(cells: pa.Array) -> bool:
    """Whether no text needs quotes, and each starts with a letter or a digit."""
    _, offsets, content = cells.buffers()
    text = content.to_pybytes() if content else b""
    if any(mark in text for mark in _NEEDS_QUOTES):
        return False
    bounds = np.frombuffer(offsets, np.int64, len(cells) + 1, 8 * cells.offset)
    starts = bounds[:-1][np.diff(bounds) > 0]
    initials = np.frombuffer(text, np.uint8)[starts].tobytes()
    return not initials or initials.isalnum()


def _escaped_rows(table: pa.Table) -> bytes:
    from xirtlike.formats.text.arrow_text import arrow_text, csv_escaped, csv_lines

    columns = []
    for column in table.columns:
        cells = arrow_text(column)
        is_text = column.type == pa.large_string()
        columns.append(csv_escaped(cells) if is_text else cells)
    return csv_lines(columns)
