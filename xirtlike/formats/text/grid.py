"""The cells of a text table or a sheet, and where its header is."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_high

import numpy as np
import pyarrow as pa

from xirtlike.runtime.errors import InputError

MAX_COLUMNS = 2000
SAMPLE_ROWS = 60  # the header is sought among so many rows


@dataclass(frozen=True)
class Grid:
    """Cells under a header.

    Attributes:
        header: The names as they are written.
        columns: Large strings, one array for each name.
        lines: The line or row of the file that each row starts on, counted from 1;
            shape (rows,).
        separator: Of a text table.
    """

    header: list[str]
    columns: list[pa.ChunkedArray]
    lines: np.ndarray
    separator: str = ""


def header_position(rows: Sequence[Sequence[str]]) -> int:
    """The first row that is about as full as the data. Those above it are titles."""
    for position, row in enumerate(rows):
        if spills(row):
            return position
    filled = [_count_filled(row) for row in rows]
    of_last_rows = min(filled[-2:])  # in case most rows are titles
    typical = max(median_high(filled), of_last_rows)
    for position, count in enumerate(filled):
        if count > 0.6 * typical:
            return position
    return 0


def spills(header: Sequence[str]) -> bool:
    """Whether rows may be longer than this header.

    Percolator gives each further protein a field of its own.
    """
    names = [name.strip().lower() for name in header if name.strip()]
    if "label" in names:
        return names[-1] in ("proteins", "proteinids")
    return names[-1:] == ["proteinids"]


def check_width(header: Sequence[str], place: str) -> None:
    if len(header) > MAX_COLUMNS:
        raise InputError(
            f"{place}: the header has {len(header):,} columns; the limit is "
            f"{MAX_COLUMNS:,}. Remove those that are not needed."
        )


def _count_filled(row: Sequence[str]) -> int:
    return sum(1 for cell in row if cell.strip())
