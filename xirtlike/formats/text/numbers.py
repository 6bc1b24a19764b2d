"""Numbers as they are written in any locale."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.formats.text.tables import NUMBER

MISSING = (
    *("", "-", "?", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN"),
    *("None", "none", "NULL", "null"),
)

_OTHER_MARK = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in _OTHER_MARK.items()
}
_GROUPING = re.compile("(?<=\\d)[ '\u2019\u00a0\u202f](?=\\d{3}(?!\\d))")


def plain_numbers(cells: pd.Series) -> np.ndarray | None:
    """The fast way: None unless every cell is missing or has a decimal point and no grouping."""
    text = pa.array(cells)
    present = pc.if_else(pc.is_in(text, pa.array(MISSING)), None, text)
    try:
        return np.array(present.cast(pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None


def local_numbers(cells: Iterable[str], mark: str) -> tuple[np.ndarray, np.ndarray]:
    """The cells read with this decimal mark, and which of them are no number then."""
    numbers, faulty = [], []
    for cell in cells:
        tidy = _GROUPING.sub("", cell).replace("\u2212", "-")
        fits = _FORMS[mark].fullmatch(tidy) is not None
        numbers.append(float(tidy.replace(_OTHER_MARK[mark], "").replace(mark, ".")) if fits else np.nan)
        faulty.append(not fits and cell not in MISSING)
    return np.array(numbers, dtype=float), np.array(faulty, dtype=bool)


def decimal_mark(sample: pd.DataFrame) -> str | None:
    """The mark that most columns of numbers can only be read with; None if nothing tells."""
    votes = dict.fromkeys(_FORMS, 0)
    for _, column in sample.items():
        cells = [cell for cell in column.tolist() if isinstance(cell, str) and cell not in MISSING]
        fitting = [mark for mark, form in _FORMS.items() if all(map(form.fullmatch, cells))]
        if len(fitting) == 1:
            votes[fitting[0]] += 1
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def with_decimal_points(cells: pd.Series) -> pd.Series:
    """A column of numbers with decimal commas, as text with points; any other column unchanged."""
    if cells.dtype != "str":
        return cells
    pointed = cells.str.replace(",", ".", regex=False)
    numeric = (pointed.str.fullmatch(NUMBER) & ~cells.str.contains(".", regex=False)) | cells.isin(MISSING)
    return pointed if numeric.all() else cells
