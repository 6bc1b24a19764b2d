"""The residue masses of many peptides at once."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from xirtlike.chemistry.modifications import modification_mass
from xirtlike.chemistry.peptides import MAX_PEPTIDE_LENGTH, Peptide
from xirtlike.chemistry.residues import RESIDUE_MASS, WATER
from xirtlike.matches import bare
from xirtlike.runtime.errors import InputError

# Where fixed modifications are added that a table does not write. A lysine that is
# linked cannot be labelled too, but a diazirine does bind an alkylated cysteine.
FIXED_CHOICES = AS_WRITTEN, BESIDE_SITES, EVERYWHERE = range(3)

_RESIDUE = re.compile(r"[^A-Z]*[A-Z][^A-Z]*")
_MASS_BY_LETTER = np.array([RESIDUE_MASS.get(chr(code), np.nan) for code in range(256)])


@dataclass(frozen=True)
class PairMasses:
    """The distinct peptides of a table, sorted and end to end.

    Masses are in daltons, and NaN if unknown.

    Attributes:
        peptide: Which one each side of each match is; shape (matches, 2).
        sequence: Equal for peptides that differ only in modifications, or in I for L;
            shape (peptides,).
        start: Where each begins in the arrays below; shape (peptides + 1,).
        letters: ASCII codes; shape (residues,).
        written: Each residue as the table writes it; shape (residues,).
        unwritten: What fixed modifications add to a bare residue; shape (residues,).
        site: The linked residue of each side, from 1, or 0; shape (matches, 2).
    """

    peptide: np.ndarray
    sequence: np.ndarray
    start: np.ndarray
    letters: np.ndarray
    written: np.ndarray
    unwritten: np.ndarray
    site: np.ndarray

    def written_mass(self) -> np.ndarray:
        """Of each match's peptides as written, with no linker; shape (matches,)."""
        is_present = np.diff(self.start) > 0
        mass = self._per_peptide(self.written) + WATER * is_present
        return mass[self.peptide].sum(axis=1)

    def unwritten_mass(self) -> np.ndarray:
        """What each of `FIXED_CHOICES` adds to each match; shape (matches, 3)."""
        everywhere = self._per_peptide(self.unwritten)[self.peptide].sum(axis=1)
        at_sites = self._at_sites(self.unwritten).sum(axis=1)
        as_written = np.zeros(len(everywhere))
        return np.column_stack([as_written, everywhere - at_sites, everywhere])

    def is_homodimer(self) -> np.ndarray:
        """Whether a match links two copies of one sequence; shape (matches,)."""
        first, second = self.sequence[self.peptide].T
        return first == second

    def site_letters(self) -> np.ndarray:
        """The ASCII codes of the linked residues, or 0; shape (matches, 2)."""
        return self._at_sites(self.letters)

    def _at_sites(self, values: np.ndarray) -> np.ndarray:
        """A value by residue at each site, or 0 without one; shape (matches, 2)."""
        residue = self.start[self.peptide] + self.site - 1
        padded = np.append(values, 0)
        return padded[np.where(self.site > 0, residue, -1)]

    def _per_peptide(self, values: np.ndarray) -> np.ndarray:
        """The sums of a value by residue; shape (peptides,)."""
        lengths = np.diff(self.start)
        peptide_of = np.repeat(np.arange(len(lengths)), lengths)
        return np.bincount(peptide_of, values, len(lengths))


def pair_masses(
    matches: pd.DataFrame, fixed_modifications: Sequence[str]
) -> PairMasses:
    """Look up the masses of all peptides of a table.

    Some engines do not write fixed modifications, each given as in `cm C`.
    """
    both_sides = pd.concat([matches["PepSeq1"], matches["PepSeq2"]])
    codes, texts = pd.factorize(both_sides, sort=True)
    peptide = codes.reshape(2, -1).T
    sequences = bare(pd.Series(texts, dtype="str"))
    lengths = sequences.str.len().to_numpy(int)
    start = np.concatenate([[0], np.cumsum(lengths)])
    letters = np.frombuffer("".join(sequences.tolist()).encode(), np.uint8)

    plain = _MASS_BY_LETTER[letters]
    written = plain.copy()
    all_texts = texts.tolist()
    for number in np.flatnonzero(sequences.to_numpy() != texts.to_numpy()).tolist():
        residues = slice(start[number], start[number + 1])
        written[residues] = _modified_masses(all_texts[number])
    is_too_long = lengths > MAX_PEPTIDE_LENGTH
    written[np.repeat(is_too_long, lengths)] = np.nan
    unwritten = _fixed_masses(letters, start, fixed_modifications)
    unwritten[written != plain] = 0.0

    site = matches[["LinkPos1", "LinkPos2"]].to_numpy(int, na_value=0)
    site = np.where(site <= lengths[peptide], site, 0)
    same_sequence, _ = pd.factorize(sequences.str.replace("I", "L"))
    return PairMasses(peptide, same_sequence, start, letters, written, unwritten, site)


def _fixed_masses(
    letters: np.ndarray, start: np.ndarray, fixed_modifications: Sequence[str]
) -> np.ndarray:
    """The daltons that fixed modifications add to each residue; shape (residues,)."""
    is_present = np.diff(start) > 0
    first_residues = start[:-1][is_present]
    last_residues = start[1:][is_present] - 1
    added = np.zeros(len(letters))
    for modification in fixed_modifications:
        token, *sites = modification.split()
        shift = modification_mass(token) or 0.0
        site_letters = [ord(site) for site in sites if len(site) == 1]
        added[np.isin(letters, site_letters)] += shift
        if "peptide_nterm" in sites:
            added[first_residues] += shift
        if "peptide_cterm" in sites:
            added[last_residues] += shift
    return added


def _modified_masses(text: str) -> list[float]:
    """By residue. A terminal modification goes with its residue."""
    return list(map(_residue_mass, _RESIDUE.findall(text)))


@lru_cache(maxsize=4096)
def _residue_mass(residue: str) -> float:
    try:
        return Peptide.parse(residue).residue_masses()[0]
    except InputError:
        return np.nan
