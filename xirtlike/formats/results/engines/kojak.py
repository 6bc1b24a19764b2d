"""Kojak's text result."""

import pandas as pd

from xirtlike.formats.results.implicit_modifications import add_cysteine_modification
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.result_format import SEARCH_AGAIN, ResultFormat
from xirtlike.formats.results.site_numbering import set_apart_unlinked
from xirtlike.formats.results.source import Fields, Source

_HEAVY = "-15N"  # ends a peptide of the 15N-labelled copy of a protein


def read(source: Source) -> Fields:
    """Read the result of Kojak 1 or 2."""
    fields = {
        "scan": source.integers("Scan Number"),
        "Charge": source.integers("Charge", optional=True),
    }
    has_heavy = _has_heavy_peptides(source)
    for side in "12":
        peptides = source.text(f"Peptide #{side}", keep=has_heavy)
        peptides = peptides.str.removesuffix(_HEAVY)
        sites = source.integers(f"Linked AA #{side}", f"Link #{side}")
        proteins, protein_sites = _proteins(source, side)
        fields[f"PepSeq{side}"] = read_peptides(source, peptides)
        fields[f"LinkPos{side}"] = sites
        fields[f"Protein{side}"] = proteins
        fields[f"ProteinSite{side}"] = protein_sites
    is_dimer = fields["LinkPos1"] == -1
    set_apart_unlinked(fields, said_to_be=is_dimer)
    has_match = fields["PepSeq1"] != ""
    fields["Score"] = source.numbers("Score").where(has_match)
    masses = source.numbers("PSM Mass", optional=True, keep=True)
    add_cysteine_modification(source, fields, masses)
    return fields | source.evidence(
        PepScore1="Peptide #1 Score",
        PepScore2="Peptide #2 Score",
        DeltaScore="dScore",
        PrecursorErrorPpm="PPM Error",
    )


def _has_heavy_peptides(source: Source) -> bool:
    columns = [source.text(f"Peptide #{side}", keep=True) for side in "12"]
    return any(peptides.str.endswith(_HEAVY).any() for peptides in columns)


def _proteins(source: Source, side: str) -> tuple[pd.Series, pd.Series]:
    """Read the lists of proteins, and of the linked sites in them."""
    names = source.text(f"Protein #{side}")
    if source.has(f"Protein #{side} Site"):
        sites = source.text(f"Protein #{side} Site")
        sites = sites.str.removesuffix(";")
    else:  # version 1 writes `name(site);name(site);`
        found = names.str.findall(r"\((\d+)(?:,\d+)?\)(?:;|$)")
        sites = found.str.join(";").astype("str")
        names = names.str.replace(r"\(\d+(?:,\d+)?\)(;|$)", r"\1", regex=True)
    return read_proteins(source, names), read_positions(source, sites)


FORMATS = (
    ResultFormat(
        "Kojak",
        read,
        needs=(("Linked AA #1", "Link #1", "Peptide #1"), ("Linked AA #1", "dScore")),
        time=("Ret Time", "minutes"),
        unfiltered=SEARCH_AGAIN,
    ),
)
