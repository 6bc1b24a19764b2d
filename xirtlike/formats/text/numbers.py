"""Numbers as they are written in any locale."""

import re
from collections import Counter
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from xirtlike.runtime.errors import InputError

MISSING = (
    *("", "-", "?", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NAN"),
    *("None", "none", "NULL", "null"),
)
# `na` and `none` may be a name.
MISSING_NAME = tuple(sorted(set(MISSING) - {"?", "na", "NAN", "none"}))
OTHER_MARK = {".": ",", ",": "."}

# These stand among numbers where a program or a spreadsheet could compute none.
_NOT_FINITE = "[+-]?(?i:inf|infinity|nan)"
_NO_RESULT = "[+-]?\u221e|\ufffd|#[A-Z/0]+[!?]"
_GROUPING_BLANKS = " '\u2019"
_MINUS = "\u2212"
_ACCOUNTANTS_MINUS = r"^(?:\((.*[0-9])\)|(.*[0-9])-)$"
_SAMPLE_CELLS = 300
_FIRST_CELLS = 20
_MANY_GROUPED = 10  # so many different cells such as 12,140 are not lists by chance


@dataclass(frozen=True)
class NumberStyle:
    """How the cells of a table show that it writes numbers.

    Attributes:
        decimal_mark: `.` or `,`; None if nothing tells.
        groups_thousands: Some cell has both marks, as in 1,234.5.
    """

    decimal_mark: str | None = None
    groups_thousands: bool = False


def _pattern(mark: str) -> str:
    """The pattern of a number with this decimal mark."""
    grouper = OTHER_MARK[mark] + _GROUPING_BLANKS
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouper}][0-9]{{3}})+)"
    fixed = f"{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    # Nobody groups thousands before an exponent, so either mark is a decimal one.
    scientific = "(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)[eE][+-]?[0-9]+"
    return f"[+-]?(?:{fixed}|{scientific})"


_PATTERNS = {mark: re.compile(_pattern(mark)) for mark in OTHER_MARK}
_ANY_NUMBER = re.compile(r"[\d\s.,'\u2019eE()+\u2212-]+")


def plain_numbers(cells: pd.Series) -> np.ndarray | None:
    """Floats, NaN where missing; None if a cell is no number as Python writes them."""
    text = pa.array(cells)
    is_missing = pc.is_in(text, pa.array(MISSING))
    present = pc.if_else(is_missing, None, text)
    try:
        numbers = present.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return np.array(numbers.to_numpy(zero_copy_only=False))


def local_numbers(cells: pd.Series, mark: str) -> tuple[np.ndarray, np.ndarray]:
    """Floats, and which cells are faulty. The other mark may group thousands."""
    typed = _in_ascii(cells)
    is_number = typed.str.fullmatch(_PATTERNS[mark].pattern)
    plain = _with_points(typed, mark).where(is_number)
    numbers = pa.array(plain).cast(pa.float64())
    is_faulty = ~is_number & ~cells.isin(MISSING)
    return np.array(numbers.to_numpy(zero_copy_only=False)), is_faulty.to_numpy()


