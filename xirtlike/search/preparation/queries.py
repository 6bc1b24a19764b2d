"""A spectrum as the search takes it: under one charge, and recalibrated."""

from collections.abc import Sequence
from dataclasses import replace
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


class MassOffset(NamedTuple):
    """By how many ppm the m/z values of a spectrum are too high."""

    precursor: float = 0.0
    fragment: float = 0.0


NO_OFFSET = MassOffset()


class MarkedSpectrum(NamedTuple):
    """A spectrum, and what its labelled twin says of each peak; see `isotope_pairs`."""

    spectrum: Spectrum
    marks: np.ndarray
    offset: MassOffset = NO_OFFSET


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
    joined: tuple["Query", ...] = ()  # further activations of the precursor
    ms3: tuple["Query", ...] = ()  # each with the mass of its own precursor


def unmarked(spectrum: Spectrum) -> MarkedSpectrum:
    """A spectrum without a twin."""
    return MarkedSpectrum(spectrum, np.zeros(len(spectrum.mz), np.int64))


def corrected(spectrum: Spectrum, offset: MassOffset) -> Spectrum:
    """A spectrum with an offset taken off its m/z values."""
    precursor_mz = spectrum.precursor_mz
    return replace(
        spectrum,
        mz=spectrum.mz / (1 + 1e-6 * offset.fragment),
        precursor_mz=precursor_mz and precursor_mz / (1 + 1e-6 * offset.precursor),
    )


def fragment_tolerance(spectrum: Spectrum, settings: SearchSettings) -> Tolerance:
    """The one that is set, else that of the spectrum's analyser."""
    by_analyser = ION_TRAP_TOLERANCE if spectrum.ion_trap else USUAL_TOLERANCE
    tolerance = _parse_tolerance(settings.fragment_tolerance or by_analyser)
    if spectrum.ms_level > 2 and spectrum.ion_trap and not tolerance.is_coarse():
        return _parse_tolerance(by_analyser)  # what is set was meant for MS2
    return tolerance


def possible_charges(spectrum: Spectrum) -> list[int]:
    """The stated charge, else the usual ones, as far as they are within the limits."""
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
    extra_ppm: float = 0.0,
) -> list[Query]:
    """One query for each charge that the precursor may have.

    The fragments of an ion trap are not corrected. `extra_ppm` widens their tolerance.
    """
    spectrum, _, offset = marked
    precursor_mz = (spectrum.precursor_mz or 0.0) / (1 + 1e-6 * offset.precursor)
    queries = []
    for charge in possible_charges(spectrum):
        mass = (precursor_mz - PROTON) * charge
        query = _query(marked, mass, charge, settings, extra_ppm)
        if spectrum.joined:
            query = _with_joined_scans(query, marked, settings, extra_ppm)
        queries.append(query)
    return queries


def _query(
    marked: MarkedSpectrum,
    mass: float,
    charge: int,
    settings: SearchSettings,
    extra_ppm: float,
) -> Query:
    spectrum, marks, offset = marked
    activation: str = settings.activation
    if activation == "auto":
        activation = spectrum.activation or "hcd"
    tolerance = fragment_tolerance(spectrum, settings)
    mz = spectrum.mz
    if offset.fragment and not tolerance.is_coarse():
        mz = mz / (1 + 1e-6 * offset.fragment)
    return Query(
        mz=mz,
        intensity=spectrum.intensity,
        marks=marks,
        mass=mass,
        charge=charge,
        series=_SERIES_OF[activation.lower()],
        ppm=tolerance.ppm + extra_ppm,
        daltons=tolerance.daltons,
    )


def _with_joined_scans(
    query: Query, marked: MarkedSpectrum, settings: SearchSettings, extra_ppm: float
) -> Query:
    joined = []
    ms3 = []
    for scan in marked.spectrum.joined:
        further = unmarked(scan)._replace(offset=marked.offset)
        if scan.ms_level == 2:
            joined.append(
                _query(further, query.mass, query.charge, settings, extra_ppm)
            )
            continue
        mz = (scan.precursor_mz or 0.0) / (1 + 1e-6 * marked.offset.fragment)
        for charge in [scan.charge] if scan.charge else range(1, query.charge):
            if 0 < (mass := (mz - PROTON) * charge) < query.mass:
                ms3.append(_query(further, mass, charge, settings, extra_ppm))
    has_one_series = all(scan.series == query.series for scan in joined)
    series = query.series if has_one_series else ION_SERIES.index("bycz")
    return query._replace(series=series, joined=tuple(joined), ms3=tuple(ms3))
