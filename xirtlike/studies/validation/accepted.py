"""The links that the checks look at, and the names of their proteins."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from xirtlike.formats.reference.fasta import Protein

# The column of q-values before and after the rescoring.
SIDES = {"before": "q_value_search", "after": "q_value"}

_UNIPROT = re.compile(r"(?:sp|tr)\|([^|]+)\|?(.*)", re.IGNORECASE)
_GENE = re.compile(r"\bGN=(\S+)")
_ISOFORM = re.compile(r"([A-Z]\d[A-Z\d]{3,7}\d)-\d+")


def accepted_targets(table: pd.DataFrame, cut: float) -> pd.DataFrame:
    """Select the targets that pass before or after the rescoring.

    Args:
        table: The table of any FDR level.
        cut: The highest q-value that passes.

    Returns:
        Those rows, numbered anew, with the flags `before` and `after`.
    """
    before = table[SIDES["before"]] <= cut
    after = table[SIDES["after"]] <= cut
    flagged = table.assign(before=before, after=after)
    is_accepted = table["isTT"] & (before | after)
    return flagged[is_accepted].reset_index(drop=True)


def members(listed: str) -> list[str]:
    """Split a cell into its entries.

    Args:
        listed: Proteins or positions, separated by `;`.
    """
    return [entry.strip() for entry in listed.split(";")]


def plain_names(protein: str) -> list[str]:
    """Find the accession and the entry name in the name of a protein.

    Args:
        protein: Such as `sp|P02768|ALBU_HUMAN Albumin`.

    Returns:
        In capitals, the accession first: P02768 and ALBU_HUMAN.
    """
    words = protein.upper().split()
    word = words[0].removeprefix("UNIPROTKB:") if words else ""
    uniprot = _UNIPROT.fullmatch(word)
    names = uniprot.groups() if uniprot else [word]
    return [name for name in names if name]


def by_accession(fasta: Iterable[Protein]) -> dict[str, Protein]:
    """Index a database by its accessions, in capitals.

    Args:
        fasta: Its entries.
    """
    return {protein.accession.upper(): protein for protein in fasta}


def fasta_entry(protein: str, fasta: dict[str, Protein]) -> Protein | None:
    """Look a protein of the results up.

    Args:
        protein: Its name in the results.
        fasta: As `by_accession` returns it.
    """
    for name in plain_names(protein):
        if name in fasta:
            return fasta[name]
    return None


def all_names(protein: str, fasta: dict[str, Protein]) -> list[str]:
    """List what a database of interactions may call a protein.

    Args:
        protein: Its name in the results.
        fasta: As `by_accession` returns it.

    Returns:
        In capitals, the surest first: accession, entry name, gene, and the parent of an
        isoform.
    """
    entry = fasta_entry(protein, fasta)
    header = entry.header if entry else ""
    genes = [gene.upper() for gene in _GENE.findall(f"{protein} {header}")]
    names = plain_names(protein) + plain_names(header) + genes
    isoforms = filter(None, map(_ISOFORM.fullmatch, names))
    parents = [isoform[1] for isoform in isoforms]
    return list(dict.fromkeys(names + parents))


def side_shares(links: pd.DataFrame, column: str) -> dict[str, tuple[int, int]]:
    """Count the links that have a property.

    Args:
        links: As `accepted_targets` returns them.
        column: The flag of the property.

    Returns:
        How many have it, and of how many: `before`, `after`, and of those `gained` and
        `lost`.
    """
    before = links["before"]
    after = links["after"]
    subsets = {
        "before": before,
        "after": after,
        "gained": after & ~before,
        "lost": before & ~after,
    }
    flags = links[column].to_numpy(bool)
    counts = {}
    for name, rows in subsets.items():
        flagged = int(np.sum(flags & rows))
        counts[name] = (flagged, int(rows.sum()))
    return counts
