"""Columns of any type as text."""

import math
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from xirtlike.formats.text.arrow_text import LARGEST_EXACT, arrow_text


def as_text(column: pd.Series) -> pd.Series:
    """Whole numbers lose their decimal point, and a missing cell becomes ""."""
    if column.dtype == "str" and not column.hasnans:
        return column
    text = pd.Series(text_cells(column), dtype="str")
    return text.set_axis(column.index)


def text_cells(column: pd.Series) -> pa.Array:
    """One Arrow array of large strings, spelled as by `as_text`."""
    try:
        return arrow_text(pa.array(column, from_pandas=True))
    except MemoryError:
        raise
    except (pa.ArrowException, OverflowError):  # mixed or nested objects
        return arrow_text(pa.array(map(cell_text, column), pa.large_string()))


def cell_text(cell: Any) -> str:
    """One value as text. A list is joined by `;`."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        is_whole = cell.is_integer() and abs(cell) < LARGEST_EXACT
        if is_whole:
            return str(int(cell))
        return "" if math.isnan(cell) else str(cell)
    if isinstance(cell, list | tuple | np.ndarray):
        return ";".join(map(cell_text, cell))
    if cell is None or cell is pd.NA:
        return ""
    return str(cell)
