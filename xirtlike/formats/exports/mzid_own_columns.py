"""What mzIdentML has no place for, kept as user parameters so that it reads back."""

import pandas as pd

from xirtlike.formats.exports.common import DECOY_RATIO, decoy_side_unknown
from xirtlike.formats.exports.mzid_terms import linker_term
from xirtlike.formats.exports.mzid_xml import user_params
from xirtlike.formats.exports.open_sites import SITE_COLUMNS
from xirtlike.formats.results.engines.mzidentml import OURS
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.text.tables import as_text
from xirtlike.matches import COLUMNS, RESULT_COLUMNS

_RESULT_COLUMNS = (
    *RESULT_COLUMNS,
    *SITE_COLUMNS,
    "ConsecutiveDelta",
    DECOY_RATIO,
    "fdrGroup",
    "excluded",
)
_CLASS_COLUMNS = ("Decoy1", "isTT", "isTD", "isDD")


def unplaced_cells(
    matches: pd.DataFrame, locations: pd.Series, times: pd.Series
) -> pd.DataFrame:
    """Find the cells that the standard elements would not give back.

    `locations` and `times` are those written for each match's spectrum.
    """
    flags = {"PSMID": pd.Series(True, index=matches.index)}
    for name, cells in matches.items():
        if _is_kept(str(name), cells):
            flags[str(name)] = cells.notna() & (cells != "")
    if "rp" in matches:
        flags["rp"] = times.notna() & (matches["rp"] != times)

    runs = {name: run_from_file(name) for name in locations.unique()}
    flags["run"] = matches["run"] != locations.map(runs)
    flags |= _unplaced_links(matches)
    flags |= _unplaced_proteins(matches)
    return pd.DataFrame(flags)


def own_params(matches: pd.DataFrame, unplaced: pd.DataFrame) -> pd.Series:
    """The user parameters of each match: its row number, and its flagged cells."""
    row_numbers = as_text(matches.index.to_series())
    params = user_params(OURS + "row", row_numbers)
    for name in unplaced.columns[unplaced.any()]:
        cells = as_text(matches[name])
        of_column = user_params(OURS + name, cells)
        params += of_column.where(unplaced[name], "")
    return params


def _is_kept(name: str, cells: pd.Series) -> bool:
    """Whether a column is a run's result, a dimension or evidence."""
    if name in COLUMNS:
        return False
    is_result = name in _RESULT_COLUMNS or name.endswith("_predicted")
    return is_result or cells.dtype.kind == "f"


def _unplaced_links(matches: pd.DataFrame) -> dict[str, pd.Series]:
    """Flag a linker that XLMOD calls otherwise, and the site of a mono-link."""
    names = matches["Crosslinker"]
    written_names = {}
    for name in names.unique():
        term = linker_term(name)
        written_names[name] = term.name if term else name
    has_link = matches["LinkPos2"].notna()
    written = names.map(written_names).where(has_link, "")
    return {
        "Crosslinker": names != written,
        "LinkPos1": matches["LinkPos1"].notna() & ~has_link,
    }


def _unplaced_proteins(matches: pd.DataFrame) -> dict[str, pd.Series]:
    """Flag decoy classes, proteins and positions for which stand-ins are written."""
    is_single = matches["PepSeq2"] == ""
    is_single_dd = is_single & matches["isDD"]
    class_is_unclear = decoy_side_unknown(matches) | is_single_dd
    flags = dict.fromkeys(_CLASS_COLUMNS, class_is_unclear)
    for side in "12":
        has_peptide = matches[f"PepSeq{side}"] != ""
        proteins = matches[f"Protein{side}"]
        starts = matches[f"PepPos{side}"]
        are_unequal = starts.str.count(";") != proteins.str.count(";")
        flags[f"Protein{side}"] = has_peptide & ((proteins == "") | are_unequal)
        flags[f"PepPos{side}"] = are_unequal
    return flags
