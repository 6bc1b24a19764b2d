"""Mono-links, loop-links, homomultimers and names, in the tables of a run."""

import io

import numpy as np
import pandas as pd
import pytest

import xirtlike
from xirtlike.formats.reference.protein_names import header_names

HEADER = "scan,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,PepPos1,PepPos2,Decoy1,Decoy2,Score\n"
CROSSLINKS = (
    "1,GAKDR,WEKIR,3,3,P1,P2,11,21,0,0,20\n2,RDKAG,WEKIR,3,3,REV_P1,P2,60,21,1,0,1\n"
)


def run(rows, output=None, config=None, **columns):
    table = pd.read_csv(
        io.StringIO(HEADER + CROSSLINKS + rows), dtype=str, keep_default_na=False
    )
    return xirtlike.control_fdr(table.assign(**columns), output, config=config)


def test_mono_links_and_loop_links_compete_with_their_own_decoys(tmp_path):
    results = run(
        "3,AKbs3ohR,,,,P1,,10,,0,0,9\n"
        "4,AKbs3nh2R,,,,P1,,10,,0,0,8\n"  # the same site again
        "5,bs3oh-CDR,,,,P2,,1,,0,0,7\n"
        "6,EKR,,2,,REV_P1,,5,,1,0,6\n"
        "7,FKR,,2,,P1,,30,,0,0,5\n"
        "8,GKKR,,2,3,P1,,40,,0,0,2\n"  # below the decoy mono-link, which is no rival
        "9,HKKR,,2,3,REV_P1,,50,,1,0,1\n"
        "10,MoxR,,,,REV_P1,,70,,1,0,30\n"  # linear
        "1,NKbs3ohR,,,,P1,,80,,0,0,19\n",  # lost its spectrum to a crosslink
        tmp_path,
    )
    links = results.mono_loop_links
    assert links["PepSeq1"].tolist() == [
        "AKbs3ohR",
        "bs3oh-CDR",
        "EKR",
        "FKR",
        "GKKR",
        "HKKR",
    ]
    assert links["type"].tolist() == ["mono-link"] * 4 + ["loop-link"] * 2
    assert links["q_value_counted"].tolist() == pytest.approx(
        [0, 0, 1 / 3, 1 / 3, 0, 1]
    )
    assert links["q_value"].min() > 0.1
    assert results.csms["mono_loop_link_id"].dropna().tolist() == [1, 1, 2, 3, 4, 5, 6]
    assert links["matches"].tolist() == [2, 1, 1, 1, 1, 1]
    assert links["ProteinLinkPos1"].tolist() == ["11", "1", "6", "31", "41", "51"]
    assert (
        links["ProteinLinkPos2"][4] == "42"
        and links["pep"].between(0, 1, "right").all()
    )
    assert results.csms["q_value"].notna().sum() == 2
    pd.testing.assert_frame_equal(
        xirtlike.read_results(tmp_path).mono_loop_links, links
    )

    assert run(
        "3,AKbs3ohR,,,,P1,,10,,0,0,9\n", tmp_path
    ).mono_loop_links.empty  # no decoy, so no estimate
    assert not (tmp_path / "mono_loop_links.csv").exists()


def test_where_no_link_passes_the_lowest_fdr_is_told(caplog):
    caplog.set_level("INFO", "xirtlike")
    run("3,GKKR,,2,3,P1,,40,,0,0,2\n4,HKKR,,2,3,REV_P1,,50,,1,0,1\n")
    assert "Loop-links at 1% FDR: 0. The lowest FDR at which any pass is" in caplog.text


