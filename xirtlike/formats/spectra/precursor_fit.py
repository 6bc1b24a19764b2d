"""How far the mass of a match is from the precursor of a spectrum."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra.peptide_masses import PairMasses

# From best to worst. NEARBY: not the listed m/z, but within its isolation window.
FITS, NEARBY, UNCHECKED, MISFIT = range(4)

# Loose on purpose: these only have to expose a wrong spectrum, linker or modification.
TOLERANCE_PPM = 50
_ISOTOPE_ERRORS = (-2, 5)
_ISOLATION_MZ = 2.0
_HIGHEST_CHARGE = 100


@dataclass(frozen=True)
class PairingMasses:
    """An entry for each pairing of a match with a spectrum; NaN where unknown.

    Attributes:
        row: The place of the match in its table.
        peptides_mass: Of its peptides as written, in daltons.
        unwritten_mass: What each of `FIXED_CHOICES` adds; shape (pairings, 3).
        precursor_mz: Of the spectrum.
        charge: The match's, else the spectrum's.
        site_letters: The ASCII codes of the linked residues; shape (pairings, 2).
    """

    row: np.ndarray
    peptides_mass: np.ndarray
    unwritten_mass: np.ndarray
    precursor_mz: np.ndarray
    charge: np.ndarray
    site_letters: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "PairingMasses":
        columns = vars(self).values()
        return PairingMasses(*(column[kept] for column in columns))

    def __len__(self) -> int:
        return len(self.row)

    def count_matches(self) -> int:
        return len(np.unique(self.row))

    def is_checkable(self) -> np.ndarray:
        """Whether both masses are known; shape (pairings,)."""
        return np.isfinite(self.peptides_mass) & (self.precursor_mz > PROTON)


def pairing_masses(
    matches: pd.DataFrame, masses: PairMasses, pairings: pd.DataFrame
) -> PairingMasses:
    """`pairings` has `row`, a place in `matches`, with a `precursor_mz` and `charge`."""
    row = pairings["row"].to_numpy()
    match_charge = matches["Charge"].to_numpy(float, na_value=np.nan)[row]
    spectrum_charge = pairings["charge"].to_numpy(float)
    return PairingMasses(
        row=row,
        peptides_mass=masses.written_mass()[row],
        unwritten_mass=masses.unwritten_mass()[row],
        precursor_mz=pairings["precursor_mz"].to_numpy(float),
        charge=np.where(match_charge > 0, match_charge, spectrum_charge),
        site_letters=masses.site_letters()[row],
    )


@dataclass(frozen=True)
class PrecursorFit:
    """An entry for each pairing of a match with a spectrum.

    Attributes:
        verdict: FITS, NEARBY, UNCHECKED or MISFIT.
        fixed: Which of `FIXED_CHOICES` was applied.
        charge: The match's, else the spectrum's, else the one that fits; 0 if unknown.
        error_ppm: Precursor minus match, without isotope peaks; NaN unless it fits.
        isotope: By how many isotope peaks the precursor is high; NaN unless it fits.
    """

    verdict: np.ndarray
    fixed: np.ndarray
    charge: np.ndarray
    error_ppm: np.ndarray
    isotope: np.ndarray


def compare_masses(pairs: PairingMasses, added_mass: float, fixed: int) -> PrecursorFit:
    """Compare precursors with peptides, a linker's daltons and a `FIXED_CHOICES`."""
    mass = pairs.peptides_mass + added_mass + pairs.unwritten_mass[:, fixed]
    is_checkable = pairs.is_checkable() & (mass > 0)
    neutral_mz = pairs.precursor_mz - PROTON
    with np.errstate(all="ignore"):
        fitting_charge = np.round(mass / neutral_mz).clip(1, _HIGHEST_CHARGE)
        charge = np.where(pairs.charge > 0, pairs.charge, fitting_charge)
        excess = neutral_mz * charge - mass
        isotope = np.round(excess / ISOTOPE_STEP).clip(*_ISOTOPE_ERRORS)
        error = excess - isotope * ISOTOPE_STEP
        error_ppm = error / mass * 1e6
    fits = is_checkable & (np.abs(error_ppm) <= TOLERANCE_PPM)
    is_nearby = np.abs(excess) <= _ISOLATION_MZ * charge
    verdict = np.select(
        [~is_checkable, fits, is_nearby],
        [UNCHECKED, FITS, NEARBY],
        default=MISFIT,
    )
    return PrecursorFit(
        verdict=verdict,
        fixed=np.full(len(mass), fixed),
        charge=np.nan_to_num(charge).astype(int),
        error_ppm=np.where(fits, error_ppm, np.nan),
        isotope=np.where(fits, isotope, np.nan),
    )
