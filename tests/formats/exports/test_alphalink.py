"""The crosslink list for AlphaLink 2."""

import numpy as np
import pytest

import xirtlike

HEADER = "scan,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,PepPos1,PepPos2,Decoy1,Decoy2,Score\n"
ROWS = (
    "1,GAKDR,WEKIR,3,3,P1,P2,11,21,False,False,20\n"  # P1 13 to P2 23
    "2,GAKDR,FFKHR,3,3,P1,P1,11,31,False,False,19\n"  # P1 13 to P1 33
    "3,GAKDR,GAKDRSSKR,3,8,P1,P1,11,11,False,False,18\n"  # P1 13 to 18 of another copy
    "4,YYKYR,WEKIR,3,3,P3,P2,5,21,False,False,17\n"
    "5,NNKNR,WEKIR,3,3,P4;P5,P2,5;9,21,False,False,16\n"
    "6,RDKAG,WEKIR,3,3,REV_P1,P2,60,21,True,False,5\n"
    "7,FFKHR,WEKIR,3,3,P1,P2,31,21,False,False,4\n"  # below the decoy
)
# The constructs lack the first ten residues of P1 and the first nineteen of P2.
ONE = ">first\nGAKDRSSKRAAAAAAAAAAAFFKHR\n"
TWO = ">second\nMWEKLR\n"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alphalink")
    (folder / "matches.csv").write_text(HEADER + ROWS)
    config = {"fdr": {"cut": 0.05, "estimate": "counted"}}
    xirtlike.control_fdr(folder / "matches.csv", folder / "run", config=config)
    return folder / "run"


@pytest.fixture
def links(finished, save, tmp_path):
    """Export a small run; returns the rows as AlphaLink's own script parses them."""

    def run(fasta=None, **options):
        chains = fasta and save(fasta, "chains.fasta")
        xirtlike.convert(
            finished,
            tmp_path / "links.txt",
            to="alphalink",
            fasta=chains,
            **options,
        )
        rows = np.loadtxt(tmp_path / "links.txt", dtype=str, ndmin=2)
        return {
            (int(i), first, int(j), second): float(fdr)
            for i, first, j, second, fdr in rows
        }

    return run


def test_links_are_placed_on_the_chains_by_their_peptides(links, caplog):
    assert links(TWO + ONE).keys() == {(4, "A", 3, "B"), (3, "B", 23, "B")}
    assert (
        "3 of 5 accepted residue pairs are left out: 2 are not on the chains; 1 join two"
        in caplog.text
    )


def test_overlapping_peptides_join_two_copies(links):
    assert links(ONE + ONE + TWO).keys() == {
        (3, "A", 4, "C"),
        (3, "A", 23, "A"),
        (3, "A", 8, "B"),
    }


def test_each_link_has_its_q_value(links, finished):
    found = links(ONE + TWO, config={"fdr": {"cut": 1}})
    pairs = xirtlike.read_results(finished).residue_pairs
    assert max(found.values()) <= 1 and min(found.values()) == pairs["q_value"].min()


def test_without_chains_accessions_stand_in(links, caplog):
    assert links().keys() == {
        (13, "P1", 23, "P2"),
        (13, "P1", 33, "P1"),
        (13, "P1", 18, "P1_copy"),
        (23, "P2", 7, "P3"),
    }
    assert (
        "Accessions stand for the chains" in caplog.text
        and "1 could lie in more than one" in caplog.text
    )


def test_what_cannot_be_written_is_refused(links, save, tmp_path):
    with pytest.raises(xirtlike.InputError, match="None of the 5 accepted"):
        links(">other\nCCCCCC\n")
    with pytest.raises(xirtlike.InputError, match="Convert one folder"):
        xirtlike.convert(save(HEADER + ROWS), tmp_path / "links.txt", to="alphalink")
