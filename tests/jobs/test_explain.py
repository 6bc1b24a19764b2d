import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

from xirtlike.jobs.explain import explain_results
from xirtlike.jobs.rescore import control_fdr
from xirtlike.jobs.train import train
from xirtlike.retention.model import RetentionModel
from xirtlike.runtime.errors import InputError
from xirtlike.simulate.matches import simulate_matches
from xirtlike.stored.result_folder import read_results

pytestmark = pytest.mark.slow

SMALL = {"explain": {"pairs": 25, "map_points": 20}}
TINY = {"explain": {"pairs": 2, "map_points": 10}}


@pytest.fixture
def folder(rescored_folder, tmp_path):
    return shutil.copytree(rescored_folder, tmp_path / "run")


@pytest.fixture(scope="module")
def tables(rescored_folder):
    return explain_results(read_results(rescored_folder), config=SMALL, psms=[7])


def test_feature_values_add_up_to_the_svm_of_the_run(tables, rescored_folder):
    csms = read_results(rescored_folder).csms.query("svm_model >= 0")
    total = tables["feature_shap"].drop(columns=["PSMID", "svm"]).sum(axis=1)
    assert tables["feature_shap"]["PSMID"].tolist() == csms["PSMID"].tolist()
    assert total.to_numpy() == pytest.approx(csms["svm"].to_numpy(), abs=1e-9)
    assert not (rescored_folder / "explanation").exists()


def test_residue_values_add_up_to_the_network_that_predicted_the_match(
    tables, rescored_folder
):
    model, csms = (
        RetentionModel.load(rescored_folder / "model"),
        read_results(rescored_folder).csms,
    )
    groups = tables["residue_shap"].groupby(["PSMID", "dimension"])
    totals = (groups["shap"].sum() + groups["base_value"].first()).unstack()
    assert "7" in totals.index
    for fold, matches in csms[csms["PSMID"].isin(totals.index)].groupby("fold"):
        outputs = model.expected(matches, fold=fold)
        assert totals.loc[
            matches["PSMID"], outputs.columns
        ].to_numpy() == pytest.approx(outputs.to_numpy(), abs=1e-3)


def test_the_simulated_chemistry_is_found(tables):
    mean = tables["residue_types"].set_index(["dimension", "residue"])["mean"]
    assert mean["scx", "K"] > max(mean["scx", "K linked"], 0)
    assert abs(mean["scx", "K linked"]) < mean["scx", "K"] / 2  # it has lost its charge
    assert mean["hsax", "E"] > 0 > mean["hsax", "K"]
    assert mean["rp", "L"] > 0 > mean["rp", "K"]


def test_the_command_adds_its_sections_and_files(folder, cli, tmp_path):
    (tmp_path / "tiny.yaml").write_text(json.dumps(TINY))
    assert (
        cli(
            "explain",
            folder,
            "--psm",
            "7",
            "--psm",
            "12",
            "--config",
            tmp_path / "tiny.yaml",
        ).status
        == 0
    )
    page = (folder / "report.html").read_text("utf-8")
    for name in (
        "feature_importance",
        "feature_map",
        "residue_types",
        "embedding_map",
        "waterfall_7",
        "residues_12",
    ):
        assert f'id="figure-{name}"' in page
        assert len(pd.read_csv(folder / "figures" / f"{name}.csv"))
    assert 'id="figure-accepted_by_fdr"' in page
    assert len(pd.read_csv(folder / "explanation" / "embedding_map.csv")) == 10
    assert " where the cut was at " in page

    # A further match is only added.
    ran = cli("explain", folder, "--psm", "20", "--psm", "7")
    assert (ran.status, "of 2 peptide pairs" in ran.err) == (0, True)
    page = (folder / "report.html").read_text("utf-8")
    residues = pd.read_csv(folder / "explanation" / "residue_shap.csv")
    assert not residues.duplicated(["PSMID", "dimension", "peptide", "position"]).any()
    for psmid in (7, 12, 20):
        assert page.count(f'id="figure-residues_{psmid}"') == 1
        assert (folder / "figures" / f"waterfall_{psmid}.svg").is_file()
        assert psmid in residues["PSMID"].tolist()
    assert page.count('class="save-numbers"') == page.count("<figure")
    assert re.findall(r"<b>Figure (\d+)", page) == [
        str(number + 1) for number in range(page.count("<figure"))
    ]
    (folder / "report.html").unlink()  # so that the whole page is drawn again
    assert cli("explain", folder, "--psm", "7").status == 0
    assert (folder / "report.html").read_text("utf-8") == page
    assert len(pd.read_csv(folder / "explanation" / "embedding_map.csv")) == 10


def test_a_table_sorted_in_a_spreadsheet_gives_the_same_values(folder, tables):
    pd.read_csv(folder / "csms.csv").sort_values("Score").to_csv(
        folder / "csms.csv", index=False
    )
    again = explain_results(folder, config=TINY)["feature_shap"].set_index("PSMID")
    first = tables["feature_shap"].set_index("PSMID")
    assert np.allclose(again.loc[first.index], first)


def test_an_svm_of_another_run_is_refused(folder):
    stored = json.loads((folder / "model" / "svm.json").read_text())
    for svm in stored["svms"]:
        svm["intercept"] += 1
    (folder / "model" / "svm.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match="not of one run"):
        explain_results(folder, config=TINY)


def test_an_unknown_match_is_refused_and_the_report_stays(folder, cli):
    before = (folder / "report.html").read_bytes()
    ran = cli("explain", folder, "--psm", "nope")
    assert (ran.status, "no PSMID 'nope'" in ran.err) == (2, True)
    assert (folder / "report.html").read_bytes() == before


def test_a_run_without_a_model_is_refused(tmp_path):
    control_fdr(simulate_matches(20)[0], tmp_path)
    with pytest.raises(InputError, match="no model to explain"):
        explain_results(tmp_path)


def test_a_trained_model_is_explained_without_an_svm(tmp_path):
    matches = simulate_matches(40, right_share=1)[0].drop(columns=["scx", "hsax"])
    train(matches, tmp_path)
    assert set(explain_results(tmp_path, tmp_path, config=TINY)) == {
        "residue_shap",
        "residue_types",
        "embedding_map",
    }
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "What moves the retention" in page and "Observed against predicted" in page
