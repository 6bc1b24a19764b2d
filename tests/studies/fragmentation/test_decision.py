import numpy as np
import pandas as pd
import pytest

from xirtlike.studies.fragmentation.decision import decision_table, median_p_value
from xirtlike.studies.fragmentation.separation import separation
from xirtlike.studies.fragmentation.settings import FragmentationSettings


def cell(size=30, charge=4, mz=650.0, **coverages):
    spread = np.linspace(-0.1, 0.1, size)
    frames = [
        pd.DataFrame({"activation": method, "coverage": mean + spread})
        for method, mean in coverages.items()
    ]
    return pd.concat(frames, ignore_index=True).assign(Charge=charge, precursor_mz=mz)


def decide(*cells):
    return decision_table(
        pd.concat(cells, ignore_index=True),
        FragmentationSettings(permutations=500),
        seed=0,
    )


def test_a_p_value_worked_out_on_paper():
    # Of the six ways to part four values into two pairs, only the observed one is as extreme.
    rng = np.random.default_rng(0)
    assert median_p_value(
        np.array([3.0, 4]), np.array([1.0, 2]), 1000, rng
    ) == pytest.approx(1 / 6)
    assert median_p_value(np.array([1.0, 2]), np.array([3.0, 4]), 1000, rng) == 1


@pytest.mark.parametrize(
    ("matches", "method"),
    [
        (cell(EThcD=0.7, HCD=0.5), "EThcD"),
        (cell(EThcD=0.505, HCD=0.5), "HCD"),
        (cell(size=15, EThcD=0.7, HCD=0.5), "HCD"),
        (cell(size=16, EThcD=0.7, HCD=0.5), "EThcD"),
        (cell(EThcD=0.705, ETD=0.7, HCD=0.5), "EThcD"),
        (cell(CID=0.7), "HCD"),
        (cell(CID=0.3, HCD=0.6), "HCD"),
    ],
)
def test_only_a_significant_lead_on_enough_matches_replaces_hcd(matches, method):
    assert decide(matches)["method"].tolist() == [method]


def test_cells_are_200_wide_for_charges_3_to_7_and_independent():
    close = cell(mz=800.0, ETD=0.52, HCD=0.5)
    table = decide(
        cell(mz=799.9, ETD=0.7, HCD=0.5),
        close,
        cell(charge=2, HCD=0.5),
        cell(charge=8, HCD=0.5),
    )
    assert table[["charge", "mz_from", "mz_to", "matches"]].values.tolist() == [
        [4, 600, 800, 60],
        [4, 800, 1000, 60],
    ]
    assert table["p_value"][1] == decide(close)["p_value"][0]


def test_rules_for_crosslinked_fragments_on_paper():
    fragments = pd.DataFrame(
        {
            "charge": [1, 2, 2, 3],
            "relative_mass": [0.1, 0.3, 0.4, 0.9],
            "linked": [False, False, True, True],
        }
    )
    table = separation(fragments)
    assert table[["sensitivity", "specificity"]].values.tolist() == [
        [1, 0.5],
        [0.5, 1],
        [1, 0.5],
        [0.5, 1],
    ]
    assert table["auc"][:2].tolist() == [0.875, 1]
