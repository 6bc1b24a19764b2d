from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.chemistry.residues import AMINO_ACIDS
from xirtlike.retention.adaptation.gaussian_process import condition
from xirtlike.retention.adaptation.run_effects import RunEffects
from xirtlike.retention.adaptation.transfer import load_model
from xirtlike.retention.crossfit import cross_fit
from xirtlike.retention.encode import TRAITS
from xirtlike.retention.plan import plan_training
from xirtlike.retention.prediction.intervals import covering_multiple
from xirtlike.retention.settings import RetentionSettings
from xirtlike.simulate.matches import simulate_matches

ONLY_TIMES = {"scx": "ignore", "hsax": "ignore"}
# No column behaves so, and no pretrained weights know it.
EFFECTS = dict(zip(AMINO_ACIDS, np.random.default_rng(1).normal(0, 2, 20), strict=True))


def peptides(count, rng):
    residues = [residue for residue in AMINO_ACIDS if residue != "K"]
    return [
        "K" + "".join(rng.choice(residues, rng.integers(5, 14))) for _ in range(count)
    ]


def additive(count, seed=0, single=False):
    """Pairs whose time is the sum of `EFFECTS`, with a deviation of half a minute."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {
            "PepSeq1": peptides(count, rng),
            "PepSeq2": "" if single else peptides(count, rng),
            "LinkPos1": np.nan if single else 1,
            "LinkPos2": np.nan if single else 1,
            "Score": 1.0,
        }
    )
    residues = table["PepSeq1"] + table["PepSeq2"]
    summed = residues.map(lambda sequence: sum(map(EFFECTS.get, sequence)))
    return table.assign(rp=rng.normal(80 + summed, 0.5))


def fit(table, confident=None, folds=3):
    table = xirtlike.convert(table)
    confident = np.ones(len(table), bool) if confident is None else confident
    settings = RetentionSettings(folds=folds)
    return cross_fit(table, confident, {"rp": "continuous"}, settings)


@pytest.fixture(scope="module")
def adapted():
    return fit(additive(240))


@pytest.mark.slow
def test_the_linear_model_does_not_win_even_where_it_is_the_truth(adapted):
    for summary in (fit(additive(90)).summary(), adapted.summary()):
        assert summary.fine_tune == "none"
        assert summary.accuracy["rp"].mae < 1.05 * summary.baseline["rp"].mae


@pytest.mark.slow
def test_a_network_that_learned_little_leaves_the_forecast_to_the_linear_model():
    retention = {"pretrained": "none", "epochs": 2, "folds": 2}
    trained = xirtlike.train(additive(240), config={"retention": retention})
    summary = trained.summary.retention
    assert summary.accuracy["rp"].mae < 1.05 * summary.baseline["rp"].mae


@pytest.mark.slow
def test_the_coefficients_are_what_each_residue_adds(adapted):
    coefficients = adapted.summary().coefficients["rp"]
    expected = {residue: EFFECTS[residue] for residue in AMINO_ACIDS if residue != "K"}
    assert coefficients == pytest.approx(expected, abs=0.15)
    assert list(coefficients.values()) == sorted(coefficients.values(), reverse=True)


@pytest.mark.slow
def test_nine_in_ten_new_pairs_lie_in_their_interval(adapted, tmp_path):
    adapted.model.save(tmp_path)
    new = xirtlike.predict(additive(2000, seed=1), model=tmp_path)
    inside = new["rp"].between(new["rp_lower"], new["rp_upper"])
    assert inside.mean() == pytest.approx(0.9, abs=0.05)


def test_a_pair_counts_once_in_the_width_of_an_interval():
    misses = np.append(np.arange(1.0, 20), np.full(100, 50.0))
    pair = np.append(np.arange(19), np.full(100, 19))
    forecast = np.tile([0.0, 2.0], (len(misses), 1))
    # 90% of 21 pairs, the new one among them, takes the 19th.
    assert covering_multiple(misses, forecast, pair) == 19 / 2


@pytest.mark.slow
def test_single_peptides_teach_what_few_pairs_cannot():
    table = pd.concat([additive(24), additive(150, 1, single=True)], ignore_index=True)
    alone = fit(table, confident=table.index < 24).summary()
    helped = fit(table).summary()
    assert (helped.training_pairs, helped.training_single_peptides) == (24, 150)
    assert helped.accuracy["rp"].pairs == 24
    assert helped.accuracy["rp"].mae < 0.5 * alone.accuracy["rp"].mae


@pytest.mark.slow
def test_single_peptides_may_all_come_after_those_that_set_the_variances(monkeypatch):
    monkeypatch.setattr(
        "xirtlike.retention.adaptation.mixed_model._MOST_FOR_VARIANCES", 60
    )
    table = pd.concat([additive(120), additive(30, 1, single=True)], ignore_index=True)
    assert fit(table).summary().accuracy["rp"].mae < 1


@pytest.mark.slow
def test_a_wrong_match_gains_nothing_from_peptides_that_were_learned_from():
    """Wrong targets can hold such peptides, and decoys cannot."""
    rng = np.random.default_rng(2)
    singles = additive(150, 1, single=True)
    decoys = additive(1500, 2)
    decoys["rp"] = rng.permutation(decoys["rp"])
    wrong = decoys.assign(PepSeq2=rng.choice(singles["PepSeq1"], len(decoys)))
    table = pd.concat([additive(60), singles, decoys, wrong], ignore_index=True)

    forecast = fit(table, confident=table.index < 210).forecast["rp"]
    value, spread = forecast[210:].T
    error = np.abs(table["rp"][210:].to_numpy() - value)
    of_decoys, of_wrong = np.split(error / spread, 2)
    assert np.median(of_wrong) == pytest.approx(np.median(of_decoys), rel=0.1)
    assert len(np.unique(spread)) == 3


@pytest.mark.slow
def test_a_short_list_gets_more_folds_and_so_does_what_starts_from_it(tmp_path):
    short = fit(additive(40), folds=None).model
    assert short.folds == 10
    long = xirtlike.convert(additive(300))

    def folds_of_long(**settings):
        confident = np.ones(len(long), bool)
        settings = RetentionSettings(**settings)
        plan = plan_training(long, confident, {"rp": "continuous"}, settings, 0, 1)
        assert plan.out_of_fold.all()
        return plan.folds

    short.save(tmp_path)
    assert folds_of_long() == 3
    assert folds_of_long(pretrained=str(tmp_path)) == 10


@pytest.mark.slow
def test_runs_that_do_not_differ_get_no_stretch(simulated):
    table = simulated.drop(columns=["scx", "hsax"])
    table = table.assign(run=table.index % 2, scan=table.index)
    for member in xirtlike.train(table).model.members:
        shift, stretch = np.abs(list(member.drift.values())).max(axis=0)
        assert shift < 0.5 and stretch < 0.03


@pytest.mark.slow
def test_a_run_without_confident_pairs_shifts_with_its_neighbours():
    table = additive(240)
    number = table.index % 20
    table = table.assign(run=[f"run{each}" for each in number], scan=table.index)
    table["rp"] += 6 * (number >= 8)
    is_unknown = number.isin([3, 10])
    predicted = fit(table, confident=~is_unknown).predicted["rp_predicted"]
    error = (predicted - table["rp"]).groupby(number).median()
    assert error[[3, 10]].abs().max() < 1


def test_runs_follow_each_other_by_their_numbers():
    runs = RunEffects.of(np.array([0, 2]), pd.Index(["a11", "a10", "a9", "b1"]))
    assert runs.place.tolist() == [2, 1, 0, 3]
    last, middle, first, after = runs.shifts({"shift": np.zeros(2), "step": np.ones(1)})
    assert first < last == after
    assert middle == pytest.approx((first + last) / 2)


@pytest.mark.slow
def test_the_embedding_of_a_more_hydrophobic_linker_is_found():
    table = xirtlike.convert(additive(150))
    bundled = load_model("crosslinks")
    weights = bundled.members[0].weights
    embedding = weights["embedding"].copy()
    linked = TRAITS.index("linked")
    change = (embedding[TRAITS.index("L")] - embedding[TRAITS.index("S")]) / 2
    embedding[linked] += change
    member = replace(bundled.members[0], weights=weights | {"embedding": embedding})
    times = replace(bundled, members=(member,)).expected(table)["rp"]

    found = fit(table.assign(rp=50 + times / 4)).model.members[0].weights["embedding"]
    share = (found - weights["embedding"])[linked] @ change / (change @ change)
    assert share == pytest.approx(1, abs=0.5)


@pytest.mark.slow
def test_links_on_any_n_terminus_share_one_effect():
    table = additive(200)
    # Each first residue is too rare to learn on its own.
    first = np.resize(list("ASTMGVPQ"), 16)
    table.loc[:15, "PepSeq1"] = first + table["PepSeq1"][:16].str[1:]
    table.loc[:15, "rp"] += [EFFECTS[residue] - EFFECTS["K"] + 8 for residue in first]
    error = fit(table).predicted["rp_predicted"] - table["rp"]
    assert error[:16].abs().median() < 2


@pytest.mark.slow
def test_an_adapted_model_passes_on_what_it_learned(adapted, tmp_path):
    adapted.model.save(tmp_path / "first")
    other_gradient = additive(24, seed=3).eval("rp = 10 + rp / 2")
    config = {"retention": {"pretrained": str(tmp_path / "first")}}
    second = xirtlike.train(other_gradient, config=config)
    second.model.save(tmp_path / "second")
    assert second.summary.retention.accuracy["rp"].mae < 0.5
    again = xirtlike.predict(other_gradient, model=tmp_path / "second")
    assert again["rp_predicted"].to_numpy() == pytest.approx(
        second.predictions["rp_predicted"].to_numpy(), abs=1e-3
    )


@pytest.mark.slow
def test_the_linear_model_does_not_win_on_simulated_runs():
    matches, truth = simulate_matches(pairs=560, seed=0)
    right = matches[truth["correct"].to_numpy()].drop(columns=["scx", "hsax"])
    summary = xirtlike.train(right, config={"dimensions": ONLY_TIMES}).summary.retention
    assert summary.accuracy["rp"].mae < summary.baseline["rp"].mae


@pytest.mark.slow
def test_the_linear_model_does_not_win_on_simulated_fractions():
    matches, truth = simulate_matches(pairs=300, seed=0)
    right = matches[truth["correct"].to_numpy()].drop(columns=["hsax", "rp"])
    summary = xirtlike.train(right).summary.retention
    assert summary.accuracy["scx"].exact >= summary.baseline["scx"].exact


@pytest.mark.slow
def test_wrong_pairs_that_repeat_over_runs_do_little_harm(adapted):
    table = additive(240)
    is_wrong = table.index % 8 == 0
    table.loc[is_wrong, "rp"] += np.random.default_rng(0).uniform(20, 60, 30)
    repeats = [table.assign(run=run, scan=table.index) for run in "ab"]
    predicted = fit(pd.concat(repeats, ignore_index=True)).predicted[:240]
    error = (predicted["rp_predicted"] - table["rp"])[~is_wrong]
    assert error.abs().mean() < 1.3 * adapted.summary().accuracy["rp"].mae


def test_left_out_errors_are_those_of_fits_without_the_group():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(7, 3))
    covariance = factors @ factors.T
    observed = rng.normal(size=7)
    noise = rng.uniform(0.1, 1, 7)
    group = np.array([0, 0, 1, 2, 2, 2, 3])
    errors = condition(covariance, observed, noise).left_out_errors(group)
    for label in range(4):
        kept = group != label
        refit = condition(covariance[kept][:, kept], observed[kept], noise[kept])
        predicted = covariance[~kept][:, kept] @ refit.dual
        assert errors[~kept] == pytest.approx(observed[~kept] - predicted)
