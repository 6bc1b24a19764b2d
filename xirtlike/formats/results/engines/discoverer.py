"""The CSM exports of Proteome Discoverer's two crosslink nodes: MS Annika and XlinkX."""

import re

import pandas as pd

from xirtlike.chemistry.modifications import find_token
from xirtlike.formats.results.measurements import minutes
from xirtlike.formats.results.notation import within, written
from xirtlike.formats.results.protein_lists import read_positions, read_proteins, shifted
from xirtlike.formats.results.source import Fields, Source
from xirtlike.formats.spectra.run_names import run_from_file
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_SIDES = (("1", "A", "Alpha"), ("2", "B", "Beta"))
_MODIFICATION = re.compile(r"(?:[A-Z](\d{1,4})|([NC])-?term(?:\(prot\))?)\s*\((.+)\)", re.IGNORECASE)


def is_annika(source: Source) -> bool:
    return source.has("Sequence A") and any(map(source.has, ("Alpha T/D", "Combined Score")))


def is_xlinkx(source: Source) -> bool:
    return source.has("Sequence A", "XlinkX Score")


def read_annika(source: Source) -> Fields:
    fields = _common(source) | {"Score": source.numbers("Combined Score")}
    for side, letter, word in _SIDES:
        fields[f"Protein{side}"] = read_proteins(source, source.text(f"Accession {letter}", optional=True))
        starts = read_positions(source, source.text(f"{letter} in protein", optional=True))
        fields[f"PepPos{side}"] = shifted(starts, 1)
        fields[f"Decoy{side}"] = source.flags(f"{word} T/D")
    _check_accessions(source, fields)
    # Not `Matched Ions` nor `DeltaM`: they are mostly 0 for decoys, which would give the decoys away.
    return fields | source.evidence(PepScore1="Score Alpha", PepScore2="Score Beta", DeltaScore="Delta Cn")


def read_xlinkx(source: Source) -> Fields:
    fields = _common(source) | {"Score": source.numbers("XlinkX Score")}
    if is_xlinkx_decoys(source):
        fields["isDecoy"] = source.constant(1.0)
        if not source.settings.fasta:
            log.warning(
                "%s does not say which peptide is the decoy, so every match counts as target-decoy and the "
                "FDR is overstated. Set input.fasta to the searched proteins to tell them apart.",
                source.name,
            )
    else:
        for side, letter, _ in _SIDES:
            fields[f"Protein{side}"] = read_proteins(source, source.text(f"Protein Accession {letter}"))
            sites = source.text(f"Leading Protein Position {letter}", optional=True)
            fields[f"ProteinSite{side}"] = read_positions(source, sites)
        _check_accessions(source, fields)
    return fields | source.evidence(DeltaScore="Delta XlinkX Score", PrecursorErrorPpm="DeltaM [ppm]")


def is_xlinkx_decoys(source: Source) -> bool:
    return not any(
        map(source.has, ("Protein Accession A", "Protein Accession B", "Accessions", "# Proteins"))
    )


def _common(source: Source) -> Fields:
    fields = {
        "scan": source.integers("First Scan", optional=True),
        "Charge": source.integers("Charge", optional=True),
        "Crosslinker": source.text("Crosslinker", optional=True),
    }
    if column := source.find("Spectrum File", "File ID"):
        fields["run"] = source.apply(run_from_file, source.text(column))
    if column := source.find("RT [min]"):
        fields["rp"] = minutes(source, column, "minutes")
    if source.has("Crosslink Type"):
        kinds = source.text("Crosslink Type", keep=True).str.lower()
        fields["fdrGroup"] = kinds.map({"intra": "self", "inter": "heteromeric"}).fillna("").astype("str")
    for side, letter, _ in _SIDES:
        sequences = source.text(f"Sequence {letter}").str.replace(r"[\[\]]", "", regex=True)
        sites = source.integers(f"Crosslinker Position {letter}")
        listed = source.text(f"Modifications {letter}", optional=True)
        fields[f"PepSeq{side}"] = source.apply(_peptide, sequences, listed, fields["Crosslinker"], sites)
        fields[f"LinkPos{side}"] = within(sites, sequences)
    return fields


def _peptide(sequence: str, listed: str, crosslinker: str, site: float) -> str:
    """The list of modifications holds the crosslinker too."""
    if not sequence:
        return ""
    tags = []
    for entry in filter(None, map(str.strip, listed.split(";"))):
        parts = _MODIFICATION.fullmatch(entry)
        if not parts:
            raise InputError(f"its modification '{entry[:60]}' is not written like M4(Oxidation). Correct it")
        position = int(parts[1]) if parts[1] else 0 if parts[2].upper() == "N" else len(sequence) + 1
        # MS Annika names a terminus for any modification of the outer residue.
        if parts[3] in ("Oxidation", "Carbamidomethyl"):
            position = min(max(position, 1), len(sequence))
        at_site = min(max(position, 1), len(sequence)) == max(site, 1)
        if parts[3].lower() != crosslinker.lower() and not (at_site and find_token(parts[3]) is None):
            tags.append((position, parts[3]))
    return written(sequence.upper(), tags)


def _check_accessions(source: Source, fields: Fields) -> None:
    mangled = pd.concat([fields[f"Protein{side}"].isin(["sp", "tr"]) for side in "12"])
    if mangled.any():
        log.warning(
            "%s: %d peptides have the accession 'sp' or 'tr', so their proteins cannot be told apart. "
            "Set input.fasta to the searched proteins to restore them.",
            *(source.name, mangled.sum()),
        )
