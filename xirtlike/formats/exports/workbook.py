"""An Excel workbook for people: a sheet of notes, then tables. Text stays text."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from xirtlike.runtime.file_names import readable

Note = Sequence[str | float]  # a label, then a text or some numbers

_MOST_ROWS = 1_048_575  # Excel's limit, less the header
_LONGEST_TEXT = 32_767
_WIDEST_COLUMN = 40  # characters
_NOTE_WIDTHS = (28, 16, 16, 16, 60)
_LINE_HEIGHT = 15  # points
_TALLEST_ROW = 409
# A fixed date, so that the same results give the same bytes.
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)


def write_workbook(
    title: str, notes: Sequence[Note], tables: Mapping[str, pd.DataFrame], path: Path
) -> None:
    """Write the notes to a sheet `title`, and each table to a sheet of its name."""
    workbook = xlsxwriter.Workbook(path, {"in_memory": True})
    workbook.set_properties({"created": _CREATED})
    _write_notes(workbook, title, notes)
    for name, table in tables.items():
        starts = range(0, max(len(table), 1), _MOST_ROWS)
        for part, start in enumerate(starts, 1):
            sheet_name = name if part == 1 else f"{name} {part}"
            _write_table(workbook, sheet_name, table.iloc[start : start + _MOST_ROWS])
    try:
        workbook.close()
    except FileCreateError as error:
        raise error.args[0] from None  # the OSError behind it


def _write_notes(workbook: Any, title: str, notes: Sequence[Note]) -> None:
    sheet = workbook.add_worksheet(title)
    label_style = workbook.add_format({"bold": True, "valign": "top"})
    text_style = workbook.add_format({"text_wrap": True, "valign": "top"})
    number_style = workbook.add_format({"align": "right"})
    for column, width in enumerate(_NOTE_WIDTHS):
        sheet.set_column(column, column, width)
    for row, (label, *cells) in enumerate(notes):
        _write_text(sheet, row, 0, str(label), label_style)
        if len(cells) == 1 and isinstance(cells[0], str):
            # Excel does not fit the height of merged cells by itself.
            lines = 1 + len(cells[0]) // sum(_NOTE_WIDTHS[1:])
            sheet.set_row(row, min(lines * _LINE_HEIGHT, _TALLEST_ROW))
            sheet.merge_range(row, 1, row, len(_NOTE_WIDTHS) - 1, "", text_style)
            _write_text(sheet, row, 1, cells[0], text_style)
            continue
        for column, cell in enumerate(cells, 1):
            if isinstance(cell, str):
                _write_text(sheet, row, column, cell, number_style)
            else:
                sheet.write_number(row, column, cell)


def _write_table(workbook: Any, name: str, table: pd.DataFrame) -> None:
    sheet = workbook.add_worksheet(name)
    header_style = workbook.add_format({"bold": True, "bottom": 1})
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
    for column, (header, cells) in enumerate(table.items()):
        _write_text(sheet, 0, column, str(header), header_style)
        width = len(str(header)) + 4  # room for the filter's button
        has_value = cells.notna().to_numpy()
        if pd.api.types.is_bool_dtype(cells):
            write = sheet.write_boolean
        elif pd.api.types.is_numeric_dtype(cells):
            write = sheet.write_number
            has_value = np.isfinite(cells.to_numpy(float, na_value=np.nan))
        else:
            write = functools.partial(_write_text, sheet)
            cells = cells.astype("str").fillna("")
            has_value = (cells != "").to_numpy()
            width = max(width, cells.str.len().to_numpy().max(initial=0) + 2)
        sheet.set_column(column, column, min(width, _WIDEST_COLUMN))
        for row, cell in itertools.compress(enumerate(cells.tolist(), 1), has_value):
            write(row, column, cell)


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if not text.isascii():
        text = readable(text)
    if len(text) > _LONGEST_TEXT:
        text = text[: _LONGEST_TEXT - 1] + "…"
    if text.startswith("<r>"):
        # XlsxWriter would take it for XML of its own, and leave it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
