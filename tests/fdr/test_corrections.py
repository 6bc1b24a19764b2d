"""Several decoys per target, picking, and the error probability of each row."""

import numpy as np
import pytest

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.decoy_ratio import detect_decoy_ratio
from xirtlike.fdr.estimate import NewScores, estimate_fdr
from xirtlike.fdr.items import LEVELS
from xirtlike.fdr.settings import FdrSettings
from xirtlike.fdr.smooth import smooth_estimate
from xirtlike.fdr.tail import expected_decoys

KINDS = np.array(["TT", "TD", "DD"])


def search(k, right=600, wrong=3000, half_right=0.5, seed=0):
    """Scores, decoy classes and the truth, for a database with k decoys per target."""
    rng = np.random.default_rng(seed)
    is_decoy = rng.random((2, wrong)) < k / (k + 1)
    is_decoy[0] &= rng.random(wrong) >= half_right
    score = np.append(rng.normal(13, 1.5, right), rng.normal(10, 1, wrong))
    decoy_class = np.append(np.zeros(right, int), is_decoy.sum(axis=0))
    return score, decoy_class, np.arange(len(score)) < right


@pytest.mark.parametrize("half_right", [0, 0.5, 0.9])
@pytest.mark.parametrize("k", [1, 2, 5, 10])
def test_the_decoys_per_target_are_read_off_the_lowest_scores(k, half_right):
    score, decoy_class, _ = search(k, wrong=20_000, half_right=half_right)
    assert detect_decoy_ratio(score, decoy_class) == pytest.approx(k, rel=0.2)


@pytest.fixture
def five_decoys_each(table):
    score, decoy_class, is_right = search(5, wrong=6000, half_right=0.2)
    rows = zip(KINDS[decoy_class], score, strict=True)
    return table([{"kind": kind, "Score": score} for kind, score in rows]), is_right


def true_error(matches, is_right, **settings):
    result = estimate_fdr(matches, set_up_competition(matches, FdrSettings(**settings)))
    accepted = matches["isTT"] & (result.csms["q_value"] <= 0.1)
    return 1 - is_right[accepted].mean(), result.summary


def test_a_declared_ratio_gives_the_true_error(five_decoys_each):
    error, summary = true_error(*five_decoys_each, decoys_per_target=5)
    assert error == pytest.approx(0.1, abs=0.03)
    assert "decoy_ratio" not in [caution.kind for caution in summary.cautions]


def test_an_undeclared_ratio_is_named_and_errs_on_the_safe_side(
    five_decoys_each, caplog
):
    error, summary = true_error(*five_decoys_each)
    assert error < 0.13 and summary.decoys_per_target == pytest.approx(5, abs=1)
    assert f"about {summary.decoys_per_target:g} decoys per target" in caplog.text


def test_a_wrong_declaration_draws_a_warning(five_decoys_each, caplog):
    error, _ = true_error(*five_decoys_each, decoys_per_target=1, estimate="counted")
    assert error > 0.2 and "is 1, but the lowest scores show about" in caplog.text


def test_error_probabilities_rise_as_scores_fall_and_add_up_to_the_errors():
    score, decoy_class, is_right = search(1, right=5000, wrong=20_000)
    decoys = score[decoy_class == 1]
    tail = expected_decoys(score, decoys, decoys)
    _, pep = smooth_estimate(score, decoy_class, tail, (1,))
    assert (np.diff(pep[np.argsort(-score)]) >= 0).all()
    assert pep.min() > 0 and pep.max() <= 1
    for low, high in [(0, 0.05), (0.05, 0.3), (0.3, 0.8)]:
        band = (decoy_class == 0) & (low < pep) & (pep <= high)
        assert pep[band].mean() == pytest.approx(1 - is_right[band].mean(), rel=0.4)


def test_every_level_has_an_error_probability(five_decoys_each):
    matches = five_decoys_each[0]
    result = estimate_fdr(matches, set_up_competition(matches))
    for level in LEVELS:
        items = getattr(result, level)
        assert len(items) and items["pep"].between(0, 1).all()


def rescored(matches):
    """The levels as after rescoring, with each item scored by its own best match."""
    score = matches["Score"].to_numpy()
    learned = {"heteromeric": dict.fromkeys(LEVELS[1:], score)}
    competition = set_up_competition(matches, FdrSettings(lower_cut=1))
    return estimate_fdr(matches, competition, NewScores(score, learned))


@pytest.mark.parametrize("decoy_wins", [False, True])
def test_of_a_protein_pair_and_its_decoy_only_the_better_stays(table, decoy_wins):
    target = {"Protein1": "A", "Protein2": "B", "Score": 2}
    decoy = {"Protein1": "A", "Protein2": "REV_B", "kind": "TD"}
    ppis = rescored(table([target, decoy | {"Score": 3 if decoy_wins else 1}])).ppis
    assert ppis["q_value_search"].notna().all()
    assert ppis["isTD"][ppis["q_value"].notna()].tolist() == [decoy_wins]


@pytest.mark.parametrize("score", [1, 3])
def test_the_reversal_of_a_target_counts_as_any_decoy_among_peptide_pairs(table, score):
    shared = {"PepSeq1": "SKLLR", "Protein1": "A", "LinkPos2": 3}
    rows = [
        shared | {"PepSeq2": "ACKDER", "Protein2": "B", "Score": 2},
        shared
        | {"PepSeq2": "EDKCAR", "Protein2": "REV_B", "Score": score, "kind": "TD"},
    ]
    pairs = rescored(table(rows)).peptide_pairs
    assert set(pairs["PepSeq2"][pairs["q_value"].notna()]) == {"ACKDER", "EDKCAR"}
