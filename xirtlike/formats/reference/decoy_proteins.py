"""Telling the decoy entries of a FASTA file from its targets."""

from collections.abc import Sequence
from pathlib import Path

from xirtlike.formats.reference.decoy_accessions import (
    find_decoy_names,
    is_accession,
    suspected_prefix,
)
from xirtlike.formats.reference.fasta import Protein, read_fasta
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

_SHORTEST_REVERSAL = 10  # residues; shorter sequences mirror each other by chance
_FEW = 2  # so few entries may carry a decoy's mark by chance
_NAMES_SHOWN = 3


def read_target_proteins(
    path: str | Path, stated: str | None = None
) -> tuple[list[Protein], list[Protein]]:
    """Read a FASTA file as its targets and its decoys.

    A `stated` prefix is the only sign of a decoy. Without one, a decoy has a mark that
    fits the file, or is another entry reversed.
    """
    proteins = read_fasta(path)
    # Entrapment proteins may be made as decoys are, but they are there to be searched.
    candidates = [
        protein for protein in proteins if "entrap" not in protein.name.lower()
    ]
    named = _named_as_decoys(candidates, stated)
    unmarked = [protein for protein in candidates if protein.name not in named]
    mirrored = _reversed_entries(unmarked)
    decoys = {protein.accession for protein in candidates if protein.name in named}
    if not stated:
        decoys |= mirrored
    targets = [protein for protein in proteins if protein.accession not in decoys]
    if not targets:
        raise InputError(
            f"{path} holds only decoys. Give the target proteins; xirtlike makes the "
            "decoys."
        )
    if stated and mirrored:
        log.warning(
            "%s: %d entries, such as %s, are others reversed. They count as targets, "
            "since input.decoy_prefix is '%s'.",
            *(path, len(mirrored), min(mirrored), stated),
        )
    elif not decoys:
        _warn_of_unusual_prefix(candidates, path)
    return targets, [protein for protein in proteins if protein.accession in decoys]


def example_names(proteins: Sequence[Protein]) -> str:
    names = ", ".join(protein.name for protein in proteins[:_NAMES_SHOWN])
    return names + (", ..." if len(proteins) > _NAMES_SHOWN else "")


def _named_as_decoys(proteins: list[Protein], stated: str | None) -> set[str]:
    names = {protein.name for protein in proteins}
    targets = find_decoy_names(names, stated).targets
    if stated:
        return set(targets)
    # Unlike a result table, a database holds the target of each of its decoys.
    known = names | {protein.accession for protein in proteins}
    unpaired = {decoy for decoy, target in targets.items() if target not in known}
    if len(unpaired) > _FEW:
        return set(targets)
    real = {
        name
        for name in unpaired
        if not is_accession(targets[name]) and "decoy" not in name.lower()
    }
    decoys = set(targets)
    return decoys if real == names else decoys - real


def _reversed_entries(proteins: list[Protein]) -> set[str]:
    """One accession of each mirrored pair, if most of the file is such pairs."""
    by_sequence = {protein.sequence: protein for protein in proteins}
    decoys = set()
    for protein in by_sequence.values():
        sequence = protein.sequence
        # Some programs leave the first methionine in place.
        backwards = sequence[::-1]
        but_for_the_first = sequence[0] + backwards[:-1]
        mirror = by_sequence.get(backwards) or by_sequence.get(but_for_the_first)
        if mirror and mirror is not protein and len(sequence) >= _SHORTEST_REVERSAL:
            decoys.add(max(protein, mirror, key=_decoy_likeness).sequence)
    if 3 * len(decoys) < len(by_sequence):
        return set()
    return {protein.accession for protein in proteins if protein.sequence in decoys}


def _decoy_likeness(protein: Protein) -> tuple[bool, int, str]:
    """A target begins with methionine, and a decoy's name has a mark added."""
    lacks_methionine = not protein.sequence.startswith("M")
    return lacks_methionine, len(protein.header), protein.header


def _warn_of_unusual_prefix(proteins: list[Protein], path: str | Path) -> None:
    prefix, count = suspected_prefix([protein.name for protein in proteins])
    if count > 1 and 3 * count >= len(proteins):
        log.warning(
            "%s: %d entries are named as others with '%s' in front. If they are "
            "decoys, set input.decoy_prefix to that.",
            *(path, count, prefix),
        )
