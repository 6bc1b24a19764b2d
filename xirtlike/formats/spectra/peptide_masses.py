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

# Where fixed modifications are added that a table does not write. A lysine that is linked cannot be
# labelled too, but a diazirine does bind an alkylated cysteine.
FIXED_CHOICES = AS_WRITTEN, BESIDE_SITES, EVERYWHERE = range(3)

_RESIDUE = re.compile(r"[^A-Z]*[A-Z][^A-Z]*")
_MASS_BY_LETTER = np.array([RESIDUE_MASS.get(chr(code), np.nan) for code in range(256)])


@dataclass(frozen=True)
class PairMasses:
    """The distinct peptides of a table, sorted and end to end. Masses are in daltons, NaN if unknown.

    Attributes:
        peptide: Which one each side of each match is; shape (matches, 2).
        sequence: Equal for peptides that differ only in modifications, or in I for L; shape (peptides,).
        start: Where each begins in the arrays below; shape (peptides + 1,).
        letters: ASCII codes; shape (residues,).
        written: Each residue with the modifications that the table writes; shape (residues,).
        unwritten: What fixed modifications add to a residue that is written bare; shape (residues,).
        site: The linked residue of each side, counted from 1, or 0; shape (matches, 2).
    """

    peptide: np.ndarray
    sequence: np.ndarray
    start: np.ndarray
    letters: np.ndarray
    written: np.ndarray
    unwritten: np.ndarray
    site: np.ndarray

    def written_mass(self) -> np.ndarray:
        """Of the peptides of each match as written, without the linker; shape (matches,)."""
        is_present = np.diff(self.start) > 0
        mass = self._per_peptide(self.written) + WATER * is_present
        return mass[self.peptide].sum(axis=1)

    def unwritten_mass(self) -> np.ndarray:
        """What fixed modifications add to each match under each of `FIXED_CHOICES`; shape (matches, 3)."""
        at_site = np.append(self.unwritten, 0.0)[
            np.where(self.site > 0, self.site_index(), -1)
        ]
        everywhere = self._per_peptide(self.unwritten)[self.peptide].sum(axis=1)
        return np.column_stack(
            [np.zeros(len(everywhere)), everywhere - at_site.sum(axis=1), everywhere]
        )

    def is_homodimer(self) -> np.ndarray:
        """Whether a match links two copies of one sequence; shape (matches,)."""
        return self.sequence[self.peptide[:, 0]] == self.sequence[self.peptide[:, 1]]

    def site_letters(self) -> np.ndarray:
        """The ASCII codes of the linked residues, or 0; shape (matches, 2)."""
        return np.append(self.letters, 0)[
            np.where(self.site > 0, self.site_index(), -1)
        ]

    def site_index(self) -> np.ndarray:
        """Where the linked residues are in the arrays of residues; shape (matches, 2)."""
        return self.start[self.peptide] + self.site - 1

    def _per_peptide(self, values: np.ndarray) -> np.ndarray:
        lengths = np.diff(self.start)
        return np.bincount(
            np.repeat(np.arange(len(lengths)), lengths), values, len(lengths)
        )


def pair_masses(
    matches: pd.DataFrame, fixed_modifications: Sequence[str]
) -> PairMasses:
    """Look up the masses of all peptides of a table.

    Args:
        matches: The table of matches.
        fixed_modifications: Each a token and its sites, such as `cm C`. Some engines do not write them.
    """
    codes, texts = pd.factorize(
        pd.concat([matches["PepSeq1"], matches["PepSeq2"]]), sort=True
    )
    sequences = bare(pd.Series(texts, dtype="str")).tolist()
    lengths = np.array([len(sequence) for sequence in sequences], int)
    start = np.concatenate([[0], np.cumsum(lengths)])
    letters = np.frombuffer("".join(sequences).encode(), np.uint8)
    plain = _MASS_BY_LETTER[letters]
    written = plain.copy()
    for number, (text, sequence) in enumerate(
        zip(texts.tolist(), sequences, strict=True)
    ):
        if text != sequence:
            written[start[number] : start[number + 1]] = _modified_masses(text)
    written[np.repeat(lengths > MAX_PEPTIDE_LENGTH, lengths)] = np.nan

    unwritten = np.zeros(len(letters))
    for token, *sites in map(str.split, fixed_modifications):
        shift = modification_mass(token) or 0.0
        is_site = np.isin(letters, [ord(site) for site in sites if len(site) == 1])
        unwritten[is_site] += shift
        if "peptide_nterm" in sites:
            unwritten[start[:-1][lengths > 0]] += shift
        if "peptide_cterm" in sites:
            unwritten[start[1:][lengths > 0] - 1] += shift
    unwritten[written != plain] = 0.0

    peptide = codes.reshape(2, -1).T
    site = matches[["LinkPos1", "LinkPos2"]].to_numpy(int, na_value=0)
    site = np.where(site <= lengths[peptide], site, 0)
    same_sequence, _ = pd.factorize(
        pd.Series(sequences, dtype="str").str.replace("I", "L")
    )
    return PairMasses(peptide, same_sequence, start, letters, written, unwritten, site)


def _modified_masses(text: str) -> list[float]:
    """Few residues are distinct, so each is parsed once. A terminal modification goes with its residue."""
    return list(map(_residue_mass, _RESIDUE.findall(text)))


@lru_cache(maxsize=4096)
def _residue_mass(residue: str) -> float:
    try:
        return Peptide.parse(residue).residue_masses()[0]
    except InputError:
        return np.nan
