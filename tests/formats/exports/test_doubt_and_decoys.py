"""Open link sites, loop-links and the decoy ratio, in every export."""

import io
import re

import pandas as pd
import pytest
from lxml import etree

import xirtlike
from xirtlike import InputError
from xirtlike.formats.exports.viewer_scripts import write_viewer_scripts

TABLE = """\
scan,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,PepPos1,PepPos2,Score,\
SiteProbability1,SiteCandidates1,SiteProbability2,SiteCandidates2
1,GAKDR,DEGLAVFR,3,6,P1,P2,11,21,20,1,3,0.25,6;4;5;7
2,FFKHR,EVNAGLR,3,2,P1,P2,31,41,19,1,3,0.95,2
3,DVQKbs3loopEHGKNR,,4,8,P1,,51,,18,1,4,0.6,8;9
4,RDKAG,EVNAGLR,3,2,REV_P1,P2,60,41,5,1,3,1,2
5,GDKAR,EVNAGLR,3,2,DECOY2_P1,P2,70,41,4,1,3,1,2
6,ADKGR,EVNAGLR,3,2,DECOY3_P1,P2,80,41,3,1,3,1,2
"""


@pytest.fixture(scope="module")
def finished():
    matches = pd.read_csv(io.StringIO(TABLE)).assign(
        run="r",
        Charge=3,
        Crosslinker="BS3",
        DecoysPerTarget=3,
        PrecursorMz=500.0,
        PeakListFileName="r.mgf",
        spectrumID=[f"index={index}" for index in range(6)],
    )
    return xirtlike.control_fdr(matches, config={"fdr": {"estimate": "counted"}})


@pytest.fixture
def export(finished, tmp_path):
    def write(to, results=finished, **options):
        xirtlike.convert(results, tmp_path / "export", to=to, **options)
        return tmp_path / "export"

    return write


def test_an_open_site_is_no_restraint(export, caplog):
    assert export("alphalink").read_text().split() == ["33", "P1", "42", "P2", "0"]
    assert "1 have a link site that their spectra leave open" in caplog.text


def test_xiview_gets_every_possible_residue(export):
    open_row, settled = pd.read_csv(export("xiview"), dtype=str).head(2).itertuples()
    starts = open_row.PepPos2.split(";")
    residues = [int(start) + int(open_row.LinkPos2) - 1 for start in starts]
    assert residues == [26, 24, 25, 27]
    assert open_row.Protein2.count(";") == open_row.Decoy2.count(";") == 3
    assert (settled.Protein2, settled.PepPos2) == ("P2", "41")
    assert (settled.PeakListFileName, settled.ScanId) == ("r.mgf", "1")


def test_the_other_tables_mark_open_sites(export):
    xifdr = pd.read_csv(export("xifdr"), index_col="scan")
    assert xifdr["info"].notna().loc[[1, 2]].tolist() == [True, False]
    edges = pd.read_csv(export("cytoscape"))
    assert edges[["source", "target", "residue_pairs"]].values.tolist() == [
        ["P1", "P2", 2]
    ]
    assert set(edges.at[0, "links"].split(", ")) == {"13 to 26?", "33 to 42"}
    header, first, *_ = export("pin").read_text().splitlines()
    pin = dict(zip(header.split("\t"), first.split("\t"), strict=False))
    assert pin["SiteProbability"] == "0.25"


def test_viewer_scripts_set_open_sites_apart(tmp_path):
    links = pd.DataFrame({"Residue1": ["1", "2"], "SiteProbability2": [0.3, 1.0]})
    links = links.assign(Chain1="A", Chain2="B", Residue2="9", within=True)
    write_viewer_scripts(links, tmp_path)
    drawn = re.findall(
        r"distance (\w+), .*?resi (\d)", (tmp_path / "links.pml").read_text()
    )
    assert drawn == [("links_open_site", "1"), ("links_within", "2")]


