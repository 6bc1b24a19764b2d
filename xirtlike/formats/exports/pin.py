"""Percolator's input, with peptides written as Kojak writes them for it."""

from pathlib import Path

import pandas as pd

from xirtlike.formats.exports.common import spectrum_numbers, usable
from xirtlike.formats.exports.decoy_sets import ratio_columns, with_one_decoy_each
from xirtlike.formats.exports.export_context import ExportContext
from xirtlike.formats.exports.open_sites import site_probability, warn_of_open_sites
from xirtlike.formats.text.arrow_text import formula_safe
from xirtlike.formats.text.cells import as_text, text_cells
from xirtlike.matches import EVIDENCE, peptide_lengths

_LABELS = {True: 1, False: -1}  # by isTT
_ENDS_A_FIELD = r'[\t\r\n"]'


def write_pin(matches: pd.DataFrame, path: Path, context: ExportContext) -> None:
    """Write the crosslinks that have a score."""
    is_pair = matches["PepSeq2"] != ""
    rows = is_pair & matches["Score"].notna()
    matches = usable(matches, rows, "Percolator", "two linked peptides and a score")
    matches = with_one_decoy_each(matches, context.decoys_per_target, "Percolator")
    warn_of_open_sites(
        matches, "Their peptides name the likeliest residue; see SiteProbability."
    )
    columns = {
        "SpecId": _fields(matches["PSMID"]),
        "Label": matches["isTT"].map(_LABELS),
        "ScanNr": _scan_numbers(matches),
        **_features(matches),
        **ratio_columns(matches, context.decoys_per_target),
        "Peptide": _peptides(matches),
        "Proteins": _proteins(matches),
    }
    cells = [as_text(column).tolist() for column in columns.values()]
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write("\t".join(columns) + "\n")
        for row in zip(*cells, strict=True):
            file.write("\t".join(row) + "\n")


def _fields(cells: pd.Series) -> pd.Series:
    """Text without what would end a field, since the format has no quoting."""
    text = cells.astype("str")
    plain = text.str.replace(_ENDS_A_FIELD, " ", regex=True).str.strip()
    safe = formula_safe(text_cells(plain))
    return pd.Series(safe, dtype="str").set_axis(cells.index)


def _scan_numbers(matches: pd.DataFrame) -> pd.Series:
    """Matches with one number compete, so scans serve only where there is one run."""
    is_one_run = matches["run"].nunique() == 1
    if is_one_run and not matches["scan"].hasnans:
        return matches["scan"]
    return spectrum_numbers(matches) + 1


def _features(matches: pd.DataFrame) -> dict[str, pd.Series]:
    """The score, the evidence with the median in its gaps, charges and lengths."""
    features = {"Score": matches["Score"]}
    for name in EVIDENCE:
        evidence = matches.get(name)
        if evidence is not None and evidence.count():
            features[name] = evidence.fillna(evidence.median())

    if (probability := site_probability(matches)).count():
        features["SiteProbability"] = probability.fillna(0)

    charges = matches["Charge"]
    for charge in sorted(charges.dropna().unique()):
        has_charge = charges.isin([charge])
        features[f"Charge{charge}"] = has_charge.astype(int)

    lengths = peptide_lengths(matches)
    features["LenShort"] = pd.Series(lengths.min(axis=0))
    features["LenLong"] = pd.Series(lengths.max(axis=0))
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
    one_each = listed.str.split(";").explode()
    by_match = _fields(one_each).groupby(level=0)
    return by_match.agg("\t".join)
