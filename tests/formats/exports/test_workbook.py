import openpyxl
import pandas as pd

import xirtlike
from xirtlike.jobs.accepted_workbook import write_accepted_workbook


def test_positions_are_numbers_and_lists_of_them_text(read, table, tmp_path):
    matches = read(table).assign(isTT=[True, True, False], isTD=False, Decoy2=False)
    matches = matches.assign(Protein2="P2", Decoy1=False, scan=[1234567, 2, 3])
    matches.loc[2, ["Decoy1", "isTD", "isDD"]] = [True, True, False]
    run = xirtlike.control_fdr(matches, config={"fdr": {"estimate": "counted"}})
    write_accepted_workbook(run, tmp_path / "accepted.xlsx")
    header, *rows = openpyxl.load_workbook(tmp_path / "accepted.xlsx")["Matches"].values
    sheet = pd.DataFrame(rows, columns=header)
    assert sheet["PepPos1"].tolist() == [10, "5;7"]
    assert sheet["scan"].tolist() == [1234567, 2]
    assert "rescored" not in sheet  # it would only repeat the score
