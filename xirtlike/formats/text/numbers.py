"""Numbers as they are written in any locale."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
MISSING = (
    *("", "-", "?", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN"),
    *("None", "none", "NULL", "null"),
)

_GAPS = (
    *MISSING,
    "inf",
    "-inf",
    "Inf",
    "-Inf",
    "Infinity",
    "-Infinity",
    "\u221e",
    "-\u221e",
)
_OTHER_MARK = {".": ",", ",": "."}
_GROUPING_BLANKS = " '\u2019\u00a0\u202f"
_GROUPING = re.compile(f"(?<=\\d)[{_GROUPING_BLANKS}](?=\\d{{3}}(?!\\d))")
_MINUS = "\u2212"
_SAMPLE_CELLS = 300
_MANY_GROUPED = 10  # so many different cells such as 12,140 are not all lists by chance


def _form(mark: str, groupers: str) -> str:
    """The pattern of a number with this decimal mark, whose thousands may be set off by `groupers`."""
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{groupers}][0-9]{{3}})+)"
    unsigned = rf"(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    return rf"[+{_MINUS}-]?{unsigned}(?:[eE][+{_MINUS}-]?[0-9]+)?"


_FORMS = {
    mark: re.compile(_form(mark, other + _GROUPING_BLANKS))
    for mark, other in _OTHER_MARK.items()
}


def plain_numbers(cells: pd.Series) -> np.ndarray | None:
    """Read numbers the fast way.

    Args:
        cells: Text.

    Returns:
        Floats, NaN where missing; None unless every cell has a decimal point, if any, and no grouping.
    """
    text = pa.array(cells)
    is_missing = pc.is_in(text, pa.array(MISSING))
    try:
        numbers = pc.if_else(is_missing, None, text).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.array(numbers.to_numpy(zero_copy_only=False))


def local_numbers(cells: Iterable[str], mark: str) -> tuple[np.ndarray, np.ndarray]:
    """Read numbers in any locale, one by one.

    Args:
        cells: Text.
        mark: The decimal mark, `.` or `,`. The other one may group thousands.

    Returns:
        Floats, NaN where missing or faulty; and which cells are faulty.
    """
    numbers = []
    faulty = []
    for cell in cells:
        if _FORMS[mark].fullmatch(cell):
            plain = _GROUPING.sub("", cell).replace(_OTHER_MARK[mark], "")
            numbers.append(float(plain.replace(mark, ".").replace(_MINUS, "-")))
            faulty.append(False)
        else:
            numbers.append(np.nan)
            faulty.append(cell not in MISSING)
    return np.array(numbers, dtype=float), np.array(faulty, dtype=bool)


def decimal_mark(table: pd.DataFrame) -> str | None:
    """The mark that most columns of numbers can only be read with; None if nothing tells."""
    step = max(len(table) // _SAMPLE_CELLS, 1)
    votes = Counter[str]()
    for _, column in table.iloc[::step].items():
        cells = [
            cell
            for cell in column.tolist()
            if isinstance(cell, str) and cell not in MISSING
        ]
        fitting = [
            mark for mark, form in _FORMS.items() if all(map(form.fullmatch, cells))
        ]
        if len(fitting) == 1:
            votes.update(fitting)
    if votes["."] == votes[","]:
        return None
    return "." if votes["."] > votes[","] else ","


def as_plain_numbers(cells: pd.Series, mark: str) -> pd.Series:
    """Rewrite a column of numbers with decimal points and no grouping, leaving it as text.

    Args:
        cells: A column that no reader knows.
        mark: The decimal mark of its file.

    Returns:
        The column rewritten; or as it is, if it is not clearly one of numbers.
    """
    if cells.dtype != "str" or cells.hasnans or not _may_need_rewriting(cells, mark):
        return cells
    is_gap = cells.isin(_GAPS)
    numbers = cells[~is_gap]
    if not numbers.str.fullmatch(_FORMS[mark].pattern).all():
        return cells
    grouper = _OTHER_MARK[mark]
    is_grouped = numbers.str.contains(grouper, regex=False)
    if is_grouped.any() and not _groups_thousands(numbers, is_grouped, mark):
        return cells
    plain = cells.str.replace(f"[{grouper}{_GROUPING_BLANKS}]", "", regex=True)
    plain = plain.str.replace(mark, ".", regex=False)
    return plain.str.replace(_MINUS, "-", regex=False)


def _may_need_rewriting(cells: pd.Series, mark: str) -> bool:
    """A quick look, which spares most columns of a wide table the pattern."""
    text = pa.chunked_array(pa.array(cells))
    first_cells = [cell for cell in text[:20].to_pylist() if cell not in _GAPS]
    if not all(map(_FORMS[mark].fullmatch, first_cells)):
        return False
    if mark == ",":
        return True
    buffers = [chunk.buffers()[2] for chunk in text.chunks]
    content = b"".join(filter(None, buffers))
    return not content.isascii() or any(sign in content for sign in b", '")


def _groups_thousands(numbers: pd.Series, is_grouped: pd.Series, mark: str) -> bool:
    """Whether 1.345 or 1,345 is a thousand and more, and not a list or a column that was never converted."""
    if numbers.str.contains(mark, regex=False).any():
        return True
    if mark == ",":
        return not is_grouped.all()
    return numbers[is_grouped].nunique() >= _MANY_GROUPED
