import numpy as np
import pandas as pd
import pytest

from xirtlike.fdr.competition import set_up_competition
from xirtlike.fdr.estimate import estimate_fdr
from xirtlike.simulate.matches import simulate_matches


@pytest.mark.parametrize(
    "decoy",
    [
        *(
            "REV_sp|P1|X",
            "DECOY:sp|P1|X",
            "decoy:sp|P1|X",
            "DECOY1_sp|P1|X",
            "REV__sp|P1|X",
            "Reverse_sp|P1|X",
        ),
        *(
            "sp|REV_P1|X",
            "sp|P1|X_decoy",
            "sp|P1|X",
            "REV_Q; REV_sp|P1|X",
        ),
    ],
)
def test_a_protein_with_its_own_decoy_is_a_self_link(table, decoy):
    rows = [
        {"kind": "TD", "Protein1": target, "Protein2": decoy}
        for target in ("sp|P1|X", "sp|P2|Y", "Z")
    ]
    assert set_up_competition(table(rows)).group.tolist() == [
        "self",
        "heteromeric",
        "heteromeric",
    ]


def test_a_target_whose_name_ends_in_anothers_is_not_taken_for_it(table):
    rows = [
        {"Protein1": "RL7", "Protein2": "L7"},
        {"Protein1": "REV_HV1H2", "Protein2": "TAT_HV1H2"},
    ]
    assert set_up_competition(table(rows)).group.tolist() == ["heteromeric"] * 2


def self_targets_below(decoys):
    return [*decoys, *({"Protein1": "A", "Protein2": "A"} for _ in range(10))]


@pytest.mark.parametrize("name", ["", "decoy", "DECOY0_sp_17"])
def test_a_decoy_of_unknown_group_counts_against_self_links(table, caplog, name):
    matches = table(self_targets_below([{"kind": "TD", "Protein2": name, "Score": 5}]))
    levels = estimate_fdr(matches, set_up_competition(matches))
    assert levels.csms["q_value_counted"].tolist() == [1, *[0.1] * 10]
    assert "count against both" in caplog.text


def test_many_decoys_that_match_no_target_count_against_self_links(table):
    matches = table(
        self_targets_below(
            {"kind": "TD", "Protein2": f"fake{n}x", "Score": 5} for n in range(30)
        )
    )
    assert set_up_competition(matches).match_q_values(matches["Score"]).min() == 1


@pytest.mark.parametrize(
    ("stated", "q"), [(("self", "heteromeric"), 0.1), (("Inter", "Inter"), 0.2)]
)
def test_an_engines_word_on_the_group_counts_if_it_knows_self_decoys(table, stated, q):
    nameless = {
        "kind": "TD",
        "Protein1": "",
        "Protein2": "",
        "Decoy2": False,
        "Score": 5,
    }
    matches = table(
        self_targets_below(nameless | {"fdrGroup": group} for group in stated)
    )
    assert set_up_competition(matches).match_q_values(matches["Score"])[-1] == q


def test_without_any_protein_there_is_one_group_and_no_protein_pair(table, caplog):
    matches = table([{"Score": 3}, {"kind": "TD"}]).assign(
        Protein1="", Protein2="", PepPos1="", PepPos2=""
    )
    levels = estimate_fdr(matches, set_up_competition(matches))
    assert (
        len(levels.peptide_pairs) == 1
        and levels.ppis.empty
        and levels.residue_pairs.empty
    )
    assert "name no protein" in caplog.text


def test_nameless_decoys_do_not_let_wrong_protein_pairs_through(caplog):
    # Among few proteins, wrong matches pile up on each pair, and a sum would beat every lone decoy.
    matches, truth = simulate_matches(
        pairs=8000, seed=2, proteins=24, self_share=0.1, repeats=1
    )
    for side in (1, 2):
        matches.loc[matches[f"Decoy{side}"], [f"Protein{side}", f"PepPos{side}"]] = ""
    ppis = estimate_fdr(matches, set_up_competition(matches)).ppis
    accepted = ppis.query("isTT and q_value <= 0.01 and fdrGroup == 'heteromeric'")

    def names(frame):
        return pd.Series(
            map(tuple, np.sort(frame[["Protein1", "Protein2"]].to_numpy(str)))
        )

    assert len(accepted) >= 30
    assert (~names(accepted).isin(names(matches[truth["interacting"]]))).sum() <= 2
    assert "scored by their best peptide pair" in caplog.text
