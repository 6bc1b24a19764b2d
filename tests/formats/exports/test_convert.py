"""The exports, and the command that writes them."""

from pathlib import Path

import pytest

from xirtlike.formats.text.tables import read_table
from xirtlike.jobs.convert import convert
from xirtlike.runtime.errors import InputError
from xirtlike.stored.result_folder import read_results

EXAMPLE = Path(__file__).resolve().parents[3] / "data" / "matches.csv"


def test_xifdr_gets_its_conventions(awkward, tmp_path, caplog):
    convert(awkward, tmp_path / "out.csv", to="xifdr")
    rows = read_table(tmp_path / "out.csv")
    assert rows["PepSeq1"][0] == "MacKac(me)DRam" and rows["CrosslinkerModMass"][
        0
    ].startswith("-18.01")
    assert rows.loc[1, ["LinkPos1", "LinkPos2", "Protein1", "Protein2"]].tolist() == [
        "2",
        "3",
        "REV_P1",
        "",
    ]
    assert rows.loc[2, ["Decoy1", "Protein1", "PepPos1"]].tolist() == [
        "True",
        "REV_unknown_AKR",
        "1",
    ]
    assert "1 rows lack a protein" in caplog.text


def test_xifdr_does_not_get_the_rows_that_a_run_excluded(awkward, tmp_path, caplog):
    convert(awkward, tmp_path / "raw.csv", to="xifdr")
    assert "1 rows are further matches of a spectrum" in caplog.text
    caplog.clear()
    convert(
        awkward.assign(excluded=["not the best", "", ""]),
        tmp_path / "run.csv",
        to="xifdr",
    )
    assert read_table(tmp_path / "run.csv")["PSMID"].tolist() == ["b", "c"]
    assert (
        "1 of 3 rows are left out" in caplog.text
        and "further matches" not in caplog.text
    )


@pytest.mark.slow
def test_a_folder_is_exported_at_its_own_cut(cli, save, tmp_path, no_report):
    config = save("fdr: {cut: 0.2}", "cut.yaml")
    part = save("\n".join(EXAMPLE.read_text().splitlines()[:500]))
    assert cli("fdr", part, "-o", tmp_path / "run", "--config", config).status == 0
    q_values = read_results(tmp_path / "run").csms["q_value"]
    assert (q_values <= 0.2).sum() > (q_values <= 0.05).sum() > 0
    for source, config, cut in [
        (tmp_path / "run", None, 0.2),
        (tmp_path / "run" / "csms.csv", None, 0.2),
        (read_results(tmp_path / "run"), None, 0.2),
        (tmp_path / "run", {"fdr": {"cut": 0.05}}, 0.05),
    ]:
        convert(source, tmp_path / "out.csv", to="xiview", config=config)
        assert (read_table(tmp_path / "out.csv")["PassThreshold"] == "True").sum() == (
            q_values <= cut
        ).sum()


def test_xiview_gets_equally_long_lists_and_the_rescored_score(read, table, tmp_path):
    convert(
        read(table).assign(rescored=[9, 8, 7], q_value=[0, 0.5, 1]),
        tmp_path / "out.csv",
        to="xiview",
    )
    row = read_table(tmp_path / "out.csv").iloc[1]
    assert row[
        ["Protein1", "PepPos1", "Decoy1", "Score", "PassThreshold"]
    ].tolist() == [*("P1;P3", "5;7", "False;False", "8", "False")]


def test_percolator_gets_numbers_and_a_field_for_each_protein(read, table, tmp_path):
    convert(read(table), tmp_path / "out.pin")
    header, _, second, _ = (
        line.split("\t") for line in (tmp_path / "out.pin").read_text().splitlines()
    )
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


def test_as_many_decoys_as_targets_give_a_warning_not_a_confident_zero(
    cli, save, tmp_path, no_report
):
    classes = [(0, 0)] * 16 + [(0, 1)] * 21 + [(1, 1)] * 21
    rows = (
        f"{n},{'A' * (n + 1)}KR,GKR,1,2,P{n},Q{n},{a},{b},{n * 7 % 58}\n"
        for n, (a, b) in enumerate(classes)
    )
    header = (
        "scan,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Protein1,Protein2,Decoy1,Decoy2,Score\n"
    )
    done = cli("fdr", save(header + "".join(rows)), "-o", tmp_path / "out")
    assert done.status == 0 and "No heteromeric link passes" in done.err
