"""Which residue of a structure is which position of a protein, however numbered.

Without a FASTA a protein is known only where its peptides were identified, which
defeats the usual global aligners. So gapless blocks are seeded by shared words and
taken best first; unknown residues cost nothing.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.reference.protein_names import proteins_by_name
from xirtlike.formats.results.protein_lists import known_places
from xirtlike.matches import bare

_UNKNOWN = "X"
_NO_ATOM = -1
_WORD_LENGTH = 5
# A block scores its identical residues minus its different ones.
_FIRST_BLOCK_SCORE = 8
_FURTHER_BLOCK_SCORE = 6
_LONGEST_GAP = 1000
_LONGEST_PROTEIN = 100_000
_FASTA_AGREEMENT = 0.9
_CLEARLY_MORE_IDENTICAL = 0.05


@dataclass(frozen=True)
class ChainAlignment:
    """One protein on one chain.

    Attributes:
        protein: Its name in the results.
        chain: The chain's name.
        atoms: For each position in the protein, counted from 1, the row of the
            structure's atoms.
        compared: How many aligned residues are known in both.
        identity: The share of those that are the same.
    """

    protein: str
    chain: str
    atoms: dict[int, int]
    compared: int
    identity: float


def known_sequences(
    csms: pd.DataFrame, proteins: Collection[str], fasta: Sequence[Protein]
) -> dict[str, str]:
    """Piece proteins together from their peptides, with I as L.

    A sequence is the FASTA's if that agrees with the peptides. Else it has an X wherever
    no peptide lies.
    """
    entries = proteins_by_name(proteins, fasta)
    sequences = {}
    for name, residues in _identified_residues(csms, proteins).items():
        entry = entries.get(name)
        whole = entry.sequence.replace("I", "L") if entry else ""
        agreeing = sum(
            whole[index : index + 1] == residue for index, residue in residues.items()
        )
        if agreeing > _FASTA_AGREEMENT * len(residues):
            sequences[name] = whole
        else:
            length = max(residues, default=-1) + 1
            letters = [residues.get(index, _UNKNOWN) for index in range(length)]
            sequences[name] = "".join(letters)
    return sequences


def _identified_residues(
    csms: pd.DataFrame, proteins: Collection[str]
) -> dict[str, dict[int, str]]:
    """What target peptides show: by protein, then by index from 0, with I as L."""
    residues: dict[str, dict[int, str]] = defaultdict(dict)
    targets = csms[csms["isTT"]]
    for side in "12":
        sequence = f"PepSeq{side}"
        columns = [f"Protein{side}", f"PepPos{side}", sequence]
        places = targets[columns].drop_duplicates()
        places[sequence] = bare(places[sequence]).str.replace("I", "L")
        for names, starts, peptide in places.itertuples(index=False):
            for name, start in known_places(names, starts):
                if name in proteins and 0 < start < _LONGEST_PROTEIN:
                    residues[name].update(enumerate(peptide, start - 1))
    return residues


def align(sequences: dict[str, str], atoms: pd.DataFrame) -> list[ChainAlignment]:
    """Lay every protein on every chain that is a copy of it."""
    # Chains with one sequence are aligned once.
    copies: dict[str, list[tuple[str, np.ndarray]]] = defaultdict(list)
    for name, chain in atoms.groupby("chain", sort=False):
        chain_sequence, atom_rows = _laid_out(chain)
        copies[chain_sequence].append((name, atom_rows))
    word_index = defaultdict(list)
    for chain_sequence in copies:
        for index, word in _words(chain_sequence):
            word_index[word].append((chain_sequence, index))

    alignments = []
    for protein, sequence in sequences.items():
        offsets = defaultdict(set)
        for protein_index, word in _words(sequence):
            for chain_sequence, chain_index in word_index.get(word, ()):
                offsets[chain_sequence].add(chain_index - protein_index)
        for chain_sequence, seeded in offsets.items():
            blocks = _blocks(sequence, chain_sequence, sorted(seeded))
            alignments += _on_copies(protein, blocks, copies[chain_sequence])
    return _without_paralogues(alignments)


def _laid_out(chain: pd.DataFrame) -> tuple[str, np.ndarray]:
    """A chain's sequence, and for each letter its atom's row or `_NO_ATOM`.

    I is written as L, and each residue that the numbering skips as X.
    """
    numbers = chain["number"].to_numpy()
    steps = np.diff(numbers, prepend=numbers[0])
    is_plausible = (steps > 0) & (steps < _LONGEST_GAP)
    steps = np.where(is_plausible, steps, 1)
    places = np.cumsum(steps) - 1
    length = places[-1] + 1
    letters = np.full(length, _UNKNOWN)
    letters[places] = chain["residue"]
    atom_rows = np.full(length, _NO_ATOM)
    atom_rows[places] = chain.index
    return "".join(letters).replace("I", "L"), atom_rows


def _words(sequence: str) -> Iterator[tuple[int, str]]:
    for index in range(len(sequence) - _WORD_LENGTH + 1):
        word = sequence[index : index + _WORD_LENGTH]
        if _UNKNOWN not in word:
            yield index, word


def _blocks(protein: str, chain: str, offsets: list[int]) -> np.ndarray:
    """Take the best gapless blocks until none is good enough.

    An offset is an index in the chain minus that in the protein. The result has the shape
    (3, aligned residues): the index in the protein, the index in the chain, and a score
    of 1 for the same residue, -1 for another and 0 for an unknown one.
    """
    protein_codes = np.frombuffer(protein.encode(), np.uint8)
    chain_codes = np.frombuffer(chain.encode(), np.uint8)
    diagonals = [_diagonal(protein_codes, chain_codes, offset) for offset in offsets]
    taken = np.zeros((3, 0), int)
    needed = _FIRST_BLOCK_SCORE
    while True:
        candidates = [_best_block(diagonal, taken) for diagonal in diagonals]
        score, block = max(candidates, key=lambda candidate: candidate[0])
        if score < needed:
            return taken
        taken = np.hstack([taken, block])
        needed = _FURTHER_BLOCK_SCORE


def _diagonal(protein: np.ndarray, chain: np.ndarray, offset: int) -> np.ndarray:
    """Compare two sequences without gaps; shape (3, overlap), as in `_blocks`."""
    start = max(0, -offset)
    stop = min(len(protein), len(chain) - offset)
    protein_indices = np.arange(start, stop)
    chain_indices = protein_indices + offset
    ours = protein[protein_indices]
    theirs = chain[chain_indices]
    unknown = ord(_UNKNOWN)
    both_known = (ours != unknown) & (theirs != unknown)
    scores = np.where(ours == theirs, 1, -1) * both_known
    return np.array([protein_indices, chain_indices, scores])


def _best_block(diagonal: np.ndarray, taken: np.ndarray) -> tuple[int, np.ndarray]:
    """The score and columns of the best stretch that uses no residue of `taken`."""
    protein_indices, chain_indices, scores = diagonal
    is_taken = np.isin(protein_indices, taken[0]) | np.isin(chain_indices, taken[1])
    scores = np.where(is_taken, -_LONGEST_PROTEIN, scores)
    running = np.cumsum(np.append(0, scores))
    gains = running - np.minimum.accumulate(running)
    stop = int(gains.argmax())
    start = stop - int(running[stop::-1].argmin())
    return gains[stop], diagonal[:, start:stop]


def _on_copies(
    protein: str, blocks: np.ndarray, copies: list[tuple[str, np.ndarray]]
) -> list[ChainAlignment]:
    """Lay a protein on each of several chains of one sequence."""
    protein_indices, chain_indices, scores = blocks
    compared = int(np.count_nonzero(scores))
    if not compared:
        return []
    identity = (scores > 0).sum() / compared
    alignments = []
    for chain, atom_rows in copies:
        rows = atom_rows[chain_indices]
        has_atom = rows != _NO_ATOM
        positions = protein_indices[has_atom] + 1
        atoms = dict(zip(positions.tolist(), rows[has_atom].tolist(), strict=True))
        alignments.append(ChainAlignment(protein, chain, atoms, compared, identity))
    return alignments


def _without_paralogues(alignments: list[ChainAlignment]) -> list[ChainAlignment]:
    """Drop an alignment if its protein or its chain has a clearly better one."""
    by_protein = defaultdict(list)
    by_chain = defaultdict(list)
    for alignment in alignments:
        by_protein[alignment.protein].append(alignment)
        by_chain[alignment.chain].append(alignment)
    kept = []
    for alignment in alignments:
        rivals = by_protein[alignment.protein] + by_chain[alignment.chain]
        if not any(_beats(rival, alignment) for rival in rivals):
            kept.append(alignment)
    return kept


def _beats(rival: ChainAlignment, alignment: ChainAlignment) -> bool:
    is_better = rival.identity > alignment.identity + _CLEARLY_MORE_IDENTICAL
    return is_better and 2 * rival.compared >= alignment.compared
