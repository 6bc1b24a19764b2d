"""Which link sites the spectra settle, so that no export passes a guess off as one."""

import numpy as np
import pandas as pd

from xirtlike.formats.exports.common import linked_residues, numbers_in, text_in
from xirtlike.matches import SETTLED, bare
from xirtlike.runtime.console import log

SITE_COLUMNS = tuple(
    name + side
    for name in ("SiteProbability", "SiteCandidates", "SiteProbabilities")
    for side in "12"
)
_USUAL_SHARE_OFF_LYSINE = 0.3  # more than an NHS ester gives
_FEW = 2


def site_probability(table: pd.DataFrame) -> pd.Series:
    """That of each row's less certain site; NaN where no spectrum was seen."""
    first, second = (numbers_in(table, f"SiteProbability{side}") for side in "12")
    return pd.Series(np.fmin(first.to_numpy(), second.to_numpy()), table.index)


def site_is_settled(table: pd.DataFrame) -> pd.Series:
    """Whether both sites of each row are; missing where no spectrum was seen."""
    probability = site_probability(table)
    return (probability >= SETTLED).astype("boolean").mask(probability.isna())


def has_open_site(table: pd.DataFrame) -> pd.Series:
    """Whether a spectrum was seen and leaves a site of the row open."""
    return site_probability(table) < SETTLED


def open_candidates(matches: pd.DataFrame, side: str) -> dict[int, list[int]]:
    """By row, the residues of one peptide that an open site may be on."""
    is_open = numbers_in(matches, f"SiteProbability{side}") < SETTLED
    listed = text_in(matches, f"SiteCandidates{side}")
    peptides = matches[f"PepSeq{side}"]
    lengths = bare(peptides.mask(peptides == "", matches["PepSeq1"])).str.len()
    sites = matches[f"LinkPos{side}"]
    candidates = {}
    for row in matches.index[is_open & sites.notna()]:
        residues = range(1, lengths[row] + 1)
        stated = [int(text) for text in listed[row].split(";") if text.isdecimal()]
        others = [site for site in stated if site in residues and site != sites[row]]
        # Without a list, the site may be anywhere.
        candidates[row] = list(dict.fromkeys([sites[row], *(others or residues)]))
    return candidates


def site_columns(matches: pd.DataFrame) -> dict[str, pd.Series]:
    """The table's own columns on its sites, for an export that has room for them."""
    return {name: matches[name] for name in SITE_COLUMNS if name in matches}


def warn_of_open_sites(matches: pd.DataFrame, consequence: str) -> None:
    """Count the target matches with an open site, or else warn of unchecked sites."""
    is_link = matches["isTT"] & matches["LinkPos2"].notna()
    if count := (has_open_site(matches) & is_link).sum():
        log.warning(
            "The spectra of %d of %d target links leave a site open. %s",
            count,
            is_link.sum(),
            consequence,
        )
    warn_of_unchecked_sites(matches)


def warn_of_unchecked_sites(matches: pd.DataFrame) -> None:
    """Lysines are few in a peptide, but another residue has neighbours that fit too."""
    is_unchecked = site_probability(matches).isna()
    links = matches[matches["isTT"] & (matches["PepSeq2"] != "") & is_unchecked]
    off_lysine = 0
    for side in "12":
        is_inner = links[f"LinkPos{side}"] > 1
        off_lysine += ((linked_residues(links, side) != "K") & is_inner).sum()
    if off_lysine > max(_USUAL_SHARE_OFF_LYSINE * 2 * len(links), _FEW):
        log.warning(
            "%d of %d link sites are not on a lysine, and were not checked against a "
            "spectrum, so many may be guesses. To tell which, give --spectra to "
            "rescore or fdr.",
            off_lysine,
            2 * len(links),
        )
