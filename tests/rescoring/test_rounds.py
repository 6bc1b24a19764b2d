from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.fdr.competition import set_up_competition
from xirtlike.matches import pair_keys
from xirtlike.rescoring import groups, rounds
from xirtlike.rescoring.blocks.block import BlockInput, FeatureBlock
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.rescoring.task import set_up_task
from xirtlike.retention.settings import RetentionSettings
from xirtlike.runtime.errors import TooLittleData
from xirtlike.simulate.matches import simulate_matches

pytestmark = pytest.mark.slow

RETENTION = ["scx", "hsax", "rp"]
NO_CONTEXT = {"rescoring": {"context": False}}


@pytest.fixture(scope="module")
def fractionated():
    return simulate_matches(pairs=400, seed=2, self_share=0, right_share=0.4)


@pytest.fixture(scope="module")
def rescored(engine_result):
    return xirtlike.rescore(engine_result[0])


def gain(results, level="csms", group="heteromeric"):
    counts = results.summary.counts[level]
    return counts.after[group].TT / counts.before[group].TT


def test_the_engines_evidence_and_context_gain_at_every_level_without_retention(
    rescored,
):
    assert all(
        gain(rescored, level) > 1.3
        for level in ("csms", "peptide_pairs", "residue_pairs")
    )
    assert gain(rescored, "ppis") > 1.05
    summary = rescored.summary.rescoring
    assert summary.context and summary.columns == ["PepScore1", "PepScore2"]
    assert "search_score" in summary.blocks["match"]


def test_self_and_heteromeric_links_have_their_own_svms_and_only_the_latter_context(
    rescored,
):
    models = rescored.csms.groupby("fdrGroup")["svm_model"].agg(set)
    assert not models["self"] & models["heteromeric"]
    used = {
        name: " ".join(group.features)
        for name, group in rescored.summary.rescoring.groups.items()
    }
    assert "context" in used["heteromeric"] and "context" not in used["self"]


def test_a_peptide_pair_has_one_svm_and_with_context_so_has_a_protein_pair(rescored):
    csms = rescored.csms
    assert csms.groupby(pair_keys(csms))["svm_model"].nunique().max() == 1
    links = csms[csms["fdrGroup"] == "heteromeric"]
    fused = np.sort(
        links[["Protein1", "Protein2"]].replace("REV_", "", regex=True).to_numpy(str)
    )
    assert links.groupby(list(fused.T))["svm_model"].nunique().max() == 1


def test_no_svm_trains_on_a_row_that_it_scores(engine_result):
    """Each row gets a feature of its own, which has a weight wherever it was seen."""
    matches = engine_result[0][:300]
    given = BlockInput(matches, set_up_competition(matches), RescoringSettings())

    def remember(examples):
        seen = examples.values[:, 1:].sum(axis=0)
        return LinearSvm(examples.names, np.append(1, 1e-6 * seen), 0)

    task = replace(set_up_task(given, RetentionSettings()), learner=remember)
    truth = engine_result[1]["correct"][:300].astype(float).rename("right")
    block = FeatureBlock(
        "match", pd.concat([truth, pd.get_dummies(matches.index, "row")], axis=1)
    )
    scores = groups.rescore_group(task, np.ones(300, bool), [block], truth.to_numpy())
    was_seen = np.array([svm.weights[1:] for svm in scores.svms]) != 0
    assert scores.folds == 30 and was_seen.shape == (30, 300)
    assert not was_seen[scores.fold, np.arange(300)].any()
    # Each fold has learned from the decoys of all the others.
    decoys = given.competition.competes & ~given.competition.is_target
    assert (was_seen[:, decoys].sum(axis=0) == 29).all()


def test_the_order_of_the_rows_changes_nothing(engine_result, rescored):
    shuffled = xirtlike.rescore(engine_result[0].sample(frac=1, random_state=0))
    for table in ("csms", "features"):
        again = (
            getattr(shuffled, table)
            .set_index("PSMID")
            .loc[rescored.csms["PSMID"]]
            .reset_index()
        )
        pd.testing.assert_frame_equal(again, getattr(rescored, table))
    for table in ("peptide_pairs", "residue_pairs", "ppis"):
        pd.testing.assert_frame_equal(
            getattr(shuffled, table), getattr(rescored, table)
        )


def test_context_is_off_by_a_setting_and_where_decoys_cannot_be_traced(engine_result):
    matches = engine_result[0]
    assert not xirtlike.rescore(matches, config=NO_CONTEXT).summary.rescoring.context
    nameless = matches.assign(
        Protein1=matches["Protein1"].mask(matches["Decoy1"], "decoy")
    )
    summary = xirtlike.rescore(nameless).summary.rescoring
    assert (
        summary.applied
        and not summary.context
        and "cannot be traced" in summary.dropped["context"]
    )
    assert list(summary.groups) == ["all"]


