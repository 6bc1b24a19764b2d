import pandas as pd
import pytest

import xirtlike
from xirtlike.jobs import tune
from xirtlike.runtime.console import recorded_warnings

pytestmark = pytest.mark.slow

CONFIG = {
    "retention": {"pretrained": "linear", "epochs": 8, "folds": 2},
    "tuning": {
        "grid": {"learning_rate": [1e-6, 0.008], "network.merge": ["add"]},
        "shares": [0.1, 1],
    },
}


def test_an_interrupted_grid_resumes_and_finds_the_better_setting(
    simulated, tmp_path, monkeypatch
):
    table, done, run_trial = simulated.drop(columns=["scx", "hsax"]), [], tune.run_trial

    def interrupted_once(*arguments):
        done.append((arguments[-1].settings.learning_rate, arguments[-1].share))
        if len(done) == 2:
            raise KeyboardInterrupt
        return run_trial(*arguments)

    monkeypatch.setattr(tune, "run_trial", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        xirtlike.tune(table, tmp_path, config=CONFIG)
    tuned = xirtlike.tune(table, tmp_path, config=CONFIG)
    assert done == [(1e-6, 1), (0.008, 1), (0.008, 1), (0.008, 0.1)]
    assert xirtlike.load_config(tmp_path / "best.yaml").retention.learning_rate == 0.008
    assert (
        pd.read_csv(tmp_path / "trials.csv")["error"].tolist()
        == tuned.trials["error"].tolist()
    )
    assert tuned.learning_curve["rp_mae"].is_monotonic_decreasing
    assert (tmp_path / "figures" / "learning_curve.svg").is_file()


def test_a_wrong_key_in_the_grid_is_refused_before_any_work():
    with pytest.raises(xirtlike.InputError, match="Did you mean 'cell'"):
        xirtlike.tune(
            "absent.csv", config={"tuning": {"grid": {"network.cel": ["gru"]}}}
        )


def test_a_default_value_in_the_grid_is_not_another_kind_of_model(simulated):
    table = simulated.drop(columns=["scx", "hsax"])[:80]
    config = {
        "retention": {"pretrained": "linear", "folds": 2},
        "tuning": {"grid": {"epochs": [1], "dropout": [0.1]}, "shares": [1]},
    }
    with recorded_warnings() as warnings:
        tuned = xirtlike.tune(table, config=config)
    assert tuned.trials.set_index("epochs")["model"].to_dict() == {
        "1": "network trained from 'linear'",
        "untouched": "frozen network 'linear' with a Gaussian process",
    }
    assert "different kinds of model" in " ".join(warnings)
    assert tuned.best.retention.epochs is None

    grid = {"learning_rate": [0.008, 0.008001]}
    _, candidates = tune._candidates(xirtlike.load_config(tuning={"grid": grid}))
    assert [each.retention.fine_tune for each in candidates] == ["all", "all", "auto"]
