import csv
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xirtlike.formats.text import files, workbooks
from xirtlike.formats.text.numbers import NumberStyle, as_plain_numbers
from xirtlike.formats.text.tables import load_table, read_table, write_table
from xirtlike.runtime.errors import InputError


def with_semicolons(text):
    rows = [
        [f'"{cell}"' if ";" in cell else cell for cell in line.split(",")]
        for line in text.splitlines()
    ]
    return "\n".join(";".join(row) for row in rows).replace(".", ",")


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "Windows": lambda text: text.replace("\n", "\r\n"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "semicolons and decimal commas": with_semicolons,
    "separator hint": lambda text: "sep=;\n" + with_semicolons(text),
    "title": lambda text: 'Search of 3 May, "final"\n\n' + text,
    "padded title": lambda text: "Results" + "," * 15 + "\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n" + "," * 15 + "\n"),
    "spaces": lambda text: text.replace(",", " , "),
    "empty last column": lambda text: text.replace("\n", ",\n"),
    "header in capitals": lambda text: (
        text.split("\n", 1)[0].upper() + "\n" + text.split("\n", 1)[1]
    ),
    "header repeated": lambda text: text.replace(
        "\nc,", "\n" + text.split("\n")[0] + "\nc,"
    ),
    "grouped scan": lambda text: text.replace("1345", '"1,345"').replace(
        "1200", '"1,200"'
    ),
    "grouped with points": lambda text: (
        with_semicolons(text).replace("1345", "1.345").replace("1400", "1.400")
    ),
    "whole numbers with a point": lambda text: text.replace(",3,", ",3.0,").replace(
        ",40,", ",40.0,"
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_saved_another_way_reads_the_same(read, table, form):
    pd.testing.assert_frame_equal(read(SAVED_AS[form](table)), read(table))


def test_workbooks_and_parquet_read_the_same(read, save, table, tmp_path):
    frame = pd.read_csv(save(table))
    frame.to_parquet(tmp_path / "saved.parquet")
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("CSMs")
    for row in (["A title"], [], list(frame), *frame.to_numpy().tolist()):
        sheet.append(row)
    book.save(tmp_path / "saved.xlsx")
    for name in ("saved.parquet", "saved.xlsx"):
        pd.testing.assert_frame_equal(read((tmp_path / name).read_bytes()), read(table))


def test_a_description_may_hold_separators_and_line_breaks(save):
    cells = read_table(
        save('name,description,n\nP1,"kinase; alpha, ""long""\nform",1\nP2,plain,2\n')
    )
    assert cells["description"].tolist() == ['kinase; alpha, "long"\nform', "plain"]


def test_a_legacy_code_page_is_read_with_a_warning(save, caplog):
    assert read_table(save("run,n\nMüller,1\n".encode("cp1252")))["run"][0] == "Müller"
    assert "Windows-1252" in caplog.text


def test_empty_cells_at_the_end_of_a_row_may_be_left_out(save):
    assert read_table(save("a,b,note\nx,1\ny,2,\nz,3,ok\n"))["note"].tolist() == [
        "",
        "",
        "ok",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (
            "a,b,c\nx,1,2\n\ny,1,2,3\nz,1,2\n",
            "line 4: the row has 4 fields but the header has 3",
        ),
        ("a,b,c\nx,1,2\ny,1\nz,1,2\n", "line 3: the row has 2 fields"),
        ("a,b,c\nx,1,\ny,1", "line 3: .* cut short"),
        ('a,b,c\nx,1,"open\ny,1,2\nz,1,2\n', "line 2: a quotation mark"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not plain text"),
        (gzip.compress(b"a,b\n" * 999, mtime=0)[:-12], "damaged or incomplete gzip"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
        (",".join(["name"] * 2001), "2,001 columns; the limit is 2,000"),
        (b"PAR1 broken", "not a readable Parquet"),
    ],
)
def test_damage_is_named(save, content, message):
    with pytest.raises(InputError, match=message):
        read_table(save(content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*absent\.csv"):
        read_table(tmp_path / "absent.csv")


def test_a_line_past_the_limit_is_refused(save):
    with pytest.raises(InputError, match="line 3: a line is longer than the limit"):
        read_table(save("a,b\n1,2\n" + "x" * (files.MAX_LINE_BYTES + 1) + ",3\n"))


def test_packed_files_past_the_limit_are_refused(save, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_UNPACKED_BYTES", 10_000)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "x" * 20_000)
    in_two_members = gzip.compress(b"a,b\n" * 5000, mtime=0) + gzip.compress(
        b"1,2\n", mtime=0
    )
    for path in (save(in_two_members), tmp_path / "large.xlsx"):
        with pytest.raises(InputError, match="unpacks to more than the limit"):
            read_table(path)


def workbook(path, cells):
    book = openpyxl.Workbook()
    for address, value in cells.items():
        book.active[address] = value
    book.save(path)
    return path


@pytest.mark.parametrize("far", ["XFD1048576", "Z1000000", "XFD3000"])
def test_a_far_off_cell_of_a_workbook_costs_nothing_and_is_named(tmp_path, caplog, far):
    cells = {
        "B2": "a",
        "C2": "b",
        "B3": "x",
        "C3": 1.5,
        "B7": "y",
        "C7": 2,
        far: "note",
    }
    table = load_table(workbook(tmp_path / "sparse.xlsx", cells))
    assert table[["a", "b"]].to_dict("index") == {
        3: {"a": "x", "b": "1.5"},
        7: {"a": "y", "b": "2"},
    }
    assert f"row {far.lstrip('XFDZ')}: text stands outside" in caplog.text


def test_a_workbook_of_scattered_cells_is_refused(tmp_path):
    cells = {f"{openpyxl.utils.get_column_letter(n)}{n}": n for n in range(1, 1200)}
    with pytest.raises(InputError, match="50 empty cells for each filled one"):
        read_table(workbook(tmp_path / "diagonal.xlsx", cells))


def test_a_workbook_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_CELLS", 3)
    with pytest.raises(InputError, match="limit of 3 cells"):
        read_table(
            workbook(
                tmp_path / "large.xlsx", dict.fromkeys(("A1", "A2", "B1", "B2"), 1)
            )
        )


@pytest.mark.parametrize(
    ("mark", "written", "plain"),
    [
        (
            ",",
            ["1.234,5", "\u22120,5", "1,5E-03", "", "inf"],
            ["1234.5", "-0.5", "1.5E-03", "", "inf"],
        ),
        (",", ["1.345", "17", "1\u00a0200"], ["1345", "17", "1200"]),
        (",", ["1.345", "2.500"], None),
        (",", ["1,5", "a,b"], None),
        (".", ["3,795.063", "12"], ["3795.063", "12"]),
        (".", ["12,140", "7"], None),
        (",", ["3.011e+00", "999", "0,5"], ["3.011e+00", "999", "0.5"]),
        (".", ["1.5", "#NAME?", "-\u221e"], ["1.5", "NaN", "NaN"]),
        (".", ["(1.5)", "2-", "\uff13"], ["-1.5", "-2", "3"]),
        (".", ["#NAME?", ""], None),
    ],
)
def test_unknown_columns_of_numbers_become_plain(mark, written, plain):
    cells = as_plain_numbers(pd.Series(written, dtype="str"), NumberStyle(mark))
    assert cells.tolist() == (plain or written)


TEXT = st.text("=+-@'\",;\t\n 1aé", max_size=6).map(str.strip)


@given(st.lists(TEXT, min_size=1, max_size=5))
def test_written_text_is_no_formula_and_reads_back(tmp_path_factory, cells):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    frame = pd.DataFrame({"key": "k", "=text": cells, "end": "e"})
    write_table(frame, path)
    with path.open(encoding="utf-8", newline="") as file:
        for _, cell, _ in csv.reader(file):
            assert not cell.startswith(tuple("=+-@")) or cell[1:].isdigit()
    pd.testing.assert_frame_equal(read_table(path), frame)


def test_numbers_flags_and_gaps_are_written_plainly(tmp_path):
    frame = pd.DataFrame(
        {
            "mass": [-18.010565, np.nan],
            "scan": pd.array([7, None], "Int64"),
            "flag": [True, False],
            "mixed": [1, "-x"],
            "fraction": [17.0, 3.0],
        }
    )
    write_table(frame, tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines()[1:] == [
        "-18.010565,7,True,1,17",
        ",,False,'-x,3",
    ]
