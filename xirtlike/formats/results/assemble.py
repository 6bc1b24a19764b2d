"""From what a reader found to a checked table of matches."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from xirtlike.formats.results.decoy_flags import label_decoys
from xirtlike.formats.results.protein_lists import one_per_protein, shifted
from xirtlike.formats.results.result_format import ENGINE
from xirtlike.formats.results.source import Fields, Source, folded
from xirtlike.formats.text.numbers import as_plain_numbers
from xirtlike.formats.text.tables import free_name
from xirtlike.matches import COLUMNS, EVIDENCE, bare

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


def assemble(
    source: Source, fields: Fields, dimensions: Mapping[str, str]
) -> pd.DataFrame:
    """Check what a reader found, and fill in the rest.

    Args:
        source: The table that was read.
        fields: `PepSeq1` and any other of our columns, with numbers and flags as floats. A reader may also
            give `ProteinSite1/2` in place of starts, and `isDecoy` for the whole match.
        dimensions: The measured columns.

    Returns:
        The table of matches, followed by the columns that no reader took.

    Raises:
        InputError: A row is not a possible match.
    """
    empty_text = dict.fromkeys(_TEXT, source.constant(""))
    empty_numbers = dict.fromkeys((*_INTEGERS, "Score"), source.constant(np.nan))
    fields = empty_text | empty_numbers | fields
    fields["run"] = fields["run"].mask(fields["run"] == "", source.run)
    fields |= _descriptions(source, fields)
    _check_links(source, fields)
    _check_spectra(source, fields)
    _check_peptides(source, fields)
    _place_in_proteins(fields)
    label_decoys(source, fields)
    _exclude_lower_ranks(source, fields)
    for name in _INTEGERS:
        fields[name] = fields[name].astype("Int64")
    leading = [
        name for name in (*COLUMNS, *dimensions, *EVIDENCE, ENGINE) if name in fields
    ]
    columns = {name: fields[name] for name in (*leading, *fields)}
    return pd.DataFrame(columns | _unread_columns(source, columns), copy=False)


def _descriptions(source: Source, fields: Fields) -> Fields:
    """Where the proteins are whole FASTA headers, their text is kept: it has the names of the genes."""
    columns = [fields[f"Protein{side}"].name for side in "12"]
    if (
        columns[0] == columns[1]
        or not source.taken.issuperset(columns)
        or source.has("Description1")
    ):
        return {}
    headers = {
        f"Description{side}": source.text(name)
        for side, name in zip("12", columns, strict=True)
    }
    sample = headers["Description1"].head(_SAMPLE)
    return headers if sample.str.contains(_DESCRIBED).any() else {}


def _check_links(source: Source, fields: Fields) -> None:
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
        if sites.name is None and linked.any() and sites.isna().all():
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
    source.refuse(
        linked & sites.isna(),
        sites.name,
        lambda row: f"the link site of {peptides[row]} is missing. Fill it in",
    )
    lengths = bare(peptides).str.len()

    def outside(row: int) -> str:
        remedy = "Give the place in the peptide, not in the protein"
        if sites[row] == 0:
            remedy = "If the table counts from 0, set input.link_site_base to 0"
        cause = f"link site {sites[row]:.0f} is outside {peptides[row]}, which has {lengths[row]} residues"
        return f"{cause}. {remedy}"

    source.refuse((sites < 1) | (sites > lengths), sites.name, outside)


def _check_spectra(source: Source, fields: Fields) -> None:
    charges = fields["Charge"]
    source.refuse(
        charges.abs() > MAX_CHARGE,
        charges.name,
        lambda row: (
            f"{charges[row]:.0f} is not a charge (the limit is {MAX_CHARGE}). Check the columns"
        ),
    )
    fields["Charge"] = charges.where(charges > 0)
    scans = fields["scan"]
    fields["scan"] = scans.where(scans >= 0)


def _check_peptides(source: Source, fields: Fields) -> None:
    """Only a scan that matched nothing, as Kojak lists them, may go without a peptide."""
    unmatched = (
        fields["scan"].notna() & fields["Score"].isna() & fields["Charge"].isna()
    )
    peptides = fields["PepSeq1"]
    source.refuse(
        (peptides == "") & ~unmatched,
        peptides.name,
        lambda row: (
            "the peptide is missing. Fill it in, or remove the row if it holds totals, units or notes"
        ),
    )


def _place_in_proteins(fields: Fields) -> None:
    for side in "12":
        protein_sites = fields.pop(f"ProteinSite{side}", None)
        if protein_sites is not None:
            starts = shifted(protein_sites, 1 - fields[f"LinkPos{side}"])
            fields[f"PepPos{side}"] = one_per_protein(starts, fields[f"Protein{side}"])
    is_single = fields["PepSeq2"] == ""
    for name in ("Protein2", "PepPos2"):
        fields[name] = fields[name].mask(is_single, "")


def _exclude_lower_ranks(source: Source, fields: Fields) -> None:
    """Without a scan, no later stage can tell that a match lost to another of its spectrum."""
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
    """Columns that no reader took. One that is named like one of ours gets `input_` in front."""
    reserved = set(map(folded, (*ours, *EVIDENCE)))
    unread: Fields = {}
    for name in source.frame.columns:
        if name in source.taken:
            continue
        kept_as = f"input_{name}" if folded(name) in reserved else name
        unread[free_name(kept_as, unread)] = as_plain_numbers(
            source.frame[name], source.decimal_mark or "."
        )
    return unread
