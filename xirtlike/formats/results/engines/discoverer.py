"""The CSM exports of Proteome Discoverer's nodes MS Annika and XlinkX."""

import re

from xirtlike.chemistry.modifications import find_token
from xirtlike.formats.results.decoy_columns import read_flags
from xirtlike.formats.results.notation import (
    Tag,
    nearest_residue,
    split_peptide,
    written,
)
from xirtlike.formats.results.protein_lists import (
    read_positions,
    read_proteins,
    shifted,
)
from xirtlike.formats.results.result_format import OtherTable, ResultFormat
from xirtlike.formats.results.runs import read_runs
from xirtlike.formats.results.site_numbering import within
from xirtlike.formats.results.source import Fields, Source
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_SIDES = (("1", "A", "Alpha"), ("2", "B", "Beta"))
_GROUPS = {"intra": "self", "inter": "heteromeric"}
_MODIFICATION = re.compile(
    r"(?:[A-Z](?P<position>\d{1,4})|(?P<terminus>[NC])-?term(?:\(prot\))?)"
    r"\s*\((?P<name>.+)\)",
    re.IGNORECASE,
)
_MARKED_SITE = r"\[([A-Za-z])\]"
_PROTEIN_COLUMNS = (
    "Protein Accession A",
    "Protein Accession B",
    "Accessions",
    "# Proteins",
)
_TIME = ("RT [min]", "minutes")


def read_annika(source: Source) -> Fields:
    """Read MS Annika's CSMs, whose starts in the proteins count from 0."""
    fields = _read_shared(source)
    fields["Score"] = source.numbers("Combined Score")
    for side, letter, word in _SIDES:
        proteins = source.text(f"Accession {letter}", optional=True)
        starts_from_zero = source.text(f"{letter} in protein", optional=True)
        fields[f"Protein{side}"] = read_proteins(source, proteins)
        starts = read_positions(source, starts_from_zero)
        fields[f"PepPos{side}"] = shifted(source, starts, 1)
        fields[f"Decoy{side}"] = read_flags(source, f"{word} T/D")
    _check_accessions(source, fields)
    # Not `Matched Ions` nor `DeltaM`: they are mostly 0 for decoys, which would give
    # the decoys away.
    return fields | source.evidence(
        PepScore1="Score Alpha",
        PepScore2="Score Beta",
        DeltaScore="Delta Cn",
    )


def read_xlinkx(source: Source) -> Fields:
    """Read XlinkX's CSMs or DecoyCSMs."""
    fields = _read_shared(source)
    fields["Score"] = source.numbers("XlinkX Score")
    # The export of decoys is the one without proteins.
    if source.find(*_PROTEIN_COLUMNS):
        for side, letter, _ in _SIDES:
            proteins = source.text(f"Protein Accession {letter}")
            sites = source.text(f"Leading Protein Position {letter}", optional=True)
            fields[f"Protein{side}"] = read_proteins(source, proteins)
            fields[f"ProteinSite{side}"] = read_positions(source, sites)
        _check_accessions(source, fields)
    else:
        fields["isDecoy"] = source.constant(1.0)
        if not source.settings.fasta:
            log.warning(
                "%s does not say which peptide is the decoy, so every match counts as "
                "target-decoy and the FDR is overstated. Set input.fasta to the "
                "searched proteins to tell them apart.",
                source.name,
            )
    return fields | source.evidence(
        DeltaScore="Delta XlinkX Score",
        PrecursorErrorPpm="DeltaM [ppm]",
    )


