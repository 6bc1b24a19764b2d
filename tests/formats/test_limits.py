"""The manual states the limits that the readers enforce."""

from pathlib import Path

import pytest

from xirtlike.chemistry.peptides import MAX_PEPTIDE_LENGTH
from xirtlike.formats.results.assemble import MAX_CHARGE
from xirtlike.formats.text import files, grid, workbooks, yamlfiles
from xirtlike.runtime.errors import InputError

MANUAL = Path(__file__).parents[2] / "docs" / "limits.md"


@pytest.mark.parametrize(
    ("row", "limit"),
    [
        ("Line of", files.MAX_LINE_BYTES),
        ("Columns", grid.MAX_COLUMNS),
        ("Unpacked size", files.MAX_UNPACKED_BYTES // 10**9),
        ("Sheet", workbooks.MAX_WORKBOOK_CELLS),
        ("Empty cells", workbooks.MAX_EMPTY_PER_CELL),
        ("Peptide |", MAX_PEPTIDE_LENGTH),
        ("Charge", MAX_CHARGE),
        ("Configuration", yamlfiles.MAX_CHARACTERS),
        ("Configuration", yamlfiles.MAX_VALUES),
    ],
)
def test_the_manual_has_the_limit(row, limit):
    lines = MANUAL.read_text("utf-8").splitlines()
    (line,) = [line for line in lines if line.startswith(f"| {row}")]
    assert f" {limit:,} " in line


@pytest.mark.parametrize(
    ("table", "limit"),
    [
        (lambda size: f"PepSeq1,Charge\nAKR,{size}\n", MAX_CHARGE),
        (lambda size: f"PepSeq1,Charge\n{'A' * size},3\n", MAX_PEPTIDE_LENGTH),
    ],
)
def test_the_limit_itself_is_read_and_one_more_is_refused(read, table, limit):
    assert len(read(table(limit))) == 1
    with pytest.raises(InputError, match=f"limit is {limit}"):
        read(table(limit + 1))


@pytest.mark.parametrize("titles", [20, 58])
def test_the_header_is_found_below_many_lines(read, table, titles):
    header, *rows = table.splitlines(keepends=True)
    assert len(read("A note\n" * titles + header + "".join(rows))) == 3
