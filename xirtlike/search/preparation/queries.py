"""A spectrum as the search takes it: under one charge, and recalibrated."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.fragments import ACTIVATION_SERIES
from xirtlike.chemistry.residues import PROTON
from xirtlike.formats.spectra import Spectrum
from xirtlike.search.records import MAX_MASS
from xirtlike.search.settings import SearchSettings, Tolerance, parse_tolerance

MAX_CHARGE = 12
ION_SERIES = ("by", "cz", "bycz")
USUAL_TOLERANCE = "20ppm"
ION_TRAP_TOLERANCE = "0.4Da"

_UNKNOWN_CHARGES = (2, 3, 4, 5, 6)
_SERIES_OF = {
    name.lower(): ION_SERIES.index(series) for name, series in ACTIVATION_SERIES.items()
}

_parse_tolerance = lru_cache(maxsize=8)(parse_tolerance)


class MarkedSpectrum(NamedTuple):
    """A spectrum, and what its labelled twin says of each peak; see `isotope_pairs`."""

    spectrum: Spectrum
    marks: np.ndarray


class MassOffset(NamedTuple):
    """By how many ppm the m/z values of a run are too high."""

    precursor: float = 0.0
    fragment: float = 0.0


NO_OFFSET = MassOffset()


class Query(NamedTuple):
    """A spectrum under one assumed charge."""

    mz: np.ndarray  # (peaks,), ascending
    intensity: np.ndarray  # (peaks,)
    marks: np.ndarray  # (peaks,), all zero without a twin
    mass: float  # of the neutral precursor, in daltons
    charge: int
    series: int  # in ION_SERIES
    ppm: float  # the fragment tolerance is the sum of these two
    daltons: float


def unmarked(spectrum: Spectrum) -> MarkedSpectrum:
    """A spectrum without a twin."""
    return MarkedSpectrum(spectrum, np.zeros(len(spectrum.mz), np.int64))


def fragment_tolerance(spectrum: Spectrum, settings: SearchSettings) -> Tolerance:
    """The tolerance for a spectrum's fragments.

    Args:
        spectrum: Its analyser decides, if no tolerance is set.
        settings: May set one.
    """
    by_analyser = ION_TRAP_TOLERANCE if spectrum.ion_trap else USUAL_TOLERANCE
    return _parse_tolerance(settings.fragment_tolerance or by_analyser)


def possible_charges(spectrum: Spectrum) -> list[int]:
    """The charges to try, as far as they are within the search's limits.

    Args:
        spectrum: If it states no charge, the usual ones are tried.
    """
    charges: Sequence[int] = (spectrum.charge,) if spectrum.charge else _UNKNOWN_CHARGES
    mass_per_charge = (spectrum.precursor_mz or 0.0) - PROTON
    return [
        charge
        for charge in charges
        if 0 < charge <= MAX_CHARGE and mass_per_charge * charge < MAX_MASS
    ]


def queries_of(
    marked: MarkedSpectrum,
    settings: SearchSettings,
    offset: MassOffset = NO_OFFSET,
    extra_ppm: float = 0.0,
) -> list[Query]:
    """One query for each charge that the precursor may have.

    Args:
        marked: A spectrum that has a precursor.
        settings: May name the activation and the fragment tolerance.
        offset: What to take off its m/z values. The fragments of an ion trap stay as
            they are.
        extra_ppm: Widens the fragment tolerance.
    """
    spectrum, marks = marked
    activation: str = settings.activation
    if activation == "auto":
        activation = spectrum.activation or "hcd"
    tolerance = fragment_tolerance(spectrum, settings)
    mz = spectrum.mz
    if offset.fragment and not tolerance.is_coarse():
        mz = mz / (1 + 1e-6 * offset.fragment)
    precursor_mz = (spectrum.precursor_mz or 0.0) / (1 + 1e-6 * offset.precursor)
    return [
        Query(
            mz=mz,
            intensity=spectrum.intensity,
            marks=marks,
            mass=(precursor_mz - PROTON) * charge,
            charge=charge,
            series=_SERIES_OF[activation.lower()],
            ppm=tolerance.ppm + extra_ppm,
            daltons=tolerance.daltons,
        )
        for charge in possible_charges(spectrum)
    ]
