"""What users stored with format 1 must open, whole, in every later release. Never rebuild tests/stored/v1."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import xirtlike
from xirtlike.rescoring.svm import load_svms

V1 = Path(__file__).parent / "stored" / "v1"
PREDICTED = ["scx_predicted", "hsax_predicted", "rp_predicted"]


def test_the_model_predicts_what_it_did():
    # Pairs that it trained on get their own fold's prediction again, new ones the mean of all folds.
    learned = pd.read_csv(V1 / "csms.csv").query("isTT and q_value_search <= 0.05")
    for stored in (learned, pd.read_csv(V1 / "new_pairs.csv")):
        again = xirtlike.predict(stored.drop(columns=PREDICTED), model=V1 / "model")
        assert again[PREDICTED].to_numpy(float) == pytest.approx(
            stored[PREDICTED].to_numpy(), abs=0.01
        )


@pytest.mark.parametrize("name", ["v2_model", "v4_model"])
def test_regressions_of_later_formats_predict_what_they_did(name):
    folder = V1.with_name(name)
    stored = pd.read_csv(folder / "predicted.csv")
    columns = ["scx_predicted", "rp_predicted", "rp_lower", "rp_upper"]
    again = xirtlike.predict(stored.drop(columns=columns), model=folder)
    assert again[columns].to_numpy(float) == pytest.approx(
        stored[columns].to_numpy(), abs=1e-3
    )


def test_the_results_open_and_their_svms_give_their_scores():
    results = xirtlike.read_results(V1)
    outputs = [
        svm(results.features[list(svm.features)].to_numpy())
        for svm in load_svms(V1 / "model")
    ]
    assert np.choose(results.csms["svm_model"], outputs) == pytest.approx(
        results.csms["svm"], abs=1e-9
    )
    assert len(results.csms) == results.summary["rows"]


@pytest.mark.slow
def test_a_report_is_made_from_them(tmp_path):
    folder = shutil.copytree(V1, tmp_path / "run")
    tables = xirtlike.explain_results(
        folder, folder, config={"explain": {"pairs": 5, "map_points": 50}}
    )
    shap = tables["feature_shap"].set_index("PSMID").drop(columns="svm")
    stored = xirtlike.read_results(V1).csms.set_index("PSMID")["svm"]
    assert (shap.sum(axis=1) - stored[shap.index]).abs().max() < 1e-9
    assert len(tables["residue_shap"]) and (folder / "report.html").is_file()


@pytest.mark.parametrize("to", ["csv", "xifdr", "xiview", "mzid", "pin", "alphalink"])
def test_they_can_be_exported(to, tmp_path):
    matches = xirtlike.convert(V1, tmp_path / "out", to=to, crosslinker="DSS")
    assert len(matches) == 442
    assert len((tmp_path / "out").read_text().splitlines()) > 50


def test_their_fdr_can_be_estimated_again():
    stored = xirtlike.read_results(V1).csms
    again = xirtlike.control_fdr(V1, config=V1 / "config.yaml").csms
    assert again["PSMID"].tolist() == stored["PSMID"].tolist()
    assert again["q_value"].notna().tolist() == stored["q_value"].notna().tolist()


def test_every_stored_setting_keeps_its_value():
    def holds(stored, current):
        if isinstance(stored, dict):
            return all(holds(value, current[key]) for key, value in stored.items())
        return stored == current

    stored = yaml.safe_load((V1 / "config.yaml").read_text()) | {
        "format": xirtlike.Config().format
    }
    assert holds(
        stored, xirtlike.load_config(V1 / "config.yaml").model_dump(mode="json")
    )