def test_mzidentml_states_the_doubt_and_reads_back(export, finished):
    path = export("mzid")
    tree = etree.parse(path)
    scores = tree.xpath("//*[@accession='MS:1001968']/@value")
    assert scores[:2] == ["1:1.000:3:true", "2:0.250:4|5|6|7:false"]
    assert "2:0.600:8|9:false" in scores
    assert tree.xpath("//*[@name='decoys per target']/@value") == ["3"]
    assert not tree.xpath("//*[@accession='MS:1000799']")
    again = xirtlike.control_fdr(path)
    assert again.summary.fdr.decoys_per_target == 3
    for name in ("PepSeq1", "LinkPos1", "LinkPos2", "SiteCandidates2"):
        assert again.csms[name].tolist() == finished.csms[name].tolist()


def test_a_loop_link_has_both_sites_and_its_linker_once(export):
    tree = etree.parse(export("mzid"))
    (loop,) = tree.xpath("//*[*[text()='DVQKEHGKNR']]")
    ends = [
        (end.get("location"), round(float(end.get("monoisotopicMassDelta")), 2))
        for end in loop.iterfind("{*}Modification")
    ]
    assert ends == [("4", 138.07), ("8", 0)]


@pytest.mark.parametrize("to", ["xifdr", "xiview", "pin"])
def test_tools_that_assume_one_decoy_get_one(export, to, caplog):
    text = export(to).read_text()
    assert "RDKAG" in text and "GDKAR" not in text and "ADKGR" not in text
    assert "SearchedDecoysPerTarget" in text and "3 decoys per target" in caplog.text


def test_a_declared_ratio_travels_with_the_run(export, finished, caplog):
    matches = finished.csms.head(4).drop(columns="DecoysPerTarget")
    declared = xirtlike.control_fdr(matches, config={"fdr": {"decoys_per_target": 2}})
    assert set(pd.read_csv(export("csv", declared))["DecoysPerTarget"]) == {2}
    assert set(pd.read_csv(export("xifdr", declared))["DecoysPerTarget"]) == {2}
    assert "Do not use its FDR" in caplog.text


def test_searches_with_other_ratios_are_not_pooled(finished):
    other = finished.csms.assign(run="s", DecoysPerTarget=1, Score=range(9, 3, -1))
    with pytest.raises(InputError, match="with 1 and with 3 decoys per target"):
        xirtlike.control_fdr([finished.csms, other])


def test_copies_of_a_chain_must_stand_together(export, save):
    one, two = ">one\nGAKDRFFKHR\n", ">two\nEVNAGLR\n"
    with pytest.raises(InputError, match="next to each other"):
        export("alphalink", fasta=save(one + two + one, "apart.fasta"))
    restraints = export("alphalink", fasta=save(one + one + two, "together.fasta"))
    assert restraints.read_text().split()[:4] == ["8", "A", "2", "C"]


def test_an_edge_keeps_the_links_of_a_repeat_and_of_a_group(export):
    matches = pd.read_csv(io.StringIO(TABLE)).head(4).filter(regex="^(?!Site)")
    matches["Protein1"] = ["P1;P1;P3", "P3;P1", "P1", "REV_P1"]
    matches["PepPos1"] = ["11;61;5", "25;31", "51", "60"]
    run = xirtlike.control_fdr(matches, config={"fdr": {"estimate": "counted"}})
    assert pd.read_csv(export("cytoscape", run))["residue_pairs"].tolist() == [2]


def test_a_protein_without_a_start_is_not_dropped_silently(read, table, export, caplog):
    export("xiview", read(table).assign(PepPos1=["10", "5", "60"]))
    assert "In 1 rows a peptide has further proteins" in caplog.text


def test_our_table_gets_the_linker_that_was_named(read, table):
    matches = read(table).assign(Crosslinker=["", "EDC", ""])
    named = xirtlike.convert(matches, crosslinker="dsso")
    assert named["Crosslinker"].tolist() == ["DSSO", "EDC", "DSSO"]
    assert xirtlike.convert(matches, crosslinker=99.5)["CrosslinkerModMass"][0] == 99.5
