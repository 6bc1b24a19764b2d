"""Scout's exports of unfiltered and of filtered CSMs."""

from xirtlike.formats.results.decoy_columns import read_flags
from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.result_format import SEARCH_AGAIN, ResultFormat
from xirtlike.formats.results.runs import read_runs
from xirtlike.formats.results.source import Fields, Source

_SIDES = (("1", "Alpha"), ("2", "Beta"))
# Whether the first and the second peptide are decoys.
_CLASSES = {
    "fulltarget": (0, 0),
    "target": (0, 0),
    "alphatarget": (0, 1),
    "betatarget": (1, 0),
    "fulldecoy": (1, 1),
    "decoy": (1, 1),
}


def read(source: Source) -> Fields:
    """Read the unfiltered export or the filtered one."""
    fields = {
        "run": read_runs(source, source.text("FileName", "File")),
        "scan": source.integers("ScanNumber", "Scan"),
        "Charge": source.integers("Charge", "Precursor charge", optional=True),
        "Score": source.numbers("ClassificationScore", "Score"),
    }
    is_unfiltered = source.has("AlphaPos")
    for side, word in _SIDES:
        peptides = source.text(f"Modified {word} peptide", f"{word}Peptide")
        proteins = source.text(f"{word}Mappings", f"{word} protein mapping(s)")
        protein_sites = source.text(f"{word} protein(s) position(s)", optional=True)
        if is_unfiltered:  # it counts from 0
            sites = source.integers(f"{word}Pos") + 1
        else:
            sites = source.integers(f"{word} peptide position")
        fields[f"PepSeq{side}"] = read_peptides(source, peptides)
        fields[f"LinkPos{side}"] = sites
        fields[f"Protein{side}"] = read_proteins(source, proteins)
        fields[f"ProteinSite{side}"] = read_positions(source, protein_sites)
    if source.has("Class"):
        fields |= _decoy_sides(source)
    elif source.has("IsDecoy"):
        fields["isDecoy"] = read_flags(source, "IsDecoy")
    return fields | source.evidence(
        PepScore1="AlphaScore",
        PepScore2="BetaScore",
        PepFragments1="AlphaPeaksMatched",
        PepFragments2="BetaPeaksMatched",
        DeltaScore="MinDeltaCN",
        PrecursorErrorPpm="PrecursorPPM",
    )


def _decoy_sides(source: Source) -> Fields:
    classes = source.codes("Class")
    source.refuse(
        ~classes.isin(list(_CLASSES)),
        classes.name,
        lambda row: (
            f"'{classes[row][:60]}' is none of Scout's classes, such as FullTarget. "
            "Correct the cell"
        ),
    )
    return source.split(
        _CLASSES.__getitem__, classes, into={"Decoy1": "float64", "Decoy2": "float64"}
    )


FORMATS = (
    ResultFormat(
        "Scout",
        read,
        needs=("AlphaPeptide", "AlphaPos"),
        unfiltered=SEARCH_AGAIN,
    ),
    ResultFormat(
        "filtered Scout",
        read,
        needs=("Alpha peptide", "Alpha peptide position"),
        unfiltered="Give Scout's export of unfiltered CSMs",
        superseded_by=("Scout",),
    ),
)
