import pandas as pd
import pytest

from xirtlike import InputError
from xirtlike.comparison.sample_sheet import read_sample_sheet

RUNS = ["A_1", "A_2", "B_1"]
CLEAN = "run,sample,condition\nB_1,b,wild type\nA_1,a,mutant\nA_2,a,mutant\n"


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "sheet.csv").write_text(text, encoding)
    return read_sample_sheet(tmp_path / "sheet.csv", RUNS)


def test_the_first_condition_is_the_reference(tmp_path):
    sheet = read(tmp_path, CLEAN)
    assert (sheet.reference, sheet.others) == ("wild type", ["mutant"])
    assert sheet.conditions.to_dict() == {"b": "wild type", "a": "mutant"}


def test_a_sheet_as_people_save_it_is_the_same(tmp_path):
    saved = (
        "My study;;\n\n Condition ;Raw File;SAMPLE\nwild type;D:\\raw\\B_1.raw;b\n;;\n"
        "mutant ;a_1.mzML;a\nMutant;A_2;A\n"
    )
    pd.testing.assert_frame_equal(
        read(tmp_path, saved, "utf-16").runs, read(tmp_path, CLEAN).runs
    )


def test_a_workbook_and_a_frame_are_read(tmp_path):
    clean = read(tmp_path, CLEAN).runs
    frame = pd.read_csv(tmp_path / "sheet.csv")
    frame.to_excel(tmp_path / "sheet.xlsx", index=False)
    for source in (frame, tmp_path / "sheet.xlsx"):
        pd.testing.assert_frame_equal(read_sample_sheet(source, RUNS).runs, clean)


def test_sdrf_gives_conditions_and_fractions(tmp_path):
    header = "source name\tassay name\tcomment[fraction identifier]\tcomment[data file]"
    text = (
        f"{header}\tfactor value[genotype]\tfactor value[compound]\n"
        "a\trun 1\t1\tA_1.raw\twt\tnone\na\trun 2\t2\tA_2.raw\twt\tnone\nb\trun 3\t1\tB_1.raw\twt\tATP\n"
    )
    assert read(tmp_path, text).runs.to_numpy().tolist() == [
        ["A_1", "a", "wt, none", "1"],
        ["A_2", "a", "wt, none", "2"],
        ["B_1", "b", "wt, ATP", "1"],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("A_2,", "A-2,", "Is its 'A-2' meant to be 'A_2'"),
        ("A_2,a,mutant\n", "", "lacks runs of the results: 'A_2'"),
        ("A_2,a,mutant", "A_2,a,other", "sample 'a' is in more than one condition"),
        ("A_2,a,mutant", "A_2,a,mutant\nA_2,c,mutant", "run 'A_2' is in more than one"),
        ("A_2,a,mutant", "A_2,a,", "line 4: the condition is empty"),
        ("sample", "specimen", "no column 'sample'"),
    ],
)
def test_a_fault_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, CLEAN.replace(old, new))


def test_a_run_that_the_results_lack_is_named(tmp_path, caplog):
    assert len(read(tmp_path, CLEAN + "C_1,c,mutant\n").runs) == 3
    assert "'C_1'" in caplog.text


def test_other_spaces_and_other_digits_make_no_new_group(tmp_path):
    text = (
        "run,sample,condition,fraction\nA_1,a,wild type,1\n"
        "A_2,a,wild\xa0 type,1.0\nB_1,b,wild type,01\n"
    )
    runs = read(tmp_path, text).runs
    assert set(runs["condition"]) == {"wild type"} and set(runs["fraction"]) == {"1"}
