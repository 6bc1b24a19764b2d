"""Where the wrong matches are known, the error that is claimed is the one that is made."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import nbinom, poisson

import xirtlike
from benchmarks.planted import WRONG_PER_PLANTED, count_planted, plant_errors
from xirtlike.rescoring import rounds
from xirtlike.rescoring.screening import BIASED
from xirtlike.retention import crossfit
from xirtlike.retention.model import RetentionModel
from xirtlike.simulate.matches import simulate_matches

pytestmark = pytest.mark.slow

FALSE_FDR = "the FDR is false"
LINK = ["PepSeq1", "PepSeq2", "Charge"]


@pytest.fixture(scope="module")
def lysate():
    """Mostly self links, some between copies, and errors planted among them."""
    matches, truth = simulate_matches(
        pairs=2500, seed=1, self_share=0.6, right_share=0.3, repeats=1.5, proteins=800
    )
    return matches.drop(columns=["scx", "hsax"]).assign(
        run="one", scan=matches.index
    ), truth


@pytest.fixture
def timeless(lysate):
    return lysate[0].drop(columns="rp")


@pytest.fixture
def no_guard(monkeypatch):
    monkeypatch.setattr("xirtlike.rescoring.decoy_bias._bias", lambda *_: 0)


def ends(table, position=None):
    """Each row's two proteins or residues, in either order."""
    sides = []
    for side in "12":
        site = position(table, side).astype(str) if position else ""
        sides.append(table[f"Protein{side}"] + ":" + site)
    return pd.Series(map(frozenset, zip(*sides, strict=True)), table.index)


def site_of_match(table, side):
    return table[f"PepPos{side}"].astype(int) + table[f"LinkPos{side}"] - 1


def site_of_pair(table, side):
    return table[f"ProteinLinkPos{side}"]


def check_error(results, truth, cuts=(0.01, 0.05)):
    """At three levels, the wrong heteromeric targets are within counting noise of the claim.

    A short list at 1% can show little, so each level must pass at 5% too, and the sum
    over all cuts and levels must stay within a third above the claim.
    """
    csms = results.csms
    right = csms[truth["correct"]]
    is_wrong = {
        "csms": ~truth["correct"][
            ~csms.sort_values("q_value").duplicated(LINK).sort_index()
        ],
        "residue_pairs": ~ends(results.residue_pairs, site_of_pair).isin(
            set(ends(right, site_of_match))
        ),
        "ppis": ~ends(results.ppis).isin(set(ends(csms[truth["interacting"]]))),
    }
    made = claimed = 0
    for level, wrong in is_wrong.items():
        table = getattr(results, level).loc[wrong.index]
        targets = table["isTT"] & (table["fdrGroup"] == "heteromeric")
        for cut in cuts:
            accepted = targets & (table["q_value"] <= cut)
            errors = wrong[accepted].sum()
            assert accepted.sum() > 100
            assert errors <= most_errors(cut * accepted.sum()), (FALSE_FDR, level, cut)
            made += errors
            claimed += cut * accepted.sum()
    assert made <= 4 / 3 * claimed, FALSE_FDR


def most_errors(claimed):
    """What a true claim exceeds once in forty times.

    The cut ends at a number of decoys, and each error before it was as likely a target.
    """
    return nbinom.ppf(0.975, claimed, 0.5)


def gain(results):
    counts = results.summary.counts["csms"]
    return counts.after["heteromeric"].TT / counts.before["heteromeric"].TT


def test_the_error_is_true_through_both_rounds_and_context(lysate, monkeypatch):
    # The second round is taken and counts, even if it is no better than the first.
    monkeypatch.setattr(rounds, "_NEW_PAIRS", 0)
    monkeypatch.setattr(rounds, "_is_a_step_back", lambda new, old: False)
    matches, truth = lysate
    results = xirtlike.rescore(matches)
    summary = results.summary.rescoring
    assert summary.rounds == 2 and summary.context and gain(results) > 1.3
    check_error(results, truth)

    accepted = results.csms["isTT"] & (results.csms["q_value"] <= 0.05)
    expected = results.csms["pep"][accepted].sum()
    wrong = (~truth["correct"][accepted]).sum()
    assert wrong == pytest.approx(expected, rel=0.4)

    # `needs_context` marks the links that the scores before context would not pass.
    needs_context = results.csms["needs_context"].fillna(False).astype(bool)
    assert set(results.csms["fdrGroup"][needs_context]) == {"heteromeric"}


