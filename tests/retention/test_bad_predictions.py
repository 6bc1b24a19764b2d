"""A prediction that is bad, or that is not for this gradient, says so."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.matches import pair_keys
from xirtlike.retention.model import RetentionModel
from xirtlike.retention.verdicts import judge, warn_of_bad_verdicts
from xirtlike.runtime.console import recorded_warnings
from xirtlike.simulate.matches import simulate_matches

pytestmark = pytest.mark.slow

STORED = Path(__file__).parents[1] / "stored" / "4327797"


def only_times(matches):
    """Fractions would also be read from the runs' names."""
    matches = matches.drop(columns=["scx", "hsax"])
    return matches.assign(run="gradient_a", scan=range(len(matches)))


@pytest.fixture(scope="module")
def times(simulated):
    return only_times(simulated)


@pytest.fixture(scope="module")
def few(times):
    return times[pd.factorize(pair_keys(times))[0] < 60]


@pytest.fixture(scope="module")
def own(few):
    return xirtlike.train(few, config={"retention": {"folds": 3}})


def predicted(table, **options):
    with recorded_warnings() as warnings:
        return xirtlike.predict(table, **options), " ".join(warnings)


def coverage(table, times):
    return times.between(table["rp_lower"], table["rp_upper"]).mean()


def test_a_model_that_fits_gives_its_figures_and_no_warning(times, own, cli, tmp_path):
    assert own.summary.warnings == []
    own.model.save(tmp_path)
    times.to_csv(tmp_path / "in.csv", index=False)
    done = cli(
        "predict", tmp_path / "in.csv", "--model", tmp_path, "-o", tmp_path / "o"
    )
    assert "min off on average, and its 90% interval holds" in done.err
    assert "does not fit" not in done.err


@pytest.mark.parametrize("rows", [4, 600])
def test_another_gradient_is_noticed(times, own, rows):
    _, warnings = predicted(times[:rows].eval("rp = rp / 2 + 100"), model=own)
    assert "does not fit" in warnings and "--calibrate" in warnings


def test_other_fraction_numbers_are_noticed(simulated, trained):
    _, warnings = predicted(simulated.eval("scx = scx + 20"), model=trained)
    assert "scx is 19." in warnings and "rp is" not in warnings


def test_wrong_matches_are_not_held_against_the_model(own):
    matches, _ = simulate_matches(pairs=300, seed=3)
    assert "does not fit" not in predicted(only_times(matches), model=own)[1]


def test_calibration_carries_a_model_to_rows_without_a_time(times, own):
    true_times = 10 + times["rp"] ** 2 / 200
    is_known = pd.factorize(pair_keys(times))[0] % 2 == 0
    table = times.assign(rp=true_times.where(is_known))
    result, warnings = predicted(table, model=own, calibrate=True)
    assert warnings == ""
    assert result["PSMID"].tolist() == xirtlike.convert(table)["PSMID"].tolist()
    assert coverage(result[~is_known], true_times[~is_known]) == pytest.approx(
        0.9, abs=0.07
    )


def test_calibration_needs_times(times, own):
    with pytest.raises(xirtlike.InputError, match="needs observed values"):
        xirtlike.predict(times.drop(columns="rp"), model=own, calibrate=True)
    with pytest.raises(xirtlike.InputError, match="takes 20 pairs"):
        xirtlike.predict(times[:5], model=own, calibrate=True)


def test_calibrated_intervals_hold_on_real_runs(shared):
    path = shared / "data" / "small" / "eight_proteins_dss.csv"
    assert "does not fit" in predicted(path, model="crosslinks")[1]
    result, _ = predicted(path, model="crosslinks", calibrate=True)
    targets = result[result["isTT"]]
    assert 0.85 <= coverage(targets, targets["rp"]) <= 0.95


def test_without_times_the_gradient_is_named(times, own):
    assert "gradient_a" in own.model.origin
    _, warnings = predicted(times[:3].drop(columns="rp"), model="ecoli-dsso")
    assert "E. coli DSSO lysate" in warnings


