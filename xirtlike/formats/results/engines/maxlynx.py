"""MaxLynx's crosslinkMsms.txt."""

import pandas as pd

from xirtlike.formats.results.implicit_modifications import add_cysteine_modification, add_mono_links
from xirtlike.formats.results.notation import read_peptides, within
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.source import Fields, Source


def recognises(source: Source) -> bool:
    return source.has("Sequence1") and any(
        map(source.has, ("Crosslink product type", "Peptide index of Crosslink 1"))
    )


def read(source: Source) -> Fields:
    fields = {
        "run": source.text("Raw file"),
        "scan": source.integers("Scan number"),
        "Charge": source.integers("Charge", optional=True),
        "Score": source.numbers("Score"),
    }
    for side in "12":
        fields[f"PepSeq{side}"] = read_peptides(
            source, source.text(f"Modified sequence{side}", f"Sequence{side}")
        )
        fields[f"Protein{side}"] = read_proteins(source, source.text(f"Proteins{side}"))
    linked = fields["PepSeq2"] != ""
    mono = _site(source, "Monolink 1").where(~linked)
    for side, end in (("1", "first"), ("2", "second")):
        loop = f"Looplink 1 ({end} residue)"
        single = _site(source, loop).fillna(mono) if side == "1" else _site(source, loop)
        sites = _site(source, f"Crosslink {side}").where(linked, single)
        fields[f"LinkPos{side}"] = within(sites, fields[f"PepSeq{side}"].where(linked, fields["PepSeq1"]))
        in_protein = _protein_sites(source, loop)
        in_protein = in_protein.mask(in_protein == "", _protein_sites(source, "Monolink 1"))
        fields[f"ProteinSite{side}"] = _protein_sites(source, f"Crosslink {side}").where(linked, in_protein)
    if source.has("Decoy"):
        fields["isDecoy"] = source.flags("Decoy")
    masses = source.numbers("Mass", optional=True, keep=True)
    add_cysteine_modification(source, fields, masses)
    add_mono_links(source, fields, mono.where(fields["LinkPos2"].isna()), masses)
    return fields | source.evidence(
        PepScore1="Partial score 1",
        PepScore2="Partial score 2",
        PepFragments1="#Matches1",
        PepFragments2="#Matches2",
        DeltaScore="Delta score",
        PrecursorErrorPpm="Mass error [ppm]",
    )


def _site(source: Source, link: str) -> pd.Series:
    """The first, where a peptide has several links of one kind."""
    cells = source.text(f"Peptide index of {link}", optional=True, keep=True)
    return source.to_numbers(cells.str.replace(";.*", "", regex=True), whole=True)


def _protein_sites(source: Source, link: str) -> pd.Series:
    return read_positions(source, source.text(f"Protein index of {link}", optional=True, keep=True))
