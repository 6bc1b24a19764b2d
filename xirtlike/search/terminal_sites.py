"""What a match asks of the places of its peptides.

A peptide that ends one protein may lie inside another. There its amino group is not
free, and its last lysine was cut and so bore no linker.
"""

from dataclasses import replace

import numpy as np

from xirtlike.chemistry.crosslinkers import C_TERMINUS, N_TERMINUS
from xirtlike.search.database.alphabet import ResidueState, slot_of
from xirtlike.search.database.digest import CUT, SPARED, TERMINUS
from xirtlike.search.matching import Engine
from xirtlike.search.settings import tokens_and_sites

_TERMINI = (N_TERMINUS, C_TERMINUS)
_ENZYME_SIDES = ("before", "after")


def least_ends(matches: np.ndarray, engine: Engine) -> np.ndarray:
    """For CANDIDATE records, the least that the ends of a place must be, from CUT up.

    The shape is (matches, 2 peptides, 2 ends).
    """
    least = np.full((len(matches), 2, 2), CUT, np.uint8)
    has_choice = engine.database.has_unlike_places(matches["peptide"])
    for row, side in np.argwhere(has_choice):
        for end in range(2):
            least[row, side, end] = _least_end(matches[row], side, end, engine)
    return least


def _least_end(match: np.void, side: int, end: int, engine: Engine) -> int:
    peptides = engine.database.peptides
    peptide = match["peptide"][side]
    at = int(peptides.length[peptide]) - 1 if end else 0
    residue = _residue(engine, peptide, at)
    if _has_terminal_modification(residue, _TERMINI[end], engine):
        return TERMINUS
    sites = _sites_bound(match, side, at, engine)
    if not sites:
        return CUT
    recognised = engine.settings.recognised_residues(_ENZYME_SIDES[end])
    inside = replace(residue, termini=residue.termini - {_TERMINI[end]}, is_cut=False)
    if_cut = replace(inside, is_cut=residue.letter in recognised)
    for level, state in ((CUT, if_cut), (SPARED, inside)):
        if any(map(state.can_link, sites)):
            return level
    return TERMINUS


def _residue(engine: Engine, peptide: int, at: int) -> ResidueState:
    database = engine.database
    return database.alphabet.residues()[database.peptides.codes[peptide, at]]


def _has_terminal_modification(
    residue: ResidueState, terminus: str, engine: Engine
) -> bool:
    """Whether a residue has a modification that only a protein's terminus takes."""
    settings = engine.settings
    searched = tokens_and_sites(
        settings.fixed_modifications + settings.variable_modifications
    )
    return any(
        slot == slot_of(terminus) and (token, f"peptide_{terminus}") not in searched
        for slot, token, _ in residue.occupants
    )


def _sites_bound(match: np.void, side: int, at: int, engine: Engine) -> tuple[str, ...]:
    """The kinds of site by which a residue may hold its link or adduct; () if bare."""
    hypothesis = engine.model.hypotheses[match["hypothesis"]]
    owners = (0, 0) if hypothesis["loop"] else (0, 1)
    ends = [end.sites + end.minor_sites for end in engine.settings.linker().ends]
    for own in range(2):
        if owners[own] == side and match["site"][own] == at:
            other = _residue(engine, match["peptide"][1 - own], match["site"][1 - own])
            # The other site may leave this one only one end of the linker.
            takes = [any(map(other.can_link, sites)) for sites in ends]
            return ends[0] * takes[1] + ends[1] * takes[0]
    residues_before = side * int(engine.database.peptides.length[match["peptide"][0]])
    for number, position in zip(hypothesis["adducts"], match["adduct_at"], strict=True):
        if position == residues_before + at:
            adduct = engine.adducts[number]
            return adduct.sites + adduct.minor_sites
    return ()
