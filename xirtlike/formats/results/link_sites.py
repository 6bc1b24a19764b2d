"""Link sites as tables give them: from 0 or from 1, at a terminus, or not at all."""

import pandas as pd

from xirtlike.formats.results.source import Fields
from xirtlike.matches import bare

_SAMPLE = 2000  # pairs


def within(sites: pd.Series, peptides: pd.Series) -> pd.Series:
    """Move link sites at the termini, 0 and length + 1, onto the outer residues."""
    has_peptide = peptides != ""
    at_start = has_peptide & (sites == 0)
    at_end = has_peptide & (sites == bare(peptides).str.len() + 1)
    return sites.mask(at_start, 1).mask(at_end, sites - 1)


def fit_by_base(fields: Fields) -> tuple[float, float]:
    """Judge whether link sites count from 0 or from 1.

    Args:
        fields: `PepSeq1/2` and `LinkPos1/2`, as the table has them.

    Returns:
        How linkable the residues are when counted from 0, and from 1: at most 1, and 0 without any pair.
    """
    linked = fields["PepSeq2"] != ""
    ends = []
    for side in "12":
        sequences = bare(fields[f"PepSeq{side}"][linked].head(_SAMPLE))
        sites = fields[f"LinkPos{side}"][linked].head(_SAMPLE)
        ends += [
            (text, int(site))
            for text, site in zip(sequences, sites, strict=True)
            if site >= 0
        ]
    count = max(len(ends), 1)
    from_zero = sum(_linkability(text, site) for text, site in ends)
    from_one = sum(_linkability(text, site - 1) for text, site in ends)
    return from_zero / count, from_one / count


def set_apart_unlinked(fields: Fields, said_to_be: pd.Series | bool = True) -> None:
    """Move the second of two peptides that flew together unlinked to `UnlinkedPeptide`: they are no pair.

    Args:
        fields: With `PepSeq2` and `LinkPos1/2`. They are changed in place.
        said_to_be: The rows in which two peptides without a site mean this, and not a missing cell.
    """
    has_site = (fields["LinkPos1"] > 0) | (fields["LinkPos2"] > 0)
    second = fields["PepSeq2"]
    unlinked = ~has_site & (second != "") & said_to_be
    if unlinked.any():
        fields["UnlinkedPeptide"] = second.where(unlinked, "")
        fields["PepSeq2"] = second.mask(unlinked, "")


def set_apart_noncovalent(fields: Fields) -> None:
    """As `set_apart_unlinked`, where the crosslinker is called non-covalent, as xiSEARCH does."""
    if {"Crosslinker", "PepSeq2", "LinkPos1", "LinkPos2"} <= fields.keys():
        linkers = fields["Crosslinker"]
        names = pd.Series(linkers.unique(), dtype="str")
        set_apart_unlinked(
            fields, linkers.isin(names[names.str.contains("non.?cov", case=False)])
        )


def _linkability(sequence: str, index: int) -> float:
    if not 0 <= index < len(sequence):
        return -2
    if sequence[index] == "K":
        return 1
    if index == 0 or sequence[index] in "STY":
        return 0.5
    return 0
