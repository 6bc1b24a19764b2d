"""What release 4327797 stored must open, whole. Never rebuild tests/stored/4327797.

Everything there was learned from simulated data. `run` is a result folder, less its
report and figures; its model is the frozen network with regressions on top.
"""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import xirtlike
from xirtlike.rescoring.svm import load_svms

STORED = Path(__file__).parent / "stored" / "4327797"
RUN = STORED / "run"


@pytest.mark.parametrize(
    ("model", "predictions"),
    [
        ("run/model", "run_predicted.csv"),
        ("blended_model", "blended_model/predicted.csv"),
        ("paper_model", "paper_model/predicted.csv"),
        ("lstm_model", "lstm_model/predicted.csv"),
    ],
)
def test_each_kind_of_model_predicts_what_it_did(model, predictions):
    stored = pd.read_csv(STORED / predictions)
    columns = list(stored.filter(regex="_(predicted|lower|upper)$"))
    assert "rp_predicted" in columns
    again = xirtlike.predict(stored.drop(columns=columns), model=STORED / model)
    assert again[columns].to_numpy(float) == pytest.approx(
        stored[columns].to_numpy(), abs=1e-3
    )


def test_the_results_open_with_every_row_and_value():
    results = xirtlike.read_results(RUN)
    for name in ("csms", "peptide_pairs", "residue_pairs", "ppis", "mono_loop_links"):
        stored = pd.read_csv(RUN / f"{name}.csv")
        opened = getattr(results, name)
        assert set(stored) <= set(opened)
        assert opened["q_value"].to_numpy(float) == pytest.approx(
            stored["q_value"].to_numpy(), nan_ok=True
        )


def test_their_svms_give_their_scores():
    results = xirtlike.read_results(RUN)
    scored = results.csms["svm_model"] >= 0
    assert scored.any()
    features = results.features[scored]
    outputs = [
        svm(features[list(svm.features)].to_numpy()) for svm in load_svms(RUN / "model")
    ]
    matches = results.csms[scored]
    again = np.choose(matches["svm_model"].to_numpy(int), outputs)
    assert again.tolist() == pytest.approx(matches["svm"].tolist(), abs=1e-9)


@pytest.mark.slow
def test_a_report_is_made_from_them(tmp_path):
    folder = shutil.copytree(RUN, tmp_path / "run")
    brief = {"explain": {"pairs": 5, "map_points": 50}}
    tables = xirtlike.explain_results(folder, folder, config=brief)
    assert len(tables["residue_shap"]) and (folder / "report.html").is_file()


@pytest.mark.parametrize("to", ["csv", "xifdr", "xiview", "mzid", "pin"])
def test_they_can_be_exported(to, tmp_path):
    matches = xirtlike.convert(RUN, tmp_path / "out", to=to)
    assert len(matches) == len(pd.read_csv(RUN / "csms.csv"))


def test_the_search_folder_can_be_filtered_again():
    again = xirtlike.control_fdr(RUN / "search").csms
    assert len(again) == len(pd.read_csv(RUN / "search" / "csms.csv"))
    assert (again["isTT"] & (again["q_value"] <= 0.05)).sum() > 50


def test_every_stored_setting_keeps_its_value():
    def holds(stored, current):
        if isinstance(stored, dict):
            return all(holds(value, current[key]) for key, value in stored.items())
        return stored == current

    stored = yaml.safe_load((RUN / "config.yaml").read_text())
    del stored["format"]
    loaded = xirtlike.load_config(RUN / "config.yaml")
    assert holds(stored, loaded.model_dump(mode="json"))
