import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.matches import pair_keys
from xirtlike.retention.alignment import estimate_drift
from xirtlike.retention.folds import assign_folds
from xirtlike.retention.model import pair_hashes
from xirtlike.retention.plan import plan_training
from xirtlike.retention.settings import RetentionSettings


def train(table, seed=0, threads=None, dimensions=None, **retention):
    retention = {"pretrained": "linear"} | retention
    config = {
        "seed": seed,
        "threads": threads,
        "dimensions": dimensions,
        "retention": retention,
    }
    return xirtlike.train(table, config=config)


def accuracy(trained):
    return trained.summary["retention"]["accuracy"]


def test_retention_is_learned_in_the_users_own_units(trained, simulated):
    assert accuracy(trained)["rp"]["r2"] > 0.85
    assert accuracy(trained)["scx"]["within_one"] > 0.8
    assert set(trained.predictions["hsax_predicted"]) <= set(simulated["hsax"])


def test_no_pair_is_predicted_by_a_network_that_trained_on_it(trained):
    table = trained.predictions
    assert (table.groupby(pair_keys(table))["fold"].nunique() == 1).all()
    seen = trained.model.has_seen(pair_hashes(table))
    assert np.array_equal(~seen, table["fold"].to_numpy()[:, None] == np.arange(3))


@pytest.mark.slow
def test_a_folds_measurements_cannot_reach_its_own_predictions(simulated):
    table = simulated.drop(columns=["scx", "hsax"])
    first = train(table, epochs=2, folds=2, threads=2).predictions
    held_out = first["fold"] == 0
    # The same values in another order, so that the axis that all folds share stays as it is.
    changed = table.assign(
        rp=table["rp"].mask(
            held_out, table["rp"][held_out][::-1].set_axis(table.index[held_out])
        )
    )
    # Nor can the number of threads.
    second = train(changed, epochs=2, folds=2, threads=1).predictions
    assert second["rp_predicted"][held_out].equals(first["rp_predicted"][held_out])
    assert not second["rp_predicted"][~held_out].equals(
        first["rp_predicted"][~held_out]
    )


def test_a_seed_repeats_the_result_with_any_number_of_threads(trained, simulated):
    pd.testing.assert_frame_equal(
        train(simulated, threads=1).predictions, trained.predictions
    )
    table = trained.predictions
    every_row = np.ones(len(table), bool)
    folds = [
        plan_training(
            table, every_row, {"rp": "continuous"}, RetentionSettings(), seed, 1
        ).fold
        for seed in (0, 1)
    ]
    assert not np.array_equal(*folds)


@pytest.mark.slow
def test_a_row_without_one_value_still_teaches_the_others(simulated):
    odd = simulated.index % 2 == 1
    result = train(
        simulated.assign(
            rp=simulated["rp"].mask(odd), scx=simulated["scx"].mask(~odd), hsax=4
        )
    )
    assert list(accuracy(result)) == ["scx", "rp"]
    assert (
        accuracy(result)["rp"]["r2"] > 0.8
        and accuracy(result)["scx"]["within_one"] > 0.8
    )
    assert result.predictions[["rp_predicted", "scx_predicted"]].notna().all(axis=None)


def test_shifted_runs_wrong_times_and_a_rare_fraction_do_little_harm(
    simulated, trained
):
    random = np.random.default_rng(0)
    late, wrong = (
        random.random(len(simulated)) < 0.5,
        random.random(len(simulated)) < 0.15,
    )
    table = simulated.assign(
        run=np.where(late, "late", "early"), scan=range(len(simulated))
    )
    truth = table["rp"] + 10 * late
    table["rp"] = truth.mask(wrong, random.uniform(0, 120, len(table)))
    table.loc[:2, "scx"] = 99
    result = train(table)
    offsets = result.summary["retention"]["run_offsets"]["rp"]
    assert offsets["late"] - offsets["early"] == pytest.approx(10, abs=1.5)
    assert (result.predictions["rp_predicted"] - truth).abs().mean() < 1.3 * accuracy(
        trained
    )["rp"]["mae"]
    assert accuracy(result)["scx"]["within_one"] > 0.8


@pytest.mark.slow
@pytest.mark.parametrize(
    "network",
    [
        {
            "cell": "lstm",
            "fraction_head": "softmax",
            "merge": "concatenate",
            "batch_norm": True,
            "units": 16,
        },
        {"input": "pseudolinear", "fraction_head": "regression", "units": 16},
    ],
)
def test_the_other_networks_learn_too(simulated, network):
    result = train(
        simulated.drop(columns="hsax"),
        pretrained="none",
        epochs=25,
        folds=2,
        network=network,
    )
    assert (
        accuracy(result)["rp"]["r2"] > 0.6
        and accuracy(result)["scx"]["within_one"] > 0.6
    )


@pytest.mark.slow
def test_ccs_is_learned_with_the_charge(simulated):
    table = simulated.drop(columns=["scx", "hsax", "rp"]).assign(
        Charge=3 + simulated.index % 3
    )
    table["ccs"] = (
        150 * table["Charge"] + 5 * (table["PepSeq1"] + table["PepSeq2"]).str.len()
    )
    result = train(table, dimensions={"ccs": "continuous"})
    assert accuracy(result)["ccs"]["r2"] > 0.9
    with pytest.raises(xirtlike.InputError, match="Charge"):
        xirtlike.predict(table.drop(columns="Charge"), model=result.model)


def test_folds_are_even_in_each_score_range_and_avoid_weights_that_saw_the_pair():
    pair, barred = np.repeat(np.arange(90), 2), np.zeros((180, 3), bool)
    fold = assign_folds(pair, pair * 1.0, pair * 0, barred, np.random.default_rng(0))
    assert (pd.crosstab(pair // 9, fold) == 6).all(axis=None)
    barred[:20, :2] = True
    assert (
        assign_folds(pair, pair * 1.0, pair * 0, barred, np.random.default_rng(0))[:20]
        == 2
    ).all()


def test_drift_finds_shift_and_stretch_but_leaves_a_tiny_run_alone():
    random = np.random.default_rng(0)
    run, predicted = np.repeat([0, 1, 2], [500, 500, 3]), random.normal(size=1003)
    observed = predicted * np.array([1.1, 0.9, 1])[run] + np.array([0.3, -0.3, 2])[run]
    drift = estimate_drift(observed + random.normal(0, 0.05, 1003), predicted, run, 3)
    assert drift.shift == pytest.approx([0.3, -0.3, 0], abs=0.02)
    assert drift.stretch == pytest.approx([0.1, -0.1, 0], abs=0.02)
