"""Decoy columns under other names, scores that are upside down, and settings that meet our own table."""

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.results.settings import InputSettings
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import decoy_count
from xirtlike.runtime.errors import InputError


def labelled(header, cells):
    lines = [
        f"AKR,GKR,2,2,{9 - row},{cell}" for row, cell in enumerate(cells.split("/"))
    ]
    return "\n".join([f"PepSeq1,PepSeq2,LinkPos1,LinkPos2,Score,{header}", *lines])


@pytest.mark.parametrize(
    ("header", "cells", "counts"),
    [
        ("Label", "1/-1/-1", [0, 1, 1]),
        ("Label", "1.0/1.0/-1.0", [0, 0, 1]),
        ("anything", "Target/Target/DECOY", [0, 0, 1]),
        ("T/D", "T/T/D", [0, 0, 1]),
        ("DecoyType", "TT/DT/DD", [0, 1, 2]),
        ("decoy", "TT/TD/DD", [0, 1, 2]),
        ("kind", "Target-Target/Target-Decoy/Decoy-Decoy", [0, 1, 2]),
        ("Reverse", "//+", [0, 0, 1]),
        ("Decoy/Contaminant/Target", "T/C/D", [0, 0, 1]),
        ("is_target", "TRUE/TRUE/FALSE", [0, 0, 1]),
        ("n_decoys", "0/1/2", [0, 1, 2]),
        ("alpha_decoy,beta_decoy", "no,no/no,yes/yes,yes", [0, 1, 2]),
        ("decoy_p1,decoy_p2", "0,0/1,0/1,1", [0, 1, 2]),
        ("isTarget1,isTarget2", "1,1/1,0/0,0", [0, 1, 2]),
        ("Label", "light/heavy/light", [0, 0, 0]),
        ("residue", "T/D/T", [0, 0, 0]),
        ("target charge", "1/0/1", [0, 0, 0]),
    ],
)
def test_other_decoy_columns_are_recognised(read, header, cells, counts):
    assert decoy_count(read(labelled(header, cells))).tolist() == counts


@pytest.mark.parametrize(
    ("header", "cells"), [("Label", "1/1/0"), ("Target_Decoy", "2/1/0")]
)
def test_a_label_that_reads_both_ways_is_named(read, caplog, header, cells):
    with pytest.raises(InputError, match=f"no decoys.*column '{header}'"):
        read(labelled(header, cells), purpose="fdr")
    read(labelled(header, cells))
    assert f"column '{header}'" in caplog.text


def test_a_stated_prefix_that_marks_nothing_is_named(read, caplog):
    read(labelled("Protein1,Protein2", "P1,P2/P1,REV_P2"), decoy_prefix="DECOY_")
    assert "REV_P2" in caplog.text


@pytest.fixture
def e_values():
    """An engine's table: sites from 0, seconds, and E-values that are small for a third of the targets."""
    rng = np.random.default_rng(0)
    is_decoy = np.arange(900) % 3 == 0
    is_right = ~is_decoy & (rng.random(900) < 0.33)
    return pd.DataFrame(
        {
            "alpha": "AAKAR",
            "peptide2": "GGKGR",
            "site1": 2,
            "site2": 2,
            "E": 10 ** -(rng.random(900) + 3 * is_right),
            "decoy": is_decoy,
            "rp": rng.uniform(600, 4000, 900).round(),
        }
    )


MAPPING = {"PepSeq1": "alpha", "Score": "E"}
CONVERSIONS = {
    "lower_score_is_better": True,
    "link_site_base": 0,
    "time_unit": "seconds",
}


def test_an_upside_down_score_is_refused_and_the_remedy_works(e_values, caplog):
    with pytest.raises(
        InputError, match=r"upside down.*set input\.lower_score_is_better"
    ):
        read_matches(e_values, InputSettings(columns=MAPPING), purpose="fdr")
    turned = InputSettings(columns=MAPPING, **CONVERSIONS)
    with pytest.raises(
        InputError, match=r"upside down.*remove input\.lower_score_is_better"
    ):
        read_matches(e_values.assign(E=-e_values["E"].rank()), turned, purpose="fdr")
    caplog.clear()
    read_matches(e_values, turned, purpose="fdr")
    assert not caplog.text


@pytest.mark.parametrize("rows", [900, 2])
def test_settings_are_not_applied_again_to_our_own_table(e_values, tmp_path, rows):
    settings = InputSettings(
        columns=MAPPING | {"LinkPos1": "site2", "LinkPos2": "site1"},
        decimal_mark=",",
        fixed_modifications={"A": "+1.5"},
        **CONVERSIONS,
    )
    once = read_matches(e_values.head(rows), settings).assign(run="a")
    write_table(once, tmp_path / "ours.csv")
    for ours in (tmp_path / "ours.csv", once):
        pd.testing.assert_frame_equal(
            read_matches(ours, settings).iloc[:, :20], once.iloc[:, :20]
        )


@pytest.mark.parametrize("export", ["xifdr", "xiview"])
def test_settings_are_not_applied_again_to_our_exports(e_values, tmp_path, export):
    config = {"input": {"columns": MAPPING, **CONVERSIONS}}
    table = e_values.assign(Protein1="A", Protein2="B", PepPos1=1, PepPos2=1)
    table = table.assign(Decoy1=False, Decoy2=table.pop("decoy"))
    once = xirtlike.convert(table, tmp_path / "out.csv", config=config, to=export)
    again = xirtlike.convert(tmp_path / "out.csv", config=config)
    columns = ["LinkPos1", "Score"]
    pd.testing.assert_frame_equal(again[columns], once[columns])


def test_settings_still_apply_to_a_table_in_our_layout_that_needs_them(e_values):
    raw = read_matches(e_values, InputSettings(columns=MAPPING, link_site_base=1))
    expected = read_matches(e_values, InputSettings(columns=MAPPING, **CONVERSIONS))
    pd.testing.assert_frame_equal(
        read_matches(raw, InputSettings(**CONVERSIONS)), expected
    )
