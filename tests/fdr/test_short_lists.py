"""The true error of short lists at a claimed 1%, and the parts of the smooth estimate."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.estimate import NewScores, estimate_fdr, rank_levels
from xirtlike.fdr.items import LEVELS
from xirtlike.fdr.qvalues import best_q_values
from xirtlike.fdr.settings import FdrSettings
from xirtlike.fdr.smooth import smooth_estimate
from xirtlike.fdr.tail import ANY_SCORE, SVM_OUTPUT, expected_decoys
from xirtlike.formats.results.reading import read_matches


def rows_of(scores, kind="TT", **cells):
    return [{"kind": kind, "Score": score, **cells} for score in scores]


def estimate(matches, **settings):
    return estimate_fdr(matches, set_up_competition(matches, FdrSettings(**settings)))


def smooth(score, decoy_class, k=1):
    tail = expected_decoys(score, score[decoy_class == 1], score[decoy_class > 0])
    return smooth_estimate(score, decoy_class, tail, (k,))


@pytest.fixture(params=["simulated", "spiked"])
def pool(request, table):
    """Matches to draw lists from, which of them are right, and a source of their scores."""
    if request.param == "spiked":
        folder = request.getfixturevalue("shared") / "data" / "ecoli-dsso"
        is_right = pd.read_csv(folder / "spiked_truth.csv")["correct"].to_numpy()
        matches = read_matches(folder / "spiked.csv")
        return matches, is_right, lambda rng: matches["Score"].to_numpy()
    is_right = np.arange(1200) < 200
    matches = table([{}] * 700 + [{"kind": "TD"}] * 500)

    def fresh_scores(rng):
        return np.where(is_right, rng.normal(14, 3, 1200), rng.gumbel(6, 1, 1200))

    return matches, is_right, fresh_scores


def draw_lists(pool, sizes, lists):
    """For each pair of sizes, the mean true error by the default estimate and by the count."""
    matches, is_right, scores = pool
    competition = set_up_competition(matches)
    rng = np.random.default_rng(1)
    for right, wrong in sizes:
        errors = np.zeros((lists, 2))
        for errors_of_list in errors:
            is_drawn = np.zeros(len(matches), bool)
            for size, rows in ((right, is_right), (wrong, ~is_right)):
                candidates = np.flatnonzero(rows & competition.members["heteromeric"])
                is_drawn[rng.choice(candidates, size, replace=False)] = True
            groups = {"heteromeric": is_drawn, "self": np.zeros_like(is_drawn)}
            drawn = replace(competition, members=groups, competitors=groups)
            levels = rank_levels(drawn, NewScores(scores(rng))).items
            # Without a right row, nothing may pass at any level.
            found = levels["csms"] if right else pd.concat(levels.values())
            found = found[competition.is_target[found["row"]]]
            for index, column in enumerate(("q", "q_counted")):
                passing = found["row"][found[column] <= 0.01]
                errors_of_list[index] = np.sum(~is_right[passing]) / max(
                    len(passing), 1
                )
        yield errors.mean(axis=0)


@pytest.mark.slow
def test_a_list_with_nothing_right_accepts_nothing(pool):
    ((by_default, by_count),) = draw_lists(pool, [(0, 100)], lists=50)
    assert by_default <= 0.02 and by_count > 0.3


@pytest.mark.slow
def test_the_true_error_of_a_short_list_is_as_claimed(pool):
    sizes = [(15, 150), (60, 300), (200, 1000)]
    by_default, by_count = np.array(list(draw_lists(pool, sizes, lists=40))).T
    assert by_default.max() <= 0.015 and by_count[0] > 0.05


@pytest.mark.slow
def test_the_long_tail_of_a_rescored_list_is_foreseen(table):
    matches = table([{}] * 130 + [{"kind": "TD"}] * 100)
    competition = set_up_competition(matches)
    is_right = np.arange(230) < 30
    rng = np.random.default_rng(8)
    errors = np.zeros((60, 2))
    for errors_of_list in errors:
        svm = np.where(is_right, 0.5, -1.25) + rng.normal(0, 0.2, 230)
        rescored = np.exp(1.5 * svm + rng.normal(0, 0.3, 230)) * (1 + svm)
        for index, known in enumerate(({"heteromeric": svm}, {})):
            found = rank_levels(competition, NewScores(rescored, svm=known))
            passing = found.items["csms"].query("q <= 0.01 and row < 130")["row"]
            errors_of_list[index] = np.mean(passing >= 30)
    with_svm, by_the_product_alone = errors.mean(axis=0)
    assert with_svm <= 0.015 and by_the_product_alone > 0.02


@pytest.mark.parametrize("k", [1, 9])
def test_caution_keeps_most_of_a_short_list_at_any_decoy_ratio(k):
    rng = np.random.default_rng(2)
    outcomes = []
    for _ in range(60):
        decoy_class = np.append(
            np.zeros(50, int), rng.random(20 * (k + 1)) < k / (k + 1)
        )
        score = rng.normal(0, 1, len(decoy_class))
        score[:50] += rng.normal(5, 1.5, 50)
        passes = (smooth(score, decoy_class, k)[0] <= 0.01) & (decoy_class == 0)
        outcomes.append((passes[:50].sum(), passes[50:].sum()))
    right, wrong = np.mean(outcomes, axis=0)
    assert right > 33 and wrong / right < 0.015


@pytest.fixture
def long_list():
    rng = np.random.default_rng(3)
    decoy_class = np.append(
        np.zeros(20_000, int), rng.choice(3, 40_000, p=[0.375, 0.5, 0.125])
    )
    score = rng.normal(0, 1, 60_000) + 3 * (np.arange(60_000) < 20_000)
    return score, decoy_class


def test_many_decoys_give_the_plain_count(long_list):
    counted, _ = best_q_values(*long_list)
    q, pep = smooth(*long_list)
    many = counted > 0.008
    np.testing.assert_allclose(q[many], counted[many], rtol=0.03)
    accepted = (q <= 0.01) & (long_list[1] == 0)
    assert pep[accepted].mean() == pytest.approx(0.01, rel=0.1)


def test_one_decoy_above_all_targets_takes_few_with_it():
    rng = np.random.default_rng(4)
    score = np.append(rng.normal(6, 2, 80), rng.normal(0, 1, 200))
    decoy_class = np.append(np.zeros(180, int), np.ones(100, int))
    before = (smooth(score, decoy_class)[0] <= 0.01).sum()
    with_decoy = np.append(score, 20), np.append(decoy_class, 1)
    assert (smooth(*with_decoy)[0] <= 0.01).sum() > 0.9 * before > 50
    assert (best_q_values(*with_decoy)[0] <= 0.01).sum() == 0


def test_many_decoys_among_the_best_targets_are_believed():
    rng = np.random.default_rng(5)
    score = np.append(rng.normal(10, 1, 330), rng.normal(0, 1, 2000))
    decoy_class = np.concatenate([np.zeros(300, int), np.ones(30, int), [0, 1] * 1000])
    assert smooth(score, decoy_class)[0][:300].mean() > 0.05


@pytest.mark.parametrize(
    "scores", [[5.0], [5.0] * 4, [np.nan, 1.0], [-np.inf, 0, 1e300]]
)
@pytest.mark.parametrize("decoys", [0, 1])
def test_a_list_without_a_shape_passes_nothing(scores, decoys):
    score = np.array(scores + scores[:1] * decoys)
    decoy_class = np.append(np.zeros(len(scores), int), [1] * decoys).astype(int)
    q, pep = smooth(score, decoy_class)
    assert (q > 0.01).all() and ((pep > 0) & (pep <= 1)).all()


def test_a_group_without_decoys_borrows_those_of_the_other(table):
    rng = np.random.default_rng(6)
    chance = rows_of(rng.normal(5, 1, 100)) + rows_of(rng.normal(5, 1, 100), "TD")

    def self_links_passing(mean):
        rows = rows_of(rng.normal(mean, 1, 20), Protein1="A", Protein2="A")
        return estimate(table(rows + chance)).counts["residue_pairs"].after["self"].TT

    assert self_links_passing(5) == 0 and self_links_passing(14) == 20


def test_a_good_sample_without_any_decoy_keeps_its_links(table):
    rows = rows_of(
        np.linspace(8, 20, 25), Protein1="A", Protein2="B", DecoysPerTarget=9
    )
    result = estimate(table(rows))
    assert [result.counts[level].after["all"].TT for level in LEVELS[:3]] == [
        25,
        25,
        25,
    ]
    assert "decoy_ratio" not in [caution.kind for caution in result.summary.cautions]


def test_the_one_protein_pair_of_a_complex_passes_with_its_links(table):
    rng = np.random.default_rng(7)
    chance = rows_of(rng.normal(5, 1, 20)) + rows_of(rng.normal(5, 1, 20), "TD")

    def protein_pairs_passing(links):
        rows = rows_of(rng.normal(15, 2, links), Protein1="X", Protein2="Y")
        return estimate(table(rows + chance)).counts["ppis"].after["all"].TT

    assert protein_pairs_passing(12) == 1 and protein_pairs_passing(1) == 0


def test_many_fair_links_vouch_for_a_protein_pair_as_a_single_one_cannot(table):
    rng = np.random.default_rng(7)
    chance = rows_of(rng.normal(5, 1, 20)) + rows_of(rng.normal(5, 1, 20), "TD")

    def q_value(links):
        rows = rows_of(np.linspace(10, 9, links), Protein1="X", Protein2="Y")
        return estimate(table(rows + chance)).ppis["q_value"][0]

    assert q_value(40) < 0.01 and q_value(1) > 0.05


def test_the_count_stays_as_a_column_and_as_a_setting(table):
    matches = table(rows_of([9, 8, 5]) + rows_of([6, 4], "TD"))
    by_default = estimate(matches)
    counted = estimate(matches, estimate="counted")
    assert counted.csms["q_value"][:2].tolist() == [0, 0]
    assert by_default.csms["q_value"].min() > 0.05
    for level in LEVELS:
        column = getattr(by_default, level)["q_value_counted"]
        assert column.equals(getattr(counted, level)["q_value"])


def test_the_lowest_fdr_that_is_told_accepts_what_is_told(table, caplog):
    matches = table(rows_of([20, 19, 18, 4]) + rows_of([5, 4.5, 3, 2], "TD"))
    found = estimate(matches).summary.estimates["csms"]["heteromeric"]
    assert found.TT == 0 and found.targets_at_lowest_fdr == 3
    told = caplog.text.split("at which any do is ")[1].split("% for 3 of the distinct")[
        0
    ]
    assert estimate(matches, cut=float(told) / 100).counts["csms"].after["all"].TT == 3
    assert float(told) / 100 == pytest.approx(found.lowest_fdr, rel=0.1)


def test_targets_above_every_decoy_have_a_small_pep(table):
    clear = rows_of(np.linspace(40, 23, 136))
    chance = rows_of(np.linspace(8, 4, 40), "TD") + rows_of(np.linspace(7.95, 3.95, 40))
    pep = estimate(table(clear + chance)).csms["pep"]
    assert pep[:136].sum() < 1 and pep[176:].mean() > 0.8


def test_a_peptide_linked_to_its_own_reversal_is_no_error(table):
    in_one = {"Protein1": "A", "Protein2": "A"}
    decoy = {"Protein1": "A", "Protein2": "REV_A", "PepSeq1": "AEKGR"}
    rows = rows_of(np.linspace(10, 20, 50), **in_one) + rows_of(
        [1, 2, 3], "TD", **decoy
    )

    def lowest_q(second_peptide):
        high = [
            rows_of([30 + n], "TD", **decoy, PepSeq2=second_peptide, Charge=n)[0]
            for n in range(2, 8)
        ]
        return estimate(table(rows + high)).csms["q_value"][:50].min()

    assert lowest_q("GKEAR") < 0.01 < lowest_q("GKEVR")


def test_each_decoy_of_a_protein_is_an_item_of_its_own(table):
    names = ["REV_B", "DECOY2_B", "DECOY3_B"]
    rows = [{"kind": "TD", "Protein1": "A", "Protein2": name} for name in names]
    assert sorted(estimate(table(rows), lower_cut=1).ppis["Protein2"]) == sorted(names)


def test_poor_decoys_that_spread_like_a_power_law_leave_an_svm_a_thin_tail():
    decoys = np.random.default_rng(1).pareto(3, 400) / 4 - 1.5
    decoys = decoys[decoys < -0.6]
    typical_target = np.array([0.0])
    as_svm = expected_decoys(typical_target, decoys, decoys, SVM_OUTPUT)
    any_shape = replace(SVM_OUTPUT, shape_prior=ANY_SCORE.shape_prior)
    assert 10 * as_svm < expected_decoys(typical_target, decoys, decoys, any_shape)
