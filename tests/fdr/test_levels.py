import numpy as np
import pandas as pd
import pytest

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.estimate import NewScores, estimate_fdr
from xirtlike.fdr.settings import FdrSettings
from xirtlike.runtime.errors import InputError
from xirtlike.simulate.matches import simulate_matches

PAIR = {
    "PepSeq1": "AKAR",
    "PepSeq2": "GKGR",
    "Protein1": "A",
    "Protein2": "B",
    "PepPos1": "10",
    "PepPos2": "50",
}
SWAPPED = {name[:-1] + "21"[int(name[-1]) - 1]: value for name, value in PAIR.items()}


def levels_of(matches, new=None, **settings):
    settings = FdrSettings(**{"estimate": "counted"} | settings)
    return estimate_fdr(matches, set_up_competition(matches, settings), new)


def test_scores_climb_as_on_paper(table):
    longer = {"PepSeq1": "RAKAR", "PepPos1": "9", "LinkPos1": 3}
    rows = [
        PAIR | {"Score": 3},
        PAIR | {"Score": 2},  # a repeat adds nothing
        SWAPPED | {"Score": 4, "Charge": 4},
        PAIR | longer | {"Score": 12},
        PAIR | {"PepSeq2": "LKLR", "PepPos2": "70", "Score": 84},
    ]
    levels = levels_of(table(rows))
    assert levels.peptide_pairs["Score"].tolist() == [84, 12, 5]
    assert levels.residue_pairs["Score"].tolist() == [84, 13]
    assert levels.residue_pairs[
        ["ProteinLinkPos1", "ProteinLinkPos2"]
    ].values.tolist() == [
        ["11", "71"],
        ["11", "51"],
    ]
    assert levels.ppis[
        ["Protein1", "Protein2", "Score", "matches"]
    ].values.tolist() == [["A", "B", 85, 5]]
    assert levels.counts["csms"]["after"]["heteromeric"] == {"TT": 5, "TD": 0, "DD": 0}


def test_a_very_negative_score_does_not_become_the_best(table):
    rows = [
        {"Score": -9},
        {"Score": 1},
        PAIR | {"Score": -6},
        PAIR | {"Score": -5, "Charge": 4},
    ]
    pairs = levels_of(table(rows)).peptide_pairs
    assert pairs["Score"].tolist() == [1, -4, -9] and pairs["matches"].tolist() == [
        1,
        2,
        1,
    ]


def test_higher_tables_hold_what_survives_before_or_after(table):
    matches = table([{"Score": 3}, {"kind": "TD", "Score": 2}, {}])
    levels = levels_of(matches, NewScores(np.array([1.0, 2, 3])))
    assert levels.csms[["q_value_search", "q_value"]].values.tolist() == [
        [0, 0.5],
        [0.5, 0.5],
        [0.5, 0],
    ]
    found = levels.ppis.fillna(-1)[
        ["Protein1", "Score", "rescored", "q_value_search", "q_value"]
    ]
    assert found.values.tolist() == [["A2", -1, 3, -1, 0], ["A0", 3, -1, 0, -1]]


def test_q_values_within_some_rows(table):
    competition = set_up_competition(table([{}, {"kind": "TD"}, {}, {"PepSeq2": ""}]))
    np.testing.assert_equal(
        competition.match_q_values([3, 2, 1, 9]), [0, 0.5, 0.5, np.nan]
    )
    np.testing.assert_equal(
        competition.match_q_values([3, 2, 1, 9], [1, 0, 1, 1]), [0, np.nan, 0, np.nan]
    )


def test_every_row_has_a_q_value_or_a_reason(table, caplog):
    caplog.set_level("INFO", "xirtlike")
    following = PAIR | {"Protein2": "C;A", "PepPos2": "1;14"}
    rows = [
        *(
            {"scan": 900, "Score": 2},
            {"scan": 900},
            {"scan": 900, "run": "other"},
            {"scan": None},
            {"scan": None},
        ),
        *(
            {"scan": 901, "PepSeq2": "", "LinkPos2": None},
            {"scan": 901},
            {"Score": None},
            following,
        ),
    ]
    csms = levels_of(table(rows)).csms
    outranked = "not the best match of its spectrum"
    assert csms["excluded"].tolist() == [
        *("", outranked, "", "", ""),
        *("not a crosslink", outranked, "no score", "consecutive peptides"),
    ]
    assert f"{outranked}, 2; " in caplog.text
    assert csms["q_value"].notna().equals(csms["excluded"] == "")
    assert levels_of(table([following]), exclude_consecutive=False).csms[
        "excluded"
    ].tolist() == [""]


@pytest.mark.parametrize(
    ("kind", "first", "second"),
    [("TT", "A", "A"), ("TD", "A", "REV_A"), ("DD", "REV_A", "REV_A")],
)
def test_consecutive_decoys_go_as_targets_do(table, kind, first, second):
    row = PAIR | {"kind": kind, "Protein1": first, "Protein2": second, "PepPos2": "6"}
    assert set_up_competition(table([row])).excluded.tolist() == [
        "consecutive peptides"
    ]


