import json
import shutil

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.retention.model import RetentionModel, pair_hashes
from xirtlike.runtime.resources import packaged

PREDICTED = ["scx_predicted", "hsax_predicted", "rp_predicted"]
BUNDLED = ("linear", "ecoli-dsso", "peptides", "crosslinks")


@pytest.fixture(scope="module")
def saved(trained, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    trained.model.save(folder)
    return folder


def test_a_loaded_model_repeats_the_out_of_fold_predictions(trained, simulated, saved):
    again = xirtlike.predict(simulated, model=saved)
    pd.testing.assert_frame_equal(
        again[PREDICTED], trained.predictions[PREDICTED], atol=1e-3
    )


def test_a_new_pair_gets_the_mean_of_all_folds_even_with_an_unseen_modification(
    trained, saved, tmp_path, cli
):
    (tmp_path / "new.csv").write_text(
        "PepSeq1,PepSeq2,LinkPos1,LinkPos2,note\nFFLKWLLFR,LLKFWR,4,3,a\nGSphKGR,SKDR,3,2,b\nGSKR,,,,c\n"
    )
    assert (
        cli(
            "predict",
            tmp_path / "new.csv",
            "--model",
            saved,
            "-o",
            tmp_path / "out.csv",
        ).status
        == 0
    )
    table = pd.read_csv(tmp_path / "out.csv").fillna({"PepSeq2": ""})
    assert (
        list(table["note"]) == ["a", "b", "c"] and table["rp_predicted"].idxmax() == 0
    )
    mean = np.mean(
        [trained.model.expected(table, fold)["rp"] for fold in range(3)], axis=0
    )
    assert table["rp_predicted"].to_numpy() == pytest.approx(mean, abs=1e-3)


def test_fine_tuning_on_known_pairs_keeps_them_out_of_fold(simulated, trained, saved):
    other = simulated.assign(
        scx=simulated["scx"] // 2, rp=30 + 2 * simulated["rp"]
    ).drop(columns="hsax")
    tuned = xirtlike.train(
        other,
        config={
            "seed": 5,
            "retention": {"pretrained": str(saved), "fine_tune": "heads", "epochs": 10},
        },
    )
    assert tuned.predictions["fold"].equals(trained.predictions["fold"])
    assert tuned.summary["retention"]["accuracy"]["rp"]["r2"] > 0.85
    before, after = trained.model.members[0].weights, tuned.model.members[0].weights
    assert np.array_equal(before["forward.kernel"], after["forward.kernel"])
    assert not np.array_equal(before["heads.rp.0.kernel"], after["heads.rp.0.kernel"])


def test_pairs_that_all_pretrained_folds_saw_are_not_called_out_of_fold(
    simulated, trained, tmp_path
):
    RetentionModel(trained.model.network, trained.model.members[:1]).save(tmp_path)
    only_times = {"dimensions": {"scx": "ignore", "hsax": "ignore"}}
    tuned = xirtlike.train(simulated, pretrained=tmp_path, config=only_times)
    unseen = trained.predictions["fold"] == 0
    assert tuned.predictions["out_of_fold"].equals(unseen)
    assert tuned.summary["retention"]["accuracy"]["rp"]["pairs"] == len(
        set(pair_hashes(simulated[unseen]))
    )
    assert any("not out of fold" in warning for warning in tuned.summary["warnings"])


@pytest.mark.slow
def test_a_small_input_chooses_weights_and_says_so(simulated, tmp_path, cli):
    simulated[:60].drop(columns=["scx", "hsax"]).to_csv(
        tmp_path / "small.csv", index=False
    )
    done = cli("train", tmp_path / "small.csv", "-o", tmp_path / "out")
    assert (
        done.status == 0
        and "'crosslinks'" in done.err
        and "already filtered" in done.err
    )
    assert {"model", "predictions.csv", "summary.json"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }


def test_the_bundled_weights_are_small_and_have_cards():
    assert sum(path.stat().st_size for path in packaged("models").rglob("*")) < 10e6
    assert all((packaged("models") / name / "README.md").is_file() for name in BUNDLED)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "weights.npz").write_bytes(b"PK\3\4"), "damaged"),
        (
            lambda folder: np.savez(
                folder / "weights.npz", **{"0/embedding": np.array([{}])}
            ),
            "damaged",
        ),
        (
            lambda folder: (folder / "model.json").write_text(
                json.dumps({"format": 99})
            ),
            "Upgrade",
        ),
        (lambda folder: (folder / "model.json").unlink(), "no model.json"),
    ],
)
def test_a_model_that_cannot_be_used_says_why(saved, tmp_path, damage, message):
    damage(shutil.copytree(saved, tmp_path / "model"))
    with pytest.raises(xirtlike.InputError, match=message):
        RetentionModel.load(tmp_path / "model")
