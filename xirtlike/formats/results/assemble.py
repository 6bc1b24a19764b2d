"""From what a reader found to a checked table of matches."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.formats.results.decoy_flags import label_decoys
from xirtlike.formats.results.implicit_modifications import add_fixed
from xirtlike.formats.results.notation import residue_counts
from xirtlike.formats.results.protein_lists import one_per_protein, shifted
from xirtlike.formats.results.source import Fields, Source, folded
from xirtlike.formats.text.numbers import as_plain_numbers
from xirtlike.formats.text.tables import free_name
from xirtlike.matches import EVIDENCE
from xirtlike.runtime.file_names import readable

MAX_CHARGE = 100

_TEXT = (
    "PSMID",
    "run",
    "PepSeq2",
    "Protein1",
    "Protein2",
    "PepPos1",
    "PepPos2",
    "Crosslinker",
)
_INTEGERS = ("scan", "Charge", "LinkPos1", "LinkPos2")
_DESCRIBED = r"\|[^ ;]* +[^ ;(]"  # a UniProt name with more text after it
_SAMPLE = 200


def assemble(source: Source, fields: Fields) -> pd.DataFrame:
    """Check what a reader found, and fill in the rest.

    `fields` has `PepSeq1` and any other of our columns, with numbers and flags as
    floats. A reader may also give `ProteinSite1/2` in place of starts, and `isDecoy`
    for the whole match. The columns that no reader took follow ours.
    """
    empty_text = dict.fromkeys(_TEXT, source.constant(""))
    empty_numbers = dict.fromkeys((*_INTEGERS, "Score"), source.constant(np.nan))
    fields = empty_text | empty_numbers | fields
    runs = source.apply(readable, fields["run"])
    fields["run"] = runs.mask(runs == "", source.runs)
    fields["Crosslinker"] = _in_one_spelling(source, fields["Crosslinker"])
    fields |= _descriptions(source, fields)

    _check_links(source, fields)
    _check_spectra(source, fields)
    _check_peptides(source, fields)
    add_fixed(fields, source.settings.fixed_modifications or {})
    _place_in_proteins(source, fields)
    label_decoys(source, fields)
    _exclude_lower_ranks(source, fields)

    for name in _INTEGERS:
        fields[name] = fields[name].astype("Int64")
    return pd.DataFrame(fields | _unread_columns(source, fields), copy=False)


def _in_one_spelling(source: Source, names: pd.Series) -> pd.Series:
    """Give names that differ only in case or punctuation their commonest spelling."""
    by_key: dict[str, str] = {}
    spellings = {}
    for name in names.value_counts().index:
        plain = unicodedata.normalize("NFKC", name)
        key = re.sub(r"[\W_]", "", plain).casefold()
        spellings[name] = by_key.setdefault(key or name, name)
    return source.apply(spellings.__getitem__, names)


def _descriptions(source: Source, fields: Fields) -> Fields:
    """Keep whole FASTA headers as `Description1/2`: they name the genes."""
    first: Any = fields["Protein1"].name
    second: Any = fields["Protein2"].name
    were_used_up = first != second and {first, second} <= source.taken
    if not were_used_up or source.has("Description1"):
        return {}
    headers = source.text(first)
    if not headers.head(_SAMPLE).str.contains(_DESCRIBED).any():
        return {}
    return {"Description1": headers, "Description2": source.text(second)}


def _check_links(source: Source, fields: Fields) -> None:
    """Check the link sites, and empty those of peptides that have no link."""
    first = fields["PepSeq1"]
    linked = fields["PepSeq2"] != ""
    source.refuse(
        linked & (first == ""),
        first.name,
        lambda row: "the first peptide is missing. Fill it in",
    )
    for side in "12":
        name = f"LinkPos{side}"
        sites = fields[name]
        has_no_column = sites.name is None and sites.isna().all()
        if has_no_column and linked.any():
            raise source.missing(
                name, "Add the link sites, or name their column under input.columns."
            )
        # Without a second peptide, a second site is the other end of a loop-link.
        peptides = fields[f"PepSeq{side}"].where(linked, first)
        is_site = linked | ((sites > 0) & (first != ""))
        fields[name] = sites.where(is_site)
        _check_sites(source, fields[name], peptides, linked)


def _check_sites(
    source: Source, sites: pd.Series, peptides: pd.Series, linked: pd.Series
) -> None:
    """Refuse a link site that is outside its peptide, or missing in a linked row."""
    source.refuse(
        linked & sites.isna(),
        sites.name,
        lambda row: f"the link site of {peptides[row]} is missing. Fill it in",
    )
    lengths = residue_counts(peptides)

    def outside(row: int) -> str:
        remedy = "Give the place in the peptide, not in the protein"
        if sites[row] == 0:
            remedy = "If the table counts from 0, set input.link_site_base to 0"
        cause = (
            f"link site {sites[row]:.0f} is outside {peptides[row]}, which has "
            f"{lengths[row]} residues"
        )
        return f"{cause}. {remedy}"

    is_outside = (sites < 1) | (sites > lengths)
    source.refuse(is_outside, sites.name, outside)


def _check_spectra(source: Source, fields: Fields) -> None:
    """Refuse absurd charges, and empty the charges and scans that mean "unknown"."""
    charges = fields["Charge"]
    source.refuse(
        charges.abs() > MAX_CHARGE,
        charges.name,
        lambda row: (
            f"{charges[row]:.0f} is not a charge (the limit is {MAX_CHARGE}). Check "
            "the columns"
        ),
    )
    fields["Charge"] = charges.where(charges > 0)
    scans = fields["scan"]
    fields["scan"] = scans.where(scans >= 0)


def _check_peptides(source: Source, fields: Fields) -> None:
    """Refuse a row without a peptide, but for a scan that matched nothing in Kojak."""
    has_scan = fields["scan"].notna()
    has_match = fields["Score"].notna() | fields["Charge"].notna()
    peptides = fields["PepSeq1"]
    problem = (
        "the peptide is missing. Fill it in, or remove the row if it holds totals, "
        "units or notes"
    )
    is_faulty = (peptides == "") & (has_match | ~has_scan)
    source.refuse(is_faulty, peptides.name, lambda row: problem)


def _place_in_proteins(source: Source, fields: Fields) -> None:
    """Turn linked sites in the proteins into starts of the peptides."""
    for side in "12":
        protein_sites = fields.pop(f"ProteinSite{side}", None)
        if protein_sites is not None:
            link_sites = fields[f"LinkPos{side}"]
            starts = shifted(source, protein_sites, 1 - link_sites)
            proteins = fields[f"Protein{side}"]
            fields[f"PepPos{side}"] = one_per_protein(starts, proteins)
    is_single = fields["PepSeq2"] == ""
    for name in ("Protein2", "PepPos2"):
        fields[name] = fields[name].mask(is_single, "")


def _exclude_lower_ranks(source: Source, fields: Fields) -> None:
    """Exclude lower ranks without a scan, by which later stages would know them."""
    ranks = source.evidence(level=("xl_rank", "MatchRank", "rank")).get("level")
    if ranks is None or source.has("excluded"):
        return
    best = max(ranks.min(), 1)
    has_lost = (ranks > best) & fields["scan"].isna()
    if has_lost.any():
        fields["excluded"] = source.constant("").mask(
            has_lost, "a lower rank of its spectrum"
        )


def _unread_columns(source: Source, ours: Fields) -> Fields:
    """Collect the columns that no reader took, with their numbers written plainly.

    One that is named like ours gets `input_` in front.
    """
    reserved = set(map(folded, (*ours, *EVIDENCE)))
    unread: Fields = {}
    for name, cells in source.frame.items():
        if name in source.taken:
            continue
        kept_as = f"input_{name}" if folded(name) in reserved else name
        kept_as = free_name(kept_as, unread)
        unread[kept_as] = as_plain_numbers(cells, source.number_style)
    return unread
