"""Percolator's input, with peptides written as Kojak writes them for it."""

from pathlib import Path

import pandas as pd

from xirtlike.formats.exports.common import spectrum_numbers, usable
from xirtlike.formats.exports.context import ExportContext
from xirtlike.formats.text.tables import as_text, formula_safe, text_cells
from xirtlike.matches import EVIDENCE, bare


def write_pin(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write the crosslinks that have a score.

    Args:
        matches: The table of matches.
        path: The file to write.
        context: Not used.

    Raises:
        InputError: There is no such row.
    """
    rows = (matches["PepSeq2"] != "") & matches["Score"].notna()
    matches = usable(matches, rows, "Percolator", "two linked peptides and a score")
    table = pd.DataFrame(
        {
            "SpecId": _fields(matches["PSMID"]),
            "Label": matches["isTT"].map({True: 1, False: -1}),
            "ScanNr": _scan_numbers(matches),
            **_features(matches),
            "Peptide": _peptides(matches),
            "Proteins": _proteins(matches),
        }
    )
    columns = [as_text(cells).tolist() for _, cells in table.items()]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\t".join(table.columns) + "\n")
        for row in zip(*columns, strict=True):
            file.write("\t".join(row) + "\n")


def _fields(cells: pd.Series) -> pd.Series:
    """Text without what would end a field, since the format has no quoting."""
    plain = cells.astype("str").str.replace(r'[\t\r\n"]', " ", regex=True).str.strip()
    safe = formula_safe(text_cells(plain))
    return pd.Series(safe, dtype="str").set_axis(cells.index)


def _scan_numbers(matches: pd.DataFrame) -> pd.Series:
    """Matches with one number compete, so scans serve only where there is one run."""
    if matches["run"].nunique() == 1 and matches["scan"].notna().all():
        return matches["scan"]
    return spectrum_numbers(matches) + 1


def _features(matches: pd.DataFrame) -> dict[str, pd.Series]:
    features = {"Score": matches["Score"]}
    for name in EVIDENCE:
        if name in matches and matches[name].notna().any():
            features[name] = matches[name].fillna(matches[name].median())
    for charge in sorted(matches["Charge"].dropna().unique()):
        has_charge = (matches["Charge"] == charge).fillna(False)
        features[f"Charge{charge}"] = has_charge.astype(int)
    lengths = pd.DataFrame(
        {side: bare(matches[f"PepSeq{side}"]).str.len() for side in "12"}
    )
    features["LenShort"] = lengths.min(axis=1)
    features["LenLong"] = lengths.max(axis=1)
    return features


def _peptides(matches: pd.DataFrame) -> pd.Series:
    """`X.PEPKR(4)--SEKR(3).X`, where X is a flanking residue that we do not know."""
    first = matches["PepSeq1"] + "(" + as_text(matches["LinkPos1"]) + ")"
    second = matches["PepSeq2"] + "(" + as_text(matches["LinkPos2"]) + ")"
    return "X." + first + "--" + second + ".X"


def _proteins(matches: pd.DataFrame) -> pd.Series:
    """The last column spills over: each protein has a field of its own."""
    first = matches["Protein1"]
    second = matches["Protein2"]
    listed = first.where(first == second, first + ";" + second)
    listed = listed.str.strip(";").replace("", "unknown")
    one_each = _fields(listed.str.split(";").explode())
    return one_each.groupby(level=0).agg("\t".join)
