import logging
import os
import sys
from pathlib import Path

import pandas as pd
import pytest

import xirtlike


def column(path, name):
    return pd.read_csv(path, keep_default_na=False)[name].tolist()


def test_a_stated_decoy_prefix_is_the_only_one(case):
    run = case("decoy-name-guessed")
    for options in ("--config settings.yaml", ""):
        run(f"convert matches.csv {options} -o out.csv")
        assert column("out.csv", "isTT") == [True, True, False]


def test_two_engines_get_no_common_fdr(case):
    assert "(pLink 2, xiFDR)" in case("engines-mixed-unnoticed")(
        "fdr xifdr.csv plink.csv -o out", status=2
    )


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux allows such a name")
def test_names_that_are_not_utf8(case, monkeypatch):
    # pytest's workers cannot send a captured log that holds such a name.
    monkeypatch.setattr(logging.getLogger("xirtlike"), "propagate", False)
    run = case("file-name-not-utf8")
    name = os.fsdecode(b"M\xfcller")
    pd.read_csv("matches.csv").drop(columns="run").assign(RT=1).to_csv(
        f"{name}.csv", index=False
    )
    run(f"fdr {name}.csv -o {name}")
    assert column(f"{name}/csms.csv", "run") == ["Müller"] * 3
    assert "Crosslinks in Müller.csv" in Path(name, "report.html").read_text("utf-8")
    run(f"convert {name} -o {name}.mzid --crosslinker BS3")
    run(f"convert {name}.mzid -o again.csv")
    assert column("again.csv", "scan") == [1, 2, 3]


@pytest.mark.parametrize("name", ["signs", "words"])
def test_a_label_column_marks_decoys(case, name):
    case("label-column-not-read")(f"convert {name}.csv -o out.csv")
    assert column("out.csv", "isTT") == [True] * 7 + [False] * 3


def test_plinks_group_may_have_a_decimal_point(case):
    case("plink-group-with-point")("convert plink.csv -o out.csv")
    assert column("out.csv", "fdrGroup") == ["self", "heteromeric", "self"]


def test_results_of_one_name_in_two_folders_both_count(case):
    run = case("same-name-in-two-folders")
    csms = xirtlike.control_fdr(["kojak1", "kojak2"]).csms
    assert csms["excluded"].tolist() == [""] * 3
    run("convert plink.csv --spectra rep1 rep2 -o out.csv")
    assert column("out.csv", "rp") == [pytest.approx(10)]


def test_settings_are_applied_once(case):
    run = case("settings-applied-twice")
    run("fdr matches.csv --config settings.yaml -o out")
    run("convert out --config settings.yaml -o again.csv")
    for name, values in (("LinkPos1", [3, 3]), ("Score", [9, 1]), ("rp", [30, 40])):
        assert column("out/csms.csv", name) == column("again.csv", name) == values


def test_spectra_may_come_before_the_results(case):
    case("spectra-option-swallows-results")(
        "convert --spectra a.mgf matches.csv -o out.csv"
    )
    assert column("out.csv", "rp") == [10, 20, 30]


def test_a_cut_of_one_gets_a_hint(case, cli):
    case("cut-of-one")
    assert (
        "0.01"
        in cli("fdr", "matches.csv", "--config", "settings.yaml", "-o", "out").err
    )


@pytest.mark.slow
def test_the_order_of_rows_changes_nothing(learnable):
    forwards, backwards = (
        xirtlike.rescore(rows).csms for rows in (learnable, learnable[::-1])
    )
    backwards = backwards[::-1]
    assert forwards["fold"].tolist() == backwards["fold"].tolist()
    assert (forwards["q_value"] <= 0.01).tolist() == (
        backwards["q_value"] <= 0.01
    ).tolist()
