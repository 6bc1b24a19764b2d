"""MaxLynx's crosslinkMsms.txt."""

import pandas as pd

from xirtlike.formats.results.decoy_columns import read_flags
from xirtlike.formats.results.implicit_modifications import (
    add_cysteine_modification,
    add_mono_links,
)
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.result_format import ResultFormat
from xirtlike.formats.results.site_numbering import within
from xirtlike.formats.results.source import Fields, Source

_MONO_LINK = "Monolink 1"
_LOOP_ENDS = {"1": "Looplink 1 (first residue)", "2": "Looplink 1 (second residue)"}


def read(source: Source) -> Fields:
    """Read crosslinks, loop-links, mono-links and linear peptides."""
    fields = {
        "run": source.text("Raw file"),
        "scan": source.integers("Scan number"),
        "Charge": source.integers("Charge", optional=True),
        "Score": source.numbers("Score"),
    }
    for side in "12":
        peptides = source.text(f"Modified sequence{side}", f"Sequence{side}")
        fields[f"PepSeq{side}"] = read_peptides(source, peptides)
        proteins = source.text(f"Proteins{side}")
        fields[f"Protein{side}"] = read_proteins(source, proteins)
    linked = fields["PepSeq2"] != ""
    mono_sites = _peptide_sites(source, _MONO_LINK).where(~linked)
    for side in "12":
        fields |= _link_end(source, side, fields, mono_sites)
    if source.has("Decoy"):
        fields["isDecoy"] = read_flags(source, "Decoy")
    masses = source.numbers("Mass", optional=True, keep=True)
    add_cysteine_modification(source, fields, masses)
    is_no_loop = fields["LinkPos2"].isna()
    add_mono_links(source, fields, mono_sites.where(is_no_loop), masses)
    return fields | source.evidence(
        PepScore1="Partial score 1",
        PepScore2="Partial score 2",
        PepFragments1="#Matches1",
        PepFragments2="#Matches2",
        DeltaScore="Delta score",
        PrecursorErrorPpm="Mass error [ppm]",
    )


def _link_end(
    source: Source, side: str, fields: Fields, mono_sites: pd.Series
) -> Fields:
    """One end of a crosslink; in a single peptide, of its loop-link or mono-link."""
    linked = fields["PepSeq2"] != ""
    crosslink = f"Crosslink {side}"
    single = _peptide_sites(source, _LOOP_ENDS[side])
    if side == "1":
        single = single.fillna(mono_sites)
    sites = _peptide_sites(source, crosslink).where(linked, single)
    peptides = fields[f"PepSeq{side}"].where(linked, fields["PepSeq1"])

    of_loop = _protein_sites(source, _LOOP_ENDS[side])
    of_single = of_loop.mask(of_loop == "", _protein_sites(source, _MONO_LINK))
    in_protein = _protein_sites(source, crosslink).where(linked, of_single)
    return {
        f"LinkPos{side}": within(sites, peptides),
        f"ProteinSite{side}": in_protein,
    }


def _peptide_sites(source: Source, link: str) -> pd.Series:
    """The site of a link such as `Crosslink 1`; the first, if there are several."""
    cells = source.text(f"Peptide index of {link}", optional=True, keep=True)
    return source.to_numbers(cells.str.replace(";.*", "", regex=True), whole=True)


def _protein_sites(source: Source, link: str) -> pd.Series:
    cells = source.text(f"Protein index of {link}", optional=True, keep=True)
    return read_positions(source, cells)


FORMATS = (
    ResultFormat(
        "MaxLynx",
        read,
        needs=("Sequence1", ("Crosslink product type", "Peptide index of Crosslink 1")),
        unfiltered="Give crosslinkMsms.txt of a search with the FDR set to 1",
    ),
)
