"""A peptide with its modifications and link site, and the notation of our tables.

Capitals are residues and nothing else is. A modification follows its residue (`Mox`); a
second one, or one that is not a plain word, stands in brackets (`Kac(me)`,
`S(+79.9663)`). A terminal one is set off by a hyphen (`ac-PEPTIDE-am`).
"""

import math
import re
from dataclasses import dataclass
from operator import add

from xirtlike.chemistry.modifications import modification_mass
from xirtlike.chemistry.residues import RESIDUE_MASS, WATER
from xirtlike.runtime.errors import InputError

MAX_PEPTIDE_LENGTH = 200

_WORD = r"[a-z][a-z0-9_]*+"
_BRACKETED = r"\([a-z0-9_.+-]++\)"
_MODS = rf"(?:{_WORD}|{_BRACKETED})(?:{_BRACKETED})*+"
_PEPTIDE = re.compile(rf"(?:({_MODS})-)?((?:[A-Z](?:{_MODS})?)++)(?:-({_MODS}))?")
_RESIDUE = re.compile(r"([A-Z])([^A-Z]*)")
_TOKEN = re.compile(r"[^()]+")


@dataclass(frozen=True, slots=True)
class Peptide:
    """A peptide.

    Attributes:
        sequence: Its residues, in capitals.
        modifications: (position, token), sorted. Positions are 1-based; 0 and length +
            1 are the termini.
        link_site: The 1-based position of the crosslinker, if there is one.
    """

    sequence: str
    modifications: tuple[tuple[int, str], ...] = ()
    link_site: int | None = None

    def __post_init__(self) -> None:
        length = len(self.sequence)
        if length > MAX_PEPTIDE_LENGTH:
            raise InputError(
                f"a peptide has {length} residues; the limit is {MAX_PEPTIDE_LENGTH}"
            )
        if self.link_site is not None and not 1 <= self.link_site <= length:
            raise InputError(
                f"link site {self.link_site} is outside {self.sequence} (1 to {length})"
            )
        for position, token in self.modifications:
            if not 0 <= position <= length + 1:
                raise InputError(
                    f"modification '{token}' at {position} is outside {self.sequence}"
                )
        object.__setattr__(self, "modifications", tuple(sorted(self.modifications)))

    @classmethod
    def parse(cls, text: str, link_site: int | None = None) -> "Peptide":
        """Read our own notation, such as `ac-PEPTMoxIDEK`, or raise an InputError.

        Other engines' styles are the business of `formats`.
        """
        parts = _PEPTIDE.fullmatch(text)
        if not parts:
            raise InputError(
                f"'{text[:80]}' is not a peptide such as PEPTMoxIDEK or ac-PEPTIDEK"
            )
        n_terminal, body, c_terminal = parts.groups()
        letters, on_residues = zip(*_RESIDUE.findall(body), strict=True)
        suffixes = [n_terminal, *on_residues, c_terminal]
        modifications = tuple(
            (position, token)
            for position, suffix in enumerate(suffixes)
            if suffix
            for token in _TOKEN.findall(suffix)
        )
        return cls("".join(letters), modifications, link_site)

    def __str__(self) -> str:
        suffixes = [""] * (len(self.sequence) + 2)
        for position, token in self.modifications:
            if suffixes[position] or not re.fullmatch(_WORD, token):
                suffixes[position] += f"({token})"
            else:
                suffixes[position] = token
        n_terminal, *on_residues, c_terminal = suffixes
        body = "".join(map(add, self.sequence, on_residues))
        return "-".join(filter(None, [n_terminal, body, c_terminal]))

    def residue_masses(self) -> list[float]:
        """Each residue's mass in daltons; the outer ones with their terminal groups.

        Raises:
            InputError: A residue or a modification has no known mass.
        """
        if unknown := set(self.sequence) - set(RESIDUE_MASS):
            raise InputError(
                f"{self} has no mass: {min(unknown)} stands for more than one residue"
            )
        masses = [RESIDUE_MASS[residue] for residue in self.sequence]
        for position, token in self.modifications:
            shift = modification_mass(token)
            if shift is None:
                raise InputError(
                    f"{self} has no mass: the modification '{token}' is unknown"
                )
            residue = min(max(position, 1), len(masses))
            masses[residue - 1] += shift
        return masses

    def mass(self) -> float:
        """The neutral monoisotopic mass in daltons, without the crosslinker."""
        return math.fsum(self.residue_masses()) + WATER
