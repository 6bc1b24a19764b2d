"""Columns of any type as text."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_LARGEST_EXACT = 1e15  # up to here a float holds every whole number


def as_text(column: pd.Series) -> pd.Series:
    """Turn any column into text.

    Args:
        column: Of any type.

    Returns:
        Whole numbers without a decimal point, and "" where a cell is missing.
    """
    if column.dtype == "str" and not column.hasnans:
        return column
    text = pd.Series(text_cells(column), dtype="str")
    return text.set_axis(column.index)


def text_cells(column: pd.Series) -> pa.Array:
    """Turn any column into one Arrow array of large strings, spelled as by `as_text`.

    Args:
        column: Of any type.
    """
    try:
        cells = pa.array(column, from_pandas=True)
        if pa.types.is_boolean(cells.type):
            cells = pc.if_else(cells, "True", "False")
        elif pa.types.is_floating(cells.type) and _are_whole(cells):
            cells = cells.cast(pa.int64())
        cells = cells.cast(pa.large_string())
    except MemoryError:
        raise
    except (pa.ArrowException, OverflowError):  # mixed or nested objects
        cells = pa.array(map(cell_text, column), pa.large_string())
    cells = cells.fill_null("")
    if isinstance(cells, pa.ChunkedArray):
        return cells.combine_chunks()
    return cells


def cell_text(cell: Any) -> str:
    """Turn one value into text.

    Args:
        cell: Of any type. A list is joined by `;`.
    """
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        is_whole = cell.is_integer() and abs(cell) < _LARGEST_EXACT
        if is_whole:
            return str(int(cell))
        return "" if math.isnan(cell) else str(cell)
    if isinstance(cell, list | tuple | np.ndarray):
        return ";".join(map(cell_text, cell))
    if cell is None or cell is pd.NA:
        return ""
    return str(cell)


def _are_whole(numbers: pa.Array) -> bool:
    unchanged = pc.equal(numbers, pc.floor(numbers))
    if not pc.all(unchanged).as_py():
        return False
    largest = pc.max(pc.abs(numbers))
    return largest.as_py() < _LARGEST_EXACT
