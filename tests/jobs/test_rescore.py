import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.rescoring.svm import load_svms

DATA = Path(__file__).resolve().parents[2] / "data"


@pytest.fixture(scope="module")
def matches():
    return pd.read_csv(DATA / "matches.csv")


def test_rescore_writes_every_file_and_keeps_every_row(rescored_folder, matches):
    tables = ("csms", "peptide_pairs", "residue_pairs", "ppis", "features")
    for name in (
        *(f"{table}.csv" for table in tables),
        "model",
        "report.html",
        "summary.json",
        "config.yaml",
    ):
        assert (rescored_folder / name).exists()
    csms = pd.read_csv(rescored_folder / "csms.csv")
    assert csms["PSMID"].equals(matches["PSMID"])
    assert {
        "rp_predicted",
        "scx_predicted",
        "hsax_predicted",
        "fdrGroup",
        "q_value_search",
    } <= set(csms)
    assert csms["q_value"].isna().equals(csms["excluded"].notna())
    assert csms["rescored"].to_numpy() == pytest.approx(
        csms["Score"] * (1 + csms["svm"])
    )


def test_more_right_matches_are_accepted(rescored_folder):
    csms, right = (
        xirtlike.read_results(rescored_folder).csms,
        pd.read_csv(DATA / "truth.csv")["correct"],
    )
    before, after = (
        csms["isTT"] & (csms[column] <= 0.01)
        for column in ("q_value_search", "q_value")
    )
    assert right[after].sum() > 1.1 * right[before].sum()
    assert right[after].mean() > 0.98


def test_the_saved_svms_give_the_svm_column(rescored_folder):
    results = xirtlike.read_results(rescored_folder)
    outputs = [
        svm(results.features[list(svm.features)].to_numpy())
        for svm in load_svms(rescored_folder / "model")
    ]
    assert np.choose(results.csms["svm_model"], outputs) == pytest.approx(
        results.csms["svm"], abs=1e-9
    )


@pytest.mark.slow
def test_the_saved_configuration_repeats_the_run(matches, tmp_path, cli):
    table, first, again = (tmp_path / name for name in ("a.csv", "first", "again"))
    matches.head(400).to_csv(table, index=False)
    only_times = {"hsax": "ignore", "scx": "ignore"}
    config = {"dimensions": only_times, "retention": {"folds": 2}}
    summary = xirtlike.rescore(table, first, config=config, fdr="5%", seed=3).summary
    assert summary.retention and summary.was_rescored
    done = cli("rescore", table, "-o", again, "--config", first / "config.yaml")
    assert done.status == 0 and "Accepted at 5% FDR" in done.err
    assert "\x1b" not in done.err
    assert (again / "csms.csv").read_bytes() == (first / "csms.csv").read_bytes()


def test_fdr_gives_the_q_values_from_before_rescoring(rescored_folder):
    before = xirtlike.read_results(rescored_folder).csms["q_value_search"]
    after = xirtlike.control_fdr(DATA / "matches.csv").csms["q_value"]
    assert after.to_numpy() == pytest.approx(before.to_numpy(), nan_ok=True)


@pytest.mark.parametrize("confident", [0, 1, 5])
@pytest.mark.slow
def test_too_few_confident_matches_keep_the_search_score(
    matches, tmp_path, cli, confident
):
    targets, decoys = matches[matches["isTT"]], matches[matches["isTD"]]
    table = pd.concat(
        [
            targets[:confident].assign(Score=99),
            decoys[:60].assign(Score=5),
            targets[10:70].assign(Score=5),
        ]
    )
    table.to_csv(tmp_path / "few.csv", index=False)
    # Shipped weights would score the list all the same.
    (tmp_path / "own.yaml").write_text("rescoring: {starting_weights: false}")
    options = ["-o", tmp_path / "out", "--config", tmp_path / "own.yaml", "--quiet"]
    done = cli("rescore", tmp_path / "few.csv", *options)
    assert (
        done.status == 0
        and "too few" in done.err
        and "search score is kept" in done.err
    )
    assert "Accepted" not in done.err
    assert not json.loads((tmp_path / "out" / "summary.json").read_text())["rescoring"][
        "applied"
    ]
    csms = pd.read_csv(tmp_path / "out" / "csms.csv")
    assert csms["rescored"].equals(csms["Score"])
    done = cli("train", tmp_path / "few.csv", "-o", tmp_path / "trained")
    assert done.status == 2 and "too few" in done.err


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda table: "", ["empty"]),
        (lambda table: table.drop(columns="Score").to_csv(index=False), ["Score"]),
        (
            lambda table: table.drop(columns="LinkPos1").to_csv(index=False),
            ["LinkPos1"],
        ),
        (
            lambda table: table.assign(LinkPos2=99).to_csv(index=False),
            ["line 2", "LinkPos2"],
        ),
        (lambda table: table[table["isTT"]].to_csv(index=False), ["no decoys", "FDR"]),
    ],
)
@pytest.mark.parametrize("command", ["rescore", "fdr"])
def test_unusable_input_gets_one_message_and_writes_nothing(
    matches, tmp_path, cli, command, spoil, words
):
    (tmp_path / "bad.csv").write_text(spoil(matches[:200]))
    done = cli(command, tmp_path / "bad.csv", "-o", tmp_path / "out", "--quiet")
    assert done.status == 2 and len(done.err.splitlines()) == 1
    assert all(word in done.err for word in ["bad.csv", *words])
    assert not (tmp_path / "out").exists()
