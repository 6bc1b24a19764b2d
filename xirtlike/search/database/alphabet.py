"""One byte per residue, which also tells its modifications and its place.

A residue has three slots: its amino group, its side chain and its carboxyl group. Each
slot holds one chemical group, a modification or the linker, and one isotope label,
which is in nobody's way.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.crosslinkers import ANY_RESIDUE, C_TERMINUS, N_TERMINUS
from xirtlike.chemistry.modifications import MODIFICATIONS, is_isotope_label
from xirtlike.chemistry.peptides import Peptide
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.settings import PEPTIDE_C_TERMINUS, PEPTIDE_N_TERMINUS

# Slots are numbered as the positions of a peptide of one residue.
SIDE_CHAIN = 1
_TERMINAL_SLOTS = {
    N_TERMINUS: 0,
    PEPTIDE_N_TERMINUS: 0,
    C_TERMINUS: 2,
    PEPTIDE_C_TERMINUS: 2,
}
_CODES = 256


def slot_of(site: str) -> int:
    """The slot that a residue letter or a terminus stands for."""
    return _TERMINAL_SLOTS.get(site, SIDE_CHAIN)


class Occupant(NamedTuple):
    """A modification in its slot."""

    slot: int
    token: str
    is_variable: bool


@dataclass(frozen=True)
class ResidueState:
    """An amino acid in a peptide.

    Attributes:
        letter: Its one-letter code.
        termini: The termini that it stands at, as far as the search asks about them.
        occupants: Its modifications.
        vacant: The slot that lacks its fixed modification, since the linker got there
            first.
        is_cut: The enzyme recognised this side chain, so no linker sat on it.
    """

    letter: str
    termini: frozenset[str] = frozenset()
    occupants: frozenset[Occupant] = frozenset()
    vacant: int | None = None
    is_cut: bool = False

    def is_at(self, site: str) -> bool:
        """Whether a residue letter or a terminus names this residue."""
        return site == self.letter or site in self.termini

    def can_link(self, site: str) -> bool:
        """Whether a linker that reacts with a letter, terminus or ANY_RESIDUE fits here."""
        if site == ANY_RESIDUE:
            return True
        return self._is_reachable(site) and not self._occupants(site, labels=False)

    def modified(
        self, token: str, site: str, is_variable: bool
    ) -> "ResidueState | None":
        """The residue with one more modification; None if that cannot go here.

        A named modification takes the place of a fixed one, and a bare mass adds to it.
        A variable one keeps later ones out.
        """
        is_label = is_isotope_label(token)
        slot = slot_of(site)
        if not self.is_at(site) or (slot == self.vacant and not is_label):
            return None
        rivals = self._occupants(site, is_label)
        if any(rival.is_variable for rival in rivals):
            return None
        kept = self.occupants - rivals if token in MODIFICATIONS else self.occupants
        return replace(self, occupants=kept | {Occupant(slot, token, is_variable)})

    def vacated(self, site: str) -> "ResidueState | None":
        """The residue without the fixed modification that blocks a link site.

        None if the linker could not sit here anyway, or nothing is in its way.
        """
        blocking = self._occupants(site, labels=False)
        if not blocking or not self._is_reachable(site) or self.vacant is not None:
            return None
        return replace(self, occupants=self.occupants - blocking, vacant=slot_of(site))

    def peptide(self) -> Peptide:
        """The residue as a peptide of length one, for its mass and notation."""
        modifications = tuple((slot, token) for slot, token, _ in self.occupants)
        return Peptide(self.letter, modifications)

    def _is_reachable(self, site: str) -> bool:
        return self.is_at(site) and not (self.is_cut and site == self.letter)

    def _occupants(self, site: str, labels: bool) -> set[Occupant]:
        """The isotope labels, or else the chemical groups, in the slot of a site."""
        slot = slot_of(site)
        return {
            occupant
            for occupant in self.occupants
            if occupant.slot == slot and is_isotope_label(occupant.token) == labels
        }


class Alphabet:
    """Hands out a code for each kind of residue. Code 0 is padding."""

    def __init__(self) -> None:
        self._codes: dict[ResidueState, int] = {}

    def code(self, residue: ResidueState | None) -> int:
        """The code of a residue, new if need be; 0 for None.

        Raises:
            InputError: There are more kinds of residue than a byte can tell apart.
        """
        if residue is None:
            return 0
        code = self._codes.setdefault(residue, len(self._codes) + 1)
        if code >= _CODES:
            raise InputError(
                "The modifications give more than 255 kinds of residue. Search for "
                "fewer terminal ones, or move some to search.rare_modifications."
            )
        return code

    def residues(self) -> dict[int, ResidueState]:
        """The residue of each code."""
        return {code: residue for residue, code in self._codes.items()}

    def table(
        self,
        value: Callable[[ResidueState], object],
        padding: object,
        dtype: type = float,
    ) -> np.ndarray:
        """A look-up table by code, of shape (256,), with `padding` for unused codes."""
        table: np.ndarray = np.full(_CODES, padding, dtype)
        for code, residue in self.residues().items():
            table[code] = value(residue)
        return table

    def masses(self) -> np.ndarray:
        """The mass of each code in daltons, of shape (256,)."""
        return self.table(lambda residue: residue.peptide().residue_masses()[0], 0.0)

    def recoding(
        self, change: Callable[[ResidueState], ResidueState | None]
    ) -> np.ndarray:
        """For each code, that of the changed residue; 0 where the change gives None."""
        return self.table(lambda residue: self.code(change(residue)), 0, np.uint8)


def translated(codes: np.ndarray, table: np.ndarray) -> np.ndarray:
    """`table[codes]` for a table of 256 bytes or booleans, several times quicker."""
    result = np.empty(codes.size, np.uint8)
    flat = np.ascontiguousarray(codes).ravel()
    flat.flags.writeable = False  # so that one compiled kernel serves every caller
    _translate(flat, table.astype(np.uint8), result)
    return result.view(table.dtype).reshape(codes.shape)


@cached_kernel
def _translate(codes: np.ndarray, table: np.ndarray, result: np.ndarray) -> None:
    for at in range(len(codes)):
        result[at] = table[codes[at]]
