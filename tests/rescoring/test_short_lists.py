"""Lists with too few decoys or confident matches to learn from alone."""

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.fdr.competition import set_up_competition
from xirtlike.rescoring import groups
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.confident import confident_without_decoys
from xirtlike.rescoring.rounds import score_by_fixed_evidence
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.rescoring.starting_weights import starting_svm
from xirtlike.retention.adaptation.transfer import load_model
from xirtlike.retention.settings import RetentionSettings
from xirtlike.simulate.matches import simulate_matches

RETENTION = ["scx", "hsax", "rp"]


def first_step(matches, seed=0, **settings):
    competition = set_up_competition(matches)
    given = BlockInput(matches, competition, RescoringSettings(**settings), seed=seed)
    return score_by_fixed_evidence(given, RetentionSettings())


def test_ten_decoys_are_ranked_by_the_shipped_weights(engine_result):
    matches, truth = engine_result
    rows = [*matches.index[matches["isTT"]][:300], *matches.index[matches["isTD"]][:10]]
    few = matches.loc[rows].reset_index(drop=True)
    right = pd.Series(truth["correct"][rows].to_numpy())
    scores = first_step(few)
    assert {group.folds for group in scores.groups.values()} == {0}
    new = pd.Series(scores.rescored)
    assert new.rank().corr(right) > few["Score"].rank().corr(right) + 0.02
    assert not first_step(few, starting_weights=False).rescored_groups


def test_the_shipped_weights_serve_any_unit_and_skip_unknown_features():
    rng = np.random.default_rng(0)
    names = ["search_score", "ccs_log_likelihood_ratio", "engine_own"]
    features = pd.DataFrame(rng.normal(size=(50, 3)), columns=names)
    confident = features["search_score"].to_numpy() > 0
    svm = starting_svm(features, confident)
    assert np.sign(svm.weights).tolist() == [1, 1, 0]
    rescaled = features * [100, 1, 5] + 7
    output = starting_svm(rescaled, confident).apply(rescaled)
    assert output == pytest.approx(svm.apply(features))
    assert np.median(output[confident]) == pytest.approx(0)
    assert starting_svm(features[["engine_own"]], confident) is None


@pytest.mark.slow
def test_many_folds_make_seeds_agree(engine_result, monkeypatch):
    matches = engine_result[0][:600]

    def disagreement():
        one, other = (
            first_step(matches, seed).groups["heteromeric"] for seed in (0, 1)
        )
        return np.std(one.svm / one.scale - other.svm / other.scale)

    with_many = disagreement()
    monkeypatch.setattr(groups, "_ROWS_OVER_FOLDS", 0)
    assert with_many < 0.7 * disagreement()


def test_k_decoys_weigh_as_much_as_one(engine_result):
    matches = engine_result[0][:200]
    competition = set_up_competition(
        matches, xirtlike.load_config(fdr={"decoys_per_target": 4}).fdr
    )
    block = FeatureBlock("match", matches[["Score"]])
    evidence = groups._Evidence([block], block.features, None)
    weight = groups._examples(competition, evidence, np.arange(200)).weight
    for kind, expected in (("isTT", 1), ("isTD", 1 / 4), ("isDD", 1 / 16)):
        assert np.median(weight[matches[kind]]) == expected


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("fdr", [0, 0.01, 0.34], [True, True, False]),
        ("Q-value", ["0.5", "20", ""], [True, False, False]),
        ("input_q_value", [0.2, 0.001, 0.2], [False, True, False]),
        ("fdrGroup", ["self", "self", "self"], [True, True, True]),
        ("fdr", [np.nan, np.nan, np.nan], [True, True, True]),
    ],
)
def test_a_table_of_targets_is_cut_by_its_own_fdr(name, values, expected):
    table = pd.DataFrame({"isTT": True, "PepSeq1": "PEPKR", name: values})
    assert confident_without_decoys(table, 0.01).tolist() == expected


def test_a_stated_fdr_is_never_a_feature(engine_result):
    matches, truth = engine_result
    stated = 0.3 * ~truth["correct"] + matches["Score"] / 1000
    scores = first_step(matches.assign(fdr=stated)[:30])
    assert not any("fdr" in name for block in scores.blocks for name in block.features)
    assert any("error rate" in block.dropped.get("fdr", "") for block in scores.blocks)


@pytest.fixture(scope="module")
def weak_list():
    """Simulated: the scores know nothing, and right matches elute as a model expects."""
    matches, truth = simulate_matches(
        pairs=120, seed=3, self_share=0, right_share=0.3, repeats=1
    )
    rng = np.random.default_rng(0)
    right = truth["correct"].to_numpy()
    predicted = load_model("ecoli-dsso").predict(matches)
    weak = matches.assign(
        Score=rng.uniform(5, 6, len(matches)), run="one", scan=matches.index
    )
    for name in RETENTION:
        values = predicted[f"{name}_predicted"].to_numpy(float)
        weak[name] = np.where(right, values, rng.permutation(values))
    weak["rp"] += rng.normal(0, 0.5, len(weak))
    config = {
        "retention": {"pretrained": "ecoli-dsso"},
        "rescoring": {"context": False, "rounds": 1},
        "fdr": {"cut": 0.05},
    }
    return weak, right, config


@pytest.mark.slow
def test_a_kept_model_rescues_a_weak_list(weak_list):
    weak, right, config = weak_list
    results = xirtlike.rescore(weak, config=config)
    csms = results.csms
    accepted = csms["isTT"] & (csms["q_value"] <= 0.05)
    assert (csms["isTT"] & (csms["q_value_search"] <= 0.05)).sum() < 10
    assert accepted.sum() > 40 and right[accepted].mean() > 0.9
    assert csms["rp_predicted"].notna().all()


@pytest.mark.slow
def test_a_model_that_does_not_fit_steps_aside_and_says_so(weak_list):
    weak, _, config = weak_list
    shuffled = weak.copy()
    shuffled[RETENTION] = weak[RETENTION].sample(frac=1, random_state=0).to_numpy()
    summary = xirtlike.rescore(shuffled, config=config).summary
    assert any("is not applied as it is" in warning for warning in summary.warnings)
    assert "retention" not in summary.rescoring.blocks
    assert summary.counts["csms"].after["all"].TT < 10
