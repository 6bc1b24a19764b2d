"""The proteins of the link map: what to call them, and how long to draw them."""

import re

import pandas as pd

from xirtlike.matches import bare
from xirtlike.report.labels import label
from xirtlike.report.links.hierarchy import LinkHierarchy

_UNIPROT_HEADER = re.compile(r"(?:sp|tr)\|[^|]+\|(\S+)")
_LONGEST_NAME = 160
_LONGEST_DESCRIPTION = 80
_LONGEST_LABEL = 24


def protein_table(hierarchy: LinkHierarchy, csms: pd.DataFrame) -> pd.DataFrame:
    """Describe each node of the link map.

    Args:
        hierarchy: Its pairs and links name the nodes.
        csms: All matches of the run.

    Returns:
        Indexed by node: its full `name`, a short `label`, its `description`, and the
        `last_residue` that any target match covers, which is missing where the input
        has no positions. A node of several proteins is described by the first.
    """
    pairs = hierarchy.pairs
    links = hierarchy.links
    ends = pd.concat([pairs["node1"], pairs["node2"], links["node1"], links["node2"]])
    nodes = pd.Index(ends.unique())
    genes = _by_protein(links, "Gene")
    descriptions = _by_protein(links, "ProteinName")
    last_residues = _last_residues(csms).to_dict()

    rows = []
    for node in nodes:
        first, *others = node.split(";")
        short = _short_name(first, genes)
        description = descriptions.get(first, "")
        row = {
            "name": label(node, _LONGEST_NAME),
            "label": f"{short} +{len(others)}" if others else short,
            "description": label(description, _LONGEST_DESCRIPTION),
            "last_residue": last_residues.get(first),
        }
        rows.append(row)
    table = pd.DataFrame(rows, index=nodes)
    return table.astype({"last_residue": float})


def _by_protein(links: pd.DataFrame, column: str) -> dict[str, str]:
    """Each protein's entry in the `;` lists of `<column>1` and `<column>2`."""
    entries: dict[str, str] = {}
    for side in "12":
        if column + side not in links:
            continue
        lists = links[[f"Protein{side}", column + side]]
        lists = lists.dropna().drop_duplicates()
        for protein_list, entry_list in lists.itertuples(index=False):
            proteins = protein_list.split(";")
            own_entries = str(entry_list).split(";")
            if len(proteins) == len(own_entries):
                entries.update(zip(proteins, own_entries, strict=True))
    return entries


def _short_name(protein: str, genes: dict[str, str]) -> str:
    """The gene (`rpsC`), else the entry name (`RS3_ECOLI`), else the name itself."""
    header = _UNIPROT_HEADER.match(protein)
    entry_name = header[1] if header else protein
    name = genes.get(protein) or entry_name
    return label(name, _LONGEST_LABEL) or "(no protein)"


def _last_residues(csms: pd.DataFrame) -> pd.Series:
    """By protein. A result file has no lengths, but each is at least this long."""
    ends = []
    for side in "12":
        starts = csms[f"PepPos{side}"]
        has_one_place = starts.str.fullmatch(r"\d{1,9}")
        rows = csms["isTT"] & has_one_place
        sequences = bare(csms.loc[rows, f"PepSeq{side}"])
        proteins = csms.loc[rows, f"Protein{side}"]
        last = starts[rows].astype(int) + sequences.str.len() - 1
        ends.append(last.groupby(proteins).max())
    return pd.concat(ends).groupby(level=0).max()