def test_negative_scores_are_shifted(engine_result):
    results = xirtlike.rescore(
        engine_result[0].assign(Score=engine_result[0]["Score"] - 50)
    )
    positive = results.csms["Score"] + results.summary.rescoring.score_offset
    assert positive.min() > 0 and gain(results) > 1.3
    assert results.csms["rescored"].to_numpy() == pytest.approx(
        positive * (1 + results.csms["svm"])
    )


def test_noise_gains_nothing_and_costs_little(engine_result):
    matches = engine_result[0].drop(columns=["PepScore1", "PepScore2"])
    noise = np.random.default_rng(0).normal(size=(10, len(matches)))
    results = xirtlike.rescore(
        matches.assign(**dict(zip("cefghjklmn", noise, strict=True))), config=NO_CONTEXT
    )
    assert 0.9 < gain(results, group="all") < 1.02


@pytest.mark.parametrize("seed", range(3))
def test_a_group_without_a_right_match_gains_none(seed):
    matches, truth = simulate_matches(
        pairs=300, seed=seed, self_share=1, right_share=0.5
    )
    evidence = 2 * truth["correct"] + np.random.default_rng(seed).normal(
        size=len(matches)
    )
    one_run = matches.drop(columns=RETENTION).assign(run="one", scan=matches.index)
    results = xirtlike.rescore(one_run.assign(DeltaScore=evidence))
    accepted = results.summary.counts["csms"].after
    assert accepted["self"].TT > 200 and accepted["heteromeric"].TT == 0


def test_a_block_that_leaks_only_in_combination_is_left_out(engine_result):
    matches = engine_result[0]
    mask = 30 * np.random.default_rng(0).normal(size=len(matches))
    results = xirtlike.rescore(
        matches.assign(one=mask + 3 * matches["isTT"], other=mask + 0.01 * mask**2)
    )
    accepted = results.csms["isTT"] & (results.csms["q_value"] <= 0.01)
    assert 1 - engine_result[1]["correct"][accepted].mean() < 0.02


@pytest.mark.slow
def test_shuffled_retention_is_named_and_vetoes_nothing(fractionated):
    matches, truth = fractionated
    shuffled = matches.copy()
    shuffled[RETENTION] = matches[RETENTION].sample(frac=1, random_state=0).to_numpy()
    evidence = 2 * truth["correct"] + np.random.default_rng(0).normal(size=len(matches))
    results = xirtlike.rescore(shuffled.assign(DeltaScore=evidence), config=NO_CONTEXT)
    assert any("no signal" in warning for warning in results.summary.warnings)
    assert "retention" not in results.summary.rescoring.blocks and gain(results) > 1.2


@pytest.mark.slow
def test_a_failed_second_round_keeps_the_first_and_train_learns_from_the_same(
    fractionated, monkeypatch
):
    calls = []

    def fail_in_the_second_round(task, in_group, blocks, start):
        calls.extend(block.name for block in blocks if block.name == "retention")
        if len(calls) > 1:
            raise TooLittleData("It failed.")
        return groups.rescore_group(task, in_group, blocks, start)

    monkeypatch.setattr(rounds, "rescore_group", fail_in_the_second_round)
    matches = fractionated[0].query("Protein1.str[-4:] != Protein2.str[-4:]")
    config = NO_CONTEXT | {"retention": {"folds": 2}}
    results = xirtlike.rescore(matches, config=config)
    assert (
        len(calls) == 2
        and results.summary.rescoring.rounds == 1
        and gain(results) > 1.1
    )
    monkeypatch.undo()
    trained = xirtlike.train(matches, config=config)
    assert (
        trained.summary.retention.training_pairs
        == results.summary.retention.training_pairs
    )
    assert trained.predictions["rp_predicted"].equals(results.csms["rp_predicted"])


@pytest.mark.slow
def test_the_paper_preset_has_its_features_and_an_unscaled_svm(fractionated):
    config = xirtlike.load_config(
        preset="paper", retention={"epochs": 4, "batch_size": 32, "training_fdr": 0.1}
    )
    results = xirtlike.rescore(fractionated[0], config=config)
    assert results.features.shape == (len(fractionated[0]), 1 + 43)
    assert results.summary.rescoring.scales == [1.0] * 3
    assert results.summary.retention.pretrained is None
    svm = results.csms.groupby(
        results.csms["isTT"] & (results.csms["q_value_search"] <= 0.01)
    )["svm"].mean()
    assert svm[True] > svm[False]


def test_the_summary_says_that_only_protein_pairs_were_picked(rescored):
    assert rescored.summary.rescoring.picked_levels == ["ppis"]
