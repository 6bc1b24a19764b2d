"""An FDR of their own for mono-links and for loop-links, in which the linker sits on a single peptide.

One peptide is one choice, so the FDR is decoys over targets. The unit is a sequence with its sites, which
a decoy has as well as a target, whether or not the engine names the decoy's protein.
"""

import re

import numpy as np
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

# How the tokens of `chemistry.modifications` end that are a quenched linker, or one bound twice.
_QUENCHED = "(?:oh|nh2|tris)(?:[^a-z0-9]|$)"
_LOOPED = "loop(?:[^a-z0-9]|$)"
_COLUMNS = ["PepSeq1", "LinkPos1", "LinkPos2", "Protein1", "PepPos1", "isTT", "Score"]


def mono_and_loop_links(
    csms: pd.DataFrame, fdr_cut: float, ratios: DecoyRatios = ONE_DECOY_EACH
) -> pd.DataFrame:
    """Estimate the FDR of the two kinds apart, by the search score.

    Args:
        csms: The table of matches, with the column `excluded`.
        fdr_cut: The FDR at which the counts are told.
        ratios: Decoys per target.

    Returns:
        The best match of each sequence and site, best first: `type`, the peptide with its sites and
        proteins, `Decoy1`, `isTT`, the number of `matches`, `Score`, `q_value` and `pep`. The table has
        no columns if there is no such link, or if no single peptide is a decoy.
    """
    is_single = (csms["PepSeq2"] == "") & (csms["PepSeq1"] != "")
    types = _link_types(csms[is_single])
    if (types == "").all():
        return pd.DataFrame()
    if csms["isTT"][is_single].all():
        log.info(
            "No single peptide is a decoy, so mono-links and loop-links get no FDR."
        )
        return pd.DataFrame()

    takes_part = (
        (csms["excluded"] == NOT_A_CROSSLINK)
        & csms["Score"].notna()
        & ~is_outranked(csms)
    )
    types = types[(types != "") & takes_part[is_single]]
    if types.empty:
        return pd.DataFrame()
    links = _best_of_each(csms.loc[types.index, _COLUMNS].assign(type=types))
    for _, group in links.groupby("type"):
        scores = group["Score"].to_numpy(float)
        decoys = group["Decoy1"].to_numpy(int)
        q_values, _ = best_q_values(scores, decoys, None, ratios)
        links.loc[group.index, "q_value"] = q_values
        links.loc[group.index, "pep"] = error_probabilities(scores, decoys, ratios)
    _tell_counts(links, fdr_cut)
    return links


def _link_types(singles: pd.DataFrame) -> pd.Series:
    """Each single peptide's type, or "". Engines give the sites, or write the linker as a modification."""
    peptides = singles["PepSeq1"]
    is_loop = singles["LinkPos2"].notna() | peptides.str.contains(_LOOPED)
    is_mono = singles["LinkPos1"].notna() | peptides.str.contains(_QUENCHED)
    guessed = np.select([is_loop, is_mono], [LOOP_LINK, MONO_LINK], default="")
    types = pd.Series(guessed, index=singles.index, dtype="str")
    if "MatchType" in singles:  # our search says it
        stated = singles["MatchType"]
        types = types.mask(stated.isin([MONO_LINK, LOOP_LINK]), stated).mask(
            stated == "noncovalent", ""
        )
    return types


def _modified_site(text: str) -> int | None:
    """The first residue that carries a linker by name, else the first that carries a bare mass."""
    peptide = Peptide.parse(text)
    named = [
        at
        for at, token in peptide.modifications
        if re.search(f"{_QUENCHED}|{_LOOPED}", token)
    ]
    by_mass = [
        at for at, token in peptide.modifications if token.startswith(("+", "-"))
    ]
    positions = named or by_mass
    if not positions:
        return None
    return min(
        max(positions[0], 1), len(peptide.sequence)
    )  # a terminus counts as its residue


def _best_of_each(matches: pd.DataFrame) -> pd.DataFrame:
    unsited = matches["PepSeq1"][matches["LinkPos1"].isna()]
    sites = unsited.map({text: _modified_site(text) for text in unsited.unique()})
    matches = matches.assign(
        LinkPos1=matches["LinkPos1"].fillna(sites.astype("Int64")),
        sequence=bare(matches["PepSeq1"]).str.replace("I", "L"),
        Decoy1=~matches["isTT"],
    )
    matches = matches.sort_values(["Score", "PepSeq1"], ascending=[False, True])
    same_link = matches.groupby(
        ["type", "sequence", "LinkPos1", "LinkPos2", "Decoy1"], dropna=False
    )
    matches["matches"] = same_link["Score"].transform("size")
    links = matches[same_link.cumcount() == 0].reset_index(drop=True)
    for side in "12":
        positions = protein_sites(links["PepPos1"], links[f"LinkPos{side}"])
        links[f"ProteinLinkPos{side}"] = pd.array(positions, "str")
    places = [
        "PepSeq1",
        "LinkPos1",
        "LinkPos2",
        "Protein1",
        "PepPos1",
        "ProteinLinkPos1",
        "ProteinLinkPos2",
    ]
    return links[["type", *places, "Decoy1", "isTT", "matches", "Score"]]


def _tell_counts(links: pd.DataFrame, fdr_cut: float) -> None:
    accepted = links[links["isTT"] & (links["q_value"] <= fdr_cut)]
    for link_type, count in accepted["type"].value_counts().items():
        # Below this, a single decoy is half of what the cut allows.
        caution = (
            " That is too few to measure such an FDR; go by `pep`."
            if count * fdr_cut < 2
            else ""
        )
        log.info("%d %ss pass %g%% FDR.%s", count, link_type, 100 * fdr_cut, caution)
