"""An FDR of their own for mono-links and loop-links, which are on a single peptide.

One peptide is one choice, so the FDR is decoys over targets. The unit is a sequence
with its sites, which a decoy has whether or not the engine names its protein.
"""

import re

import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.fdr.exclusions import NOT_A_CROSSLINK, is_outranked
from xirtlike.fdr.pep import error_probabilities
from xirtlike.fdr.protein_positions import protein_sites
from xirtlike.fdr.qvalues import ONE_DECOY_EACH, DecoyRatios, best_q_values
from xirtlike.matches import bare
from xirtlike.runtime.console import log

MONO_LINK = "mono-link"
LOOP_LINK = "loop-link"

# How the modification tokens end that are a quenched linker, or one bound twice.
_QUENCHED = "(?:oh|nh2|tris)(?:[^a-z0-9]|$)"
_LOOPED = "loop(?:[^a-z0-9]|$)"
_LINKER = re.compile(f"{_QUENCHED}|{_LOOPED}")

_PEPTIDE_COLUMNS = ["PepSeq1", "LinkPos1", "LinkPos2", "Protein1", "PepPos1"]
_LINK_KEY = ["type", "sequence", "LinkPos1", "LinkPos2", "Decoy1"]
_TABLE_COLUMNS = [
    "type",
    *_PEPTIDE_COLUMNS,
    "ProteinLinkPos1",
    "ProteinLinkPos2",
    "Decoy1",
    "isTT",
    "matches",
    "Score",
]


def mono_and_loop_links(
    csms: pd.DataFrame, fdr_cut: float, ratios: DecoyRatios = ONE_DECOY_EACH
) -> pd.DataFrame:
    """Estimate the FDR of the two kinds apart, by the search score.

    Args:
        csms: The table of matches, with the column `excluded`.
        fdr_cut: The FDR at which the counts are told.
        ratios: Decoys per target.

    Returns:
        The best match of each sequence and site, best first: `type`, the peptide with
        its sites and proteins, `Decoy1`, `isTT`, the number of `matches`, `Score`,
        `q_value` and `pep`. The table has no columns if there is no such link, or if
        no single peptide is a decoy.
    """
    matches = _competing_matches(csms)
    if matches.empty:
        return pd.DataFrame()
    links = _best_of_each(matches)
    for _, group in links.groupby("type"):
        scores = group["Score"].to_numpy(float)
        decoys = group["Decoy1"].to_numpy(int)
        q_values, _ = best_q_values(scores, decoys, None, ratios)
        links.loc[group.index, "q_value"] = q_values
        links.loc[group.index, "pep"] = error_probabilities(scores, decoys, ratios)
    _tell_counts(links, fdr_cut)
    return links


def _competing_matches(csms: pd.DataFrame) -> pd.DataFrame:
    """Select the mono-links and loop-links that are the best match of their spectrum.

    Args:
        csms: The table of matches, with the column `excluded`.

    Returns:
        Those rows with their `type`; none if there are no decoys to compete with.
    """
    is_single = (csms["PepSeq1"] != "") & (csms["PepSeq2"] == "")
    singles = csms[is_single]
    types = _link_types(singles)
    has_linker = types != ""
    if not has_linker.any():
        return pd.DataFrame()
    if singles["isTT"].all():
        log.info(
            "No single peptide is a decoy, so mono-links and loop-links get no FDR."
        )
        return pd.DataFrame()

    is_best = ~is_outranked(csms)[is_single]
    has_no_other_reason = singles["excluded"] == NOT_A_CROSSLINK
    has_score = singles["Score"].notna()
    competes = has_linker & is_best & has_no_other_reason & has_score
    matches = singles[[*_PEPTIDE_COLUMNS, "isTT", "Score"]].assign(type=types)
    return matches[competes]


def _link_types(singles: pd.DataFrame) -> pd.Series:
    """Tell mono-links and loop-links from linear peptides.

    Engines give the linked sites, or write the linker as a modification.

    Args:
        singles: The matches of one peptide.

    Returns:
        `MONO_LINK`, `LOOP_LINK` or "" for each.
    """
    peptides = singles["PepSeq1"]
    is_mono = singles["LinkPos1"].notna() | peptides.str.contains(_QUENCHED)
    is_loop = singles["LinkPos2"].notna() | peptides.str.contains(_LOOPED)
    types = pd.Series("", index=singles.index, dtype="str")
    types[is_mono] = MONO_LINK
    types[is_loop] = LOOP_LINK
    if "MatchType" in singles:  # our search says it
        stated = singles["MatchType"]
        types[stated == MONO_LINK] = MONO_LINK
        types[stated == LOOP_LINK] = LOOP_LINK
        types[stated == "noncovalent"] = ""
    return types


def _modified_site(text: str) -> int | None:
    """Find the linker of a peptide for which the engine gives no site.

    Args:
        text: The peptide with its modifications.

    Returns:
        The first residue that has a linker by name, else the first with a bare mass.
    """
    peptide = Peptide.parse(text)
    by_name = []
    by_mass = []
    for position, token in peptide.modifications:
        if _LINKER.search(token):
            by_name.append(position)
        elif token.startswith(("+", "-")):
            by_mass.append(position)
    positions = by_name or by_mass
    if not positions:
        return None
    # A terminus counts as its residue.
    return min(max(positions[0], 1), len(peptide.sequence))


def _best_of_each(matches: pd.DataFrame) -> pd.DataFrame:
    """Gather the matches by type, sequence and sites.

    Args:
        matches: As `_competing_matches` gives them.

    Returns:
        The best match of each link, with `_TABLE_COLUMNS`.
    """
    sites = matches["LinkPos1"]
    without_site = matches["PepSeq1"][sites.isna()]
    found = {text: _modified_site(text) for text in without_site.unique()}
    found_sites = without_site.map(found).astype("Int64")
    sequences = bare(matches["PepSeq1"])
    matches = matches.assign(
        LinkPos1=sites.fillna(found_sites),
        sequence=sequences.str.replace("I", "L"),
        Decoy1=~matches["isTT"],
    )

    matches = matches.sort_values(["Score", "PepSeq1"], ascending=[False, True])
    by_link = matches.groupby(_LINK_KEY, dropna=False)
    matches["matches"] = by_link["Score"].transform("size")
    is_best = by_link.cumcount() == 0
    links = matches[is_best].reset_index(drop=True)
    for side in "12":
        positions = protein_sites(links["PepPos1"], links[f"LinkPos{side}"])
        links[f"ProteinLinkPos{side}"] = pd.array(positions, "str")
    return links[_TABLE_COLUMNS]


def _tell_counts(links: pd.DataFrame, fdr_cut: float) -> None:
    passes = links["q_value"] <= fdr_cut
    accepted = links[passes & links["isTT"]]
    for link_type, group in accepted.groupby("type"):
        caution = ""
        # Below this, a single decoy is half of what the cut allows.
        if len(group) * fdr_cut < 2:
            caution = (
                " That is too few to measure such an FDR: by their `pep`, "
                f"{group['pep'].mean():.0%} are wrong."
            )
        log.info(
            "%ss at %g%% FDR: %d.%s",
            link_type.capitalize(),
            100 * fdr_cut,
            len(group),
            caution,
        )