def _read_shared(source: Source) -> Fields:
    linkers = source.text("Crosslinker", optional=True)
    files = source.text("Spectrum File", "File ID", optional=True)
    fields = {
        "scan": source.integers("First Scan", optional=True),
        "Charge": source.integers("Charge", optional=True),
        "Crosslinker": linkers,
        "run": read_runs(source, files),
    }
    if source.has("Crosslink Type"):
        groups = source.codes("Crosslink Type", keep=True).map(_GROUPS)
        fields["fdrGroup"] = groups.fillna("").astype("str")
    for side, letter, _ in _SIDES:
        marked = source.text(f"Sequence {letter}")
        sequences = marked.str.replace(_MARKED_SITE, r"\1", regex=True)
        sites = source.integers(f"Crosslinker Position {letter}")
        listed = source.text(f"Modifications {letter}", optional=True)
        peptides = source.apply(_peptide, sequences, listed, linkers, sites)
        fields[f"PepSeq{side}"] = peptides
        fields[f"LinkPos{side}"] = within(sites, peptides)
    return fields


def _peptide(text: str, listed: str, crosslinker: str, site: float) -> str:
    """Write one peptide in our notation.

    `text` may repeat the `listed` modifications as masses, and those include the
    crosslinker. Site 0 is the N-terminus.
    """
    if not text:
        return ""
    sequence = text.upper()
    inline: list[Tag] = []
    if not text.isalpha():
        sequence, inline = split_peptide(text)
    linked_residue = max(site, 1)
    tags = []
    for position, name in _listed_tags(listed, sequence):
        is_at_site = nearest_residue(position, sequence) == linked_residue
        is_linker = name.lower() == crosslinker.lower() or (
            is_at_site and find_token(name) is None
        )
        if not is_linker:
            tags.append((position, name))
    explained = {
        linked_residue,
        *(nearest_residue(position, sequence) for position, _ in tags),
    }
    tags += [
        tag for tag in inline if nearest_residue(tag[0], sequence) not in explained
    ]
    return written(sequence, tags)


def _listed_tags(listed: str, sequence: str) -> list[Tag]:
    """Read a list such as `K1(DSS);N-Term(Acetyl)`."""
    tags = []
    entries = map(str.strip, listed.split(";"))
    for entry in filter(None, entries):
        parts = _MODIFICATION.fullmatch(entry)
        if not parts:
            raise InputError(
                f"its modification '{entry[:60]}' is not written like M4(Oxidation). "
                "Correct it"
            )
        if parts["position"]:
            position = int(parts["position"])
        elif parts["terminus"].upper() == "N":
            position = 0
        else:
            position = len(sequence) + 1
        # MS Annika names a terminus for any modification of the outer residue.
        if parts["name"] in ("Oxidation", "Carbamidomethyl"):
            position = nearest_residue(position, sequence)
        tags.append((position, parts["name"]))
    return tags


def _check_accessions(source: Source, fields: Fields) -> None:
    mangled = 0
    for column in ("Protein1", "Protein2"):
        mangled += fields[column].isin(["sp", "tr"]).sum()
    if mangled and not source.settings.fasta:
        log.warning(
            "%s: %d peptides have the accession 'sp' or 'tr', so their proteins "
            "cannot be told apart. Set input.fasta to the searched proteins to "
            "restore them.",
            *(source.name, mangled),
        )


# Its decoys come in a file of their own, which does not tell TD from DD.
XLINKX = ResultFormat(
    "XlinkX",
    read_xlinkx,
    needs=("Sequence A", "XlinkX Score"),
    time=_TIME,
    unfiltered="Give the DecoyCSMs export of the same search as a second file",
)
FORMATS = (
    ResultFormat(
        "MS Annika",
        read_annika,
        needs=("Sequence A", ("Alpha T/D", "Combined Score")),
        time=_TIME,
        unfiltered=(
            "Set the advanced parameter 'Include Decoy CSMs' of the MS Annika "
            "Validator to True, and export the CSMs again with no display filter"
        ),
    ),
    XLINKX,
)
OTHER_TABLES = (
    OtherTable(
        ("Best CSM Score",),
        "MS Annika's table of crosslinks",
        "the export of the CSMs tab",
    ),
    OtherTable(
        ("Max. XlinkX Score",),
        "XlinkX's table of crosslinks",
        "the exports of the CSMs and DecoyCSMs tabs",
    ),
)
