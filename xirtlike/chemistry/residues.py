"""Monoisotopic masses of atoms and residues."""

import math
import re

# All masses are in daltons.
PROTON = 1.00727646688
ISOTOPE_STEP = 1.0033548378  # 13C minus 12C

ATOM_MASS = {
    "H": 1.00782503207,
    "C": 12.0,
    "N": 14.0030740048,
    "O": 15.99491461956,
    "S": 31.972071,
    "P": 30.97376163,
    "Se": 79.9165213,
    "2H": 2.0141017778,
    "13C": 13.0033548378,
    "15N": 15.0001088982,
    "18O": 17.999161,
}

_ATOM = re.compile(r"(\d*[A-Z][a-z]?)(-?\d*)")


def atom_counts(formula: str) -> dict[str, int]:
    """Read a formula such as `C2 H3 N O`, or `C-6 13C6` where atoms are lost."""
    return {atom: int(count or 1) for atom, count in _ATOM.findall(formula)}


def formula_mass(formula: str) -> float:
    """The monoisotopic mass of a formula, in daltons."""
    counts = atom_counts(formula)
    # The built-in sum rounds differently from one Python to the next.
    return math.fsum(ATOM_MASS[atom] * count for atom, count in counts.items())


WATER = formula_mass("H2 O")
AMMONIA = formula_mass("N H3")

AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"

_FORMULAS = {
    "A": "C3 H5 N O",
    "C": "C3 H5 N O S",
    "D": "C4 H5 N O3",
    "E": "C5 H7 N O3",
    "F": "C9 H9 N O",
    "G": "C2 H3 N O",
    "H": "C6 H7 N3 O",
    "I": "C6 H11 N O",
    "J": "C6 H11 N O",
    "K": "C6 H12 N2 O",
    "L": "C6 H11 N O",
    "M": "C5 H9 N O S",
    "N": "C4 H6 N2 O2",
    "O": "C12 H19 N3 O2",
    "P": "C5 H7 N O",
    "Q": "C5 H8 N2 O2",
    "R": "C6 H12 N4 O",
    "S": "C3 H5 N O2",
    "T": "C4 H7 N O2",
    "U": "C3 H5 N O Se",
    "V": "C5 H9 N O",
    "W": "C11 H10 N2 O",
    "Y": "C9 H9 N O2",
}

# B, X and Z stand for more than one residue, so they have no mass.
RESIDUE_MASS = {
    residue: formula_mass(formula) for residue, formula in _FORMULAS.items()
}
