"""Where the two ends of a link lie: on which node of the map, and at which residue."""

import numpy as np
import pandas as pd

from xirtlike.fdr.protein_positions import protein_sites

# Each protein and residue at which one end may lie. An unknown residue is "".
EndPlaces = list[tuple[str, str]]

_NODE_COLUMNS = {
    "node1": "str",
    "site1": float,
    "node2": "str",
    "site2": float,
}


def with_protein_sites(table: pd.DataFrame) -> pd.DataFrame:
    """Add `ProteinLinkPos1` and `ProteinLinkPos2`, as residue pairs have them."""
    sites = {}
    for side in "12":
        starts = table[f"PepPos{side}"]
        positions = protein_sites(starts, table[f"LinkPos{side}"])
        sites[f"ProteinLinkPos{side}"] = pd.array(positions, "str")
    return table.assign(**sites)


def with_nodes(table: pd.DataFrame) -> pd.DataFrame:
    """Add where each end is drawn: `node1`, `site1`, `node2` and `site2`.

    A peptide that fits several proteins belongs to a node that names them all, and is
    drawn at its residue in the first. A self link belongs to the proteins that its two
    ends share.
    """
    first_ends = _ends(table, "1")
    second_ends = _ends(table, "2")
    rows = []
    for first, second in zip(first_ends, second_ends, strict=True):
        shared = dict(first).keys() & dict(second).keys()
        node1, site1 = _node_and_site(first, shared)
        node2, site2 = _node_and_site(second, shared)
        rows.append([node1, site1, node2, site2])
    placed = pd.DataFrame(rows, table.index, list(_NODE_COLUMNS))
    return table.assign(**placed.astype(_NODE_COLUMNS))


def link_keys(table: pd.DataFrame, level: str) -> pd.Series:
    """Make a text that is the same for a link and its matches, in either order."""
    ends = []
    for side in "12":
        if level == "residue_pairs":
            texts = [repr(places) for places in _ends(table, side)]
            ends.append(pd.Series(texts, table.index, "str"))
        else:
            peptides = table[f"PepSeq{side}"]
            sites = table[f"LinkPos{side}"].fillna(0)
            ends.append(peptides + ":" + sites.astype("str"))
    return _unordered(*ends)


def node_pairs(table: pd.DataFrame) -> pd.Series:
    """Make a text that is the same for a protein pair and its links."""
    return _unordered(table["node1"], table["node2"])


def _unordered(first: pd.Series, second: pd.Series) -> pd.Series:
    in_order = first <= second
    lower = first.where(in_order, second)
    higher = second.where(in_order, first)
    return lower + "\n" + higher


def _ends(table: pd.DataFrame, side: str) -> list[EndPlaces]:
    """The places of one end of each row."""
    proteins = table[f"Protein{side}"].tolist()
    sites = [""] * len(table)
    if "ProteinLinkPos1" in table:
        sites = table[f"ProteinLinkPos{side}"].tolist()
    ends = list(zip(proteins, sites, strict=True))
    places = {end: _places(*end) for end in set(ends)}
    return [places[end] for end in ends]


def _places(proteins: str, sites: str) -> EndPlaces:
    """Pair up two `;` lists. If they differ in length, all residues are unknown."""
    names = [name.strip() for name in proteins.split(";")]
    residues = sites.split(";")
    if len(residues) != len(names):
        residues = [""] * len(names)
    places = set(zip(names, residues, strict=True))
    return sorted((name, residue) for name, residue in places if name)


def _node_and_site(places: EndPlaces, shared: set[str]) -> tuple[str, float]:
    if shared:
        places = [(name, residue) for name, residue in places if name in shared]
    node = ";".join(dict(places))
    residue = places[0][1] if places else ""
    site = float(residue) if residue.isdecimal() else np.nan
    return node, site
