"""Copies, namesakes and engines: what may and may not share one FDR."""

import gzip

import numpy as np
import pandas as pd
import pytest

from xirtlike.fdr.exclusions import exclusion_reasons
from xirtlike.fdr.settings import FdrSettings
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.results.runs import runs_of_files
from xirtlike.formats.text.tables import write_table
from xirtlike.runtime.errors import InputError

LIGHT = "AKR,GKR"
HEAVY = "WWYYFFKWWR,WWYYKFFWWR"


def rows(*matches, run=None, timed=True):
    """Each match is (scan, peptides, minutes, score); the last one is a decoy."""
    lines = [
        "scan,PepSeq1,PepSeq2,rp,Score,Charge,LinkPos1,LinkPos2,Decoy1,Decoy2"
        + (",run" if run else "")
    ]
    for match in matches:
        scan, peptides, minutes, score = match
        cells = [
            scan,
            peptides,
            minutes if timed else "",
            score,
            3,
            2,
            2,
            False,
            match is matches[-1],
        ]
        lines.append(",".join(map(str, [*cells, run] if run else cells)))
    return "\n".join(lines) + "\n"


FIRST = ((5, LIGHT, 10, 9), (6, LIGHT, 11, 8), (9, LIGHT, 12, 1))
SECOND = ((5, HEAVY, 10.4, 7), (6, HEAVY, 11.3, 6), (8, HEAVY, 13, 2))


def runs(*files):
    return read_matches(list(files), purpose="fdr")["run"].unique().tolist()


@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize("run", [None, "F1"])
def test_replicates_of_one_name_stay_two_runs(save, caplog, timed, run):
    one = save(rows(*FIRST, run=run, timed=timed), "rep1/F1.csv")
    two = save(rows(*SECOND, run=run, timed=timed), "rep2/F1.csv")
    assert runs(one, two) == ["F1@rep1", "F1@rep2"]
    assert "different spectra under the run name 'F1'" in caplog.text


def test_files_of_one_name_are_two_runs_even_if_no_scan_clashes(save):
    later = [(scan + 100, *rest) for scan, *rest in SECOND]
    assert runs(save(rows(*FIRST), "a/x.csv"), save(rows(*later), "b/x.csv")) == [
        "x@a",
        "x@b",
    ]


def test_two_frames_without_runs_are_told_apart(save):
    frames = [pd.read_csv(save(rows(*matches))) for matches in (FIRST, SECOND)]
    assert len(runs(*frames)) == 2


def test_other_matches_of_the_same_spectra_stay_one_run(save, caplog):
    rivals = [
        (scan, "GKR,AKR", minutes, score - 0.5) for scan, _, minutes, score in FIRST
    ]
    assert runs(save(rows(*FIRST), "a/F1.csv"), save(rows(*rivals), "b/F1.csv")) == [
        "F1"
    ]
    assert not caplog.text


def test_runs_pasted_into_one_table_are_told_apart_by_time_in_any_order(read, caplog):
    expected = {9: "x", 8: "x", 1: "x", 7: "x@2", 6: "x@2", 2: "x"}
    for matches in ((*FIRST, *SECOND), (*SECOND, *FIRST)):
        assert (
            read(rows(*matches), "x.csv").set_index("Score")["run"].to_dict()
            == expected
        )
    assert "2 rows have the run and scan of a spectrum with another time" in caplog.text


def test_without_times_a_clash_in_one_table_is_named(read, caplog):
    read(rows(*FIRST, *SECOND, timed=False))
    assert "cannot have the same precursor" in caplog.text


def test_a_column_of_file_names_gives_the_runs(read):
    text = "sequence,scan,File Name\nPEPK,1,C:\\rep1\\F1.raw\nPEPR,1,C:\\rep2\\F1.raw\nPEPR,1,F2.raw\n"
    assert read(text)["run"].tolist() == ["F1@rep1", "F1@rep2", "F2"]


def test_one_run_in_two_formats_or_without_its_folder_is_one():
    assert set(runs_of_files(["/d/F1.raw", "/d/F1.mgf", "F1.mzML"]).values()) == {"F1"}


@pytest.mark.parametrize("purpose", ["fdr", "convert"])
@pytest.mark.parametrize("run", [None, "F1"])
@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("F1 - Copy.csv", str.encode),
        ("backup/F1.csv", str.encode),
        (
            "F1.tsv.gz",
            lambda text: gzip.compress(text.replace(",", "\t").encode(), mtime=0),
        ),
        ("excerpt.csv", lambda text: "\n".join(text.splitlines()[:3])),
    ],
)
def test_a_copy_counts_once(save, caplog, purpose, run, name, saved):
    text = rows(*FIRST, run=run)
    matches = read_matches(
        [save(text, "F1.csv"), save(saved(text), name)], purpose=purpose
    )
    assert matches["Score"].tolist() == [9, 8, 1] and set(matches["run"]) == {"F1"}
    assert f"{name} repeats" in caplog.text


