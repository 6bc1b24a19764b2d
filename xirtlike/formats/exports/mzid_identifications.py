"""The matches in mzIdentML: a result for each spectrum, an item for each peptide."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.exports import mzid_terms as terms
from xirtlike.formats.exports.common import (
    numbers_in,
    observed_mz,
    precursor_charges,
    ranks,
    spectrum_numbers,
)
from xirtlike.formats.exports.linker_mass import peptide_masses
from xirtlike.formats.exports.mzid_own_columns import own_params, unplaced_cells
from xirtlike.formats.exports.mzid_xml import cv_params, escaped
from xirtlike.formats.exports.open_sites import open_candidates
from xirtlike.formats.text.tables import as_text

_BATCH_ROWS = 5_000


def result_elements(
    matches: pd.DataFrame,
    references: pd.DataFrame,
    linker_masses: pd.Series,
    passes: pd.Series,
    first_peptides: pd.Series,
) -> Iterator[str]:
    """Write the `SpectrumIdentificationResult` elements, a batch of rows at a time.

    Args:
        matches: The table of matches. Every row has a peptide.
        references: For each match, the columns of `spectrum_references` and of
            `SequenceCollection.references`.
        linker_masses: Daltons for each row; NaN without a link.
        passes: For each row, whether it passes the threshold.
        first_peptides: `PepSeq1` as it should read back.
    """
    items = _item_values(matches, references, linker_masses)
    items["passes"] = passes
    unplaced = unplaced_cells(matches, items["location"], items["time"])
    unplaced["PepSeq1"] = first_peptides != matches["PepSeq1"]
    matches = matches.assign(PepSeq1=first_peptides)

    items = items.sort_values(["result", "rank"], kind="stable")
    items["opens"] = ~items["result"].duplicated(keep="first")
    items["closes"] = ~items["result"].duplicated(keep="last")
    for start in range(0, len(items), _BATCH_ROWS):
        batch = items.iloc[start : start + _BATCH_ROWS]
        rows = matches.loc[batch.index]
        ours = own_params(rows, unplaced.loc[batch.index])
        elements = _openings(batch)
        elements += _items(rows, batch, ours)
        elements += _closings(rows, batch)
        yield "".join(elements.tolist())


def _item_values(
    matches: pd.DataFrame, references: pd.DataFrame, linker_masses: pd.Series
) -> pd.DataFrame:
    """Add to the references each match's scores, rank and m/z, and its spectrum."""
    calculated = _calculated_mz(matches, linker_masses)
    observed = observed_mz(matches).fillna(references["precursor_mz"])
    # The schema demands an observed value.
    observed = observed.fillna(calculated).fillna(0)

    spectrum = [
        spectrum_numbers(matches),
        references["file"],
        references["native_id"],
    ]
    results = references.groupby(spectrum, sort=False).ngroup()
    items = references.assign(
        rank=ranks(matches),
        calculated_mz=calculated,
        observed_mz=observed,
        result=results,
        time=np.nan,
    )
    for side in "12":
        items[f"site{side}"] = _site_scores(matches, side)
    if "rp" in matches:
        items["time"] = matches["rp"].groupby(results).transform("first")
    for column, _ in terms.SCORES:
        items[column] = numbers_in(matches, column) if column in matches else np.nan
    return items


def _site_scores(matches: pd.DataFrame, side: str) -> pd.Series:
    """For each link, `end:probability:residue|residue:settled`, or else ""."""
    probability = numbers_in(matches, f"SiteProbability{side}")
    is_known = probability.notna() & matches["LinkPos2"].notna()
    if not is_known.any():
        return pd.Series("", matches.index, "str")
    verdicts = as_text(matches[f"LinkPos{side}"]) + ":true"
    of_open = {
        row: "|".join(map(str, sorted(sites))) + ":false"
        for row, sites in open_candidates(matches, side).items()
    }
    verdicts = pd.Series(of_open, matches.index, "str").fillna(verdicts)
    scores = f"{side}:" + probability.map("{:.3f}".format) + ":" + verdicts
    return scores.where(is_known, "")


def _calculated_mz(matches: pd.DataFrame, linker_masses: pd.Series) -> pd.Series:
    """Of each match's precursor; NaN where a mass or the charge is unknown."""
    masses = peptide_masses(matches) + linker_masses.fillna(0)
    # Some engines give a mono-link a site but no modification, and so no mass.
    is_mono_link = matches["LinkPos1"].notna() & matches["LinkPos2"].isna()
    mono_links = matches.loc[is_mono_link, ["PepSeq1", "LinkPos1"]]
    for row, text, site in mono_links.itertuples():
        modifications = Peptide.parse(text).modifications
        modified = {max(position, 1) for position, _ in modifications}
        if site not in modified:
            masses[row] = np.nan
    mz = masses / precursor_charges(matches) + PROTON
    return mz.round(6)


def _openings(items: pd.DataFrame) -> pd.Series:
    """The start tag of the result, for the first match of each spectrum."""
    attributes = _attributes(
        id="result" + as_text(items["result"]),
        spectrumID=items["native_id"].map(escaped),
        spectraData_ref="file" + as_text(items["file"]),
    )
    tags = "<SpectrumIdentificationResult" + attributes + ">\n"
    return tags.where(items["opens"], "")


def _closings(matches: pd.DataFrame, items: pd.DataFrame) -> pd.Series:
    """The scan, the time and the end tag, for the last match of each spectrum."""
    scans = cv_params(terms.SCAN, as_text(matches["scan"]))
    times = cv_params(terms.SCAN_TIME, as_text(items["time"]), "minute")
    closings = scans + times + "</SpectrumIdentificationResult>\n"
    return closings.where(items["closes"], "")


def _items(matches: pd.DataFrame, items: pd.DataFrame, ours: pd.Series) -> pd.Series:
    """Write one item for a single peptide, and two with equal scores for a crosslink.

    `ours` has the user parameters, which go into the first item.
    """
    row_numbers = as_text(matches.index.to_series())
    is_pair = matches["PepSeq2"] != ""
    shared_attributes = _attributes(
        chargeState=as_text(matches["Charge"].fillna(0)),
        experimentalMassToCharge=as_text(items["observed_mz"]),
        calculatedMassToCharge=as_text(items["calculated_mz"]),
        rank=as_text(items["rank"]),
        passThreshold=as_text(items["passes"]).str.lower(),
    )
    pair_numbers = row_numbers.where(is_pair, "")
    shared_params = cv_params(terms.CROSSLINK_ITEM, pair_numbers)
    for column, term in terms.SCORES:
        shared_params += cv_params(term, as_text(items[column]))

    def item(side: str, params: pd.Series) -> pd.Series:
        attributes = _attributes(
            id="item" + row_numbers + f"_{side}",
            peptide_ref=items[f"peptide{side}"],
        )
        opening = "<SpectrumIdentificationItem" + attributes + shared_attributes + ">"
        content = items[f"evidence{side}"] + params
        return opening + content + "</SpectrumIdentificationItem>\n"

    sites = {side: cv_params(terms.SITE_SCORE, items[f"site{side}"]) for side in "12"}
    of_loop = sites["2"].where(~is_pair, "")
    first = item("1", shared_params + sites["1"] + of_loop + ours)
    second = item("2", shared_params + sites["2"])
    return first + second.where(is_pair, "")


def _attributes(**values: pd.Series) -> pd.Series:
    """Write escaped attributes for each row; "" leaves one out."""
    written = []
    for name, cells in values.items():
        attribute = f' {name}="' + cells + '"'
        written.append(attribute.where(cells != "", ""))
    return sum(written[1:], start=written[0])
