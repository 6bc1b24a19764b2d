"""The `SpectrumIdentificationList` of mzIdentML: a result for each spectrum, an item for each peptide.

What the standard has no place for goes into user parameters, so that the table of matches reads back.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.common import (
    charges,
    numbers_in,
    observed_mz,
    ranks,
    spectrum_numbers,
)
from xirtlike.formats.exports.linker_mass import peptide_masses
from xirtlike.formats.exports.mzid_sequences import decoy_side_unknown
from xirtlike.formats.exports.mzid_terms import cv_params, escaped, user_params
from xirtlike.formats.results.engines.mzidentml import OURS
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.formats.text.tables import as_text
from xirtlike.matches import COLUMNS, RESULT_COLUMNS

_RESULT_COLUMNS = (*RESULT_COLUMNS, "fdrGroup", "excluded")
_BATCH_ROWS = 5_000


def result_elements(
    matches: pd.DataFrame,
    references: pd.DataFrame,
    linker_masses: pd.Series,
    passes: pd.Series,
) -> Iterator[str]:
    """Write the `SpectrumIdentificationResult` elements, a batch of rows at a time.

    Args:
        matches: The table of matches. Every row has a peptide.
        references: For each match, the columns of `spectrum_references` and of
            `SequenceCollection.references`.
        linker_masses: Daltons for each row; NaN without a link.
        passes: For each row, whether it passes the threshold.
    """
    items = references.assign(rank=ranks(matches), passes=passes)
    items["calculated_mz"] = _calculated_mz(matches, linker_masses)
    observed = observed_mz(matches).fillna(references["precursor_mz"])
    items["observed_mz"] = observed.fillna(items["calculated_mz"]).fillna(
        0
    )  # the schema demands one
    for column in {column for column, _ in terms.SCORES}:
        items[column] = numbers_in(matches, column) if column in matches else np.nan

    spectra = [spectrum_numbers(matches), items["file"], items["native_id"]]
    items["result"] = items.groupby(spectra, sort=False).ngroup()
    items = items.sort_values(["result", "rank"], kind="stable")
    items["opens"] = ~items["result"].duplicated(keep="first")
    items["closes"] = ~items["result"].duplicated(keep="last")
    times = matches["rp"] if "rp" in matches else pd.Series(np.nan, index=matches.index)
    items["time"] = times.groupby(items["result"]).transform("first")

    unplaced = _unplaced_values(matches, items.sort_index())
    for start in range(0, len(items), _BATCH_ROWS):
        batch = items.iloc[start : start + _BATCH_ROWS]
        rows = matches.loc[batch.index]
        elements = (
            _openings(batch)
            + _items(rows, batch, unplaced.loc[batch.index])
            + _closings(rows, batch)
        )
        yield "".join(elements.tolist())


def _calculated_mz(matches: pd.DataFrame, linker_masses: pd.Series) -> pd.Series:
    masses = peptide_masses(matches) + linker_masses.fillna(0)
    # Some engines give a mono-link a site but no modification, and so no mass.
    mono_links = matches[matches["LinkPos1"].notna() & matches["LinkPos2"].isna()]
    for row, text, site in mono_links[["PepSeq1", "LinkPos1"]].itertuples():
        modified = {
            max(position, 1) for position, _ in Peptide.parse(text).modifications
        }
        if site not in modified:
            masses[row] = np.nan
    return (masses / charges(matches) + PROTON).round(6)


def _unplaced_values(matches: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """For each column of ours, flag the rows whose value the standard elements would not give back."""
    flags = {"PSMID": pd.Series(True, index=matches.index)}
    for name, cells in matches.items():
        is_result = name in _RESULT_COLUMNS or str(name).endswith("_predicted")
        if name not in COLUMNS and (is_result or cells.dtype.kind == "f"):
            flags[str(name)] = cells.notna() & (cells != "")
    if "rp" in matches:  # the result holds the time of its spectrum
        flags["rp"] = matches["rp"].ne(items["time"]) & items["time"].notna()

    runs = {
        location: run_from_file(location) for location in items["location"].unique()
    }
    flags["run"] = matches["run"] != items["location"].map(runs)
    has_link = matches["LinkPos2"].notna()
    linker_names = {
        name: _written_name(name) for name in matches["Crosslinker"].unique()
    }
    flags["Crosslinker"] = matches["Crosslinker"] != matches["Crosslinker"].map(
        linker_names
    ).where(has_link, "")
    flags["LinkPos1"] = matches["LinkPos1"].notna() & ~has_link

    is_single = matches["PepSeq2"] == ""
    class_unclear = decoy_side_unknown(matches) | (matches["isDD"] & is_single)
    flags |= dict.fromkeys(("Decoy1", "isTT", "isTD", "isDD"), class_unclear)
    for side in "12":
        proteins = matches[f"Protein{side}"]
        flags[f"Protein{side}"] = (proteins == "") & (matches[f"PepSeq{side}"] != "")
        flags[f"PepPos{side}"] = matches[f"PepPos{side}"].str.count(
            ";"
        ) != proteins.str.count(";")
    return pd.DataFrame(flags)


def _written_name(crosslinker: str) -> str:
    term = terms.linker_term(crosslinker)
    return term.name if term else crosslinker


def _openings(items: pd.DataFrame) -> pd.Series:
    """The start tag of the result, for the first match of each spectrum."""
    tags = '<SpectrumIdentificationResult id="result' + as_text(items["result"])
    tags += '" spectrumID="' + items["native_id"].map(escaped)
    tags += '" spectraData_ref="file' + as_text(items["file"]) + '">\n'
    return tags.where(items["opens"], "")


def _closings(matches: pd.DataFrame, items: pd.DataFrame) -> pd.Series:
    """The scan, the time and the end tag of the result, for the last match of each spectrum."""
    scans = cv_params(terms.SCAN, as_text(matches["scan"]))
    times = cv_params(terms.SCAN_TIME, as_text(items["time"]), "minute")
    return (scans + times + "</SpectrumIdentificationResult>\n").where(
        items["closes"], ""
    )


def _items(
    matches: pd.DataFrame, items: pd.DataFrame, unplaced: pd.DataFrame
) -> pd.Series:
    """One item for a single peptide. Two for a crosslink, which share their attributes and scores."""
    row_numbers = as_text(matches.index.to_series())
    is_pair = matches["PepSeq2"] != ""
    attributes = _item_attributes(matches, items)

    shared = cv_params(terms.CROSSLINK_ITEM, row_numbers.where(is_pair, ""))
    for column, term in terms.SCORES:
        shared += cv_params(term, as_text(items[column]))
    ours = user_params(f"{OURS}row", row_numbers)
    for column in unplaced.columns[unplaced.any()]:
        ours += user_params(OURS + column, as_text(matches[column])).where(
            unplaced[column], ""
        )

    def item(side: str, params: pd.Series) -> pd.Series:
        tags = '<SpectrumIdentificationItem id="item' + row_numbers + f'_{side}"'
        tags += ' peptide_ref="' + items[f"peptide{side}"] + '"' + attributes + ">"
        return (
            tags + items[f"evidence{side}"] + params + "</SpectrumIdentificationItem>\n"
        )

    return item("1", shared + ours) + item("2", shared).where(is_pair, "")


def _item_attributes(matches: pd.DataFrame, items: pd.DataFrame) -> pd.Series:
    values = {
        "chargeState": as_text(matches["Charge"].fillna(0)),
        "experimentalMassToCharge": as_text(items["observed_mz"]),
        "calculatedMassToCharge": as_text(items["calculated_mz"]),
        "rank": as_text(items["rank"]),
        "passThreshold": as_text(items["passes"]).str.lower(),
    }
    attributes = pd.Series("", index=items.index, dtype="str")
    for name, cells in values.items():
        attributes += (f' {name}="' + cells + '"').where(cells != "", "")
    return attributes
