"""The proteins of the link map: what to call them, and how long to draw them."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.protein_names import proteins_by_name
from xirtlike.matches import bare
from xirtlike.report.labels import label
from xirtlike.report.links.hierarchy import LinkHierarchy

_UNIPROT_HEADER = re.compile(r"(?:sp|tr)\|[^|]+\|(\S+)")
_LONGEST_NAME = 160
_LONGEST_DESCRIPTION = 80
_LONGEST_LABEL = 24


def protein_table(
    hierarchy: LinkHierarchy, csms: pd.DataFrame, database: Sequence[Protein]
) -> pd.DataFrame:
    """A row for each node of the map. A group is described by its first protein.

    `length` is from the database; `last_residue` is the last that a match covers.
    """
    items = pd.concat([hierarchy.pairs, hierarchy.links])
    nodes = pd.Index(pd.concat([items["node1"], items["node2"]]).unique())
    genes = _by_protein(items, "Gene")
    descriptions = _by_protein(items, "ProteinName")
    last_residues = _last_residues(csms).to_dict()
    entries = proteins_by_name({node.split(";")[0] for node in nodes}, database)

    rows = []
    for node in nodes:
        first, *others = node.split(";")
        short = _short_name(first, genes)
        row = {
            "name": label(node, _LONGEST_NAME),
            "label": f"{short} +{len(others)}" if others else short,
            "description": label(descriptions.get(first, ""), _LONGEST_DESCRIPTION),
            "other_names": _all_names(others, genes, descriptions),
            "last_residue": last_residues.get(first),
            "length": len(entries[first].sequence) if first in entries else None,
        }
        rows.append(row)
    table = pd.DataFrame(rows, index=nodes)
    return table.astype({"last_residue": float, "length": float})


def names_beside_nodes(links: pd.DataFrame) -> list[str]:
    """For a search: the proteins that hold one end of a self link, but not both."""
    genes = _by_protein(links, "Gene")
    descriptions = _by_protein(links, "ProteinName")
    possible = links["Protein1"] + ";" + links["Protein2"]
    drawn = links["node1"] + ";" + links["node2"]
    names = []
    for proteins, nodes in zip(possible.tolist(), drawn.tolist(), strict=True):
        others = sorted(set(proteins.split(";")) - set(nodes.split(";")))
        names.append(_all_names(others, genes, descriptions))
    return names


def _all_names(
    proteins: Iterable[str], genes: dict[str, str], descriptions: dict[str, str]
) -> str:
    names = []
    for protein in proteins:
        names += [protein, genes.get(protein), descriptions.get(protein)]
    return " ".join(dict.fromkeys(filter(None, names)))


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
