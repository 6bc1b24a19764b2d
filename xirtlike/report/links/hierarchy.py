"""Which target matches make each link, and which proteins each link joins."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.protein_positions import protein_sites
from xirtlike.stored.result_folder import Results

# The reader can loosen the filter this far past the run's own cut.
_WIDEST_CUT = 0.05


@dataclass(frozen=True)
class LinkHierarchy:
    """The targets that a reader may want to see. Each table has the most important rows first.

    Attributes:
        level: What a link is: `residue_pairs`, or `peptide_pairs` where the input places no peptide.
        widest_cut: The highest q-value to which the tables are complete.
        pairs: Heteromeric rows of ppis.csv, with the names `node1` and `node2` of their proteins.
        links: Rows of the level's table, with `node1`, `node2`, the residues `site1` and `site2`,
            and a `key`.
        matches: Rows of csms.csv under their own index, with the `key` of their link and their
            `rank` in it, from 0.
    """

    level: str
    widest_cut: float
    pairs: pd.DataFrame
    links: pd.DataFrame
    matches: pd.DataFrame


def link_hierarchy(results: Results) -> LinkHierarchy:
    """Join the levels of a finished run.

    Args:
        results: The run.

    Returns:
        The protein pairs, links and matches that pass the widest cut before or after rescoring, and
        whatever supports an accepted protein pair.
    """
    cut = results.summary.fdr_cut
    widest_cut = max(cut, _WIDEST_CUT)

    pairs = _targets(results.ppis)
    pairs = pairs[(pairs["fdrGroup"] != "self") & _ever_passes(pairs, widest_cut)]
    pairs = _by_importance(_with_nodes(pairs), cut)

    level, links = _link_table(results)
    links = _with_nodes(links)
    accepted_pairs = _node_pairs(pairs[pairs["q_value"] <= cut])
    supports_a_pair = _node_pairs(links).isin(accepted_pairs)
    links = _by_importance(
        links[_ever_passes(links, widest_cut) | supports_a_pair], cut
    )

    matches = _candidate_matches(results)
    link_keys = _link_keys(links, level)
    distinct_keys = pd.Index(link_keys.unique())
    links = links.assign(key=distinct_keys.get_indexer(link_keys))
    matches = matches.assign(key=distinct_keys.get_indexer(_link_keys(matches, level)))
    return LinkHierarchy(level, widest_cut, pairs, links, _ranked(matches, widest_cut))


def best_matches(results: Results) -> pd.DataFrame:
    """The best match of each accepted link, as rows of `results.csms`, the most important link first."""
    hierarchy = link_hierarchy(results)
    links = hierarchy.links
    accepted_keys = links.loc[links["q_value"] <= results.summary.fdr_cut, "key"]
    matches = hierarchy.matches
    is_best = (matches["rank"] == 0) & matches["key"].isin(accepted_keys)
    return results.csms.loc[matches.index[is_best]]


def _targets(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["isTT"]]


def _ever_passes(table: pd.DataFrame, cut: float) -> pd.Series:
    return (table["q_value"] <= cut) | (table["q_value_search"] <= cut)


def _link_table(results: Results) -> tuple[str, pd.DataFrame]:
    """The finest level at which targets can be told apart by their place."""
    residue_pairs = _targets(results.residue_pairs)
    if residue_pairs["ProteinLinkPos1"].str.contains(r"\d").any():
        return "residue_pairs", residue_pairs
    return "peptide_pairs", _with_protein_sites(_targets(results.peptide_pairs))


def _with_protein_sites(table: pd.DataFrame) -> pd.DataFrame:
    sites = {}
    for side in (1, 2):
        positions = protein_sites(table[f"PepPos{side}"], table[f"LinkPos{side}"])
        sites[f"ProteinLinkPos{side}"] = pd.array(positions, "str")
    return table.assign(**sites)


def _by_importance(table: pd.DataFrame, cut: float) -> pd.DataFrame:
    """Accepted rows, then lost ones, then the rest; in each, heteromeric before self and best first."""
    is_accepted = table["q_value"] <= cut
    was_accepted = table["q_value_search"] <= cut
    fate = np.select([is_accepted, was_accepted], [0, 1], default=2)
    order = np.lexsort((-table["rescored"], table["fdrGroup"] == "self", fate))
    return table.iloc[order].reset_index(drop=True)


def _candidate_matches(results: Results) -> pd.DataFrame:
    """The target matches whose peptides reached the level above; an unfiltered list is mostly others."""
    csms = results.csms
    peptide_pairs = _targets(results.peptide_pairs)
    sequences = pd.concat([peptide_pairs["PepSeq1"], peptide_pairs["PepSeq2"]]).unique()
    competes = csms["isTT"] & csms["q_value"].notna()
    reached = csms["PepSeq1"].isin(sequences) & csms["PepSeq2"].isin(sequences)
    return _with_protein_sites(csms[competes & reached])


def _ranked(matches: pd.DataFrame, widest_cut: float) -> pd.DataFrame:
    """Every link's best match comes before any link's second best."""
    matches = matches[matches["key"] >= 0].sort_values(
        "rescored", ascending=False, kind="stable"
    )
    matches = matches.assign(rank=matches.groupby("key").cumcount())
    matches = matches[_ever_passes(matches, widest_cut) | (matches["rank"] == 0)]
    return matches.sort_values(["rank", "key"])


def _places(proteins: str, sites: str) -> list[tuple[str, str]]:
    """The distinct (protein, residue) of one end, sorted. The residue is "" where it is unknown."""
    names = [name.strip() for name in proteins.split(";")]
    residues = sites.split(";")
    if len(residues) != len(names):
        residues = [""] * len(names)
    return sorted(
        {(name, residue) for name, residue in zip(names, residues, strict=True) if name}
    )


def _ends(table: pd.DataFrame, side: int) -> list[list[tuple[str, str]]]:
    """The places of one end of each row."""
    proteins = table[f"Protein{side}"].tolist()
    sites = (
        table[f"ProteinLinkPos{side}"].tolist()
        if "ProteinLinkPos1" in table
        else [""] * len(table)
    )
    ends = list(zip(proteins, sites, strict=True))
    places = {end: _places(*end) for end in set(ends)}
    return [places[end] for end in ends]


def _link_keys(table: pd.DataFrame, level: str) -> pd.Series:
    """Text that is the same for a link and its matches, whichever end is listed first."""
    ends = []
    for side in (1, 2):
        if level == "residue_pairs":
            texts = [repr(places) for places in _ends(table, side)]
            ends.append(pd.Series(texts, table.index, "str"))
        else:
            sites = table[f"LinkPos{side}"].fillna(0).astype("str")
            ends.append(table[f"PepSeq{side}"] + ":" + sites)
    return _unordered(*ends)


def _node_pairs(table: pd.DataFrame) -> pd.Series:
    return _unordered(table["node1"], table["node2"])


def _unordered(first: pd.Series, second: pd.Series) -> pd.Series:
    in_order = first <= second
    return first.where(in_order, second) + "\n" + second.where(in_order, first)


def _with_nodes(table: pd.DataFrame) -> pd.DataFrame:
    """Add where each end is drawn.

    A peptide that fits several proteins belongs to a node that names them all, and is drawn at its
    residue in the first. A self link belongs to the proteins that its two ends share.
    """
    rows = []
    for first, second in zip(_ends(table, 1), _ends(table, 2), strict=True):
        shared = dict(first).keys() & dict(second).keys()
        rows.append([*_node_and_site(first, shared), *_node_and_site(second, shared)])
    placed = pd.DataFrame(rows, table.index, ["node1", "site1", "node2", "site2"])
    return table.assign(
        **placed.astype(
            {"node1": "str", "site1": float, "node2": "str", "site2": float}
        )
    )


def _node_and_site(
    places: list[tuple[str, str]], shared: set[str]
) -> tuple[str, float]:
    if shared:
        places = [(name, residue) for name, residue in places if name in shared]
    node = ";".join(dict(places))
    residue = places[0][1] if places else ""
    return node, float(residue) if residue.isdecimal() else np.nan
