"""Time and memory of `xirtlike convert` on simulated matches: python -m benchmarks.formats [LAYOUT...]"""

import os
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

from benchmarks.measure import SHARED, xirtlike
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.text.cells import as_text
from xirtlike.formats.text.tables import write_table
from xirtlike.matches import bare
from xirtlike.simulate.matches import simulate_matches

PAIRS = 50_000  # with a tenth of the rows right, this gives a million rows
LAYOUTS = ("ours", "wide", "spreadsheet", "kojak", "plink")


def write_wide(matches: pd.DataFrame, path: Path) -> None:
    """As wide as xiFDR's table: two descriptions and 40 further numbers."""
    description = " A simulated protein, subunit alpha OS=Escherichia coli (strain K12) OX=83333 PE=1 SV=2"
    extra = {
        f"Description{side}": matches[f"Protein{side}"] + description for side in "12"
    }
    extra |= dict.fromkeys(
        (f"feature{number}" for number in range(40)), as_text(matches["Score"].round(3))
    )
    write_table(matches.assign(**extra), path)


def write_spreadsheet(matches: pd.DataFrame, path: Path) -> None:
    """Semicolons and decimal commas."""
    matches.to_csv(path, sep=";", decimal=",", index=False)


def write_kojak(matches: pd.DataFrame, path: Path) -> None:
    columns = {
        "Scan Number": matches["scan"],
        "Ret Time": matches["rp"],
        "Charge": matches["Charge"],
    }
    columns |= {"Score": matches["Score"], "dScore": matches["Score"] / 2}
    for side in "12":
        peptides = (
            matches[f"PepSeq{side}"].str.replace("cm", "").str.replace("ox", "[15.99]")
        )
        columns |= {
            f"Peptide #{side}": peptides,
            f"Linked AA #{side}": matches[f"LinkPos{side}"],
        }
        columns |= {
            f"Protein #{side}": matches[f"Protein{side}"],
            f"Protein #{side} Site": _sites(matches, side),
        }
    write_table(pd.DataFrame(columns), path)


def write_plink(matches: pd.DataFrame, path: Path) -> None:
    first, second = bare(matches["PepSeq1"]), bare(matches["PepSeq2"])
    scans, methionine = as_text(matches["scan"]), first.str.find("M") + 1
    links = [as_text(matches[f"LinkPos{side}"]) for side in "12"]
    places = [
        matches[f"Protein{side}"] + "(" + _sites(matches, side) + ")" for side in "12"
    ]
    columns = {
        "Title": matches["run"] + "." + scans + "." + scans + ".3.0.dta",
        "Charge": matches["Charge"],
        "Peptide": first + "(" + links[0] + ")-" + second + "(" + links[1] + ")",
        "Modifications": ("Oxidation[M](" + as_text(methionine) + ")").where(
            methionine > 0, "null"
        ),
        "SVM_Score": matches["Score"],
        "Target_Decoy": 2 - matches["isTD"] - 2 * matches["isDD"],
        "Proteins": (places[0] + "-" + places[1] + "/").where(matches["isTT"], ""),
    }
    write_table(pd.DataFrame(columns), path)


def _sites(matches: pd.DataFrame, side: str) -> pd.Series:
    starts = matches[f"PepPos{side}"].str.replace(";.*", "", regex=True).astype(int)
    return as_text(starts + matches[f"LinkPos{side}"] - 1)


def write_inputs(folder: Path, layouts: list[str]) -> None:
    matches, _ = simulate_matches(pairs=PAIRS, right_share=0.1)
    writers = dict(
        zip(
            LAYOUTS,
            (write_table, write_wide, write_spreadsheet, write_kojak, write_plink),
            strict=True,
        )
    )
    for layout in layouts:
        writers[layout](matches, folder / f"{layout}.csv")
    write_table(matches.head(100_000), folder / "part.csv")
    print(f"{len(matches):,} simulated matches")


def convert(label: str, *arguments: object) -> None:
    before = os.times()
    peak = xirtlike("convert", *arguments, "--threads", 1).gigabytes
    after = os.times()
    seconds = after.children_user - before.children_user
    seconds += after.children_system - before.children_system
    print(f"{label}: {seconds:.1f} processor s, {peak:.2f} GB", flush=True)


def main(layouts: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        # In a process of its own, since a child's peak memory starts from its parent's.
        writer = get_context("spawn").Process(
            target=write_inputs, args=(folder, layouts)
        )
        writer.start()
        writer.join()
        table = folder / "out.csv"
        for layout in layouts:
            convert(layout, folder / f"{layout}.csv", "-o", table)
        for to in ("xifdr", "pin", "mzid"):
            export = folder / f"out.{to}"
            convert(
                f"100,000 rows to {to}", folder / "part.csv", "-o", export, "--to", to
            )
        convert("those from mzid", folder / "out.mzid", "-o", table)

    lysate = SHARED / "data" / "ecoli-bs3" / "half.parquet"
    if lysate.exists():
        start = time.process_time()
        matches = read_matches(lysate, purpose="fdr")
        seconds = time.process_time() - start
        print(f"reading {len(matches):,} real matches: {seconds:.1f} processor s")


if __name__ == "__main__":
    main(sys.argv[1:] or list(LAYOUTS))
