"""Protein databases."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from xirtlike.formats.text.files import open_text
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_UNIPROT = re.compile(r"(?:sp|tr)\|([^|]+)\|", re.IGNORECASE)
_NOT_RESIDUE = re.compile(r"[^A-Za-z*]")
_LAYOUT = re.compile(r"[\s\d\-.\x1a\u200b\ufeff]+")  # numbering and alignment gaps
_LINE_WIDTH = 60
_STOP = re.compile(r"\*")


@dataclass(frozen=True)
class Protein:
    """One entry of a FASTA file.

    Attributes:
        accession: P02768 of a UniProt header, else the header's first word.
        sequence: In capitals. A stop (`*`) inside it is an X.
        header: The whole line, without the `>`.
        stops: Where the stops inside the sequence are, counted from 0.
    """

    accession: str
    sequence: str
    header: str = ""
    stops: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        """The header's first word, such as `sp|P02768|ALBU_HUMAN`."""
        return self.header.split()[0] if self.header else self.accession


def read_fasta(path: str | Path) -> list[Protein]:
    """Read a FASTA file, gzipped or not.

    Accessions are unique: a copy of an entry is left out, and another sequence under
    the same name is numbered.
    """
    proteins: dict[str, Protein] = {}
    sequences_of: dict[str, set[str]] = {}
    empty = []
    renamed = []
    for header, written in fasta_records(path):
        accession = _accession(header)
        if not written:
            empty.append(accession)
            continue
        earlier = sequences_of.setdefault(accession, set())
        if written in earlier:
            continue
        earlier.add(written)
        if accession in proteins:
            accession = _numbered(accession, len(earlier), proteins)
            renamed.append(accession)
        stops = tuple(stop.start() for stop in _STOP.finditer(written))
        sequence = written.replace("*", "X")
        proteins[accession] = Protein(accession, sequence, header, stops)
    if not proteins:
        raise InputError(
            f"{path} holds no protein. A FASTA file has a >name line above each "
            "sequence."
        )
    if empty:
        log.warning(
            "%s: %d entries have no sequence and are left out, first %s.",
            path,
            len(empty),
            empty[0],
        )
    if renamed:
        log.warning(
            "%s: %d proteins repeat a name and are numbered, as %s.",
            path,
            len(renamed),
            renamed[0],
        )
    return list(proteins.values())


def fasta_records(path: str | Path) -> Iterator[tuple[str, str]]:
    """Stream the header and sequence of every entry, repeated and empty ones too."""
    header = ""
    parts: list[str] = []
    with open_text(path) as file:
        for number, raw_line in enumerate(file, 1):
            line = raw_line.strip().lstrip("\ufeff")
            if line.startswith(">"):
                if header:
                    yield header, _sequence(parts)
                header = line[1:].strip()
                parts = []
                if not header:
                    raise InputError(
                        f"{path}, line {number}: the protein has no name. Put one "
                        "after the >."
                    )
            elif not line or line.startswith((";", "#")):
                continue
            elif not header:
                raise InputError(
                    f"{path}, line {number}: text stands before the first >name line. "
                    "Remove it, or check that this is a FASTA file."
                )
            else:
                residues = line if line.isalpha() else _LAYOUT.sub("", line)
                parts.append(residues)
                if stray := _NOT_RESIDUE.search(parts[-1]):
                    raise InputError(
                        f"{path}, line {number}: {stray[0]!r} is not a residue. Use "
                        "one-letter codes only."
                    )
    if header:
        yield header, _sequence(parts)


def write_fasta(proteins: Iterable[Protein], path: str | Path) -> None:
    """Write a FASTA file that reads back the same."""
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        for protein in proteins:
            file.write(f">{protein.header or protein.accession}\n")
            sequence = protein.sequence
            for stop in protein.stops:
                sequence = sequence[:stop] + "*" + sequence[stop + 1 :]
            for start in range(0, len(sequence), _LINE_WIDTH):
                line = sequence[start : start + _LINE_WIDTH]
                file.write(line + "\n")


def occurrences(peptide: str, sequence: str) -> list[int]:
    """Every start of a peptide in a sequence, from 1. They may overlap."""
    starts = []
    start = sequence.find(peptide) + 1
    while start:
        starts.append(start)
        start = sequence.find(peptide, start) + 1
    return starts


def _accession(header: str) -> str:
    word = header.split()[0].replace(";", "_")
    uniprot = _UNIPROT.match(word)
    return uniprot[1] if uniprot else word


def _numbered(accession: str, number: int, taken: dict[str, Protein]) -> str:
    """Find a free accession for another sequence of the same name."""
    number = max(number, 2)
    while f"{accession}_{number}" in taken:
        number += 1
    return f"{accession}_{number}"


def _sequence(parts: list[str]) -> str:
    return "".join(parts).upper().rstrip("*")