def unfuse_context(monkeypatch):
    """A decoy protein no longer counts as its target."""
    fused = rounds.context_block

    def unfused(given, q_value):
        keys = given.competition.keys
        is_decoy = given.matches[["Decoy1", "Decoy2"]].to_numpy().T
        apart = replace(
            keys,
            proteins=2 * keys.proteins + is_decoy,
            fused_pair=keys.by_level["ppis"],
        )
        competition = replace(given.competition, keys=apart)
        return fused(replace(given, competition=competition), q_value)

    monkeypatch.setattr(rounds, "context_block", unfused)


def test_fused_context_needs_no_guard(lysate, timeless, no_guard):
    results = xirtlike.rescore(timeless)
    assert results.summary.rescoring.context and gain(results) > 1.1
    check_error(results, lysate[1])


def test_unfused_context_fails_that_check(lysate, timeless, no_guard, monkeypatch):
    unfuse_context(monkeypatch)
    with pytest.raises(AssertionError, match=FALSE_FDR):
        check_error(xirtlike.rescore(timeless), lysate[1])


def with_leaking_column(matches):
    """As MS Annika's matched ions, which are 0 for a decoy."""
    ions = np.random.default_rng(0).poisson(12, len(matches))
    return matches.assign(ions=ions * matches["isTT"])


def test_a_leaking_column_is_dropped(lysate, timeless):
    results = xirtlike.rescore(with_leaking_column(timeless))
    assert results.summary.rescoring.dropped["engine_ions"] == BIASED
    check_error(results, lysate[1])


def test_a_leaking_column_that_stays_fails_that_check(lysate, timeless, no_guard):
    with pytest.raises(AssertionError, match=FALSE_FDR):
        check_error(xirtlike.rescore(with_leaking_column(timeless)), lysate[1])


# Many wrong targets in training, and time to memorise them: there a leak would show.
MEMORISING = {
    "fdr": {"cut": 0.05},
    "retention": {
        "pretrained": "linear",
        "training_fdr": 0.4,
        "epochs": 40,
        "folds": 2,
        "learning_rate": 0.015,
    },
    "rescoring": {"rounds": 1, "context": False},
}


def test_networks_that_memorise_are_fair_only_out_of_fold(monkeypatch, request):
    matches, truth = simulate_matches(
        pairs=700, seed=1, repeats=1, self_share=0, right_share=0.3
    )
    fits = []
    fit_folds = crossfit._fit_folds

    def fit_once(*arguments):
        if not fits:
            fits.extend(fit_folds(*arguments))
        return tuple(fits)

    monkeypatch.setattr(crossfit, "_fit_folds", fit_once)
    results = xirtlike.rescore(matches, config=MEMORISING)
    assert gain(results) > 1.05
    check_error(results, truth, cuts=[0.05])

    honest = RetentionModel.forecast

    def by_the_other_fold(self, pairs, use_fold, *rest, **options):
        return honest(self, pairs, ~use_fold, *rest, **options)

    request.getfixturevalue("no_guard")
    monkeypatch.setattr(RetentionModel, "forecast", by_the_other_fold)
    with pytest.raises(AssertionError, match=FALSE_FDR):
        check_error(xirtlike.rescore(matches, config=MEMORISING), truth, cuts=[0.05])


def test_errors_planted_in_a_real_lysate_stay_within_the_claim(shared):
    matches = pd.read_parquet(shared / "data" / "ecoli-bs3" / "half.parquet")
    results = xirtlike.rescore(plant_errors(matches.query("Score > 4.5"), seed=0))
    assert gain(results) > 2
    for cut in (0.01, 0.05):
        for accepted, planted in count_planted(results, cut).values():
            allowed = cut * accepted / WRONG_PER_PLANTED
            assert planted <= poisson.ppf(0.975, allowed)
