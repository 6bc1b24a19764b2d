"""The table in a workbook.

python-calamine reads the cells. It holds a sheet as a full grid, so that one far-off
cell costs as much as all the cells before it, and it rejects some archives that
Proteome Discoverer writes. So an xlsx file is first packed again in memory, with the
empty rows and columns of a sparse sheet closed up.
"""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from xirtlike.formats.text.cells import cell_text
from xirtlike.formats.text.files import MAX_UNPACKED_BYTES, too_large
from xirtlike.formats.text.grid import SAMPLE_ROWS, Grid, check_width, header_position
from xirtlike.runtime.errors import InputError

MAX_WORKBOOK_CELLS = 50_000_000
MAX_EMPTY_PER_CELL = 50

_SMALL_GRID = 1_000_000  # cells that cost too little to matter
_SHEET = re.compile(r"worksheets/[^/]+\.xml$", re.IGNORECASE)
_COLUMN = re.compile(rb""" r=["']([A-Za-z]+)\d""")
_ROW = re.compile(rb""" r=["'][A-Za-z]*(\d{1,18})""")
_ADDRESS = re.compile(rb""" r=["']([A-Za-z]*)(\d{1,18})["']""")
_EMPTY = re.compile(rb"<(?:\w{1,20}:)?(?:c|row|dimension)\s[^<>]*/>")
_SHEET_DATA_END = re.compile(rb"</(?:\w{1,20}:)?sheetData>")
_ROW_NUMBER = "xirtlike-row"
_DAMAGE = (zipfile.BadZipFile, zlib.error, RuntimeError, ValueError, EOFError, OSError)


@dataclass(frozen=True)
class _Extent:
    """The columns and rows that a sheet's cells name, ascending and from 1."""

    columns: list[int]
    rows: list[int]
    cells: int

    @property
    def area(self) -> int:
        return max(self.columns, default=1) * max(self.rows, default=1)


def read_workbook(path: Path) -> Grid:
    """Read the sheet of CSMs if there is one, else the first that holds anything."""
    rows = _numbered_rows(path)
    rows = [(number, row) for number, row in rows if _holds_anything(row)]
    if not rows:
        raise InputError(f"{path} is empty. Give the file that holds the table.")
    sample = [list(map(cell_text, row)) for _, row in rows[:SAMPLE_ROWS]]
    table_rows = rows[header_position(sample) :]
    numbers, cells = zip(*table_rows, strict=True)
    by_column = zip(*cells, strict=True)
    columns = [list(map(cell_text, column)) for column in by_column]
    columns = [column for column in columns if any(column)]
    header = [column.pop(0) for column in columns]
    check_width(header, f"{path}, row {numbers[0]}")
    return Grid(
        header,
        [pa.chunked_array([column], pa.large_string()) for column in columns],
        np.array(numbers[1:], dtype=np.int64),
    )


def _holds_anything(row: list[Any]) -> bool:
    return any(str(cell).strip() for cell in row)


def _numbered_rows(path: Path) -> list[tuple[int, list[Any]]]:
    """The rows of the chosen sheet, each with the number that a spreadsheet shows."""
    from python_calamine import CalamineError

    try:
        rows = _sheet_rows(path)
        if rows and str(rows[-1][0]).startswith(_ROW_NUMBER):
            _, *numbers = rows.pop()[0].split()
            return list(zip(map(int, numbers), rows, strict=False))
    except InputError:
        raise
    except BaseException as error:
        is_panic = type(error).__name__ == "PanicException"  # Rust's is no Exception
        if not is_panic and not isinstance(error, (CalamineError, *_DAMAGE)):
            raise
        raise InputError(
            f"{path} is not a readable workbook ({error}). Unpack an archive; export "
            "a damaged file again."
        ) from error
    return list(enumerate(rows, 1))


def _sheet_rows(path: Path) -> list[list[Any]]:
    from python_calamine import CalamineWorkbook

    is_xlsx = zipfile.is_zipfile(path)
    content = _repacked(path) if is_xlsx else io.BytesIO(path.read_bytes())
    workbook = CalamineWorkbook.from_filelike(content)
    content.close()
    names = workbook.sheet_names
    names.sort(key=lambda name: name.strip().lower() != "csms")
    for name in names:
        sheet = workbook.get_sheet_by_name(name)
        if sheet.height:
            return sheet.to_python(skip_empty_area=False)
    return []


def _repacked(path: Path) -> io.BytesIO:
    """Pack an xlsx file again, in memory and without compression."""
    content = io.BytesIO()
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(content, "w") as copy:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(path)
        for name in dict.fromkeys(archive.namelist()):
            member = archive.read(name)
            if _SHEET.search(name):
                member = _closed_up(member, path)
            copy.writestr(name, member)
    content.seek(0)
    return content


def _closed_up(sheet: bytes, path: Path) -> bytes:
    """Move a sparse sheet's cells together. A last row lists the old row numbers."""
    extent = _extent(sheet)
    affordable = max(_SMALL_GRID, 10 * extent.cells)
    if extent.area <= min(affordable, MAX_WORKBOOK_CELLS):
        return sheet
    sheet = _EMPTY.sub(b"", sheet)
    extent = _extent(sheet)
    _check_area(extent, path)
    new_column = {old: column_letters(new) for new, old in enumerate(extent.columns, 1)}
    new_column[0] = b""  # the address of a whole row
    new_row = {old: new for new, old in enumerate(extent.rows, 1)}

    def moved(address: re.Match[bytes]) -> bytes:
        letters, row = address.groups()
        column = _column_number(letters)
        return b' r="%s%d"' % (new_column[column], new_row[int(row)])

    sheet = _ADDRESS.sub(moved, sheet)
    if not extent.cells:
        return sheet
    last = len(extent.rows) + 1
    numbers = " ".join([_ROW_NUMBER, *map(str, extent.rows)])
    cell = f'<c r="A{last}" t="inlineStr"><is><t>{numbers}</t></is></c>'
    row = f'<row r="{last}">{cell}</row>'.encode()
    return _SHEET_DATA_END.sub(lambda end: row + end[0], sheet, count=1)


def _extent(sheet: bytes) -> _Extent:
    letters = _COLUMN.findall(sheet)
    columns = {_column_number(column) for column in set(letters)}
    row_numbers = set(_ROW.findall(sheet))
    rows = set(map(int, row_numbers))
    return _Extent(sorted(columns), sorted(rows), len(letters))


def _check_area(extent: _Extent, path: Path) -> None:
    """Refuse a sheet that is too large or too empty even when it is closed up."""
    area = len(extent.columns) * len(extent.rows)
    if area > MAX_WORKBOOK_CELLS:
        raise InputError(
            f"{path} has a sheet past the limit of {MAX_WORKBOOK_CELLS:,} cells. Save "
            "it as CSV."
        )
    if area > max(_SMALL_GRID, MAX_EMPTY_PER_CELL * extent.cells):
        raise InputError(
            f"{path} has a sheet with more than the limit of {MAX_EMPTY_PER_CELL} "
            "empty cells for each filled one. Save the table alone, as CSV."
        )


def _column_number(letters: bytes) -> int:
    """A gives 1, AA gives 27, and no letter gives 0."""
    number = 0
    for letter in letters[:8].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def column_letters(number: int) -> bytes:
    letters = b""
    while number:
        number, last = divmod(number - 1, 26)
        letters = bytes([ord("A") + last]) + letters
    return letters
