"""Random proteins, their linkable tryptic peptides, and the links between them."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import AMINO_ACIDS

# Per cent, in the order of AMINO_ACIDS: about those of a soluble bacterial proteome.
_COMPOSITION = np.array(
    [9, 1, 6, 7, 3.5, 7, 2.5, 6, 7.5, 9, 2.5, 4, 4, 4, 5, 5.5, 5.5, 7, 1, 3]
)
_LENGTHS = range(6, 23)
_FEWEST_PEPTIDES = 4  # of a protein
_COMPLEX_SIZE = 4
_OXIDISED = 0.15
_MISSED_CLEAVAGE = 0.25


class _LinkablePeptide(NamedTuple):
    protein: int
    start: int  # in the protein, from 1
    site: int  # of the lysine in the peptide, from 1
    sequence: str
    decoy: str  # the sequence of its twin
    mass: float


@dataclass(frozen=True)
class Proteome:
    """A simulated sample.

    Attributes:
        names: Of the proteins.
        sequences: Of the proteins.
        peptides: A row per peptide, by protein: `protein`, `start`, `site`,
            `sequence`, `decoy` and `mass`.
        abundance: Of each protein, in any unit.
    """

    names: list[str]
    sequences: list[str]
    peptides: pd.DataFrame
    abundance: np.ndarray


def random_proteome(proteins: int, rng: np.random.Generator) -> Proteome:
    """Draw and digest proteins of 200 to 500 residues.

    Args:
        proteins: How many.
        rng: For every choice.
    """
    sequences: list[str] = []
    peptides = []
    while len(sequences) < proteins:
        sequence = _random_protein(rng)
        linkable = _linkable_peptides(sequence, len(sequences), rng)
        if len(linkable) >= _FEWEST_PEPTIDES:
            peptides += linkable
            sequences.append(sequence)
    names = [f"SIM{number:04d}" for number in range(1, proteins + 1)]
    abundance = rng.lognormal(0, 0.8, proteins)
    return Proteome(names, sequences, pd.DataFrame(peptides), abundance)


def random_links(
    proteome: Proteome, count: int, self_share: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw links. Heteromeric ones join the proteins of one complex.

    Args:
        proteome: To draw from.
        count: How many links.
        self_share: The share that stays within one protein.
        rng: For every choice.

    Returns:
        Row numbers in `proteome.peptides`, shape (count, 2).
    """
    proteins = len(proteome.names)
    shares = proteome.abundance / proteome.abundance.sum()
    first = rng.choice(proteins, count, p=shares)

    # With n complexes, one complex is every n-th protein.
    complexes = max(proteins // _COMPLEX_SIZE, 1)
    subunit, complex_number = np.divmod(first, complexes)
    subunits = (proteins - 1 - complex_number) // complexes + 1
    is_self = rng.random(count) < self_share
    step = np.where(is_self, 0, rng.integers(1, subunits))
    other_subunit = (subunit + step) % subunits
    second = complex_number + complexes * other_subunit

    starts = np.searchsorted(proteome.peptides["protein"], np.arange(proteins + 1))
    ends = [rng.integers(starts[side], starts[side + 1]) for side in (first, second)]
    return np.column_stack(ends)


def _random_protein(rng: np.random.Generator) -> str:
    length = rng.integers(200, 500)
    shares = _COMPOSITION / _COMPOSITION.sum()
    residues = rng.choice(list(AMINO_ACIDS), length, p=shares)
    sequence = "M" + "".join(residues) + "K"
    # Engines differ on whether trypsin cuts before proline, so that never occurs.
    return re.sub("(?<=[KR])P", "A", sequence)


def _linkable_peptides(
    sequence: str, protein: int, rng: np.random.Generator
) -> list[_LinkablePeptide]:
    """Trypsin cannot cut at a linked lysine, so each peptide spans one."""
    pieces = re.findall("[^KR]*[KR]", sequence)
    starts = np.cumsum([1, *map(len, pieces)]).tolist()
    peptides = []
    for index, piece in enumerate(pieces[:-2]):
        piece_count = 3 if rng.random() < _MISSED_CLEAVAGE else 2
        parts = pieces[index : index + piece_count]
        target = "".join(parts)
        decoy = "".join(part[-2::-1] + part[-1] for part in parts)
        is_linkable = index > 0 and piece.endswith("K")
        if not is_linkable or len(target) not in _LENGTHS or decoy == target:
            continue
        is_oxidised = rng.random() < _OXIDISED
        target = _modified(target, is_oxidised)
        peptide = _LinkablePeptide(
            protein=protein,
            start=starts[index],
            site=len(piece),
            sequence=target,
            decoy=_modified(decoy, is_oxidised),
            mass=Peptide.parse(target).mass(),
        )
        peptides.append(peptide)
    return peptides


def _modified(sequence: str, is_oxidised: bool) -> str:
    alkylated = sequence.replace("C", "Ccm")
    return alkylated.replace("M", "Mox", 1) if is_oxidised else alkylated