def test_the_error_of_simulated_mono_links_is_as_claimed():
    rng = np.random.default_rng(1)
    kinds = np.repeat(["right", "wrong", "decoy"], [3000, 2000, 2000])
    scores = rng.normal(np.where(kinds == "right", 2.5, 0))
    sequences = [
        "".join(letters)
        for letters in rng.choice(list("ADEFGHNQSTVWY"), (len(kinds), 8))
    ]
    rows = [
        f"{scan},{sequence}Kbs3ohR,,,,{kind}_{scan},,1,,{int(kind == 'decoy')},0,{score}\n"
        for scan, (sequence, kind, score) in enumerate(
            zip(sequences, kinds, scores, strict=True), 3
        )
    ]
    accepted = run("".join(rows)).mono_loop_links.query("isTT and q_value <= 0.05")
    assert len(accepted) > 2500
    assert accepted["Protein1"].str.startswith("wrong").mean() == pytest.approx(
        0.05, abs=0.015
    )
    assert accepted["pep"].mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize(
    ("row", "flagged"),
    [
        ("AKDER,AKDER,2,2,P1,P1,30,30,0,0", True),
        ("AKDER,RSKTR,2,3,P1,P1,30,34,0,0", True),  # they share one residue
        ("RSKTR,AKDER,3,2,P1,P1,34,30,0,0", True),
        ("AKDER,SSKTR,2,3,P1,P1,30,35,0,0", False),  # neighbours
        ("AKDER,AKDER,2,2,P1,P3,30,30,0,0", False),
        (
            "AKDER,AKDER,2,2,P1;P3,P1;P3,30;30,30;30,0,0",
            False,
        ),  # may join the two paralogues
        ("AKDER,AKDER,2,2,P1;P1,P1;P1,30;90,30;90,0,0", False),  # may join two repeats
        ("AKDER,AKDERK,2,2,P1,P1,,,0,0", True),
        ("AKDER,RSKTR,2,3,P1,P1,,,0,0", False),
        ("AKDER,REDKA,2,4,P1,P1,30,30,0,1", False),  # a decoy under its target's name
    ],
)
def test_overlapping_peptides_must_join_two_copies(row, flagged):
    assert run(f"3,{row},15\n").csms["homomultimeric"].tolist() == [
        False,
        False,
        flagged,
    ]


def test_the_flag_reaches_every_level(tmp_path):
    results = run(
        "3,AKDER,RSKTR,2,3,P1,P1,30,34,0,0,15\n"
        "4,SKTR,AKDE,2,2,P1,P1,35,30,0,0,16\n"  # the same residues, by peptides that do not overlap
        "5,AKDER,FFKR,2,3,P1,P1,30,90,0,0,17\n"
        "6,WEKIR,FFKR,3,3,P2,P2,21,90,0,0,17\n",
        tmp_path,
        config={"fdr": {"estimate": "counted"}},
    )
    for tables in (results, xirtlike.read_results(tmp_path)):
        assert tables.peptide_pairs.query("homomultimeric")["PepSeq2"].tolist() == [
            "RSKTR"
        ]
        (sites,) = (
            tables.residue_pairs.query("homomultimeric")
            .filter(like="ProteinLinkPos")
            .to_numpy()
        )
        assert sorted(sites) == ["31", "36"]
        assert tables.ppis.query("homomultimeric")["Protein1"].tolist() == ["P1"]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (
            "sp|P02768|ALBU_HUMAN Albumin OS=Homo sapiens OX=9606 GN=ALB PE=1 SV=2",
            ("ALB", "Albumin"),
        ),
        (
            "P02768 ALBU_HUMAN Serum albumin; precursor OS=Homo sapiens",
            ("", "Serum albumin, precursor"),
        ),
        (
            "NP_000468.1 albumin preproprotein [Homo sapiens]",
            ("", "albumin preproprotein"),
        ),
        ("lcl|x_1 [gene=thrL] [protein=leader]", ("thrL", "")),
        (
            "ENSP1.4 pep gene:ENSG1 gene_symbol:ALB description:albumin [Source:HGNC]",
            ("ALB", "albumin"),
        ),
        ("Cas9", ("", "")),
        ("", ("", "")),
    ],
)
def test_headers_give_gene_and_protein(header, names):
    assert header_names(header) == names


def test_names_come_from_the_fasta_and_else_from_the_input(tmp_path):
    row = "3,AKDER,WEKIR,2,3,P3;P1,P2,5;30,21,0,0,15\n"
    assert "Gene1" not in run(row).ppis
    fasta = tmp_path / "proteins.fasta"
    fasta.write_text(">sp|P1|A_B First GN=one\nGAKDRAKDER\n>P2\nWEKIR\n")
    results = run(
        row,
        tmp_path / "out",
        {"input": {"fasta": fasta}},
        Description2="Second OS=E. coli GN=007",
    )
    assert results.csms["Gene1"].tolist() == ["one", "", ";one"]
    assert results.csms["ProteinName2"].tolist() == ["Second"] * 3
    for tables in (results, xirtlike.read_results(tmp_path / "out")):
        for level in (tables.peptide_pairs, tables.residue_pairs, tables.ppis):
            assert level.loc[0, ["Gene1", "Gene2"]].tolist() == ["one", "007"]
