"""From what a reader found to a checked table of matches.

Besides our own columns, a reader may give `ProteinSite1/2` (in place of starts) and `isDecoy` (of the pair).
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xirtlike.formats.results.decoy_flags import label_decoys
from xirtlike.formats.results.protein_lists import one_per_protein, shifted
from xirtlike.formats.results.source import Fields, Source, folded
from xirtlike.formats.text.numbers import as_plain_numbers
from xirtlike.formats.text.tables import free_name
from xirtlike.matches import COLUMNS, EVIDENCE, bare

MAX_CHARGE = 100

_TEXT = ("PSMID", "PepSeq2", "Protein1", "Protein2", "PepPos1", "PepPos2", "Crosslinker")
_INTEGERS = ("scan", "Charge", "LinkPos1", "LinkPos2")


def assemble(source: Source, fields: Fields, dimensions: Mapping[str, str]) -> pd.DataFrame:
    fields = {
        "run": source.constant(source.run),
        **dict.fromkeys(_TEXT, source.constant("")),
        **dict.fromkeys((*_INTEGERS, "Score"), source.constant(np.nan)),
        **fields,
    }
    _check_links(source, fields)
    _check_spectra(source, fields)
    _check_peptides(source, fields)
    for side in "12":
        if (sites := fields.pop(f"ProteinSite{side}", None)) is not None:
            fields[f"PepPos{side}"] = one_per_protein(
                shifted(sites, 1 - fields[f"LinkPos{side}"]), fields[f"Protein{side}"]
            )
    single = fields["PepSeq2"] == ""
    for name in ("Protein2", "PepPos2"):
        fields[name] = fields[name].mask(single, "")
    label_decoys(source, fields)
    _exclude_lower_ranks(source, fields)
    for name in _INTEGERS:
        fields[name] = fields[name].astype("Int64")
    order = [name for name in (*COLUMNS, *dimensions, *EVIDENCE) if name in fields]
    columns = {name: fields[name] for name in (*order, *fields)}
    return pd.DataFrame(columns | _unread_columns(source, columns), copy=False)


def _check_links(source: Source, fields: Fields) -> None:
    first, linked = fields["PepSeq1"], fields["PepSeq2"] != ""
    source.refuse(linked & (first == ""), first.name, lambda row: "the first peptide is missing. Fill it in")
    for side in "12":
        sites = fields[f"LinkPos{side}"]
        if sites.name is None and linked.any() and sites.isna().all():
            raise source.missing(
                f"LinkPos{side}", "Add the link sites, or name their column under input.columns."
            )
        # Without a second peptide, a second site is the other end of a loop-link.
        peptides = fields[f"PepSeq{side}"].where(linked, first)
        sites = fields[f"LinkPos{side}"] = sites.where(linked | ((sites > 0) & (first != "")))
        _check_sites(source, sites, peptides, linked)


def _check_sites(source: Source, sites: pd.Series, peptides: pd.Series, linked: pd.Series) -> None:
    source.refuse(
        linked & sites.isna(),
        sites.name,
        lambda row: f"the link site of {peptides[row]} is missing. Fill it in",
    )
    lengths = bare(peptides).str.len()
    source.refuse(
        (sites < 1) | (sites > lengths),
        sites.name,
        lambda row: (
            f"link site {sites[row]:.0f} is outside {peptides[row]}, which has {lengths[row]} residues. "
            + (
                "If the table counts from 0, set input.link_site_base to 0"
                if sites[row] == 0
                else "Give the place in the peptide, not in the protein"
            )
        ),
    )


def _check_spectra(source: Source, fields: Fields) -> None:
    charges = fields["Charge"]
    source.refuse(
        charges.abs() > MAX_CHARGE,
        charges.name,
        lambda row: f"{charges[row]:.0f} is not a charge (the limit is {MAX_CHARGE}). Check the columns",
    )
    fields["Charge"] = charges.where(charges > 0)
    fields["scan"] = fields["scan"].where(fields["scan"] >= 0)


def _check_peptides(source: Source, fields: Fields) -> None:
    """Only a scan that matched nothing, as Kojak lists them, may go without a peptide."""
    unmatched = fields["scan"].notna() & fields["Score"].isna() & fields["Charge"].isna()
    source.refuse(
        (fields["PepSeq1"] == "") & ~unmatched,
        fields["PepSeq1"].name,
        lambda row: (
            "the peptide is missing. Fill it in, or remove the row if it holds totals, units or notes"
        ),
    )


def _exclude_lower_ranks(source: Source, fields: Fields) -> None:
    """Without a scan, no later stage can tell that a match lost to another of its spectrum."""
    rank = source.evidence(level=("xl_rank", "MatchRank", "rank")).get("level")
    if rank is not None and not source.has("excluded"):
        lower = (rank > max(rank.min(), 1)) & fields["scan"].isna()
        if lower.any():
            fields["excluded"] = source.constant("").mask(lower, "a lower rank of its spectrum")


def _unread_columns(source: Source, ours: Fields) -> Fields:
    """Columns that no reader took. One that is named like one of ours gets `input_` in front."""
    reserved = {folded(name) for name in (*ours, *EVIDENCE)}
    unread: Fields = {}
    for name, cells in source.frame.items():
        if name not in source.taken:
            kept_as = f"input_{name}" if folded(str(name)) in reserved else str(name)
            unread[free_name(kept_as, unread)] = as_plain_numbers(cells, source.decimal_mark or ".")
    return unread
