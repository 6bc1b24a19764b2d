"""The links that the checks look at, and the names of their proteins."""

import re

import numpy as np
import pandas as pd

from xirtlike.formats.reference.protein_names import canonical, header_names

# The column of q-values before and after the rescoring.
SIDES = {"before": "q_value_search", "after": "q_value"}

_UNIPROT = re.compile(r"(?:sp|tr)\|([^|]+)\|?(.*)", re.IGNORECASE)


def accepted_targets(table: pd.DataFrame, cut: float) -> pd.DataFrame:
    """The targets that pass on either side of the rescoring, flagged `before`, `after`."""
    before = table[SIDES["before"]] <= cut
    after = table[SIDES["after"]] <= cut
    flagged = table.assign(before=before, after=after)
    is_accepted = table["isTT"] & (before | after)
    return flagged[is_accepted].reset_index(drop=True)


def members(listed: str) -> list[str]:
    """The entries of a `;` list."""
    return [entry.strip() for entry in listed.split(";")]


def plain_names(protein: str) -> list[str]:
    """P02768 and ALBU_HUMAN, in capitals, of `sp|P02768|ALBU_HUMAN Albumin`."""
    words = protein.upper().split()
    word = words[0].removeprefix("UNIPROTKB:") if words else ""
    uniprot = _UNIPROT.fullmatch(word)
    names = uniprot.groups() if uniprot else [word]
    return [name for name in names if name]


def all_names(protein: str, header: str) -> list[str]:
    """What a database of interactions may call a protein, in capitals.

    The surest comes first: accession, entry name, gene, and the parent of an isoform.
    """
    genes = [header_names(text).gene.upper() for text in (protein, header)]
    names = [*plain_names(protein), *plain_names(header), *filter(None, genes)]
    return list(dict.fromkeys([*names, *map(canonical, names)]))


def side_shares(links: pd.DataFrame, column: str) -> dict[str, tuple[int, int]]:
    """How many of `accepted_targets` have a flag, and of how many.

    The keys are `before`, `after`, `gained` and `lost`.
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
