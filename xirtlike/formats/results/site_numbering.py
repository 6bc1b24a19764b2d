"""Link sites as tables give them: from 0 or from 1, at a terminus, or not at all."""

import pandas as pd

from xirtlike.formats.results.notation import residue_counts
from xirtlike.formats.results.source import Fields
from xirtlike.matches import bare

_SAMPLE = 2000  # pairs


def within(sites: pd.Series, peptides: pd.Series) -> pd.Series:
    """Move link sites at the termini, 0 and length + 1, onto the outer residues."""
    has_peptide = peptides != ""
    at_start = has_peptide & (sites == 0)
    lengths = residue_counts(peptides)
    at_end = has_peptide & (sites == lengths + 1)
    return sites.mask(at_start, 1).mask(at_end, sites - 1)


def fit_by_base(fields: Fields) -> tuple[float, float]:
    """How linkable the sites are, up to 1, when counted from 0 and when from 1."""
    linked = fields["PepSeq2"] != ""
    from_zero = 0.0
    from_one = 0.0
    count = 0
    for side in "12":
        peptides = fields[f"PepSeq{side}"][linked].head(_SAMPLE)
        sites = fields[f"LinkPos{side}"][linked].head(_SAMPLE)
        for sequence, site in zip(bare(peptides), sites, strict=True):
            if site >= 0:
                from_zero += _linkability(sequence, int(site))
                from_one += _linkability(sequence, int(site) - 1)
                count += 1
    count = max(count, 1)
    return from_zero / count, from_one / count


def set_apart_unlinked(fields: Fields, said_to_be: pd.Series | bool = True) -> None:
    """Move the second of two peptides that are not linked to `UnlinkedPeptide`.

    `said_to_be` marks the rows in which two peptides without a site mean this, and not
    a missing cell.
    """
    has_site = (fields["LinkPos1"] > 0) | (fields["LinkPos2"] > 0)
    second = fields["PepSeq2"]
    unlinked = ~has_site & (second != "") & said_to_be
    if unlinked.any():
        fields["UnlinkedPeptide"] = second.where(unlinked, "")
        fields["PepSeq2"] = second.mask(unlinked, "")


def set_apart_noncovalent(fields: Fields) -> None:
    """Set apart the pairs whose crosslinker is called non-covalent, as in xiSEARCH."""
    needed = {"Crosslinker", "PepSeq2", "LinkPos1", "LinkPos2"}
    if not needed <= fields.keys():
        return
    linkers = fields["Crosslinker"]
    names = linkers.drop_duplicates()
    noncovalent = names[names.str.contains("non.?cov", case=False)]
    set_apart_unlinked(fields, linkers.isin(noncovalent))


def _linkability(sequence: str, index: int) -> float:
    """From 1 for a lysine to -2 outside the peptide; `index` counts from 0."""
    if not 0 <= index < len(sequence):
        return -2
    if sequence[index] == "K":
        return 1
    if index == 0 or sequence[index] in "STY":
        return 0.5
    return 0
