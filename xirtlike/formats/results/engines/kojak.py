"""Kojak's text result."""

import pandas as pd

from xirtlike.formats.results.implicit_modifications import add_cysteine_modification
from xirtlike.formats.results.measurements import minutes
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.source import Fields, Source


def recognises(source: Source) -> bool:
    return source.has("Linked AA #1") or source.has("Peptide #1", "dScore")


def read(source: Source) -> Fields:
    fields = {"scan": source.integers("Scan Number"), "Charge": source.integers("Charge", optional=True)}
    for side in "12":
        # Kojak marks peptides of a 15N-labelled copy of a protein at their end.
        peptides = source.text(f"Peptide #{side}", keep=_has_heavy_peptides(source)).str.removesuffix("-15N")
        fields[f"PepSeq{side}"] = read_peptides(source, peptides)
        fields[f"LinkPos{side}"] = source.integers(f"Linked AA #{side}", f"Link #{side}")
        fields[f"Protein{side}"], fields[f"ProteinSite{side}"] = _proteins(source, side)
    matched = fields["PepSeq1"] != ""
    fields["Score"] = source.numbers("Score").where(matched)
    if column := source.find("Ret Time"):
        fields["rp"] = minutes(source, column, "minutes")
    add_cysteine_modification(source, fields, source.numbers("PSM Mass", optional=True, keep=True))
    return fields | source.evidence(
        PepScore1="Peptide #1 Score",
        PepScore2="Peptide #2 Score",
        DeltaScore="dScore",
        PrecursorErrorPpm="PPM Error",
    )


def _has_heavy_peptides(source: Source) -> bool:
    return any(source.text(f"Peptide #{side}", keep=True).str.endswith("-15N").any() for side in "12")


def _proteins(source: Source, side: str) -> tuple[pd.Series, pd.Series]:
    names = source.text(f"Protein #{side}")
    if source.has(f"Protein #{side} Site"):
        sites = source.text(f"Protein #{side} Site").str.removesuffix(";")
    else:  # version 1 writes `name(site);name(site);`
        sites = names.str.findall(r"\((\d+)(?:,\d+)?\)(?:;|$)").str.join(";").astype("str")
        names = names.str.replace(r"\(\d+(?:,\d+)?\)(;|$)", r"\1", regex=True)
    return read_proteins(source, names), read_positions(source, sites)
