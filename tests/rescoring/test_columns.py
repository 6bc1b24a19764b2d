"""Which of an engine's columns the SVM sees, and in what form."""

import numpy as np
import pytest

import xirtlike
from xirtlike.fdr.competition import set_up_competition
from xirtlike.rescoring.blocks.block import BlockInput
from xirtlike.rescoring.blocks.engine import engine_block
from xirtlike.rescoring.column_names import group_twins, reason_to_bar
from xirtlike.rescoring.decoy_bias import prepare_bias_check
from xirtlike.rescoring.screening import BARRED, BIASED, CONSTANT, GAPS, screen_block
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.runtime.errors import InputError


@pytest.fixture(scope="module")
def screened(engine_result):
    matches = engine_result[0]
    competition = set_up_competition(matches)
    check = prepare_bias_check(competition, matches["Score"].to_numpy())

    def screen(columns, **settings):
        given = BlockInput(
            matches.assign(**columns), competition, RescoringSettings(**settings)
        )
        return screen_block(engine_block(given), given, check)

    return screen


@pytest.fixture
def noise(engine_result):
    return np.random.default_rng(5).normal(size=len(engine_result[0]))


@pytest.mark.parametrize(
    "name",
    ["Q-value", "qValue", "PEP", "SVM_Score", "percolator_rescored", "fdr", "isFilterIn", "Target_Decoy",
     "Label", "Order", "FileID", "ScanNr", "rank", "# Proteins", "PPI score", "RT [min]", "input_svm"],
)  # fmt: skip
def test_results_identifiers_and_protein_level_values_are_barred_by_name(name):
    assert reason_to_bar(name)


@pytest.mark.parametrize(
    "name",
    [
        "E-value",
        "dScore",
        "Peptide #1 Score",
        "pep_score",
        "prosit_fraction_observed1",
        "XCorr A",
        "Original (non-rescored) Score A",
    ],
)
def test_evidence_is_not_barred_by_name(name):
    assert reason_to_bar(name) is None


@pytest.mark.parametrize(
    ("pair", "stem"),
    [
        (("Peptide #1 E-value", "Peptide #2 E-value"), "peptide_e_value"),
        (("XCorr A", "XCorr B"), "x_corr"),
        (("ScoreA", "ScoreB"), "score"),
        (("Alpha_Matched", "Beta_Matched"), "matched"),
        (("ms2_ions_p1", "ms2_ions_p2"), "ms_2_ions_p"),
    ],
)
def test_columns_of_the_two_peptides_are_paired(pair, stem):
    assert group_twins(["Area", pair[1], pair[0]]) == [
        (stem, pair),
        ("area", ("Area",)),
    ]


def test_pairs_are_folded_and_text_is_read_as_numbers(screened, noise):
    first, second = noise.round(2), noise[::-1].round(2)
    block = screened({"XCorr A": first.astype(str), "XCorr B": second, "note": "text"})
    assert (
        block.features["engine_x_corr_min"].tolist()
        == np.minimum(first, second).tolist()
    )
    assert (
        block.features["engine_x_corr_max"].tolist()
        == np.maximum(first, second).tolist()
    )
    assert list(block.features)[:2] == ["worse_peptide_score", "better_peptide_score"]
    assert block.features.shape[1] == 4 and not block.dropped


def test_e_values_get_a_logarithm_and_mass_errors_their_size(screened, noise):
    block = screened({"E-value": 10 ** (3 * noise), "ppm": 5 + noise[::-1]})
    assert block.features["engine_e_value"].to_numpy() == pytest.approx(
        3 * noise, abs=1e-3
    )
    size = np.log1p(np.abs(noise[::-1] - np.median(noise)))
    assert block.features["engine_ppm"].to_numpy() == pytest.approx(size, abs=0.01)


@pytest.mark.parametrize(
    ("column", "reason"),
    [
        (lambda is_target, noise: is_target * (5 + noise), BIASED),
        (lambda is_target, noise: noise + 1.5 * is_target, BIASED),
        (lambda is_target, noise: noise - 1.5 * is_target, BIASED),
        (lambda is_target, noise: 1.0 * (is_target & (noise > 0)), BIASED),
        (
            lambda is_target, noise: np.where(is_target | (noise > -1), noise, np.nan),
            GAPS,
        ),
        (lambda is_target, noise: np.where(noise > -1, noise, np.nan), None),
        (lambda is_target, noise: 0 * noise, CONSTANT),
    ],
)
def test_a_column_is_dropped_with_its_reason(
    screened, engine_result, noise, column, reason
):
    block = screened({"ions": column(engine_result[0]["isTT"].to_numpy(), noise)})
    assert block.dropped.get("engine_ions") == reason
    assert ("engine_ions" in block.features) == (reason is None)


def test_a_perfect_but_fair_column_is_kept(screened, engine_result):
    assert (
        "engine_oracle"
        in screened({"oracle": 1.0 * engine_result[1]["correct"]}).features
    )


def test_row_numbers_and_copies_are_dropped(screened, engine_result, noise):
    block = screened(
        {"n": np.arange(len(noise)), "twice": 2 * engine_result[0]["PepScore1"]}
    )
    assert block.dropped == {
        "n": reason_to_bar("id"),
        "engine_twice": "it repeats worse_peptide_score",
    }


def test_users_add_and_bar_by_name_but_cannot_add_a_leak(
    screened, engine_result, noise
):
    columns = {"site score": noise, "label": 1.0 * engine_result[0]["isTT"]}
    block = screened(
        columns, add_columns=["Site Score", "label"], bar_columns=["pepscore1"]
    )
    assert list(block.features) == ["engine_site_score"]
    assert (
        block.dropped["worse_peptide_score"] == BARRED
        and block.dropped["engine_label"] == BIASED
    )


@pytest.mark.parametrize("key", ["add_columns", "bar_columns"])
def test_a_misspelt_name_is_refused(engine_result, key):
    with pytest.raises(InputError, match=f"{key} names 'pepscor'"):
        xirtlike.rescore(
            engine_result[0][:300], config={"rescoring": {key: ["PepScor"]}}
        )
