"""An Excel workbook for people: a sheet of notes, then tables. Text stays text.

The sheets' XML is written directly: XlsxWriter takes over a tenth of a lysate's whole
run (docs/benchmarks/exports.md).
"""

import math
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

import pandas as pd

from xirtlike.formats.exports.mzid_xml import element, escaped
from xirtlike.formats.text.cells import as_text
from xirtlike.formats.text.workbooks import column_letters
from xirtlike.runtime.file_names import readable

Note = Sequence[str | float]  # a label, then a text or some numbers

_MOST_ROWS = 1_048_575  # Excel's limit, less the header
_LONGEST_TEXT = 32_767
_DIGITS = 5  # significant ones
_NARROWEST_COLUMN = 12  # characters
_WIDEST_COLUMN = 40
_NOTE_WIDTHS = (28, 16, 16, 16, 60)
_LINE_HEIGHT = 15  # points
_TALLEST_ROW = 409

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_PLAIN, _BOLD, _WRAPPED, _FLAG = range(1, 5)  # the entries of `cellXfs`
_CELL = (
    '<xf numFmtId="{}" fontId="{}" fillId="0" borderId="0" xfId="0" applyFont="1" '
    'applyNumberFormat="1" applyAlignment="1">'
    '<alignment horizontal="left" vertical="top" wrapText="{}"/></xf>'
)
_DEFAULT = '<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>'
# Without a format of their own, LibreOffice shows flags as 0 and 1.
_STYLES = f"""<styleSheet xmlns="{_MAIN}"><numFmts count="1">
<numFmt numFmtId="164" formatCode='"TRUE";"TRUE";"FALSE"'/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1">{_DEFAULT}</cellStyleXfs>
<cellXfs count="5">{_DEFAULT}{_CELL.format(0, 0, 0)}{_CELL.format(0, 1, 0)}
{_CELL.format(0, 0, 1)}{_CELL.format(164, 0, 0)}</cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" '
    'activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)
_READ_AS_LETTER = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # Excel takes `_x0041_` for an A


def write_workbook(
    title: str, notes: Sequence[Note], tables: Mapping[str, pd.DataFrame], path: Path
) -> None:
    """Write the notes to a sheet `title`, and each table to a sheet of its name."""
    sheets = {title: _notes_sheet(notes)}
    for name, table in tables.items():
        starts = range(0, max(len(table), 1), _MOST_ROWS)
        for part, start in enumerate(starts, 1):
            rows = table.iloc[start : start + _MOST_ROWS]
            sheets[name if part == 1 else f"{name} {part}"] = _table_sheet(rows)
    files = {name: iter([text]) for name, text in _package(list(sheets)).items()}
    for number, sheet in enumerate(sheets.values(), 1):
        files[f"xl/worksheets/sheet{number}.xml"] = sheet
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
        for name, pieces in files.items():
            with archive.open(name, "w") as file:
                file.write(b'<?xml version="1.0" encoding="UTF-8"?>\n')
                for piece in pieces:
                    file.write(piece.encode())


def _package(names: list[str]) -> dict[str, str]:
    """The files that tie the sheets together, by their paths in the archive."""
    types = [
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>',
        _content_type("workbook", "sheet.main"),
        _content_type("styles", "styles"),
    ]
    sheets = ""
    targets = []
    for number, name in enumerate(names, 1):
        types.append(_content_type(f"worksheets/sheet{number}", "worksheet"))
        targets.append(("worksheet", f"worksheets/sheet{number}.xml"))
        sheets += element("sheet", name=name, sheetId=number, **{"r:id": f"r{number}"})
    return {
        "[Content_Types].xml": element(
            "Types", "".join(types), xmlns=f"{_SCHEMAS}/package/2006/content-types"
        ),
        "_rels/.rels": _relations([("officeDocument", "xl/workbook.xml")]),
        "xl/_rels/workbook.xml.rels": _relations([*targets, ("styles", "styles.xml")]),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}"><bookViews>'
            f"<workbookView/></bookViews><sheets>{sheets}</sheets></workbook>"
        ),
        "xl/styles.xml": _STYLES,
    }


def _content_type(part: str, kind: str) -> str:
    content_type = f"{_TYPE}.{kind}+xml"
    return element("Override", PartName=f"/xl/{part}.xml", ContentType=content_type)


def _relations(targets: list[tuple[str, str]]) -> str:
    relations = [
        element("Relationship", Id=f"r{number}", Type=f"{_RELATION}/{kind}", Target=to)
        for number, (kind, to) in enumerate(targets, 1)
    ]
    schema = f"{_SCHEMAS}/package/2006/relationships"
    return element("Relationships", "".join(relations), xmlns=schema)


def _notes_sheet(notes: Sequence[Note]) -> Iterator[str]:
    last = _letters(len(_NOTE_WIDTHS))
    yield f'<worksheet xmlns="{_MAIN}"><dimension ref="A1:{last}{len(notes)}"/>'
    yield _widths(_NOTE_WIDTHS) + "<sheetData>"
    merged = ""
    for row, (label, *values) in enumerate(notes, 1):
        height = ""
        style = _PLAIN
        if len(values) == 1 and isinstance(values[0], str):
            # Excel does not fit the height of merged cells by itself.
            lines = 1 + int(1.1 * len(values[0]) / sum(_NOTE_WIDTHS[1:]))
            height = f' ht="{min(lines * _LINE_HEIGHT, _TALLEST_ROW)}" customHeight="1"'
            style = _WRAPPED
            merged += f'<mergeCell ref="B{row}:{last}{row}"/>'
        cells = _cell(label, f"A{row}", _BOLD)
        for column, value in enumerate(values, 2):
            cells += _cell(value, f"{_letters(column)}{row}", style)
        yield f'<row r="{row}"{height}>{cells}</row>'
    yield "</sheetData>" + (merged and element("mergeCells", merged)) + "</worksheet>"


def _table_sheet(table: pd.DataFrame) -> Iterator[str]:
    extent = f"A1:{_letters(len(table.columns))}{len(table) + 1}"
    header = ""
    widths = []
    for column, (name, values) in enumerate(table.items(), 1):
        header += _cell(str(name), f"{_letters(column)}1", _BOLD)
        width = max(len(str(name)) + 4, _NARROWEST_COLUMN)  # with the filter's button
        if len(values) and not pd.api.types.is_numeric_dtype(values):
            width = max(width, as_text(values).str.len().max() + 2)
        widths.append(min(width, _WIDEST_COLUMN))
    yield f'<worksheet xmlns="{_MAIN}"><dimension ref="{extent}"/>{_FROZEN_HEADER}'
    yield f'{_widths(widths)}<sheetData><row r="1">{header}</row>'
    letters = [_letters(column) for column in range(1, len(table.columns) + 1)]
    columns = [values.tolist() for _, values in table.items()]
    for row, values in enumerate(zip(*columns, strict=True), 2):
        addresses = [f"{letter}{row}" for letter in letters]
        yield f'<row r="{row}">{"".join(map(_cell, values, addresses))}</row>'
    yield f'</sheetData><autoFilter ref="{extent}"/></worksheet>'


def _cell(value: object, address: str, style: int = _PLAIN) -> str:
    """A `c` element; "" for a value that is missing or not finite."""
    if isinstance(value, str) and value:
        content = f't="inlineStr"><is><t xml:space="preserve">{_text(value)}</t></is>'
    elif isinstance(value, bool):
        content = f't="b"><v>{value:d}</v>'
        style = _FLAG
    elif isinstance(value, int):
        content = f't="n"><v>{value}</v>'
    elif isinstance(value, float) and math.isfinite(value):
        content = f't="n"><v>{value:.{_DIGITS}g}</v>'
    else:
        return ""
    return f'<c r="{address}" s="{style}" {content}</c>'


@lru_cache(maxsize=1 << 16)
def _text(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        text = text[: _LONGEST_TEXT - 1] + "…"
    return _READ_AS_LETTER.sub("_x005F_", escaped(readable(text)))


def _widths(widths: Sequence[int]) -> str:
    columns = [
        element("col", min=column, max=column, width=width, customWidth=1)
        for column, width in enumerate(widths, 1)
    ]
    return element("cols", "".join(columns))


def _letters(column: int) -> str:
    return column_letters(column).decode()
