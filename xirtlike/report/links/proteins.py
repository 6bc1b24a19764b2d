"""The proteins of the link map: what to call them, and how long to draw them."""

import re

import pandas as pd

from xirtlike.matches import bare
from xirtlike.report.labels import label
from xirtlike.report.links.hierarchy import LinkHierarchy

_UNIPROT_HEADER = re.compile(r"(?:sp|tr)\|[^|]+\|(\S+)")
_LONGEST_NAME = 160


def protein_table(hierarchy: LinkHierarchy, csms: pd.DataFrame) -> pd.DataFrame:
    """Describe each node of the link map.

    Args:
        hierarchy: Its pairs and links name the nodes.
        csms: All matches of the run.

    Returns:
        Indexed by node: its full `name`, a short `label`, and the `last_residue` that any target match
        covers, which is missing where the input has no positions.
    """
    ends = [
        table[f"node{side}"]
        for table in (hierarchy.pairs, hierarchy.links)
        for side in (1, 2)
    ]
    nodes = pd.Index(pd.concat(ends).unique())
    first_proteins = [node.partition(";")[0] for node in nodes]
    genes = _genes(hierarchy.links)
    return pd.DataFrame(
        {
            "name": [label(node, _LONGEST_NAME) for node in nodes],
            "label": [_short_label(node, genes) for node in nodes],
            "last_residue": _last_residues(csms).reindex(first_proteins).to_numpy(),
        },
        index=nodes,
    )


def _genes(links: pd.DataFrame) -> dict[str, str]:
    """The gene of each protein, where the run knew it."""
    genes: dict[str, str] = {}
    for side in (1, 2):
        if f"Gene{side}" not in links:
            continue
        lists = links[[f"Protein{side}", f"Gene{side}"]].dropna().drop_duplicates()
        for proteins, names in lists.itertuples(index=False):
            if proteins.count(";") == str(names).count(";"):
                genes.update(
                    zip(proteins.split(";"), str(names).split(";"), strict=True)
                )
    return genes


def _short_label(node: str, genes: dict[str, str]) -> str:
    """`rpsC`, `RS3_ECOLI` or the name itself, with `+2` if the node stands for two more proteins."""
    first, *others = node.split(";")
    header = _UNIPROT_HEADER.match(first)
    name = genes.get(first) or (header[1] if header else first)
    text = label(name, 24) or "(no protein)"
    return f"{text} +{len(others)}" if others else text


def _last_residues(csms: pd.DataFrame) -> pd.Series:
    """By protein. A result file has no protein lengths, but each is at least this long."""
    ends = []
    for side in (1, 2):
        columns = [f"Protein{side}", f"PepPos{side}", f"PepSeq{side}"]
        peptides = csms.loc[csms["isTT"], columns].set_axis(
            ["protein", "start", "sequence"], axis=1
        )
        peptides = peptides[
            peptides["start"].str.fullmatch(r"\d{1,9}")
        ]  # not those of several proteins
        last = peptides["start"].astype(int) + bare(peptides["sequence"]).str.len() - 1
        ends.append(last.groupby(peptides["protein"]).max())
    return pd.concat(ends).groupby(level=0).max().astype(float)