def test_a_tie_for_a_spectrum_favours_neither_targets_nor_the_first_row(table):
    matches = table(
        [
            {"scan": number // 2, "kind": ("TT", "TD")[number % 2]}
            for number in range(1000)
        ]
    )
    kept = matches[set_up_competition(matches).excluded == ""]
    assert len(kept) == 500 and 210 < kept["isTT"].sum() < 290
    backwards = matches[::-1].reset_index(drop=True)
    assert set(backwards["PSMID"][set_up_competition(backwards).excluded == ""]) == set(
        kept["PSMID"]
    )


def test_others_reasons_stay_and_our_own_are_recomputed(table):
    matches = table(
        [
            {"excluded": "contaminant"},
            {"excluded": "consecutive peptides"},
            {"excluded": None},
        ]
    )
    assert set_up_competition(matches).excluded.tolist() == ["contaminant", "", ""]


@pytest.mark.parametrize("flags", [(True, False), ("TRUE", ""), (1.0, None)])
def test_non_covalent_pairs_are_left_out_on_request(table, flags):
    matches = table([{"noncovalent": flag} for flag in flags])
    assert set_up_competition(matches).excluded.tolist() == ["", ""]
    assert levels_of(matches, exclude_noncovalent=True).csms["excluded"].tolist() == [
        "non-covalent",
        "",
    ]
    with pytest.raises(InputError, match="xirtlike noncovalent"):
        levels_of(matches.drop(columns="noncovalent"), exclude_noncovalent=True)


@pytest.mark.parametrize("rows", [0, 1])
def test_nothing_to_estimate_gives_empty_tables(table, rows):
    levels = levels_of(table([{"PepSeq2": ""}]).iloc[:rows], boost=True)
    assert (
        len(levels.csms) == rows
        and levels.ppis.empty
        and "q_value" in levels.residue_pairs
    )


@pytest.mark.parametrize(
    ("counts", "phrases"),
    [
        ((16, 21, 21), ["Too few heteromeric links", "16 TT, 21 TD, 21 DD"]),
        ((400, 0, 1), ["400 TT, 0 TD, 1 DD"]),
        ((400, 90, 89), ["400 TT, 90 TD, 89 DD"]),
        ((400, 0, 0), ["No decoy is among the heteromeric links"]),
    ],
)
def test_a_weak_estimate_is_not_a_confident_zero(table, caplog, counts, phrases):
    levels_of(table([{"kind": kind} for kind in np.repeat(["TT", "TD", "DD"], counts)]))
    assert all(phrase in caplog.text for phrase in phrases)


def test_a_decoy_linked_to_its_own_copy_adds_an_error_at_every_level(table):
    copies = [
        {"kind": "DD", "PepSeq1": text, "PepSeq2": text, "PepPos2": "5"}
        for text in ("AKR", "GKMR")
    ]
    copies[1]["PepSeq2"] = "GKMoxR"
    rows = [*[{}] * 200, *[{"kind": "TD"}] * 3, {"kind": "DD"}, *copies]
    levels = levels_of(table(rows).assign(Protein1="A", Protein2="A"))
    for found in (levels.csms, levels.peptide_pairs, levels.residue_pairs):
        assert found["q_value"].to_numpy() == pytest.approx((3 - 1 + 2) / 200)
    assert levels_of(table(rows), cut=0.05).counts["csms"].after["all"] == {
        "TT": 200,
        "TD": 3,
        "DD": 3,
    }


def test_a_cut_of_one_is_named_as_a_slip(table, caplog):
    levels_of(table([{}, {"kind": "TD"}]), cut=1)
    assert "For 1%, write 0.01" in caplog.text


@pytest.fixture(scope="module")
def experiment():
    return simulate_matches(pairs=6000, seed=1, self_share=0, repeats=1, proteins=400)


def test_the_claimed_error_is_the_true_one_and_draws_no_warning(experiment, caplog):
    matches, truth = experiment
    levels = levels_of(
        matches[matches["Protein1"].str[-4:] != matches["Protein2"].str[-4:]], cut=0.05
    )
    accepted = levels.csms.index[
        (levels.csms["q_value"] <= 0.05) & matches["isTT"][levels.csms.index]
    ]
    assert 1 - truth["correct"][accepted].mean() == pytest.approx(0.05, abs=0.012)
    assert not caplog.text


def test_boosting_finds_more_protein_pairs_says_so_and_leaves_matches_alone(
    experiment, caplog
):
    plain, boosted = (levels_of(experiment[0], boost=boost) for boost in (False, True))
    found = [
        levels.counts["ppis"]["after"]["heteromeric"]["TT"]
        for levels in (plain, boosted)
    ]
    assert found[1] > found[0] and "Boosting" in caplog.text
    pd.testing.assert_series_equal(plain.csms["q_value"], boosted.csms["q_value"])
