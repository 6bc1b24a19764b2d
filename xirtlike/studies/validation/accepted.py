"""The links that the checks look at, and the names by which their proteins are known."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from xirtlike.formats.reference.fasta import Protein

SIDES = {"before": "q_value_search", "after": "q_value"}

_DATABASE = re.compile(r"(?:sp|tr)\|([^|]+)\|?(.*)", re.IGNORECASE)
_GENE = re.compile(r"\bGN=(\S+)")


def accepted_targets(table: pd.DataFrame, cut: float) -> pd.DataFrame:
    """Targets that pass on either side of the rescoring, with the flags `before` and `after`."""
    flags = {side: table[column] <= cut for side, column in SIDES.items()}
    return table.assign(**flags)[table["isTT"] & (flags["before"] | flags["after"])].reset_index(drop=True)


def members(proteins: str) -> list[str]:
    return [name.strip() for name in proteins.split(";")]


def plain_names(protein: str) -> list[str]:
    """`sp|P02768|ALBU_HUMAN Albumin` is P02768 or ALBU_HUMAN. The accession comes first; all in capitals."""
    word = (protein.upper().split() or [""])[0].removeprefix("UNIPROTKB:")
    parts = _DATABASE.fullmatch(word)
    return [name for name in (parts.groups() if parts else [word]) if name]


def by_accession(fasta: Iterable[Protein]) -> dict[str, Protein]:
    return {protein.accession.upper(): protein for protein in fasta}


def fasta_entry(protein: str, fasta: dict[str, Protein]) -> Protein | None:
    return next((fasta[name] for name in plain_names(protein) if name in fasta), None)


def all_names(protein: str, fasta: dict[str, Protein]) -> list[str]:
    """Also the entry and gene name that the FASTA gives, and an isoform's parent."""
    header = entry.header if (entry := fasta_entry(protein, fasta)) else ""
    names = [
        *plain_names(protein),
        *plain_names(header),
        *map(str.upper, _GENE.findall(f"{protein} {header}")),
    ]
    parents = [parent[1] for name in names if (parent := re.fullmatch(r"([A-Z]\d[A-Z\d]{3,7}\d)-\d+", name))]
    return list(dict.fromkeys(names + parents))


def side_shares(links: pd.DataFrame, column: str) -> dict[str, tuple[int, int]]:
    """How many links have a true `column`, and of how many: before, after, and of those gained and lost."""
    before, after = links["before"], links["after"]
    subsets = {"before": before, "after": after, "gained": after & ~before, "lost": before & ~after}
    flags = links[column].to_numpy(bool)
    return {name: (int(np.sum(flags & rows)), int(rows.sum())) for name, rows in subsets.items()}
