"""The mass of each match's crosslinker, which many engines do not write."""

from collections import Counter
from contextlib import suppress

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import (
    ANY_RESIDUE,
    CROSSLINKERS,
    Crosslinker,
    find_crosslinker,
)
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.exports.common import (
    distinct_peptides,
    linked_residues,
    numbers_in,
    observed_mz,
    precursor_charges,
)
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

# What engines call the mass of the linker, and their calculated mass of the match.
_LINKER_MASS = ("CrosslinkerModMass", "CrosslinkerMass", "Linker Mass", "xl_mass")
_CALCULATED_NEUTRAL = ("match mass", "CalcMass", "PSM Mass", "Mass")
_CALCULATED_PROTONATED = ("Peptide_MH", "Peptide_Mass", "Calculated Mass")
_CALCULATED_MZ = ("CalcMZ", "Theoretical m/z")

# Half the gap between DSS and ADH, the nearest two linkers.
_TOLERANCE = 0.01  # Da
_PRECURSOR_TOLERANCE = 15e-6
# The share of the rows that must agree on a mass. Fewer may share an unwritten
# modification instead.
_AGREEING_SHARE = 0.2


def linker_masses(
    matches: pd.DataFrame, stand_in: Crosslinker | float | None = None
) -> pd.Series:
    """Find the mass that the linker adds to each crosslink and loop-link.

    The first of these that tells is taken: the engine's column, the linker's name,
    `stand_in`, and the engine's mass of the whole match less that of its peptides.

    Args:
        matches: The table of matches.
        stand_in: The linker that the user named, or its mass in daltons.

    Returns:
        Daltons for each row. NaN where there is no link, and where nothing tells.
    """
    is_linked = matches["LinkPos2"].notna()
    stated = numbers_in(matches, *_LINKER_MASS).replace(0, np.nan)
    named = _masses_by_name(matches["Crosslinker"])
    # Engines round the mass, and the name knows it exactly.
    is_rounded = abs(stated - named) < _TOLERANCE
    masses = stated.mask(is_rounded).fillna(named)
    masses = masses.where(is_linked)
    if stand_in is not None:
        return _with_stand_in(masses, stand_in).where(is_linked)
    is_unknown = is_linked & masses.isna()
    if is_unknown.any():
        unknown = matches[is_unknown].reset_index(drop=True)
        masses[is_unknown] = _masses_by_difference(unknown)
    return masses


def peptide_masses(matches: pd.DataFrame) -> pd.Series:
    """Add up the neutral masses of each row's peptides, without the linker.

    Args:
        matches: The table of matches.

    Returns:
        Daltons for each row; NaN with a modification of unknown mass.
    """
    masses = {"": 0.0}
    for text in distinct_peptides(matches):
        with suppress(InputError):
            masses[text] = Peptide.parse(text).mass()
    first = matches["PepSeq1"].map(masses)
    second = matches["PepSeq2"].map(masses)
    return first + second


def _masses_by_name(names: pd.Series) -> pd.Series:
    masses = {}
    for name in names.unique():
        linker = find_crosslinker(name)
        masses[name] = linker.mass if linker else np.nan
    return names.map(masses).astype(float)


def _with_stand_in(masses: pd.Series, stand_in: Crosslinker | float) -> pd.Series:
    """Fill in the unknown masses, and warn of known ones that are of another linker.

    Args:
        masses: Daltons for each row; NaN where unknown.
        stand_in: The linker that the user named, or its mass in daltons.
    """
    forms = stand_in.masses if isinstance(stand_in, Crosslinker) else (stand_in,)
    others = masses.dropna()
    for form in forms:
        others = others[abs(others - form) >= _TOLERANCE]
    if len(others):
        log.warning(
            "%d rows state another crosslinker (%.4f Da) than the one named "
            "(%.4f Da). They keep theirs.",
            len(others),
            others.iloc[0],
            forms[0],
        )
    return masses.fillna(forms[0])


def _masses_by_difference(matches: pd.DataFrame) -> np.ndarray:
    """Find what the engine's masses leave over for the linker.

    Args:
        matches: Rows of the table of matches that have a link.

    Returns:
        Daltons, shape (matches,). All NaN if the rows do not agree.
    """
    peptides = peptide_masses(matches)
    differences = _calculated_masses(matches) - peptides
    candidates = _common_masses(differences)
    if not candidates:
        candidates = _fitting_precursors(matches, peptides)
    if not candidates:
        return np.full(len(matches), np.nan)

    masses = np.full(len(matches), candidates[0])
    for mass in candidates:
        fits = abs(differences - mass) < _TOLERANCE
        masses[fits] = mass
    listed = " and ".join(f"{mass:.4f}" for mass in candidates)
    log.info("The engine's masses leave %s Da for the crosslinker.", listed)
    return masses


def _calculated_masses(matches: pd.DataFrame) -> pd.Series:
    """The neutral mass of each whole match, as the engine calculated it."""
    neutral = numbers_in(matches, *_CALCULATED_NEUTRAL)
    protonated = numbers_in(matches, *_CALCULATED_PROTONATED)
    mz = numbers_in(matches, *_CALCULATED_MZ)
    from_mz = (mz - PROTON) * precursor_charges(matches)
    return neutral.fillna(protonated - PROTON).fillna(from_mz)


def _fitting_precursors(matches: pd.DataFrame, peptides: pd.Series) -> list[float]:
    """Find the known linker that explains the most measured precursors.

    A measured mass is inexact and often an isotope peak too high, so it cannot reveal
    an unknown linker. The linked residues tell apart linkers of nearly one mass.

    Args:
        matches: Rows of the table of matches that have a link.
        peptides: The mass of each row's peptides, in daltons.

    Returns:
        That linker's mass; nothing if it explains too few.
    """
    observed = (observed_mz(matches) - PROTON) * precursor_charges(matches)
    differences = observed - peptides
    tolerances = observed * _PRECURSOR_TOLERANCE
    residues = linked_residues(matches, "1")

    explained = Counter[float]()
    for linker in CROSSLINKERS.values():
        fits = abs(differences - linker.mass) < tolerances
        sites = [site for end in linker.ends for site in end.sites]
        if ANY_RESIDUE not in sites:
            fits &= residues.isin(sites)
        explained[linker.mass] = max(explained[linker.mass], fits.sum())
    mass, count = explained.most_common(1)[0]
    fewest = max(_AGREEING_SHARE * differences.count(), 1)
    return [mass] if count >= fewest else []


def _common_masses(differences: pd.Series) -> list[float]:
    """Find the masses on which many rows agree.

    Args:
        differences: Daltons for each row; NaN where unknown.

    Returns:
        The commonest first. That of a known linker is made exact.
    """
    remaining = np.sort(differences.dropna())
    fewest = max(_AGREEING_SHARE * len(remaining), 1)
    common = []
    while len(remaining) >= fewest:
        window_ends = remaining.searchsorted(remaining + 2 * _TOLERANCE)
        window_sizes = window_ends - np.arange(len(remaining))
        start = window_sizes.argmax()
        if window_sizes[start] < fewest:
            break
        window = slice(start, window_ends[start])
        median = float(np.median(remaining[window]))
        common.append(_exact(median))
        remaining = np.delete(remaining, window)
    return common


def _exact(mass: float) -> float:
    """The mass of the nearest known linker if it is within the tolerance."""
    known = [form for linker in CROSSLINKERS.values() for form in linker.masses]
    nearest = min(known, key=lambda form: abs(form - mass))
    if abs(nearest - mass) < _TOLERANCE:
        return nearest
    return round(mass, 4)
