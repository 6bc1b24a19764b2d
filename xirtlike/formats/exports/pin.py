"""Percolator's input, with peptides written as Kojak writes them for it."""

from pathlib import Path

import pandas as pd

from xirtlike.formats.exports.common import usable
from xirtlike.formats.text.tables import as_text, formula_safe, text_cells
from xirtlike.matches import EVIDENCE, bare


def write_pin(matches: pd.DataFrame, path: Path) -> None:
    rows = (matches["PepSeq2"] != "") & matches["Score"].notna()
    matches = usable(matches, rows, "Percolator", "two linked peptides and a score")
    first, second = (
        matches[f"PepSeq{side}"] + "(" + as_text(matches[f"LinkPos{side}"]) + ")" for side in "12"
    )
    proteins = matches["Protein1"].where(
        matches["Protein1"] == matches["Protein2"], matches["Protein1"] + ";" + matches["Protein2"]
    )
    table = pd.DataFrame(
        {
            "SpecId": _fields(matches["PSMID"]),
            "Label": matches["isTT"].map({True: 1, False: -1}),
            "ScanNr": _spectrum_numbers(matches),
            **_features(matches),
            "Peptide": "X." + first + "--" + second + ".X",  # the flanking residues are unknown
            "Proteins": _fields(proteins.str.strip(";").replace("", "unknown").str.split(";").explode())
            .groupby(level=0)
            .agg("\t".join),
        }
    )
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\t".join(table.columns) + "\n")
        columns = (as_text(column).tolist() for _, column in table.items())
        file.writelines("\t".join(row) + "\n" for row in zip(*columns, strict=True))


def _fields(cells: pd.Series) -> pd.Series:
    """The format has no quoting."""
    plain = cells.astype("str").str.replace(r'[\t\r\n"]', " ", regex=True).str.strip()
    return pd.Series(formula_safe(text_cells(plain)), dtype="str").set_axis(cells.index)


def _spectrum_numbers(matches: pd.DataFrame) -> pd.Series:
    """Matches with one number compete, so scans serve only where there is one run."""
    if matches["run"].nunique() == 1 and matches["scan"].notna().all():
        return matches["scan"]
    scans = matches["scan"].fillna(pd.Series(-1 - matches.index))
    return matches.groupby([matches["run"], scans], sort=False).ngroup() + 1


def _features(matches: pd.DataFrame) -> dict[str, pd.Series]:
    lengths = pd.DataFrame({side: bare(matches[f"PepSeq{side}"]).str.len() for side in "12"})
    evidence = [name for name in EVIDENCE if name in matches and matches[name].notna().any()]
    charges = sorted(matches["Charge"].dropna().unique())
    return {
        "Score": matches["Score"],
        **{name: matches[name].fillna(matches[name].median()) for name in evidence},
        **{f"Charge{charge}": (matches["Charge"] == charge).fillna(False).astype(int) for charge in charges},
        "LenShort": lengths.min(axis=1),
        "LenLong": lengths.max(axis=1),
    }