def test_an_unusual_pair_gets_a_possible_interval():
    odd = ["KWWFFLLWWFFLLIIWWFFLLR", "KGG", "K" + "DE" * 20, "KHRKHRKHRKHR"]
    table = pd.DataFrame({"PepSeq1": odd, "PepSeq2": odd, "LinkPos1": 1, "LinkPos2": 1})
    result = xirtlike.predict(table, model="ecoli-dsso")
    assert (result["rp_lower"] >= result["rp_predicted"].clip(upper=0)).all()
    assert (result["rp_upper"] - result["rp_lower"]).between(0, 60).all()


def test_shuffled_times_get_a_verdict_that_stays_with_the_model(few, tmp_path):
    shuffled = few.assign(rp=np.random.default_rng(0).permutation(few["rp"]))
    summary = xirtlike.train(shuffled, tmp_path).summary
    assert not summary.retention.verdicts["rp"].beats_constant
    assert "has not learned rp" in " ".join(summary.warnings)
    assert "no better than a constant" in (tmp_path / "report.html").read_text("utf-8")
    assert "has not learned rp" in predicted(few.drop(columns="rp"), model=tmp_path)[1]


def test_a_verdict_tells_the_three_predictors_apart():
    rng = np.random.default_rng(0)
    observed = rng.normal(0, 10, 100)
    close, rough = observed + rng.normal(0, [[1], [4]], (2, 100))
    pair = np.arange(100)
    good = judge(observed, close, rough, pair)
    assert good.beats_constant and not good.loses_to_linear
    assert judge(observed, rough, close, pair).loses_to_linear
    assert not judge(observed, observed[::-1], rough, pair).beats_constant


def test_the_data_are_not_blamed_where_the_linear_model_learned(own, caplog):
    observed = np.arange(100.0)
    verdict = judge(observed, observed[::-1], observed + 1, np.arange(100))
    warn_of_bad_verdicts(replace(own.model, verdicts={"rp": verdict}))
    assert "has not learned rp" in caplog.text and "default retention" in caplog.text


def test_every_target_pair_is_accounted_for():
    matches, _ = simulate_matches(pairs=120, seed=1)
    matches = only_times(matches)
    best = pair_keys(matches)[matches["Score"][matches["isTT"]].idxmax()]
    matches["rp"] = matches["rp"].mask(pair_keys(matches) == best)
    trained = xirtlike.train(matches, fdr="5%")

    retention = trained.summary.retention
    table = trained.predictions
    is_target_link = table["isTT"] & (table["PepSeq2"] != "")
    targets = pair_keys(table[is_target_link]).nunique()
    assert retention.training_pairs + sum(retention.unused_pairs.values()) == targets
    assert retention.unused_pairs["no measured retention"] == 1
    assert retention.unused_pairs["above the training FDR"] > 0
    assert set(table["not_used"][~table["isTT"]]) == {"decoy"}
    assert table["confident"][table["not_used"] == ""].all()


def test_what_train_returned_can_be_started_from(few, own):
    again = xirtlike.train(few, pretrained=own, seed=1)
    assert again.model.members[0].regressions["rp"].parent is not None


def test_results_stand_for_their_table_and_their_model():
    results = xirtlike.read_results(STORED / "run")
    from_folder = xirtlike.predict(results.csms, model=STORED / "run")
    assert xirtlike.predict(results, model=results).equals(from_folder)


def test_weights_of_another_training_are_refused(few, own, tmp_path):
    own.model.save(tmp_path / "first")
    replace(own.model, members=own.model.members[::-1]).save(tmp_path / "second")
    shutil.copy(tmp_path / "second" / "weights.npz", tmp_path / "first")
    with pytest.raises(xirtlike.InputError, match="another training"):
        RetentionModel.load(tmp_path / "first")

    description = json.loads((tmp_path / "first" / "model.json").read_text())
    del description["weights_sha256"]  # as before format 4
    (tmp_path / "first" / "model.json").write_text(json.dumps(description))
    with pytest.raises(xirtlike.InputError, match="another training"):
        RetentionModel.load(tmp_path / "first")


def test_an_older_result_folder_knows_its_weights_by_its_manifest(tmp_path):
    weights = (
        shutil.copytree(STORED / "run", tmp_path / "run") / "model" / "weights.npz"
    )
    with np.load(weights) as stored:
        arrays = dict(stored)
    np.savez(weights, **arrays | {"0/embedding": arrays["1/embedding"] + 1})
    with pytest.raises(xirtlike.InputError, match="another training"):
        RetentionModel.load(tmp_path / "run")
