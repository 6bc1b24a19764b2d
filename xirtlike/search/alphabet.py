"""One byte per residue, which also tells its modifications and its place in peptide and protein."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from xirtlike.chemistry.crosslinkers import ANY_RESIDUE, C_TERMINUS, N_TERMINUS
from xirtlike.chemistry.peptides import Peptide
from xirtlike.runtime.errors import InputError
from xirtlike.search.settings import PEPTIDE_C_TERMINUS, PEPTIDE_N_TERMINUS

# A residue's three slots, numbered as the positions of a peptide of length one.
_SLOTS = {N_TERMINUS: 0, PEPTIDE_N_TERMINUS: 0, C_TERMINUS: 2, PEPTIDE_C_TERMINUS: 2}
_SIDE_CHAIN = 1


def slot_of(site: str) -> int:
    return _SLOTS.get(site, _SIDE_CHAIN)


@dataclass(frozen=True)
class Residue:
    letter: str
    termini: frozenset[str] = frozenset()
    modifications: tuple[tuple[int, str], ...] = ()  # (slot, token)
    taken: frozenset[int] = frozenset()  # slots with a variable modification
    cut: bool = False  # the enzyme recognised this side chain, so no linker sat on it

    def offers(self, site: str) -> bool:
        if site == ANY_RESIDUE:
            return True
        return (site == self.letter or site in self.termini) and slot_of(
            site
        ) not in self.taken

    def links_at(self, site: str) -> bool:
        return self.offers(site) and not (self.cut and site == self.letter)

    def modified(self, token: str, site: str, variable: bool) -> "Residue":
        slot = slot_of(site)
        taken = self.taken | {slot} if variable else self.taken
        return replace(
            self, modifications=(*self.modifications, (slot, token)), taken=taken
        )

    def peptide(self) -> Peptide:
        return Peptide(self.letter, self.modifications)


class Alphabet:
    """Hands out codes on demand. Code 0 is padding."""

    def __init__(self) -> None:
        self._codes: dict[Residue, int] = {}

    def code(self, residue: Residue) -> int:
        code = self._codes.setdefault(residue, len(self._codes) + 1)
        if code > 255:
            raise InputError(
                "The modifications give more than 255 kinds of residue. Search for fewer terminal ones, "
                "or move some to search.rare_modifications."
            )
        return code

    def residues(self) -> dict[int, Residue]:
        return {code: residue for residue, code in self._codes.items()}

    def table(
        self, value: Callable[[Residue], object], padding: object, dtype: type = float
    ) -> np.ndarray:
        """A look-up table by code."""
        table: np.ndarray = np.full(256, padding, dtype)
        for code, residue in self.residues().items():
            table[code] = value(residue)
        return table

    def masses(self) -> np.ndarray:
        return self.table(lambda residue: residue.peptide().residue_masses()[0], 0.0)

    def recoding(self, token: str, site: str, variable: bool) -> np.ndarray:
        """For each code, its code with the modification; 0 where that cannot go."""
        return self.table(
            lambda residue: (
                residue.offers(site)
                and self.code(residue.modified(token, site, variable))
            ),
            0,
            np.uint8,
        )
