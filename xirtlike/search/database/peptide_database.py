"""All peptides of a search: targets, decoys and their modified forms, by mass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.residues import WATER
from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX
from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.database.alphabet import Alphabet
from xirtlike.search.database.decoys import with_decoys
from xirtlike.search.database.digest import Digest, digest
from xirtlike.search.database.modified_forms import modified_forms
from xirtlike.search.records import MASS_STEPS, Peptides
from xirtlike.search.settings import SearchSettings

_SAMPLE_SIZE = 10_000  # peptides
_SAMPLED_FROM = 10  # times that size
_SAMPLE_MARGIN = 0.93  # a sample may overstate the size by a few percent
# Whole numbers add up alike in any order, so that a decoy weighs exactly what its
# target does.
_UNITS_PER_DALTON = 10**10
_ROUNDING = 10**4  # masses within a millionth of a dalton are equal
_RANK_BITS = 25  # enough to number the peptides of the largest database


@dataclass(frozen=True)
class Database:
    """The peptides of a search, and where they come from.

    Attributes:
        peptides: What the kernels need.
        alphabet: The residue behind each code.
        digest: The targets, and their places in the proteins.
        target_of: For each sequence, its peptide in the digest. Decoys come after all
            targets.
        accessions: Of the proteins.
    """

    peptides: Peptides
    alphabet: Alphabet
    digest: Digest
    target_of: np.ndarray
    accessions: list[str]

    def is_decoy(self, peptides: np.ndarray) -> np.ndarray:
        """For each of these peptides, whether it is a decoy."""
        return self.peptides.sequence[peptides] >= len(self.digest.length)

    def target_sequence(self, peptide: int) -> str:
        """The residues of a peptide or, for a decoy, of its target."""
        sequence = self.peptides.sequence[peptide]
        return self.digest.sequence(self.target_of[sequence])

    def places(self, peptides: np.ndarray) -> tuple[list[str], list[str]]:
        """Accessions and 1-based starts, as `;` lists. A decoy stands where its target does."""
        digest = self.digest
        targets = self.target_of[self.peptides.sequence[peptides]]
        rows = zip(
            digest.first_place[targets].tolist(),
            digest.first_place[targets + 1].tolist(),
            self.is_decoy(peptides).tolist(),
            strict=True,
        )
        accessions = []
        starts = []
        for first, past_last, is_decoy in rows:
            own = slice(first, past_last)
            prefix = DECOY_PREFIX if is_decoy else ""
            proteins = digest.place_protein[own].tolist()
            names = [prefix + self.accessions[protein] for protein in proteins]
            accessions.append(";".join(names))
            positions = digest.place_position[own].tolist()
            starts.append(";".join(map(str, positions)))
        return accessions, starts


def build_database(
    proteins: Sequence[Protein], settings: SearchSettings, seed: int = 0
) -> Database:
    """Digest proteins, add decoys and modify both.

    Raises:
        InputError: The proteins give no peptide or too many, or the modifications
            contradict each other.
    """
    targets = digest(proteins, settings)
    _check_size_on_a_sample(targets, settings)
    alphabet = Alphabet()
    every_target = np.arange(len(targets.length))
    sequences = with_decoys(targets, every_target, settings)
    forms = modified_forms(sequences, targets, alphabet, settings)
    code_mass = alphabet.masses()
    target = sequences.target[forms.sequence]
    length = targets.length[target]
    cost = targets.cost[target] + forms.cost
    order, mass = _by_mass(forms.codes, length, code_mass, seed)
    steps = (mass * MASS_STEPS).astype(np.int64)
    just_below = np.bincount(steps.clip(0) + 1)
    peptides = Peptides(
        codes=forms.codes.take(order, axis=0),
        length=length[order],
        mass=mass,
        cost=cost[order],
        sequence=forms.sequence[order],
        first_at=np.cumsum(just_below, dtype=np.int32),
        code_mass=code_mass,
    )
    accessions = [protein.accession for protein in proteins]
    return Database(peptides, alphabet, targets, sequences.target, accessions)


def _check_size_on_a_sample(targets: Digest, settings: SearchSettings) -> None:
    """Refuse too many modified forms before the memory is spent on them.

    The digest is in the order of a hash, so every n-th peptide is a fair sample.
    """
    count = len(targets.length)
    step = count // _SAMPLE_SIZE
    if step < _SAMPLED_FROM:
        return
    sample = with_decoys(targets, np.arange(0, count, step), settings)
    modified_forms(sample, targets, Alphabet(), settings, step * _SAMPLE_MARGIN)


def _by_mass(
    codes: np.ndarray, length: np.ndarray, code_mass: np.ndarray, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Sort peptides by mass, and equal ones at random, so that ties favour no target.

    Returns the order, and the masses in that order.
    """
    count = len(codes)
    units = np.full(count, round(WATER * _UNITS_PER_DALTON))
    code_units = np.rint(code_mass * _UNITS_PER_DALTON).astype(np.int64)
    _add_residues(codes, length, code_units, units)
    rng = np.random.default_rng(seed)
    shuffled = rng.permutation(count)
    rounded = (units[shuffled] + _ROUNDING // 2) // _ROUNDING
    # Sorting one number that holds both mass and rank is several times quicker than a
    # stable argsort.
    keys = (rounded << _RANK_BITS) + np.arange(count)
    keys.sort()
    rounded, rank = np.divmod(keys, 1 << _RANK_BITS)
    daltons = rounded / (_UNITS_PER_DALTON // _ROUNDING)
    return shuffled[rank], daltons


@cached_kernel
def _add_residues(
    codes: np.ndarray, length: np.ndarray, code_units: np.ndarray, units: np.ndarray
) -> None:
    """Add each peptide's residues to its mass in `units`."""
    for peptide in range(len(codes)):
        total = 0
        for at in range(length[peptide]):
            total += code_units[codes[peptide, at]]
        units[peptide] += total
