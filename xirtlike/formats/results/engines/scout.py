"""Scout's exports of unfiltered and of filtered CSMs."""

from xirtlike.formats.results.notation import read_peptides
from xirtlike.formats.results.protein_lists import read_positions, read_proteins
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import run_from_file

_SIDES = (("1", "Alpha"), ("2", "Beta"))
# Whether the first and the second peptide are decoys.
_CLASSES = {"fulltarget": (0, 0), "alphatarget": (0, 1), "betatarget": (1, 0), "fulldecoy": (1, 1)}
_CLASSES |= {"target": (0, 0), "decoy": (1, 1)}


def is_unfiltered(source: Source) -> bool:
    return source.has("AlphaPeptide", "AlphaPos")


def is_filtered(source: Source) -> bool:
    return source.has("Alpha peptide", "Alpha peptide position")


def read(source: Source) -> Fields:
    fields = {
        "run": source.apply(run_from_file, source.text("FileName", "File")),
        "scan": source.integers("ScanNumber", "Scan"),
        "Charge": source.integers("Charge", "Precursor charge", optional=True),
        "Score": source.numbers("ClassificationScore", "Score"),
    }
    for side, word in _SIDES:
        peptides = source.text(f"Modified {word} peptide", f"{word}Peptide")
        fields[f"PepSeq{side}"] = read_peptides(source, peptides)
        if is_unfiltered(source):
            fields[f"LinkPos{side}"] = source.integers(f"{word}Pos") + 1
        else:
            fields[f"LinkPos{side}"] = source.integers(f"{word} peptide position")
        proteins = source.text(f"{word}Mappings", f"{word} protein mapping(s)")
        fields[f"Protein{side}"] = read_proteins(source, proteins)
        sites = source.text(f"{word} protein(s) position(s)", optional=True)
        fields[f"ProteinSite{side}"] = read_positions(source, sites)
    if source.has("Class"):
        classes = source.text("Class").str.lower()
        source.refuse(
            ~classes.isin(list(_CLASSES)),
            classes.name,
            lambda row: (
                f"'{classes[row][:60]}' is none of Scout's classes, such as FullTarget. Correct the cell"
            ),
        )
        fields |= source.split(_CLASSES.__getitem__, classes, into={"Decoy1": "float64", "Decoy2": "float64"})
    elif source.has("IsDecoy"):
        fields["isDecoy"] = source.flags("IsDecoy")
    return fields | source.evidence(
        PepScore1="AlphaScore",
        PepScore2="BetaScore",
        PepFragments1="AlphaPeaksMatched",
        PepFragments2="BetaPeaksMatched",
        DeltaScore="MinDeltaCN",
        PrecursorErrorPpm="PrecursorPPM",
    )
