"""Which target matches make each link, and which proteins each link joins."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.report.links.link_ends import (
    link_keys,
    node_pairs,
    with_nodes,
    with_protein_sites,
)
from xirtlike.stored.result_folder import RunTables

# The reader can loosen the filter this far past the run's own cut.
_WIDEST_CUT = 0.05


@dataclass(frozen=True)
class LinkHierarchy:
    """The targets that a reader may want to see, the most important rows first.

    Attributes:
        level: What a link is: `residue_pairs`, or `peptide_pairs` where the input
            places no peptide.
        widest_cut: The highest q-value to which the tables are complete.
        pairs: Heteromeric rows of ppis.csv, with the names `node1` and `node2` of their
            proteins.
        links: Rows of the level's table, with `node1`, `node2`, the residues `site1`
            and `site2`, and a `key`.
        matches: Rows of csms.csv under their own index, with the `key` of their link
            and their `rank` in it, from 0.
    """

    level: str
    widest_cut: float
    pairs: pd.DataFrame
    links: pd.DataFrame
    matches: pd.DataFrame


def link_hierarchy(results: RunTables) -> LinkHierarchy:
    """Join what passes the widest cut, before or after rescoring, across the levels.

    Whatever supports an accepted protein pair is included too.
    """
    cut = results.summary.fdr_cut
    widest_cut = max(cut, _WIDEST_CUT)

    pairs = _targets(results.ppis)
    is_heteromeric = pairs["fdrGroup"] != "self"
    pairs = pairs[is_heteromeric & _ever_passes(pairs, widest_cut)]
    pairs = _by_importance(with_nodes(pairs), cut)
    accepted_pairs = pairs[pairs["q_value"] <= cut]

    level, links = _link_table(results)
    links = with_nodes(links)
    supports_a_pair = node_pairs(links).isin(node_pairs(accepted_pairs))
    links = links[_ever_passes(links, widest_cut) | supports_a_pair]
    links = _by_importance(links, cut)

    matches = _candidate_matches(results)
    key_of_link = link_keys(links, level)
    key_of_match = link_keys(matches, level)
    keys = pd.Index(key_of_link.unique())
    links = links.assign(key=keys.get_indexer(key_of_link))
    matches = matches.assign(key=keys.get_indexer(key_of_match))
    matches = _ranked(matches, widest_cut)
    return LinkHierarchy(level, widest_cut, pairs, links, matches)


def best_matches(results: RunTables) -> pd.DataFrame:
    """The best row of `csms` for each accepted link, the most important first."""
    hierarchy = link_hierarchy(results)
    links = hierarchy.links
    accepted = links[links["q_value"] <= results.summary.fdr_cut]
    matches = hierarchy.matches
    best = matches[matches["rank"] == 0]
    best = best[best["key"].isin(accepted["key"])]
    return results.csms.loc[best.index]


def _targets(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["isTT"]]


def _ever_passes(table: pd.DataFrame, cut: float) -> pd.Series:
    return (table["q_value_search"] <= cut) | (table["q_value"] <= cut)


def _link_table(results: RunTables) -> tuple[str, pd.DataFrame]:
    """The finest level at which targets can be told apart by their place."""
    residue_pairs = _targets(results.residue_pairs)
    is_placed = residue_pairs["ProteinLinkPos1"].str.contains(r"\d")
    if is_placed.any():
        return "residue_pairs", residue_pairs
    peptide_pairs = _targets(results.peptide_pairs)
    return "peptide_pairs", with_protein_sites(peptide_pairs)


def _by_importance(table: pd.DataFrame, cut: float) -> pd.DataFrame:
    """Put accepted rows first, then lost ones; in each, heteromeric before self."""
    is_accepted = table["q_value"] <= cut
    was_accepted = table["q_value_search"] <= cut
    is_self = table["fdrGroup"] == "self"
    fate = np.select([is_accepted, was_accepted], [0, 1], default=2)
    order = np.lexsort((-table["rescored"], is_self, fate))
    return table.iloc[order].reset_index(drop=True)


def _candidate_matches(results: RunTables) -> pd.DataFrame:
    """The few targets of an unfiltered list whose peptides reached the level above."""
    csms = results.csms
    peptide_pairs = _targets(results.peptide_pairs)
    peptides = pd.concat([peptide_pairs["PepSeq1"], peptide_pairs["PepSeq2"]])
    sequences = peptides.unique()
    competes = csms["isTT"] & csms["q_value"].notna()
    first_reached = csms["PepSeq1"].isin(sequences)
    second_reached = csms["PepSeq2"].isin(sequences)
    return with_protein_sites(csms[competes & first_reached & second_reached])


def _ranked(matches: pd.DataFrame, widest_cut: float) -> pd.DataFrame:
    """Rank the matches of each link, and list all best ones before any second best.

    Past `widest_cut`, only a link's best match is kept.
    """
    matches = matches[matches["key"] >= 0]
    matches = matches.sort_values("rescored", ascending=False, kind="stable")
    rank = matches.groupby("key").cumcount()
    is_kept = _ever_passes(matches, widest_cut) | (rank == 0)
    matches = matches.assign(rank=rank)[is_kept]
    return matches.sort_values(["rank", "key"])
