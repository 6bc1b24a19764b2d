"""Which residue of a structure is which position of a protein, whatever the structure's own numbering.

Without a FASTA a protein is known only where its peptides were identified, which defeats the usual global
aligners. So gapless blocks are seeded by shared words and taken best first; unknown residues cost nothing.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.formats.reference.fasta import Protein
from xirtlike.matches import bare
from xirtlike.studies.validation.accepted import by_accession, fasta_entry, members

_UNKNOWN = "X"
_WORD = 5
# A block scores its identical residues minus its different ones.
_FIRST_BLOCK, _FURTHER_BLOCK = 8, 6
_LONGEST_GAP = 1000
_LONGEST_PROTEIN = 100_000


@dataclass(frozen=True)
class Alignment:
    protein: str
    chain: str
    atoms: dict[int, int]  # position in the protein: row of the structure's atoms
    compared: int
    identity: float


def known_sequences(
    csms: pd.DataFrame, proteins: Collection[str], fasta: Sequence[Protein]
) -> dict[str, str]:
    """Each protein as far as its peptides show it; whole, if the FASTA has it and agrees with them."""
    residues: dict[str, dict[int, str]] = defaultdict(dict)
    targets = csms[csms["isTT"]]
    for side in (1, 2):
        places = targets[[f"Protein{side}", f"PepPos{side}", f"PepSeq{side}"]].drop_duplicates()
        for names, starts, peptide in zip(
            places.iloc[:, 0], places.iloc[:, 1], bare(places.iloc[:, 2]), strict=True
        ):
            for name, start in zip(members(names), members(starts), strict=False):
                if name in proteins and start.isdecimal() and 0 < int(start) < _LONGEST_PROTEIN:
                    residues[name].update(enumerate(peptide.replace("I", "L"), int(start) - 1))
    entries, sequences = by_accession(fasta), {}
    for name, known in residues.items():
        whole = entry.sequence.replace("I", "L") if (entry := fasta_entry(name, entries)) else ""
        agrees = sum(whole[at : at + 1] == residue for at, residue in known.items()) > 0.9 * len(known)
        pieced = (known.get(at, _UNKNOWN) for at in range(max(known, default=-1) + 1))
        sequences[name] = whole if agrees else "".join(pieced)
    return sequences


def align(sequences: dict[str, str], atoms: pd.DataFrame) -> list[Alignment]:
    """Every protein on every chain that is a copy of it."""
    copies: dict[str, list[tuple[str, np.ndarray]]] = defaultdict(list)
    for name, chain in atoms.groupby("chain", sort=False):
        sequence, rows = _laid_out(chain)
        copies[sequence].append((name, rows))
    words = defaultdict(list)
    for sequence in copies:
        for at, word in _words(sequence):
            words[word].append((sequence, at))
    found = []
    for protein, known in sequences.items():
        offsets = defaultdict(set)
        for position, word in _words(known):
            for sequence, at in words.get(word, ()):
                offsets[sequence].add(at - position)
        for sequence, shifts in offsets.items():
            positions, places, votes = _blocks(known, sequence, sorted(shifts))
            compared = int(np.count_nonzero(votes))
            for name, rows in copies[sequence] if compared else ():
                seen = rows[places] >= 0
                mapping = dict(zip((positions[seen] + 1).tolist(), rows[places][seen].tolist(), strict=True))
                found.append(Alignment(protein, name, mapping, compared, (votes > 0).sum() / compared))
    return _without_paralogues(found)


def _laid_out(chain: pd.DataFrame) -> tuple[str, np.ndarray]:
    """The sequence, with room for the residues that the numbering skips, and each place's row or -1."""
    steps = np.diff(chain["number"], prepend=chain["number"].iloc[0])
    places = np.cumsum(np.where((steps > 0) & (steps < _LONGEST_GAP), steps, 1)) - 1
    letters, rows = np.full(places[-1] + 1, _UNKNOWN), np.full(places[-1] + 1, -1)
    letters[places], rows[places] = chain["residue"], chain.index
    return "".join(letters).replace("I", "L"), rows


def _words(sequence: str) -> list[tuple[int, str]]:
    words = ((at, sequence[at : at + _WORD]) for at in range(len(sequence) - _WORD + 1))
    return [(at, word) for at, word in words if _UNKNOWN not in word]


def _blocks(protein: str, chain: str, offsets: list[int]) -> np.ndarray:
    """Rows: places in the protein, places in the chain, and 1, -1 or 0 for same, different or unknown."""
    first, second = (np.frombuffer(sequence.encode(), np.uint8) for sequence in (protein, chain))
    diagonals = []
    for offset in offsets:
        ours = np.arange(max(0, -offset), min(len(first), len(second) - offset))
        one, other = first[ours], second[ours + offset]
        votes = np.where(one == other, 1, -1) * ((one != ord(_UNKNOWN)) & (other != ord(_UNKNOWN)))
        diagonals.append(np.array([ours, ours + offset, votes]))
    taken = np.zeros((3, 0), int)
    while True:
        score, block = max((_best_block(diagonal, taken) for diagonal in diagonals), key=lambda best: best[0])
        if score < (_FURTHER_BLOCK if taken.size else _FIRST_BLOCK):
            return taken
        taken = np.hstack([taken, block])


def _best_block(diagonal: np.ndarray, taken: np.ndarray) -> tuple[int, np.ndarray]:
    used = np.isin(diagonal[0], taken[0]) | np.isin(diagonal[1], taken[1])
    running = np.cumsum(np.append(0, np.where(used, -_LONGEST_PROTEIN, diagonal[2])))
    stop = int((running - np.minimum.accumulate(running)).argmax())
    start = stop - int(running[stop::-1].argmin())
    return running[stop] - running[start], diagonal[:, start:stop]


def _without_paralogues(alignments: list[Alignment]) -> list[Alignment]:
    """Drop an alignment if its protein or its chain has a clearly better one of similar extent."""
    rivals = defaultdict(list)
    for alignment in alignments:
        rivals["protein", alignment.protein].append(alignment)
        rivals["chain", alignment.chain].append(alignment)
    return [
        alignment
        for alignment in alignments
        if not any(
            rival.identity > alignment.identity + 0.05 and 2 * rival.compared >= alignment.compared
            for rival in rivals["protein", alignment.protein] + rivals["chain", alignment.chain]
        )
    ]
