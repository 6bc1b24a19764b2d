"""A table held against its FASTA file, and the pieces of a search against the whole."""

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.protein_names import protein_names
from xirtlike.formats.results.notation import parse_peptide
from xirtlike.formats.results.reading import read_matches
from xirtlike.rescoring.confident import confident_without_decoys
from xirtlike.runtime.errors import InputError

# GAKDR starts at 3, WEKLR at 8 and at 18, and FFKHR at 13.
FASTA = ">sp|P00001|ONE_HUMAN One GN=ONE\nMRGAKDRWEKLRFFKHRWEKLR\n>P2\nMKYYKYR\n"


@pytest.fixture
def places(read, save):
    def look_up(*rows):
        header = "PepSeq1,Protein1,PepPos1,PepSeq2,Protein2,PepPos2,LinkPos1,LinkPos2"
        lines = [header, *(f"{row},YYKYR,P2,3,3,3" for row in rows)]
        matches = read("\n".join(lines), fasta=save(FASTA, "db.fasta"))
        return (matches["Protein1"] + "," + matches["PepPos1"]).tolist()

    return look_up


def test_right_starts_stay_without_a_word(places, caplog):
    assert places("GAKDR,P00001,3", "WEKIR,P00001,18") == ["P00001,3", "P00001,18"]
    assert not caplog.text


def test_starts_behind_a_tag_are_moved(places, caplog):
    rows = ("GAKDR,P00001,23", "FFKHR,P00001,33", "HHKHHR,P00001,4")
    assert places(*rows) == ["P00001,3", "P00001,13", "P00001,"]
    assert "P00001 by -20" in caplog.text and "HHKHHR in P00001" in caplog.text


def test_one_wrong_start_does_not_renumber_its_protein(places, caplog):
    rows = ("GAKDR,P00001,3", "WEKLR,P00001,8", "FFKHR,P00001,1", "HHKHR,P00001,4")
    assert places(*rows)[2:] == ["P00001,13", "P00001,4"]
    assert "P00001 by +12 (1 of 3 peptides)" in caplog.text


def test_one_start_for_two_proteins_is_completed(places):
    assert places("GAKDR,P00001;P9,3", "WEKLR,P9;P00001,8") == [
        "P00001;P9,3",
        "P9;P00001;P00001,8;8;18",
    ]


def test_decoys_that_are_in_the_database_are_named(read, save, caplog):
    peptides = ("GAKDRWEKLR", "WEKLRFFKHR", "FFKHRWEKLR")
    rows = "".join(f"{peptide},1\n" for peptide in peptides)
    read(f"PepSeq1,Decoy1\nGAKDR,0\n{rows}", fasta=save(FASTA, "db.fasta"))
    assert "3 of 3 decoy peptides, such as GAKDRWEKLR, are in target" in caplog.text


def test_what_cannot_be_checked_stays_and_is_named(places, caplog):
    rows = ("GAKDR,P00001,3", "FFKHR,P9,50", "WEKAR,P00001,8")
    assert places(*rows) == ["P00001,3", "P9,50", "P00001,8"]
    assert "not checked: P9" in caplog.text and "WEKAR in P00001" in caplog.text


def test_a_repeat_is_placed_at_every_copy(places):
    rows = ("WEKLR,P00001,", "WEKLR,,", "WEKLR,P9;P00001,5;")
    both = "P00001;P00001,8;18"
    assert places(*rows) == [both, both, "P9;P00001;P00001,5;8;18"]


def test_an_isoform_has_the_gene_of_its_protein(read):
    matches = read("PepSeq1,Protein1\nGAKDR,P00001-2\n")
    database = [Protein("P00001", "GAKDR", "sp|P00001|ONE_HUMAN One GN=ONE")]
    assert protein_names(matches, database)["P00001-2"].gene == "ONE"


@pytest.mark.parametrize(
    ("residue", "mass"),
    {
        "Nda": 0.984,
        "Ccmo": 73.016,
        "Kdme": 28.031,
        "Ktme": 42.047,
        "Kub": 114.043,
        "Eglu": 129.043,
        "Eh2o": -18.011,
        "Kdsbu_hyd": 214.095,
        "Kdsbu_ami": 213.111,
        "Ksda": 110.048,
        "Ksda-oh": 100.052,
        "K(DSG Hydrolyzed)": 114.032,
        "K8": 8.014,
        "R10": 10.008,
    }.items(),
)
def test_the_engines_preset_modifications_have_their_mass(residue, mass):
    plain = Peptide.parse(f"AV{residue[0]}DR").mass()
    assert parse_peptide(f"AV{residue}DR").mass() - plain == pytest.approx(
        mass, abs=1e-3
    )


@pytest.fixture
def sorted_search():
    """Best first. Among its worst matches, decoys have a slight lead."""
    rng = np.random.default_rng(0)
    is_decoy = np.r_[np.zeros(1200, bool), rng.random(600) < np.linspace(0.7, 0.3, 600)]
    return pd.DataFrame(
        {
            "scan": range(1800),
            "run": "r1",
            "Score": np.linspace(20, 1, 1800),
            "Decoy1": is_decoy,
            "RT": np.linspace(60, 1500, 1800),  # seconds
        }
    ).assign(PepSeq1="GAKDR", PepSeq2="WEKLR", LinkPos1=3, LinkPos2=3, Decoy2=False)


def test_pieces_of_a_search_are_read_as_the_whole(sorted_search, tmp_path, caplog):
    for piece, start in enumerate((0, 600, 1200)):
        rows = sorted_search.iloc[start : start + 600]
        rows.to_csv(tmp_path / f"{piece}.csv", index=False)
    pieces = read_matches(tmp_path / "?.csv", purpose="fdr")
    assert len(caplog.records) == 1 and "time in seconds" in caplog.text
    assert pieces["rp"].tolist() == pytest.approx(sorted_search["RT"] / 60)


def test_a_fault_in_a_piece_names_its_file_and_line(save):
    header = "PepSeq1,Score\n"
    files = [
        save(header + "GAKDR,1\n", "a.csv"),
        save(header + "AKR,2\nAKR,x\n", "b.csv"),
    ]
    with pytest.raises(InputError, match=r"b\.csv, line 3"):
        xirtlike.convert(files)


def test_one_search_that_is_upside_down_is_still_refused(sorted_search):
    turned = sorted_search.iloc[300:].assign(
        run="r2", Score=lambda rows: 21 - rows.Score
    )
    sound = [
        sorted_search.assign(run=f"s{copy}", scan=range(copy, copy + 1800))
        for copy in (1, 2)
    ]
    with pytest.raises(InputError, match="is upside down"):
        read_matches([*sound, turned], purpose="fdr")


def test_the_inputs_own_fdr_can_choose_the_training_rows(read):
    matches = read(
        "Peptide1;Peptide2;LinkPos1;LinkPos2;isTT;FDR\n"
        + "".join(f"GAKDR;WEKLR;2;2;True;{fdr}\n" for fdr in ("0,001", "0,2"))
    )
    assert confident_without_decoys(matches, 0.01).tolist() == [True, False]
