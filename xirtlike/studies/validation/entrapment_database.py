"""Choosing foreign proteins that chance hits as often as the sample's own."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from xirtlike.formats.reference.fasta import Protein

# Sharing this many residues in a row marks a homologue; by chance, a few proteins in a
# hundred do.
_STRETCH = 10
_SHORTEST_PEPTIDE = 6
_MISSED_CLEAVAGES = 2
_TRYPTIC_PIECE = re.compile(r"[^KR]*[KR]|[^KR]+")
_LETTER_CODES = 32


def without_homologues(
    foreign: Sequence[Protein], sample: Sequence[Protein]
) -> list[Protein]:
    """Leave out those that share a tryptic peptide or a stretch (I as L) with the sample."""
    sample_peptides: set[str] = set()
    for protein in sample:
        sample_peptides.update(_short_peptides(protein))
    # With -1 in front, every stretch has one at or below it.
    sample_stretches = np.concatenate([[-1], *map(_stretches, sample)])
    sample_stretches.sort()
    unrelated = []
    for protein in foreign:
        stretches = np.sort(_stretches(protein))
        places = sample_stretches.searchsorted(stretches, "right")
        nearest_below = sample_stretches[places - 1]
        shares_stretch = (nearest_below == stretches).any()
        if not shares_stretch and sample_peptides.isdisjoint(_short_peptides(protein)):
            unrelated.append(protein)
    return unrelated


def match_proteins(
    sample: Sequence[Protein], foreign: Sequence[Protein], seed: int
) -> list[tuple[Protein, Protein]]:
    """Give each protein the unused foreign one nearest in length, K and R, if any.

    They choose in random order, so that one end of the file does not bear a shortage.
    """
    wanted = _log_traits(sample)
    offered = _log_traits(foreign)
    order = np.random.default_rng(seed).permutation(len(sample))
    chosen = {}
    for index in order[: len(foreign)]:
        differences = offered - wanted[:, [index]]
        distances = np.square(differences).sum(axis=0)
        nearest = int(distances.argmin())
        offered[:, nearest] = np.inf
        chosen[index] = foreign[nearest]
    return [(sample[index], chosen[index]) for index in sorted(chosen)]


def traits(proteins: Sequence[Protein]) -> pd.DataFrame:
    sequences = [protein.sequence for protein in proteins]
    rows = [
        (len(sequence), sequence.count("K"), sequence.count("R"))
        for sequence in sequences
    ]
    return pd.DataFrame(rows, columns=["length", "K", "R"])


def marked(protein: Protein, marker: str) -> Protein:
    """Put the marker into the accession, since some engines keep only that."""
    accession = f"{marker.rstrip('_')}_{protein.accession}"
    description = protein.header.split()[1:]
    header = " ".join([accession, *description])
    return Protein(accession, protein.sequence, header)


def _log_traits(proteins: Sequence[Protein]) -> np.ndarray:
    """Shape (3, proteins), with each trait contiguous for speed."""
    counts = traits(proteins).to_numpy(np.float32)
    return np.log1p(counts).T.copy()


def _short_peptides(protein: Protein) -> Iterator[str]:
    """Tryptic peptides, with missed cleavages, too short to hold a whole stretch."""
    pieces = _TRYPTIC_PIECE.findall(protein.sequence.replace("I", "L"))
    for start in range(len(pieces)):
        peptide = ""
        for piece in pieces[start : start + _MISSED_CLEAVAGES + 1]:
            peptide += piece
            if len(peptide) >= _STRETCH:
                break
            if len(peptide) >= _SHORTEST_PEPTIDE:
                yield peptide


def _stretches(protein: Protein) -> np.ndarray:
    """Every stretch as one integer, five bits to a residue."""
    sequence = protein.sequence.replace("I", "L")
    letters = np.frombuffer(sequence.encode(), np.uint8)
    codes = letters.astype(np.int64) % _LETTER_CODES
    if len(codes) < _STRETCH:
        return np.empty(0, np.int64)
    place_values = _LETTER_CODES ** np.arange(_STRETCH)
    return sliding_window_view(codes, _STRETCH) @ place_values
