import shutil
from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def no_report(monkeypatch):
    """Drawing the report takes most of a small run's time."""
    monkeypatch.setattr("xirtlike.report.page.write_report", lambda *_, **__: None)


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_folder_that_is_also_the_output_is_read_afresh(case, no_report):
    run = case("output-hides-folder-inputs")
    run("fdr results -o results")
    shutil.copy("b.csv", "results")
    run("fdr results -o results")
    assert len(pd.read_csv("results/csms.csv")) == 6
    assert "not a.csv, b.csv" in run("convert results -o all.csv")


@pytest.mark.parametrize(
    "line",
    [
        "convert matches.csv -o matches.csv",
        "convert matches.csv --spectra a.mgf -o a.mgf",
        "convert matches.csv --spectra . -o a.mgf",
        "convert matches.csv --config settings.yaml -o settings.yaml",
        "convert matches.csv --fasta db.fasta -o db.fasta",
        "entrapment db.fasta --foreign other.fasta -o other.fasta",
        "predict matches.csv --model ecoli-dsso -o matches.csv",
        "predict matches.csv --model out/model -o out/model/model.json",
        "fdr out -o out",
        "fdr out/csms.csv -o out",
        "rescore matches.csv --pretrained out/model -o out",
        "train out/predictions.csv -o out",
        "noncovalent out/csms.csv --spectra a.mgf -o out",
    ],
)
def test_no_input_is_overwritten(case, line):
    run = case("output-overwrites-input")
    Path("out/model").mkdir(parents=True)
    for name in (
        "db.fasta",
        "other.fasta",
        "out/model/model.json",
        "out/csms.csv",
        "out/predictions.csv",
    ):
        shutil.copy("matches.csv", name)
    before = contents()
    assert "would be overwritten" in run(line, status=2)
    assert contents() == before


@pytest.mark.slow
def test_a_runs_own_configuration_repeats_it_and_is_never_lost(case, no_report):
    run = case("settings-applied-twice")
    run("fdr matches.csv --config settings.yaml -o out")
    edited = "# mine\n" + Path("out/config.yaml").read_text()
    Path("out/config.yaml").write_text(edited)
    run("fdr matches.csv --config out/config.yaml -o out")
    assert Path("out/config.kept1.yaml").read_text() == edited


def test_another_run_leaves_nothing_of_the_earlier_one_beside_it(case, rescored_folder):
    run = case("stale-files-after-rerun")
    shutil.copytree(rescored_folder, "out")
    Path("out/figures/mine.svg").write_text("mine")
    run("fdr other.csv -o out")
    run("fdr other.csv -o fresh")
    names = {
        folder: {path.name for path in Path(folder).glob("*/*.*")}
        for folder in ("out", "fresh")
    }
    archived = {path.name for path in Path("out/earlier1").iterdir()}
    assert names["out"] - archived == names["fresh"] | {"mine.svg"}
    assert (
        Path("out/earlier1/model/weights.npz").exists()
        and not Path("out/model").exists()
    )
