from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from xirtlike.explain.residue_shap import by_residue_type, residue_shap


class Counting:
    """A network whose right answers are known: each K adds 2, and W with F adds 1 between them."""

    dimensions = (SimpleNamespace(name="scx"),)

    def expected(self, table, fold=None):
        both = table["PepSeq1"] + table["PepSeq2"]
        together = both.str.contains("W") & both.str.contains("F")
        return pd.DataFrame(
            {
                "scx": 10.0 * fold
                + 2 * both.str.count("K")
                + together
                + both.str.count("ac")
            }
        )


MATCHES = pd.DataFrame(
    {
        "PSMID": ["pair", "linear", "one residue"],
        "PepSeq1": ["ac-AKWMoxAGAGK", "AKR-am", "K"],
        "PepSeq2": ["FKAAAR", "", ""],
        "LinkPos1": pd.array([2, None, None], "Int64"),
        "LinkPos2": pd.array([2, None, None], "Int64"),
        "fold": [1, 2, 0],
    }
)


def test_the_values_are_the_shapley_values_of_the_right_fold():
    values = residue_shap(Counting(), MATCHES, 0, thorough={"pair"}).set_index("PSMID")
    pair = values.loc["pair"]
    assert pair["residue"].tolist()[:4] == ["ac-A", "K", "W", "Mox"]
    assert pair["shap"].to_numpy() == pytest.approx(
        [1, 2, 0.5, 0, 0, 0, 0, 0, 2, 0.5, 2, 0, 0, 0, 0], abs=1e-6
    )
    assert pair[["base_value", "output"]].iloc[0].tolist() == pytest.approx([10, 18])
    assert values.loc["linear", "shap"].to_numpy() == pytest.approx([0, 2, 0])
    assert values.loc["one residue", "shap"] == 2


def test_linked_lysine_is_summed_apart():
    types = by_residue_type(residue_shap(Counting(), MATCHES, 0)).set_index("residue")
    assert types.loc[["K", "K linked"], "count"].tolist() == [3, 2]
    assert types.loc[["K", "K linked"], "sum"].to_numpy() == pytest.approx([6, 4])
    assert types.index[types["known_to_delay"]].tolist() == ["K", "R"]


def test_the_callers_random_numbers_are_undisturbed():
    np.random.seed(5)
    expected = np.random.random()
    np.random.seed(5)
    residue_shap(Counting(), MATCHES, 0)
    assert np.random.random() == expected


class Charged:
    """Each free amine adds 2. A link on a first residue other than K takes that of the N-terminus."""

    dimensions = (SimpleNamespace(name="scx"),)

    def expected(self, table, fold=None):
        total = np.zeros(len(table))
        for side in "12":
            for row, (peptide, site) in enumerate(
                zip(table[f"PepSeq{side}"], table[f"LinkPos{side}"], strict=True)
            ):
                is_amine = site == 1 or (site > 0 and peptide[site - 1] == "K")
                total[row] += 2 * (1 + peptide.count("K") - is_amine)
                total[row] += 0.5 * peptide.count("A")
        return pd.DataFrame({"scx": total})


LINKS = pd.DataFrame(
    {
        "PSMID": ["first", "inner", "terminus", "unplaced terminus"],
        "PepSeq1": ["KGGR", "GKGR", "AGGR", "AGGR"],
        "PepPos1": ["40", "40", "2", ""],
        "LinkPos1": [1, 2, 1, 1],
    }
).assign(PepSeq2="GGKGK", LinkPos2=3, PepPos2="9")


def test_a_link_is_explained_by_its_true_effect_wherever_it_lies():
    values = residue_shap(Charged(), LINKS, 0)
    linked = values[values["linked"] & (values["peptide"] == 1)]
    assert linked["position"].tolist() == [1, 2, 0, 0]
    assert linked["shap"].to_numpy() == pytest.approx([0, 0, -2, -2], abs=1e-6)
    means = by_residue_type(values).set_index("residue")["mean"]
    assert means.round(6).to_dict() == {
        "K": 2,
        "A": 0.5,
        "G": 0,
        "R": 0,
        "K linked": 0,
        "N-terminus linked": -2,
    }


def test_a_first_residue_inside_a_protein_is_linked_by_its_side_chain():
    values = residue_shap(Charged(), LINKS.tail(1).assign(PepPos1="12;21"), 0)
    assert "A linked" in by_residue_type(values)["residue"].tolist()
