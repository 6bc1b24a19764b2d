from functools import cache

import numpy as np
import pytest

from tests.report.runs import finished, heteromeric
from xirtlike.formats.reference.fasta import Protein
from xirtlike.report.entrapment import entrapment_section
from xirtlike.simulate.matches import simulate_matches
from xirtlike.studies.validation.entrapment import check_entrapment, wrong_links
from xirtlike.studies.validation.entrapment_database import (
    match_proteins,
    traits,
    without_homologues,
)
from xirtlike.studies.validation.settings import ValidationSettings

DEFAULTS = ValidationSettings()


@cache
def simulated():
    return simulate_matches(1500, self_share=0, repeats=1, proteins=400)


@pytest.fixture(scope="module")
def few_hits():
    return finished(entrapped(0.2)[0], cut=0.05)


def entrapped(chance, mark_decoys=True):
    """Heteromeric matches in which each wrong one has one peptide entrapped with this chance."""
    matches, truth = simulated()
    matches = heteromeric(matches)
    hit = ~truth["correct"] & (np.random.default_rng(1).random(len(matches)) < chance)
    for side, rows in ((1, hit & matches["Decoy1"]), (2, hit & ~matches["Decoy1"])):
        rows = rows & (mark_decoys | matches["isTT"])
        matches.loc[rows, f"Protein{side}"] += "_entrap"
    return matches, truth


def at_cut(found, level="csms"):
    return found.estimates.query(
        "level == @level and side == 'after' and fdr == 0.05"
    ).iloc[0]


def test_equal_hits_give_the_exact_poisson_interval():
    total, low, high = wrong_links(np.ones(10), np.arange(10), "heteromeric", 1.0)
    assert (total, low, high) == pytest.approx((20, 2 * 4.795, 2 * 18.390), abs=0.01)
    assert wrong_links(np.ones(0), np.ones(0), "self", 1.0) == pytest.approx(
        (0, 0, 2 * 3.689), abs=0.01
    )


def test_repeats_of_one_mistake_widen_the_interval():
    _, low, high = wrong_links(np.ones(10), np.arange(10), "heteromeric", 1.0)
    total, repeated_low, repeated_high = wrong_links(
        np.ones(10), np.zeros(10), "heteromeric", 1.0
    )
    assert total == 20
    assert repeated_low < low < high < repeated_high


@pytest.mark.parametrize("ratio", [0.5, 1.0, 3.0])
def test_the_estimate_is_unbiased_and_its_interval_covers(ratio):
    rng, found = np.random.default_rng(0), []
    for _ in range(400):
        wrong_peptides = rng.choice([1, 2], rng.poisson(80), p=[0.6, 0.4])
        peptides = rng.binomial(wrong_peptides, ratio / (1 + ratio))
        found.append(
            wrong_links(
                peptides[peptides > 0], np.flatnonzero(peptides), "heteromeric", ratio
            )
        )
    total, low, high = np.array(found).T
    assert total.mean() == pytest.approx(80, rel=0.04)
    assert 0.92 < np.mean((low <= 80) & (high >= 80)) < 0.995


def test_the_estimate_finds_the_true_error():
    matches, truth = entrapped(0.5)
    results = finished(matches, cut=0.05)
    found = check_entrapment(results, [], ValidationSettings(entrapment_ratio=1))
    accepted = results.csms["isTT"] & (results.csms["q_value"] <= 0.05)
    row = at_cut(found)
    assert row["accepted"] == accepted.sum()
    assert row["entrapped"] == len(found.hits)
    assert row["low"] < 1 - truth["correct"][accepted].mean() < row["high"]


@pytest.mark.slow
def test_fewer_hits_than_the_fdr_allows_pass(few_hits):
    results = few_hits
    found = check_entrapment(results, [], ValidationSettings(entrapment_ratio=1))
    assert entrapment_section(found, results.summary).blocks[0].outcome == "passed"


@pytest.mark.slow
def test_a_score_that_knows_the_decoys_fails():
    matches, _ = entrapped(0.5)
    results = finished(matches, np.where(matches["isTT"], 0, -0.3), cut=0.05)
    check = entrapment_section(
        check_entrapment(results, [], DEFAULTS), results.summary
    ).blocks[0]
    assert check.outcome == "failed"
    assert "more than the 5% claimed" in check.text


@pytest.mark.slow
def test_the_size_comes_from_the_setting_the_fasta_or_the_decoys(few_hits):
    results = few_hits
    fasta = [
        Protein("A", "KRKRAAAAAA", "A"),
        Protein("ENTRAP_B", "KRAAAAAAAA", "ENTRAP_B"),
    ]
    assert (
        check_entrapment(results, fasta, ValidationSettings(entrapment_ratio=3)).ratio
        == 3
    )
    assert check_entrapment(results, fasta, DEFAULTS).ratio == 0.5
    assert check_entrapment(results, [], DEFAULTS).ratio == pytest.approx(
        0.25, abs=0.08
    )
    unknown = check_entrapment(
        finished(entrapped(0.2, mark_decoys=False)[0]), [], DEFAULTS
    )
    assert (unknown.ratio, unknown.ratio_source[:7]) == (1, "assumed")


def test_a_peptide_shared_with_the_sample_is_not_entrapped_and_headers_can_mark():
    matches = simulate_matches(100)[0]
    assert (
        check_entrapment(
            finished(matches.assign(Protein1=matches["Protein1"] + ";ENTRAP_1")),
            [],
            DEFAULTS,
        )
        is None
    )
    fasta = [Protein("SIM0001", "KR", "sp|SIM0001|X_HUMAN")]
    hits = check_entrapment(
        finished(matches), fasta, ValidationSettings(entrapment_marker="_human")
    ).hits
    assert len(hits)
    assert ((hits["Protein1"] == "SIM0001") | (hits["Protein2"] == "SIM0001")).all()


def proteins(prefix, lengths, seed):
    rng = np.random.default_rng(seed)
    letters = list("ACDEFGHIKLMNPQRSTVWY")
    return [
        Protein(f"{prefix}{n}", "".join(rng.choice(letters, length)))
        for n, length in enumerate(lengths)
    ]


def test_homologues_are_left_out_even_with_i_for_l():
    sample = [Protein("S", "MAAAKGLDESRTTTTWWLYYCCHHNNQQ")]
    foreign = [
        Protein("peptide", "MCCCCKGIDESRPPPP"),
        Protein("missed cleavage", "CCCRMAAAKGLDESRC"),
        Protein("stretch", "GGGGTTWWIYYCCHGGGG"),
        Protein("unrelated", "GGGGTTWWIYYCCGGGGLDESR"),
        Protein("short", "MK"),
    ]
    assert [protein.accession for protein in without_homologues(foreign, sample)] == [
        "unrelated",
        "short",
    ]


def test_each_protein_gets_its_own_match_of_similar_size():
    sample, foreign = (
        proteins("S", range(100, 600, 20), 0),
        proteins("F", range(30, 1500, 2), 1),
    )
    matched, chosen = zip(*match_proteins(sample, foreign, 0), strict=True)
    assert list(matched) == sample
    assert len(set(chosen)) == len(sample)
    assert (traits(chosen) / traits(sample) - 1).abs().median().max() < 0.06
    assert len({one for _, one in match_proteins(sample, foreign[:5], 0)}) == 5
