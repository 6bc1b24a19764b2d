"""Choosing foreign proteins that a search is as likely to hit by chance as the sample's own."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from xirtlike.formats.reference.fasta import Protein

# Sharing this many residues in a row marks a homologue; by chance, a few proteins in a hundred do.
_STRETCH = 10
_SHORTEST_PEPTIDE = 6
_PIECE = re.compile(r"[^KR]*[KR]|[^KR]+")


def without_homologues(foreign: Sequence[Protein], sample: Sequence[Protein]) -> list[Protein]:
    """The foreign proteins that share neither a tryptic peptide nor a stretch with the sample; I is L."""
    peptides = {peptide for protein in sample for peptide in _short_peptides(protein)}
    stretches = np.sort(np.concatenate([[-1], *map(_stretches, sample)]))

    def related(protein: Protein) -> bool:
        own = np.sort(_stretches(protein))
        shared = stretches[stretches.searchsorted(own, "right") - 1] == own
        return bool(shared.any()) or not peptides.isdisjoint(_short_peptides(protein))

    return [protein for protein in foreign if not related(protein)]


def match_proteins(
    sample: Sequence[Protein], foreign: Sequence[Protein], seed: int
) -> list[tuple[Protein, Protein]]:
    """Give each protein the unused foreign one nearest in length and in K and R, while there are any."""
    wanted, offered = (
        np.log1p(traits(proteins).to_numpy(np.float32)).T.copy() for proteins in (sample, foreign)
    )
    pairs = {}
    # In random order, so that a shortage of candidates is not borne by one end of the file.
    for index in np.random.default_rng(seed).permutation(len(sample))[: len(foreign)]:
        nearest = int(np.square(offered - wanted[:, [index]]).sum(axis=0).argmin())
        offered[:, nearest] = np.inf
        pairs[index] = (sample[index], foreign[nearest])
    return [pairs[index] for index in sorted(pairs)]


def traits(proteins: Sequence[Protein]) -> pd.DataFrame:
    rows = [(len(protein.sequence), *map(protein.sequence.count, "KR")) for protein in proteins]
    return pd.DataFrame(rows, columns=["length", "K", "R"])


def marked(protein: Protein, marker: str) -> Protein:
    """The marker goes into the accession, which is all that some engines keep of a header."""
    accession = f"{marker.rstrip('_')}_{protein.accession}"
    return Protein(accession, protein.sequence, " ".join([accession, *protein.header.split()[1:]]))


def _short_peptides(protein: Protein) -> Iterator[str]:
    """Tryptic peptides, with missed cleavages, too short to hold a whole stretch."""
    pieces = _PIECE.findall(protein.sequence.replace("I", "L"))
    for start, peptide in enumerate(pieces):
        for following in [*pieces[start + 1 : start + 3], ""]:
            if len(peptide) >= _STRETCH:
                break
            if len(peptide) >= _SHORTEST_PEPTIDE:
                yield peptide
            peptide += following


def _stretches(protein: Protein) -> np.ndarray:
    """Every stretch as one integer, five bits to a residue."""
    letters = np.frombuffer(protein.sequence.replace("I", "L").encode(), np.uint8).astype(np.int64) & 31
    if len(letters) < _STRETCH:
        return letters[:0]
    return np.lib.stride_tricks.sliding_window_view(letters, _STRETCH) @ (32 ** np.arange(_STRETCH))
