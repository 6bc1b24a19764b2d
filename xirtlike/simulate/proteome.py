"""Random proteins, their linkable tryptic peptides, and the links between them."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import AMINO_ACIDS

# Per cent, in the order of AMINO_ACIDS: about those of a soluble bacterial proteome.
_COMPOSITION = np.array(
    [9, 1, 6, 7, 3.5, 7, 2.5, 6, 7.5, 9, 2.5, 4, 4, 4, 5, 5.5, 5.5, 7, 1, 3]
)
_LENGTHS = range(6, 23)
_COMPLEX_SIZE = 4
_OXIDISED = 0.15


@dataclass(frozen=True)
class Proteome:
    names: list[str]
    sequences: list[str]
    # A row per peptide, by protein: protein, start, site, sequence, decoy (its twin's sequence), mass.
    peptides: pd.DataFrame
    abundance: np.ndarray


def random_proteome(proteins: int, rng: np.random.Generator) -> Proteome:
    sequences: list[str] = []
    rows = []
    while len(sequences) < proteins:
        residues = rng.choice(
            list(AMINO_ACIDS),
            rng.integers(200, 500),
            p=_COMPOSITION / _COMPOSITION.sum(),
        )
        # Engines differ on whether trypsin cuts before proline, so the question never arises here.
        sequence = re.sub("(?<=[KR])P", "A", "M" + "".join(residues) + "K")
        peptides = _linkable_peptides(sequence, rng)
        if len(peptides) >= 4:
            rows += [(len(sequences), *peptide) for peptide in peptides]
            sequences.append(sequence)
    table = pd.DataFrame(
        rows, columns=["protein", "start", "site", "sequence", "decoy", "mass"]
    )
    names = [f"SIM{number:04d}" for number in range(1, proteins + 1)]
    return Proteome(names, sequences, table, rng.lognormal(0, 0.8, proteins))


def random_links(
    proteome: Proteome, count: int, self_share: float, rng: np.random.Generator
) -> np.ndarray:
    """Peptide numbers of shape (count, 2). Heteromeric links join the proteins of one complex."""
    proteins = len(proteome.names)
    first = rng.choice(proteins, count, p=proteome.abundance / proteome.abundance.sum())
    complexes = max(
        proteins // _COMPLEX_SIZE, 1
    )  # a complex is every `complexes`-th protein
    size = (proteins - 1 - first % complexes) // complexes + 1
    step = np.where(rng.random(count) < self_share, 0, rng.integers(1, size))
    second = first % complexes + complexes * ((first // complexes + step) % size)
    bounds = np.searchsorted(proteome.peptides["protein"], np.arange(proteins + 1))
    return np.column_stack(
        [rng.integers(bounds[side], bounds[side + 1]) for side in (first, second)]
    )


def _linkable_peptides(sequence: str, rng: np.random.Generator) -> list[tuple]:
    """Trypsin cannot cut at a linked lysine, so each peptide spans one; some miss a further cut."""
    pieces = re.findall("[^KR]*[KR]", sequence)
    starts = np.cumsum([1, *map(len, pieces)])
    peptides = []
    for index, piece in enumerate(pieces[:-2]):
        parts = pieces[index : index + (3 if rng.random() < 0.25 else 2)]
        target = "".join(parts)
        decoy = "".join(part[-2::-1] + part[-1] for part in parts)
        if (
            piece.endswith("K")
            and index
            and len(target) in _LENGTHS
            and decoy != target
        ):
            methionine = "Mox" if rng.random() < _OXIDISED else "M"
            target, decoy = (
                text.replace("C", "Ccm").replace("M", methionine, 1)
                for text in (target, decoy)
            )
            peptides.append(
                (
                    int(starts[index]),
                    len(piece),
                    target,
                    decoy,
                    Peptide.parse(target).mass(),
                )
            )
    return peptides
