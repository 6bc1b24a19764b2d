"""Many peptides, their bonds and their links, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.chemistry.residues import RESIDUE_MASS, WATER
from xirtlike.formats.spectra.peptide_masses import AS_WRITTEN, BESIDE_SITES, PairMasses

# The two fragments of a bond, in the order of the last axis of the arrays by fragment.
FROM_START, FROM_END = range(2)
MAX_CHARGE = 12

_MASS_BY_LETTER = np.array([RESIDUE_MASS.get(chr(code), 0.0) for code in range(128)])
_HEAVIEST_LABEL = 12.0  # daltons that heavy isotopes add to a residue


@dataclass(frozen=True)
class Bonds:
    """The bonds of some peptides, end to end.

    Attributes:
        peptide: Which one each bond is in; shape (bonds,).
        number: The residues before it; shape (bonds,).
        residue_mass: Of its two fragments, in daltons; shape (bonds, 2).
        holds_site: Whether each fragment holds the link site; shape (bonds, 2).
    """

    peptide: np.ndarray
    number: np.ndarray
    residue_mass: np.ndarray
    holds_site: np.ndarray


@dataclass(frozen=True)
class PeptideRows:
    """Peptides, padded with zeros to one length.

    Attributes:
        letters: ASCII codes; shape (peptides, residues).
        residue_mass: With modifications, in daltons; shape (peptides, residues).
        site: The linked residue, from 1; shape (peptides,).
    """

    letters: np.ndarray
    residue_mass: np.ndarray
    site: np.ndarray

    def __len__(self) -> int:
        return len(self.site)

    def __getitem__(self, kept: np.ndarray) -> "PeptideRows":
        return PeptideRows(self.letters[kept], self.residue_mass[kept], self.site[kept])

    @cached_property
    def length(self) -> np.ndarray:
        return (self.letters > 0).sum(axis=1)

    @cached_property
    def sequence(self) -> np.ndarray:
        """The letters, with I as L."""
        return np.where(self.letters == ord("I"), ord("L"), self.letters)

    @cached_property
    def mass(self) -> np.ndarray:
        return self.residue_mass.sum(axis=1) + WATER

    @cached_property
    def is_occupied(self) -> np.ndarray:
        """Whether a modification takes each residue's side chain."""
        return self.residue_mass > _MASS_BY_LETTER[self.letters] + _HEAVIEST_LABEL

    @cached_property
    def bonds(self) -> Bonds:
        peptide, before = np.nonzero(self.letters[:, 1:])
        number = before + 1
        is_after_site = number >= self.site[peptide]
        return Bonds(
            peptide=peptide,
            number=number,
            residue_mass=self.by_fragment(self.residue_mass),
            holds_site=np.column_stack([is_after_site, ~is_after_site]),
        )

    def by_fragment(self, values: np.ndarray) -> np.ndarray:
        """Sum values of shape (peptides, residues, ...) to (bonds, 2, ...)."""
        peptide, last = np.nonzero(self.letters[:, 1:])
        sums = values.cumsum(axis=1, dtype=values.dtype)
        from_start = sums[peptide, last]
        return np.stack([from_start, sums[peptide, -1] - from_start], axis=1)

    def by_peptide(self, values: np.ndarray) -> np.ndarray:
        """Sum values of shape (bonds, 2) to (peptides,)."""
        return np.bincount(self.bonds.peptide, values.sum(axis=1), len(self))


@dataclass(frozen=True)
class LinkedPairs:
    """Crosslinks. Those of match m are peptides 2m and 2m + 1.

    Attributes:
        peptides: Two for each match.
        charge: Of the precursor; shape (matches,).
        linker_mass: In daltons; shape (matches,).
        stubs: In daltons, padded with NaN; shape (matches, stubs).
    """

    peptides: PeptideRows
    charge: np.ndarray
    linker_mass: np.ndarray
    stubs: np.ndarray

    def __len__(self) -> int:
        return len(self.charge)

    def __getitem__(self, matches: np.ndarray) -> "LinkedPairs":
        both = np.arange(2 * len(self)).reshape(-1, 2)[matches].ravel()
        return LinkedPairs(
            peptides=self.peptides[both],
            charge=self.charge[matches],
            linker_mass=self.linker_mass[matches],
            stubs=self.stubs[matches],
        )

    @cached_property
    def load(self) -> np.ndarray:
        """The mass of linker and partner on each peptide; shape (peptides,)."""
        return of_partner(self.peptides.mass) + self.linker_mass.repeat(2)

    @cached_property
    def is_homodimer(self) -> np.ndarray:
        """Whether a match links two copies of one sequence; shape (matches,)."""
        sequence = self.peptides.sequence
        return (sequence[0::2] == sequence[1::2]).all(axis=1)


def of_partner(values: np.ndarray) -> np.ndarray:
    """Give each peptide of `LinkedPairs` the value of the other one."""
    return values[np.arange(len(values)) ^ 1]


def pairs_of(
    masses: PairMasses,
    rows: np.ndarray,
    fixed: np.ndarray,
    charge: np.ndarray,
    linkers: Sequence[Crosslinker],
) -> LinkedPairs:
    """Lay out some rows of a table. `fixed` is each row's one of `FIXED_CHOICES`."""
    peptide = masses.peptide[rows].ravel()
    site = masses.site[rows].ravel()
    length = np.diff(masses.start)[peptide]
    before = np.arange(length.max(initial=1))
    is_residue = before < length[:, None]
    place = np.where(is_residue, masses.start[peptide, None] + before, 0)

    choice = fixed.repeat(2)[:, None]
    is_spared = (choice == BESIDE_SITES) & (before + 1 == site[:, None])
    gets_fixed = (choice != AS_WRITTEN) & ~is_spared
    mass = masses.written[place] + gets_fixed * masses.unwritten[place]
    peptides = PeptideRows(
        letters=np.where(is_residue, masses.letters[place], 0),
        residue_mass=np.where(is_residue, mass, 0.0),
        site=site,
    )

    most_stubs = max((len(linker.stubs) for linker in linkers), default=0)
    stubs = np.full((len(rows), most_stubs), np.nan)
    for own, linker in zip(stubs, linkers, strict=True):
        own[: len(linker.stubs)] = linker.stubs
    linker_mass = np.array([linker.mass for linker in linkers])
    return LinkedPairs(peptides, charge.clip(max=MAX_CHARGE), linker_mass, stubs)
