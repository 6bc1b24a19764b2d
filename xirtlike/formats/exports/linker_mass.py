"""The mass of each match's crosslinker, which many engines do not write."""

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker, find_crosslinker
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.exports.common import (
    numbers_in,
    observed_mz,
    precursor_charges,
)
from xirtlike.formats.spectra.linker_inference import (
    LINKER_TOLERANCE,
    calculated_linkers,
    sure_linker,
)
from xirtlike.formats.spectra.peptide_masses import pair_masses
from xirtlike.formats.spectra.precursor_fit import pairing_masses
from xirtlike.runtime.console import log

# What engines call the mass of the linker, and their calculated mass of the match.
_LINKER_MASS = ("CrosslinkerModMass", "CrosslinkerMass", "Linker Mass", "xl_mass")
_CALCULATED_NEUTRAL = ("match mass", "CalcMass", "PSM Mass", "Mass")
_CALCULATED_PROTONATED = ("Peptide_MH", "Peptide_Mass", "Calculated Mass")
_CALCULATED_MZ = ("CalcMZ", "Theoretical m/z")


def linker_masses(
    matches: pd.DataFrame, stand_in: Crosslinker | float | None = None
) -> pd.Series:
    """The daltons that the linker adds to each row; NaN without a link, or if unknown.

    The first of these that tells is taken: the engine's column, the linker's name,
    `stand_in` (which the user named), and the engine's mass of the whole match less
    that of its peptides.
    """
    is_linked = matches["LinkPos2"].notna()
    stated = numbers_in(matches, *_LINKER_MASS).replace(0, np.nan)
    named = _masses_by_name(matches["Crosslinker"])
    # Engines round the mass, and the name knows it exactly.
    is_rounded = abs(stated - named) < LINKER_TOLERANCE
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
    """Of each row without the linker; NaN with a modification of unknown mass."""
    return pd.Series(pair_masses(matches, ()).written_mass(), matches.index)


def _masses_by_name(names: pd.Series) -> pd.Series:
    masses = {}
    for name in names.unique():
        linker = find_crosslinker(name)
        masses[name] = linker.mass if linker else np.nan
    return names.map(masses).astype(float)


def _with_stand_in(masses: pd.Series, stand_in: Crosslinker | float) -> pd.Series:
    """Fill in the unknown masses, and warn of known ones that are of another linker."""
    forms = stand_in.masses if isinstance(stand_in, Crosslinker) else (stand_in,)
    others = masses.dropna()
    for form in forms:
        others = others[abs(others - form) >= LINKER_TOLERANCE]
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
    """What the engine's masses leave for the linker; all NaN if rows do not agree."""
    differences = _calculated_masses(matches) - peptide_masses(matches)
    candidates = calculated_linkers(differences.to_numpy(float))
    if not candidates:
        candidates = _fitting_precursors(matches)
    if not candidates:
        return np.full(len(matches), np.nan)

    masses = np.full(len(matches), candidates[0])
    for mass in candidates:
        fits = abs(differences - mass) < LINKER_TOLERANCE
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


def _fitting_precursors(matches: pd.DataFrame) -> list[float]:
    """A measured mass is inexact, so it can only reveal a linker that we know."""
    precursors = pd.DataFrame(
        {
            "row": matches.index,
            "precursor_mz": observed_mz(matches),
            "charge": precursor_charges(matches),
        }
    )
    linker = sure_linker(pairing_masses(matches, pair_masses(matches, ()), precursors))
    return [linker.mass] if linker else []
