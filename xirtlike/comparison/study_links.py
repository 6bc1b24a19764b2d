"""The accepted links of a whole study, and the matches that each rests on."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.decoy_ratio import stated_decoy_ratio
from xirtlike.fdr.exclusions import is_outranked
from xirtlike.fdr.mono_loop_links import link_types
from xirtlike.fdr.qvalues import best_q_values

LINK = ["Protein1", "ProteinLinkPos1", "Protein2", "ProteinLinkPos2"]
CROSSLINK = "crosslink"

_LINEAR_FDR = 0.01
_MOST_LINEAR_PEPTIDES = 2000

# What the tables of a run say of a link, where they have it.
_DETAILS = [
    "Gene1",
    "Gene2",
    "fdrGroup",
    "SiteProbability1",
    "SiteProbability2",
    "SiteCandidates1",
    "SiteCandidates2",
    "residue_pair_id",
    "q_value",
    "pep",
]


@dataclass(frozen=True)
class StudyLinks:
    """Links are numbered by their row.

    Attributes:
        links: `LINK`, `type` and details. Mono- and loop-links have no `Protein2`.
        matches: Rows of the table of matches, with their `link`.
    """

    links: pd.DataFrame
    matches: pd.DataFrame

    def keeping(self, is_kept: np.ndarray) -> "StudyLinks":
        """Some of the links, numbered from 0 again."""
        numbers = np.cumsum(is_kept) - 1
        matches = self.matches[is_kept[self.matches["link"]]]
        return StudyLinks(
            self.links[is_kept].reset_index(drop=True),
            matches.assign(link=numbers[matches["link"]]),
        )


def study_links(
    matches: pd.DataFrame, residue_pairs: pd.DataFrame, single_links: pd.DataFrame
) -> StudyLinks:
    """Join accepted links with their matches.

    Args:
        matches: Those that count towards a link.
        residue_pairs: The accepted ones.
        single_links: The accepted mono- and loop-links; it may have no columns.
    """
    links = residue_pairs.assign(type=CROSSLINK).reset_index(drop=True)
    numbers = pd.Series(links.index, links["residue_pair_id"])
    link = matches["residue_pair_id"].map(numbers)
    if len(single_links):
        sites, numbers = _by_site(single_links)
        link = link.fillna(matches["mono_loop_link_id"].map(numbers + len(links)))
        links = pd.concat([links, sites], ignore_index=True)
    columns = [*LINK, "type", *(name for name in _DETAILS if name in links)]
    texts = [name for name in columns if pd.api.types.is_string_dtype(links[name])]
    links = links[columns].fillna(dict.fromkeys({*LINK, *texts}, ""))
    of_links = matches[link.notna()].assign(link=link.dropna().astype(int))
    return StudyLinks(links, of_links)


def linear_matches(csms: pd.DataFrame) -> pd.DataFrame:
    """The confident matches of peptides without a linker, to align and normalise on."""
    is_single = (csms["PepSeq1"] != "") & (csms["PepSeq2"] == "")
    singles = csms[is_single & ~is_outranked(csms)]
    linear = singles[link_types(singles) == ""]
    is_decoy = ~linear["isTT"].to_numpy()
    score = linear["Score"].to_numpy(float)
    ratios = (stated_decoy_ratio(csms) or 1,)
    q, _ = best_q_values(score, is_decoy.astype(int), ratios=ratios)
    confident = linear[~is_decoy & (q <= _LINEAR_FDR)]
    most_often = confident["PepSeq1"].value_counts().index[:_MOST_LINEAR_PEPTIDES]
    return confident[confident["PepSeq1"].isin(most_often)]


def _by_site(single_links: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Join the peptides of one site. Returns the sites, and the site of each id."""
    has_place = single_links["ProteinLinkPos1"] != ""
    alone = single_links["mono_loop_link_id"].where(~has_place)
    place = ["type", "Protein1", "ProteinLinkPos1", "ProteinLinkPos2"]
    best_first = single_links.assign(alone=alone).sort_values("q_value", kind="stable")
    site = best_first.groupby([*place, "alone"], sort=False, dropna=False).ngroup()
    sites = best_first[~site.duplicated()].assign(Protein2="")
    return sites, site.set_axis(best_first["mono_loop_link_id"])
