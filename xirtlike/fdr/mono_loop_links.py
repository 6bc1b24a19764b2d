"""An FDR of their own for mono-links and loop-links, which are on a single peptide.

One peptide is one choice, so the FDR is decoys over targets. The unit is a sequence
with its sites, which a decoy has whether or not the engine names its protein.
"""

import re

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.fdr.cautions import rounded_up
from xirtlike.fdr.exclusions import NOT_A_CROSSLINK, is_outranked
from xirtlike.fdr.level_tables import item_ids
from xirtlike.fdr.protein_positions import protein_sites
from xirtlike.fdr.qvalues import DecoyRatios, best_q_values
from xirtlike.fdr.settings import FdrSettings
from xirtlike.fdr.sites import single_peptide_sites
from xirtlike.fdr.smooth import smooth_estimate
from xirtlike.fdr.support import support_columns
from xirtlike.fdr.tail import expected_decoys
from xirtlike.matches import bare, worse_peptide_fragments
from xirtlike.runtime.console import log

ID_COLUMN = "mono_loop_link_id"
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
    csms: pd.DataFrame, settings: FdrSettings, ratios: DecoyRatios
) -> tuple[pd.DataFrame, pd.Series]:
    """Estimate the FDR of the two kinds apart, by the search score.

    Returns:
        The best match of each sequence and site, best first, with its q-values and
        evidence; and for each row of `csms`, the id of the link that it supports. The
        table has no columns if there is no such link, or no decoy competed.
    """
    link_of_row = np.full(len(csms), -1)
    singles = _competing_singles(csms, settings)
    matches = singles[singles["type"] != ""]
    if matches.empty:
        return pd.DataFrame(), pd.Series(item_ids(link_of_row), csms.index)

    matches = _with_link_numbers(matches)
    links = _best_of_each(matches)
    # Loop-links often have no decoy, and borrow those of all single peptides.
    decoys = singles[singles["Decoy1"]]
    all_decoys = decoys.groupby("sequence")["Score"].max().to_numpy()
    estimates = [
        _estimate(group, all_decoys, settings, ratios)
        for _, group in links.groupby("type")
    ]
    links = links.join(pd.concat(estimates))

    passing = links[links["q_value_counted"] <= settings.lower_cut]
    lowest_passing = matches["type"].map(passing.groupby("type")["Score"].min())
    is_best = ~matches["link"].duplicated()
    supporting = matches[is_best | (matches["Score"] >= lowest_passing)]
    link_of_row[csms.index.get_indexer(supporting.index)] = supporting["link"]
    links = links.join(support_columns(csms, link_of_row))
    links = links.join(single_peptide_sites(supporting, links))
    links["needs_context"] = False
    links[ID_COLUMN] = item_ids(np.arange(len(links)))
    _tell_counts(links, settings.cut)
    return links, pd.Series(item_ids(link_of_row), csms.index)


def _competing_singles(csms: pd.DataFrame, settings: FdrSettings) -> pd.DataFrame:
    """The single peptides that are the best match of their spectrum, with `type`."""
    is_single = (csms["PepSeq1"] != "") & (csms["PepSeq2"] == "")
    singles = csms[is_single]
    singles = singles.assign(
        type=link_types(singles),
        sequence=bare(singles["PepSeq1"]).str.replace("I", "L"),
        Decoy1=~singles["isTT"],
    )
    if (singles["type"] == "").all():
        return singles
    # Engines may leave these decoys out. Ours says that they competed.
    if singles["isTT"].all() and "DecoysPerTarget" not in csms:
        log.info(
            "No single peptide is a decoy, so mono-links and loop-links get no FDR."
        )
        return singles[:0]

    is_best = ~is_outranked(csms)[is_single]
    has_no_other_reason = singles["excluded"] == NOT_A_CROSSLINK
    has_score = singles["Score"].notna()
    lacks_fragments = worse_peptide_fragments(singles) < settings.min_fragments
    return singles[is_best & has_no_other_reason & has_score & ~lacks_fragments]


def _estimate(
    links: pd.DataFrame,
    all_decoys: np.ndarray,
    settings: FdrSettings,
    ratios: DecoyRatios,
) -> pd.DataFrame:
    """`q_value`, `pep` and `q_value_counted` for the links of one kind."""
    score = links["Score"].to_numpy(float)
    is_decoy = links["Decoy1"].to_numpy(bool)
    decoy_class = is_decoy.astype(int)
    counted, _ = best_q_values(score, decoy_class, None, ratios)
    tail = expected_decoys(score, score[is_decoy], all_decoys)
    smooth, pep = smooth_estimate(score, decoy_class, tail, ratios)
    q = smooth if settings.estimate == "smooth" else counted
    columns = {"q_value": q, "pep": pep, "q_value_counted": counted}
    return pd.DataFrame(columns, links.index)


def link_types(singles: pd.DataFrame) -> pd.Series:
    """`MONO_LINK`, `LOOP_LINK` or "" for each match of one peptide.

    Engines give the linked sites, or write the linker as a modification.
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
    """The first residue that has a linker by name, else the first with a bare mass."""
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


def _with_link_numbers(matches: pd.DataFrame) -> pd.DataFrame:
    """The matches, best first, with their sites in order and the number of their `link`."""
    first = matches["LinkPos1"]
    second = matches["LinkPos2"]
    without_site = matches["PepSeq1"][first.isna()]
    found = {text: _modified_site(text) for text in without_site.unique()}
    first = first.fillna(without_site.map(found).astype("Int64"))
    is_reversed = (second < first).fillna(False)
    matches = matches.assign(
        LinkPos1=first.mask(is_reversed, second),
        LinkPos2=second.mask(is_reversed, first),
    )
    matches = matches.sort_values(["Score", "PepSeq1"], ascending=[False, True])
    by_link = matches.groupby(_LINK_KEY, dropna=False, sort=False)
    link, _ = pd.factorize(by_link.ngroup())
    return matches.assign(link=link, matches=by_link["Score"].transform("size"))


def _best_of_each(matches: pd.DataFrame) -> pd.DataFrame:
    links = matches.drop_duplicates("link").reset_index(drop=True)
    for side in "12":
        positions = protein_sites(links["PepPos1"], links[f"LinkPos{side}"])
        links[f"ProteinLinkPos{side}"] = pd.array(positions, "str")
    return links[_TABLE_COLUMNS]


def _tell_counts(links: pd.DataFrame, cut: float) -> None:
    for link_type, targets in links[links["isTT"]].groupby("type"):
        q = targets["q_value"]
        text = f"{link_type.capitalize()}s at {100 * cut:g}% FDR: {(q <= cut).sum()}."
        if q.min() > cut:
            text += (
                f" The lowest FDR at which any pass is {rounded_up(q.min())}, for "
                f"{(q == q.min()).sum()}."
            )
        log.info("%s", text)
