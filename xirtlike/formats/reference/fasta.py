"""Protein databases."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from xirtlike.formats.text.streams import open_text
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_UNIPROT = re.compile(r"(?:sp|tr)\|([^|]+)\|", re.IGNORECASE)
_NOT_RESIDUE = re.compile(r"[^A-Za-z*]")
_LAYOUT = re.compile(r"[\s\d\-.\x1a\u200b\ufeff]+")  # numbering and alignment gaps
_LINE_WIDTH = 60


@dataclass(frozen=True)
class Protein:
    accession: str  # P02768 of a UniProt header, else the header's first word
    sequence: str  # capitals; a stop inside the sequence is an X
    header: str = ""  # the whole line, without the >


def read_fasta(path: str | Path) -> list[Protein]:
    """Read a FASTA file, gzipped or not. Accessions come out unique."""
    proteins: dict[str, Protein] = {}
    empty, renamed = [], []
    for header, sequence in _records(path):
        word = header.split()[0].replace(";", "_")
        accession = base = uniprot[1] if (uniprot := _UNIPROT.match(word)) else word
        if not sequence:
            empty.append(base)
            continue
        copy = 1
        while accession in proteins and proteins[accession].sequence != sequence:
            copy += 1
            accession = f"{base}_{copy}"
        if accession not in proteins:
            proteins[accession] = Protein(accession, sequence, header)
            if copy > 1:
                renamed.append(accession)
    if not proteins:
        raise InputError(f"{path} holds no protein. A FASTA file has a >name line above each sequence.")
    if empty:
        log.warning("%s: %d entries have no sequence and are left out, first %s.", path, len(empty), empty[0])
    if renamed:
        log.warning("%s: %d proteins repeat a name and are numbered, as %s.", path, len(renamed), renamed[0])
    return list(proteins.values())


def write_fasta(proteins: Iterable[Protein], path: str | Path) -> None:
    with Path(path).open("w", encoding="utf-8", newline="\n") as file:
        for protein in proteins:
            file.write(f">{protein.header or protein.accession}\n")
            for start in range(0, len(protein.sequence), _LINE_WIDTH):
                file.write(protein.sequence[start : start + _LINE_WIDTH] + "\n")


def _records(path: str | Path) -> Iterator[tuple[str, str]]:
    header, parts = "", list[str]()
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            line = line.strip().lstrip("\ufeff")
            if line.startswith(">"):
                if header:
                    yield header, _sequence(parts)
                header, parts = line[1:].strip(), []
                if not header:
                    raise InputError(f"{path}, line {number}: the protein has no name. Put one after the >.")
            elif not line or line.startswith((";", "#")):
                continue
            elif not header:
                raise InputError(
                    f"{path}, line {number}: text stands before the first >name line. "
                    "Remove it, or check that this is a FASTA file."
                )
            else:
                parts.append(line if line.isalpha() else _LAYOUT.sub("", line))
                if stray := _NOT_RESIDUE.search(parts[-1]):
                    raise InputError(
                        f"{path}, line {number}: {stray[0]!r} is not a residue. Use one-letter codes only."
                    )
    if header:
        yield header, _sequence(parts)


def _sequence(parts: list[str]) -> str:
    return "".join(parts).upper().rstrip("*").replace("*", "X")
