"""The backbone fragments of a peptide or a linked pair."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import AMMONIA, ATOM_MASS, PROTON, WATER, formula_mass

# Neutral mass of an ion minus the sum of its residues. z is the radical that ETD gives.
SERIES_OFFSET = {
    "a": -formula_mass("C O"),
    "b": 0.0,
    "c": AMMONIA,
    "y": WATER,
    "z": WATER - AMMONIA + ATOM_MASS["H"],
}
N_TERMINAL_SERIES = "abc"

ACTIVATION_SERIES = {
    "CID": "by",
    "HCD": "by",
    "ETD": "cz",
    "ETciD": "bycz",
    "EThcD": "bycz",
}


@dataclass(frozen=True)
class Fragments:
    """Backbone ions. Every array has shape (ions,).

    Attributes:
        mass: Neutral, in daltons.
        peptide: 0 for the first peptide, 1 for the second.
        series: The letter of the ion series.
        cleavage: The bond after this many residues was broken.
        linked: Whether the ion carries the whole other peptide.
    """

    mass: np.ndarray
    peptide: np.ndarray
    series: np.ndarray
    cleavage: np.ndarray
    linked: np.ndarray

    def mz(self, charge: int) -> np.ndarray:
        """The m/z of each ion with this many protons."""
        return self.mass / charge + PROTON


def fragments(
    first: Peptide,
    second: Peptide | None = None,
    linker_mass: float = 0.0,
    series: str = "by",
    stubs: Sequence[float] = (),
) -> Fragments:
    """The backbone ions of a peptide or a pair.

    An ion that holds the link site comes once linked, and once for each stub of a
    cleavable linker. A peptide without a `link_site` or a partner gives linear ions.
    """
    pair = [first] if second is None else [first, second]
    parts: list[tuple[np.ndarray, ...]] = []
    for side, peptide in enumerate(pair):
        attached = None
        if second is not None and peptide.link_site is not None:
            partner = pair[1 - side]
            attached = linker_mass + partner.mass()
        for letter in series:
            for mass, cleavage, linked in _series_ions(
                peptide, letter, attached, stubs
            ):
                count = len(mass)
                parts.append(
                    (
                        mass,
                        np.full(count, side),
                        np.full(count, letter),
                        cleavage,
                        np.full(count, linked),
                    )
                )
    columns = zip(*parts, strict=True)
    return Fragments(*map(np.concatenate, columns))


def _series_ions(
    peptide: Peptide, letter: str, attached: float | None, stubs: Sequence[float]
) -> Iterator[tuple[np.ndarray, np.ndarray, bool]]:
    """(masses, cleavages, whether they carry the partner) of one series of one peptide.

    First come the linear ions, then those with `attached`, the mass of linker and
    partner, then each stub's.
    """
    summed = np.cumsum(peptide.residue_masses())
    cleavage = np.arange(1, len(summed))
    is_n_terminal = letter in N_TERMINAL_SERIES
    before_bond = summed[:-1]
    residues = before_bond if is_n_terminal else summed[-1] - before_bond
    mass = residues + SERIES_OFFSET[letter]
    if attached is None or peptide.link_site is None:
        yield mass, cleavage, False
        return
    holds_site = (cleavage >= peptide.link_site) == is_n_terminal
    yield mass[~holds_site], cleavage[~holds_site], False
    yield mass[holds_site] + attached, cleavage[holds_site], True
    for stub in stubs:
        yield mass[holds_site] + stub, cleavage[holds_site], False
