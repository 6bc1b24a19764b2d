"""All peptides of a search: targets, decoys and their modified forms, by mass."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xirtlike.chemistry.residues import WATER
from xirtlike.formats.reference.decoy_accessions import DECOY_PREFIX
from xirtlike.formats.reference.fasta import Protein
from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.database.alphabet import Alphabet
from xirtlike.search.database.decoys import decoys_per_target, with_decoys
from xirtlike.search.database.digest import CUT, Digest, check_size, digest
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
        decoy_number: For each sequence, which decoy of its target it is; else 0.
        decoys_per_target: The highest such number.
        accessions: Of the proteins.
    """

    peptides: Peptides
    alphabet: Alphabet
    digest: Digest
    target_of: np.ndarray
    decoy_number: np.ndarray
    decoys_per_target: int
    accessions: list[str]

    def is_decoy(self, peptides: np.ndarray) -> np.ndarray:
        """For each of these peptides, whether it is a decoy."""
        return self.peptides.sequence[peptides] >= len(self.digest.length)

    def target_sequence(self, peptide: int) -> str:
        """The residues of a peptide or, for a decoy, of its target."""
        sequence = self.peptides.sequence[peptide]
        return self.digest.sequence(self.target_of[sequence])

    def places(
        self, peptides: np.ndarray, least_ends: np.ndarray | None = None
    ) -> tuple[list[str], list[str]]:
        """Accessions and 1-based starts, as `;` lists. A decoy stands where its target does.

        `least_ends`, of shape (peptides, 2), leaves out the places with lower ends.
        """
        digest = self.digest
        if least_ends is None:
            least_ends = np.full((len(peptides), 2), CUT)
        row, place = self._every_place(peptides)
        fits = (digest.place_ends[place] >= least_ends[row]).all(axis=1)
        # Each end may be possible in one place, and both together in none.
        fits |= np.bincount(row, fits)[row] == 0
        row = row[fits]
        place = place[fits]
        numbers = self.decoy_number[self.peptides.sequence[peptides[row]]].tolist()
        proteins = digest.place_protein[place].tolist()
        names = [
            _decoy_prefix(number) + self.accessions[protein]
            for number, protein in zip(numbers, proteins, strict=True)
        ]
        starts = list(map(str, digest.place_position[place].tolist()))
        bounds = np.searchsorted(row, np.arange(len(peptides) + 1)).tolist()
        return (
            [";".join(names[low:high]) for low, high in pairwise(bounds)],
            [";".join(starts[low:high]) for low, high in pairwise(bounds)],
        )

    def has_unlike_places(self, peptides: np.ndarray) -> np.ndarray:
        """For peptides in any shape, whether the ends of their places differ."""
        row, place = self._every_place(peptides.ravel())
        target = self.target_of[self.peptides.sequence[peptides.ravel()[row]]]
        is_lower = (self.digest.place_ends[place] < self.digest.ends[target]).any(
            axis=1
        )
        return np.bincount(row, is_lower, peptides.size).reshape(peptides.shape) > 0

    def follow_each_other(self, pairs: np.ndarray) -> np.ndarray:
        """Of shape (pairs, 2): whether each peptide directly follows its partner somewhere."""
        row, place = self._every_place(pairs.ravel())
        pair, side = np.divmod(row, 2)
        digest = self.digest
        # One number for the pair, the protein and the position.
        protein = pair * len(self.accessions) + digest.place_protein[place]
        start = protein * len(digest.text) + digest.place_position[place]
        past_end = start + self.peptides.length[pairs.ravel()[row]]
        touches = np.isin(2 * start + side, 2 * past_end + 1 - side)
        return np.bincount(row, touches, pairs.size).reshape(pairs.shape) > 0

    def _every_place(self, peptides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(index into `peptides`, place of the digest) for each place of each."""
        targets = self.target_of[self.peptides.sequence[peptides]]
        first = self.digest.first_place[targets]
        count = self.digest.first_place[targets + 1] - first
        row = np.repeat(np.arange(len(peptides)), count)
        listed_before = np.cumsum(count) - count
        return row, np.arange(len(row)) + (first - listed_before)[row]


def _decoy_prefix(number: int) -> str:
    """Each decoy of a protein has its own name, or their links would count as one."""
    if number > 1:
        return f"DECOY{number}_"
    return DECOY_PREFIX if number else ""


def build_database(
    proteins: Sequence[Protein], settings: SearchSettings, seed: int = 0
) -> Database:
    """Digest proteins, add decoys and modify both.

    Raises:
        InputError: The proteins give no peptide or too many, or the modifications
            contradict each other.
    """
    targets = digest(proteins, settings)
    decoys = decoys_per_target(proteins, settings)
    check_size((1 + decoys) * len(targets.length))
    _check_size_on_a_sample(targets, settings, decoys)
    alphabet = Alphabet()
    every_target = np.arange(len(targets.length))
    sequences = with_decoys(targets, every_target, settings, decoys)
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
    return Database(
        peptides,
        alphabet,
        targets,
        sequences.target,
        sequences.decoy,
        decoys,
        accessions,
    )


def _check_size_on_a_sample(
    targets: Digest, settings: SearchSettings, decoys: int
) -> None:
    """Refuse too many modified forms before the memory is spent on them.

    The digest is in the order of a hash, so every n-th peptide is a fair sample.
    """
    count = len(targets.length)
    step = count // _SAMPLE_SIZE
    if step < _SAMPLED_FROM:
        return
    sample = with_decoys(targets, np.arange(0, count, step), settings, decoys)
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