def number_style(table: pd.DataFrame) -> NumberStyle:
    """Tell the decimal mark by the columns that can be read with only one."""
    step = max(len(table) // _SAMPLE_CELLS, 1)
    votes = Counter[str]()
    marks_beside_grouping = set()
    for _, column in table.iloc[::step].items():
        cells = _telling_cells(column)
        fitting = [mark for mark in OTHER_MARK if _all_fit(cells, mark)]
        if len(fitting) != 1:
            continue
        votes.update(fitting)
        if any("." in cell and "," in cell for cell in cells):
            marks_beside_grouping.update(fitting)
    if votes["."] == votes[","]:
        return NumberStyle()
    mark = "." if votes["."] > votes[","] else ","
    return NumberStyle(mark, mark in marks_beside_grouping)


def as_plain_numbers(cells: pd.Series, style: NumberStyle) -> pd.Series:
    """Rewrite a column of numbers so that `plain_numbers` reads it. It stays text.

    A column that is not clearly one of numbers stays as it is.
    """
    mark = style.decimal_mark or "."
    if not _may_need_rewriting(cells, mark):
        return cells
    typed = _in_ascii(cells)
    typed = typed.mask(typed.str.fullmatch(_NO_RESULT), "NaN")
    is_gap = typed.isin(MISSING) | typed.str.fullmatch(_NOT_FINITE)
    numbers = typed[~is_gap]
    fits = numbers.str.fullmatch(_PATTERNS[mark].pattern)
    if numbers.empty or not fits.all():
        return cells
    if not style.groups_thousands and _grouping_is_doubtful(numbers, mark):
        return cells
    return _with_points(typed, mark)


def _telling_cells(column: pd.Series) -> list[str]:
    return [
        cell.replace("\u00a0", " ").replace("\u202f", " ").replace(_MINUS, "-")
        for cell in column.tolist()
        if isinstance(cell, str) and cell not in MISSING
    ]


def _all_fit(cells: list[str], mark: str) -> bool:
    return all(map(_PATTERNS[mark].fullmatch, cells))


def _in_ascii(cells: pd.Series) -> pd.Series:
    """Undo typographic digits, spaces and minus signs, and those of accountants."""
    text = pa.array(cells)
    if not pc.all(pc.string_is_ascii(text), min_count=0).as_py():
        text = pc.utf8_normalize(text, "NFKC")
        text = pc.replace_substring(text, _MINUS, "-")
    text = pc.replace_substring_regex(text, _ACCOUNTANTS_MINUS, r"-\1\2")
    return pd.Series(text, dtype="str", name=cells.name).set_axis(cells.index)


def _with_points(numbers: pd.Series, mark: str) -> pd.Series:
    """Write numbers with a decimal point and without grouping."""
    has_exponent = numbers.str.contains("[eE]")
    groupers = f"[{OTHER_MARK[mark]}{_GROUPING_BLANKS}]"
    ungrouped = numbers.str.replace(groupers, "", regex=True)
    ungrouped = ungrouped.mask(has_exponent, numbers)
    return ungrouped.str.replace(",", ".", regex=False)


def _may_need_rewriting(cells: pd.Series, mark: str) -> bool:
    """Take a quick look, which spares most columns of a wide table the patterns."""
    if cells.dtype != "str" or cells.hasnans:
        return False
    for cell in cells.head(_FIRST_CELLS):
        is_gap = cell in MISSING or re.fullmatch(f"{_NOT_FINITE}|{_NO_RESULT}", cell)
        if not is_gap and not _ANY_NUMBER.fullmatch(normalize("NFKC", cell)):
            return False
    return mark == "," or bool(cells.str.contains("[, '#(]|[^ -~]|-$").any())


def _grouping_is_doubtful(numbers: pd.Series, mark: str) -> bool:
    """Whether 12,140 may be a list, or 1.345 a number that was never converted."""
    fixed = numbers[~numbers.str.contains("[eE]")]
    is_grouped = fixed.str.contains(OTHER_MARK[mark], regex=False)
    has_decimals = fixed.str.contains(mark, regex=False)
    if has_decimals.any() or not is_grouped.any():
        return False
    if mark == ",":
        return bool(is_grouped.all())
    return fixed[is_grouped].nunique() < _MANY_GROUPED


def fdr_fraction(given: float | str) -> float:
    """Read an FDR such as 0.05, "0,05" or "5%"."""
    text = str(given).strip().replace(",", ".")
    is_percent = text.endswith("%")
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = 0.0
    fraction = round(number / 100, 12) if is_percent else number
    # A bare 1 is nearly always meant as 1%, and would accept everything.
    if not is_percent and 1 <= number <= 100:
        raise InputError(
            f"An FDR of {given} is unclear. Write {number:g}% or {number / 100:g}."
        )
    if not 0 < fraction <= 1:
        raise InputError(f"'{given}' is no FDR. Give one such as 0.05 or 5%.")
    return fraction
