"""The exports, and the command that writes them."""

import pandas as pd
import pytest
from lxml import etree

from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.text.tables import read_table
from xirtlike.jobs.convert import convert
from xirtlike.runtime.errors import InputError


@pytest.fixture
def awkward(read):
    """Termini, unknown modifications, markup in names, a loop-link, two ranks, and a decoy without a side."""
    return read(
        "PSMID,run,scan,Charge,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,PepPos1,PepPos2,"
        "isTT,isTD,isDD,Crosslinker,Score,scx,rp\n"
        '=1+1,"a,b.mgf",7,3,ac-MKac(me)DR-am,S(+1.5)KoddR,3,2,<P1>&"x;@P3,P2,1;,9,True,False,False,EDC,-2.5,17,9.5\n'
        "b,r 2%20,8,,AKKR,,2,3,decoy:P1,,4,,False,True,False,DSS,1,,\n"
        'c,"a,b.mgf",7,3,AKR,AKR,2,2,,,,,False,True,False,EDC,4,17,9.5\n'
    )


def test_mzidentml_reads_back_the_same(awkward, tmp_path):
    convert(awkward, tmp_path / "out.mzid")
    back = read_matches(tmp_path / "out.mzid")
    pd.testing.assert_frame_equal(back[awkward.columns], awkward)
    assert float(back["CrosslinkerModMass"][0]) == pytest.approx(-18.0106, abs=1e-4)
    assert back["rank"].tolist() == ["2", "1", "1"]


def test_mzidentml_holds_its_matches_in_the_standard_elements(read, table, tmp_path):
    convert(read(table), tmp_path / "out.mzid")
    tree = etree.parse(tmp_path / "out.mzid")
    etree.strip_elements(tree, "{*}userParam")
    back = read(etree.tostring(tree))
    pd.testing.assert_frame_equal(back.loc[:, "run":"rp"], read(table).loc[:, "run":"rp"])


def test_mzidentml_with_awkward_text_is_valid(awkward, shared, tmp_path):
    convert(awkward.assign(Protein1="bell\x07"), tmp_path / "out.mzid")
    schema = etree.XMLSchema(etree.parse(shared / "formats/mzidentml/xsd/mzIdentML1.2.0.xsd"))
    schema.assertValid(etree.parse(tmp_path / "out.mzid"))


def test_xifdr_gets_its_conventions(awkward, tmp_path, caplog):
    convert(awkward, tmp_path / "out.csv", to="xifdr")
    rows = read_table(tmp_path / "out.csv")
    assert rows["PepSeq1"][0] == "MacKac(me)DRam" and rows["CrosslinkerModMass"][0].startswith("-18.01")
    assert rows.loc[1, ["LinkPos1", "LinkPos2", "Protein1", "Protein2"]].tolist() == ["0", "-1", "REV_P1", ""]
    assert rows.loc[2, ["Decoy1", "Protein1", "PepPos1"]].tolist() == ["True", "REV_unknown_AKR", "1"]
    assert "1 rows lack a protein" in caplog.text


def test_xiview_gets_equally_long_lists_and_the_rescored_score(read, table, tmp_path):
    convert(read(table).assign(rescored=[9, 8, 7], q_value=[0, 0.5, 1]), tmp_path / "out.csv", to="xiview")
    row = read_table(tmp_path / "out.csv").iloc[1]
    assert row[["Protein1", "PepPos1", "Decoy1", "Score", "PassThreshold"]].tolist() == [
        *("P1;P3", "5;7", "False;False", "8", "False")
    ]


def test_percolator_gets_numbers_and_a_field_for_each_protein(read, table, tmp_path):
    convert(read(table), tmp_path / "out.pin")
    header, _, second, _ = (line.split("\t") for line in (tmp_path / "out.pin").read_text().splitlines())
    assert header == [
        "SpecId",
        "Label",
        "ScanNr",
        "Score",
        "Charge3",
        "Charge4",
        "LenShort",
        "LenLong",
        "Peptide",
        "Proteins",
    ]
    assert second == [
        "b",
        "-1",
        "2",
        "3.75",
        "0",
        "1",
        "4",
        "5",
        "X.ACcmKR(3)--LLKAR(3).X",
        "P1",
        "P3",
        "REV_P2",
    ]


@pytest.mark.parametrize("to", ["csv", "xifdr", "xiview", "pin"])
def test_no_export_holds_a_formula(awkward, tmp_path, to):
    convert(awkward.assign(Protein2=["@P2", "", ""]), tmp_path / "out.txt", to=to)
    text = (tmp_path / "out.txt").read_text()
    assert "'@P2" in text
    assert not any(start + mark in text for start in ',\t\n"' for mark in "=@")


def test_rows_that_a_format_cannot_hold_are_counted(awkward, tmp_path, caplog):
    convert(awkward, tmp_path / "out.pin")
    assert "1 of 3 rows are left out" in caplog.text


def test_an_input_is_never_overwritten(save, table):
    with pytest.raises(InputError, match="among the inputs"):
        convert(save(table), save(table))


def test_the_command_says_what_it_found(cli, save, table, tmp_path):
    done = cli("convert", save(table), "-o", tmp_path / "out.csv")
    assert done.status == 0 and "3 crosslinks (1 TT, 1 TD, 1 DD)" in done.err
    assert len(read_table(tmp_path / "out.csv")) == 3


def test_a_failure_leaves_the_earlier_output(cli, save, table):
    output = save("earlier", "out.csv")
    for arguments in ([save("", "empty.csv")], [save(table), "--to", "excel"]):
        failed = cli("convert", *arguments, "-o", output)
        assert failed.status == 2 and failed.err.count("Error:") == 1
    assert output.read_text() == "earlier"


def test_as_many_decoys_as_targets_give_a_warning_not_a_confident_zero(cli, save, tmp_path):
    classes = [(0, 0)] * 16 + [(0, 1)] * 21 + [(1, 1)] * 21
    rows = (
        f"{n},{'A' * (n + 1)}KR,GKR,1,2,P{n},Q{n},{a},{b},{n * 7 % 58}\n" for n, (a, b) in enumerate(classes)
    )
    header = "scan,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,Decoy1,Decoy2,Score\n"
    done = cli("fdr", save(header + "".join(rows)), "-o", tmp_path / "out")
    assert done.status == 0 and "Too few heteromeric links" in done.err
