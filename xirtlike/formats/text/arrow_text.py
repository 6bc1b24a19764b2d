"""Arrow columns as text and as CSV."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
LARGEST_EXACT = 1e15  # up to here a float holds every whole number

# A spreadsheet runs a cell that starts like this. An apostrophe in front keeps it text;
# counting apostrophes among the starts lets reading take off exactly the one that
# writing put on.
FORMULA = r"'*[=+\-@]"
_IS_SUSPECT_BYTE = np.isin(np.arange(256), list(b"'=+-@ \t\r\n\f"))
_NEEDS_QUOTES = ',"\n\r\t'


def arrow_text(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Large strings: whole numbers without a decimal point, and "" for a null."""
    if pa.types.is_boolean(cells.type):
        cells = pc.if_else(cells, "True", "False")
    elif pa.types.is_floating(cells.type) and _are_whole(cells):
        cells = cells.cast(pa.int64())
    cells = cells.cast(pa.large_string()).fill_null("")
    if isinstance(cells, pa.ChunkedArray):
        return cells.combine_chunks()
    return cells


def csv_header(names: Sequence[str]) -> bytes:
    """The first line of a CSV file, with its line break."""
    header = csv_escaped(pa.array(names, pa.large_string()))
    return ",".join(header.to_pylist()).encode() + b"\n"


def csv_lines(columns: Sequence[pa.Array]) -> bytes:
    """Join columns of escaped large strings into lines, each with its line break."""
    lines = pc.binary_join_element_wise(*columns, _scalar(","))
    text, _ = _content(_joined(lines, "\n"))
    return text


def formula_safe(cells: pa.Array) -> pa.Array:
    """Put an apostrophe before what a spreadsheet would run, but for signed numbers."""
    # Looking at first bytes is ten times as fast as the pattern, and few are suspect.
    content, starts = _content(cells)
    padded = np.frombuffer(content + b"x", np.uint8)
    initials = padded[starts[:-1]]
    has_text = np.diff(starts) > 0
    risky = _IS_SUSPECT_BYTE[initials] & has_text

    suspects = cells.filter(risky)
    is_formula = pc.match_substring_regex(suspects, rf"^\s*{FORMULA}")
    is_number = pc.match_substring_regex(suspects, f"^{NUMBER}$")
    would_run = pc.and_not(is_formula, is_number)
    risky[risky] = would_run.to_numpy(zero_copy_only=False)
    if not risky.any():
        return cells
    return pc.if_else(risky, _joined("'", cells), cells)


def csv_escaped(cells: pa.Array) -> pa.Array:
    """Large strings, quoted where CSV needs it and safe in a spreadsheet."""
    cells = formula_safe(cells)
    content, _ = _content(cells)
    if not any(mark.encode() in content for mark in _NEEDS_QUOTES):
        return cells
    quoted = _joined('"', pc.replace_substring(cells, '"', '""'), '"')
    needs_quotes = pc.match_substring_regex(cells, f"[{_NEEDS_QUOTES}]")
    return pc.if_else(needs_quotes, quoted, cells)


def _content(cells: pa.Array) -> tuple[bytes, np.ndarray]:
    """Large strings end to end; and where each starts, then the end."""
    _, offsets, content = cells.buffers()
    starts = np.frombuffer(offsets, np.int64)[cells.offset :]
    starts = starts[: len(cells) + 1]
    first = starts[0]
    text = content[first : starts[-1]].to_pybytes() if content else b""
    return text, starts - first


def _joined(*parts: str | pa.Array) -> pa.Array:
    operands = [_scalar(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*operands, _scalar(""))


def _scalar(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())


def _are_whole(numbers: pa.Array) -> bool:
    unchanged = pc.equal(numbers, pc.floor(numbers))
    if not pc.all(unchanged).as_py():
        return False
    largest = pc.max(pc.abs(numbers))
    return largest.as_py() < LARGEST_EXACT
