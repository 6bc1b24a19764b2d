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
from xirtlike.formats.exports.common import charges, numbers_in, observed_mz
from xirtlike.matches import bare
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError

# What engines call the mass of the linker, and that of the whole match as they calculated it.
_LINKER_MASS = ("CrosslinkerModMass", "CrosslinkerMass", "Linker Mass", "xl_mass")
_CALCULATED_NEUTRAL = ("match mass", "CalcMass", "PSM Mass", "Mass")
_CALCULATED_PROTONATED = ("Peptide_MH", "Peptide_Mass", "Calculated Mass")
_CALCULATED_MZ = ("CalcMZ", "Theoretical m/z")

# Half the gap between DSS and ADH, the nearest two linkers.
_TOLERANCE = 0.01  # Da
_PRECURSOR_TOLERANCE = 15e-6
# The share of the rows that must agree on a mass. Fewer may share an unwritten modification instead.
_AGREEING_SHARE = 0.2

_KNOWN_MASSES = np.unique(
    [mass for linker in CROSSLINKERS.values() for mass in linker.masses]
)


def linker_masses(
    matches: pd.DataFrame, stand_in: Crosslinker | float | None = None
) -> pd.Series:
    """Find the mass that the linker adds to each crosslink and loop-link.

    The first of these that tells is taken: the engine's column, the linker's name, `stand_in`, and the
    engine's mass of the whole match less that of its peptides.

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
    is_rounded = (stated - named).abs() < _TOLERANCE
    masses = stated.mask(is_rounded).fillna(named).where(is_linked)
    if stand_in is not None:
        return _with_stand_in(masses, stand_in).where(is_linked)
    is_unknown = is_linked & masses.isna()
    if is_unknown.any():
        unknown = matches[is_unknown].reset_index(drop=True)
        masses[is_unknown] = _masses_by_difference(unknown).to_numpy()
    return masses


def peptide_masses(matches: pd.DataFrame) -> pd.Series:
    """The neutral mass of each row's peptides without the linker; NaN with an unknown modification."""
    masses = {"": 0.0}
    for text in {*matches["PepSeq1"].unique(), *matches["PepSeq2"].unique()} - {""}:
        with suppress(InputError):
            masses[text] = Peptide.parse(text).mass()
    return matches["PepSeq1"].map(masses) + matches["PepSeq2"].map(masses)


def _masses_by_name(names: pd.Series) -> pd.Series:
    masses = {}
    for name in names.unique():
        linker = find_crosslinker(name)
        masses[name] = linker.mass if linker else np.nan
    return names.map(masses).astype(float)


def _with_stand_in(masses: pd.Series, stand_in: Crosslinker | float) -> pd.Series:
    forms = stand_in.masses if isinstance(stand_in, Crosslinker) else (stand_in,)
    known = masses.dropna().to_numpy()
    agrees = (np.abs(known[:, None] - forms) < _TOLERANCE).any(axis=1)
    if not agrees.all():
        log.warning(
            "%d rows state another crosslinker (%.4f Da) than the one named (%.4f Da). They keep theirs.",
            (~agrees).sum(),
            known[~agrees][0],
            forms[0],
        )
    return masses.fillna(forms[0])


def _masses_by_difference(matches: pd.DataFrame) -> pd.Series:
    """What the engine's masses leave over for the linker. All NaN if the rows do not agree."""
    peptides = peptide_masses(matches)
    differences = (_calculated_masses(matches) - peptides).to_numpy()
    candidates = _common_values(differences) or _fitting_precursors(matches, peptides)
    masses = pd.Series(np.nan, index=matches.index)
    if not candidates:
        return masses
    for mass in candidates:
        masses[np.abs(differences - mass) < _TOLERANCE] = mass
    listed = " and ".join(f"{mass:.4f}" for mass in candidates)
    log.info("The engine's masses leave %s Da for the crosslinker.", listed)
    return masses.fillna(candidates[0])


def _calculated_masses(matches: pd.DataFrame) -> pd.Series:
    """The neutral mass of each whole match, as the engine calculated it."""
    neutral = numbers_in(matches, *_CALCULATED_NEUTRAL)
    protonated = numbers_in(matches, *_CALCULATED_PROTONATED)
    mz = numbers_in(matches, *_CALCULATED_MZ)
    return neutral.fillna(protonated - PROTON).fillna((mz - PROTON) * charges(matches))


def _fitting_precursors(matches: pd.DataFrame, peptides: pd.Series) -> list[float]:
    """The mass of the known linker that explains the most precursors, if one explains enough.

    A measured mass is inexact and often an isotope peak too high, so it cannot reveal an unknown linker.
    The linked residues tell apart linkers of nearly one mass.
    """
    observed = (observed_mz(matches) - PROTON) * charges(matches)
    differences = observed - peptides
    tolerances = observed * _PRECURSOR_TOLERANCE
    ends = zip(bare(matches["PepSeq1"]), matches["LinkPos1"].fillna(1), strict=True)
    residues = pd.Series([sequence[site - 1] for sequence, site in ends])
    explained = Counter[float]()
    for linker in CROSSLINKERS.values():
        sites = [site for end in linker.ends for site in end.sites]
        reacts = residues.isin(sites) | (ANY_RESIDUE in sites)
        fits = (differences - linker.mass).abs() < tolerances
        explained[linker.mass] = max(explained[linker.mass], (reacts & fits).sum())
    mass, count = explained.most_common(1)[0]
    return [mass] if count and count >= _AGREEING_SHARE * differences.count() else []


def _common_values(differences: np.ndarray) -> list[float]:
    """The masses on which many rows agree, the commonest first. That of a known linker is made exact."""
    remaining = np.sort(differences[~np.isnan(differences)])
    fewest = max(_AGREEING_SHARE * len(remaining), 1)
    common = []
    while len(remaining) >= fewest:
        window_ends = remaining.searchsorted(remaining + 2 * _TOLERANCE)
        window_sizes = window_ends - np.arange(len(remaining))
        start = window_sizes.argmax()
        if window_sizes[start] < fewest:
            break
        window = slice(start, window_ends[start])
        common.append(_exact(float(np.median(remaining[window]))))
        remaining = np.delete(remaining, window)
    return common


def _exact(mass: float) -> float:
    nearest = _KNOWN_MASSES[np.abs(_KNOWN_MASSES - mass).argmin()]
    return float(nearest) if abs(nearest - mass) < _TOLERANCE else round(mass, 4)
