from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from xirtlike.chemistry.peptides import Peptide
from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.qvalues import count_classes, wrong_targets
from xirtlike.matches import COLUMNS, bare
from xirtlike.runtime.errors import InputError
from xirtlike.simulate.matches import simulate_matches
from xirtlike.simulate.proteome import random_links, random_proteome


@pytest.fixture(scope="module")
def experiment():
    return simulate_matches(pairs=4000, seed=3, right_share=0.25, proteins=60)


def test_the_table_is_a_table_of_matches(experiment):
    matches, truth = experiment
    assert list(matches) == [*COLUMNS, "scx", "hsax", "rp"]
    assert len(matches) == 32_000 and truth["correct"].mean() == 0.25
    assert matches["PSMID"].is_unique and matches["PSMID"].equals(truth["PSMID"])
    assert not matches.duplicated(["run", "scan"]).any() and not matches.isna().any(
        axis=None
    )
    assert (
        matches["isTT"][truth["correct"]].all()
        and truth["interacting"][truth["correct"]].all()
    )
    for text, site in zip(
        matches["PepSeq2"][:300], matches["LinkPos2"][:300], strict=True
    ):
        assert Peptide.parse(text).sequence[site - 1] == "K"


def test_a_seed_repeats_the_table():
    first, again, other = (simulate_matches(50, seed)[0] for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


@pytest.mark.parametrize("threshold", [0, 6.5, 8])
def test_decoys_count_the_wrong_targets_at_any_score(experiment, threshold):
    matches, truth = experiment
    above = matches[matches["Score"] >= threshold]
    wrong = (above["isTT"] & ~truth["correct"][above.index]).sum()
    decoy_class = set_up_competition(above.reset_index(drop=True)).decoy_class
    estimate = wrong_targets(count_classes(decoy_class))
    assert estimate == pytest.approx(wrong, abs=5 * np.sqrt(2 * wrong))


def test_most_right_links_are_self_links_and_some_join_two_copies(experiment):
    matches, truth = experiment
    right = matches[truth["correct"]]
    assert (right["Protein1"] == right["Protein2"]).mean() > 0.75
    copies = matches[matches["PepSeq1"] == matches["PepSeq2"]]
    wrong_copies = (copies["isTT"] & ~truth["correct"]).sum()
    assert copies["isDD"].sum() == pytest.approx(wrong_copies, rel=0.25)
    assert wrong_copies > 100 and truth["correct"][copies.index].sum() > 300


@pytest.mark.parametrize(
    ("dimension", "residues"), [("scx", "KRH"), ("hsax", "DEFYW"), ("rp", "FWYLIVM")]
)
def test_retention_follows_the_chemistry_of_right_matches_only(
    experiment, dimension, residues
):
    matches, truth = experiment
    count = bare(matches["PepSeq1"] + matches["PepSeq2"]).str.count(f"[{residues}]")
    right, wrong = (
        count[rows].corr(matches[dimension])
        for rows in (truth["correct"], matches["isDD"])
    )
    assert right > 0.7 and wrong < right - 0.3


def test_peptides_lie_where_they_say_and_links_have_the_asked_share():
    rng = np.random.default_rng(0)
    proteome = random_proteome(22, rng)
    peptides = proteome.peptides
    for protein, start, sequence in zip(
        peptides["protein"], peptides["start"], bare(peptides["sequence"]), strict=True
    ):
        assert proteome.sequences[protein].startswith(sequence, start - 1)
    proteins = peptides["protein"].to_numpy()[random_links(proteome, 4000, 0.3, rng)]
    assert (proteins[:, 0] == proteins[:, 1]).mean() == pytest.approx(0.3, abs=0.03)


def test_the_smallest_experiment_and_one_without_mistakes():
    matches, truth = simulate_matches(pairs=1, right_share=1, repeats=1, proteins=2)
    assert len(matches) == 1 and truth["correct"].all()


def test_an_impossible_share_is_refused():
    with pytest.raises(InputError, match="right_share"):
        simulate_matches(right_share=0)


def test_the_committed_table_and_its_truth_belong_together():
    folder = Path(__file__).resolve().parents[2] / "data"
    matches, truth = (
        pd.read_csv(folder / "matches.csv"),
        pd.read_csv(folder / "truth.csv"),
    )
    assert (
        matches["PSMID"].equals(truth["PSMID"])
        and matches["isTT"][truth["correct"]].all()
    )