def test_equal_rows_of_two_stated_runs_are_no_copy(save):
    assert runs(
        save(rows(*FIRST, run="A"), "a.csv"), save(rows(*FIRST, run="B"), "b.csv")
    ) == ["A", "B"]


@pytest.fixture
def measured():
    """30 scans of 15 peptide pairs; every third is a decoy."""
    return pd.DataFrame(
        {
            "scan": range(30),
            "PepSeq1": [f"AK{'G' * (scan % 15)}R" for scan in range(30)],
            "rp": [10 + scan / 3 for scan in range(30)],
            "Score": [40.5 - scan for scan in range(30)],
            "Decoy1": [scan % 3 == 2 for scan in range(30)],
        }
    ).assign(run="F1", PepSeq2="GKR", LinkPos1=2, LinkPos2=2, Decoy2=False)


def counted(*tables):
    """The rows that count, by run, of tables that are pasted into one."""
    matches = read_matches(pd.concat(tables), purpose="fdr")
    assert len(matches) == sum(map(len, tables))
    reasons = exclusion_reasons(matches, np.zeros(len(matches), bool), FdrSettings())
    return matches["run"][reasons == ""].value_counts().to_dict()


def test_one_measurement_under_two_names_counts_once(measured, caplog):
    again = measured.assign(run="A_recal", Score=measured["Score"] * 1.1)
    more = again.tail(1).assign(scan=99)
    assert counted(again.head(20), more, measured) == {"F1": 31}
    assert "'A_recal' is read as 'F1'" in caplog.text


def test_pieces_that_overlap_count_once_without_times(measured):
    untimed = measured.drop(columns="rp")
    assert counted(untimed.head(22), untimed.tail(20).assign(run="b")) == {"F1": 30}


def test_replicates_stay_and_a_doubt_is_named(measured, caplog):
    other = measured.assign(run="F2", Score=measured["Score"] + 1)
    assert counted(measured, other.assign(rp=other["rp"] + 0.3)) == {"F1": 30, "F2": 30}
    assert not caplog.text
    assert counted(measured, other.drop(columns="rp")) == {"F1": 30, "F2": 30}
    assert "in the same scans: 'F2' and 'F1'" in caplog.text


def test_a_table_without_scans_that_is_pasted_twice_counts_once(measured):
    scanless = measured.drop(columns="scan")
    assert counted(scanless, scanless) == {"F1": 30}
    assert counted(scanless, scanless.assign(run="F2")) == {"F1": 30}
    assert counted(scanless, scanless.head(12)) == {"F1": 42}


PLINK = (
    "Title,Peptide,Modifications,SVM_Score,Score,Target_Decoy\n"
    "r.1.1.3.0.dta,AKR(2)-GKR(2),null,4,{},2\nr.2.2.3.0.dta,AKR(2)-SKR(2),null,-2,{},1\n"
)


def test_versions_whose_scores_differ_are_two_engines(save):
    files = [
        save(PLINK.format(0.001, 0.9), "a.csv"),
        save(PLINK.format(0.9, 0.001), "b.csv"),
    ]
    with pytest.raises(InputError, match=r"\(pLink 2, pLink 3\)"):
        read_matches(files, purpose="fdr")


def test_converting_does_not_hide_the_engine(save, table, tmp_path):
    plink = save(PLINK.format(0.001, 0.9), "plink.csv")
    other_run = save(PLINK.format(0.002, 0.8).replace("r.", "s."), "other.csv")
    ours = save(table)
    write_table(read_matches(plink), tmp_path / "converted.csv")
    write_table(read_matches([plink, ours]), tmp_path / "merged.csv")
    assert (
        len(read_matches([tmp_path / "converted.csv", other_run], purpose="fdr")) == 4
    )
    for sources in (
        [plink, ours],
        [tmp_path / "converted.csv", ours],
        tmp_path / "merged.csv",
    ):
        with pytest.raises(
            InputError, match=r"different kinds \(a table of matches, pLink 2\)"
        ):
            read_matches(sources, purpose="fdr")


def test_tables_on_two_scales_are_named(save, caplog):
    files = [
        save(
            rows(
                *((scan, LIGHT, scan, scale * (30 - scan)) for scan in range(25)),
                run=name,
            ),
            f"{name}.csv",
        )
        for name, scale in (("a", 1), ("b", 100))
    ]
    runs(*files)
    assert "different engines or scores" in caplog.text


def test_a_setting_that_the_format_settles_is_named(read, caplog):
    read(PLINK.format(0.001, 0.9), link_site_base=0, lower_score_is_better=True)
    read("PepSeq1,RT [min]\nAKR,3\n", time_unit="seconds")
    for name in ("link_site_base", "lower_score_is_better", "time_unit"):
        assert f"input.{name} has no effect" in caplog.text
