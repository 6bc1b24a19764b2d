"""Light and heavy spectra, paired to tell linear fragments from linked ones.

A peak's marks are a bit mask. 1: the spectrum has a twin. 2: the twin has the same
peak, so the fragment is linear. 2 << z: the twin has it shifted by the label over z, so
the fragment is linked and of charge z.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.formats.spectra import Spectrum
from xirtlike.search.preparation.queries import (
    MarkedSpectrum,
    fragment_tolerance,
    unmarked,
)
from xirtlike.search.settings import SearchSettings

_MINUTES_APART = 1.0
_SPECTRA_APART = 1000
_LEAST_SHARED = 0.15  # of the peaks, for two spectra to be twins


@dataclass
class _Waiting:
    """A spectrum whose twin may still come."""

    spectrum: Spectrum
    marks: np.ndarray
    shared: float = _LEAST_SHARED  # of its peaks, with the best twin so far


def marked_by_twins(
    spectra: Iterable[Spectrum], settings: SearchSettings
) -> Iterator[MarkedSpectrum]:
    """Let each spectrum's most similar twin mark its peaks, keeping their order."""
    shift = settings.linker().label_shift
    if not shift:
        yield from map(unmarked, spectra)
        return
    waiting: deque[_Waiting] = deque()
    for spectrum in spectra:
        while waiting and (
            len(waiting) >= _SPECTRA_APART
            or not _elute_together(waiting[0].spectrum, spectrum)
        ):
            done = waiting.popleft()
            yield MarkedSpectrum(done.spectrum, done.marks)
        new = _Waiting(spectrum, unmarked(spectrum).marks)
        for old in waiting:
            direction = _label_direction(
                old.spectrum, spectrum, shift, settings.precursor_ppm
            )
            if direction:
                _mark(old, spectrum, direction * shift, settings)
                _mark(new, old.spectrum, -direction * shift, settings)
        waiting.append(new)
    for done in waiting:
        yield MarkedSpectrum(done.spectrum, done.marks)


def _elute_together(one: Spectrum, other: Spectrum) -> bool:
    if one.run != other.run:
        return False
    if one.retention_time is None or other.retention_time is None:
        return True
    return abs(one.retention_time - other.retention_time) <= _MINUTES_APART


def _label_direction(one: Spectrum, other: Spectrum, shift: float, ppm: float) -> int:
    """1 if `other` can be the heavy twin of `one`, -1 if the light one, else 0."""
    if one.charge != other.charge or not (
        one.charge and one.precursor_mz and other.precursor_mz
    ):
        return 0
    difference = (other.precursor_mz - one.precursor_mz) * one.charge
    error = abs(abs(difference) - shift)
    tolerance = 2 * ppm * 1e-6 * one.precursor_mz * one.charge
    if min(error, abs(error - ISOTOPE_STEP)) > tolerance:
        return 0
    return 1 if difference > 0 else -1


def _mark(
    own: _Waiting, twin: Spectrum, shift: float, settings: SearchSettings
) -> None:
    """Take the marks of a twin, `shift` daltons heavier, if it is the best so far."""
    mz = own.spectrum.mz
    tolerance = fragment_tolerance(own.spectrum, settings)
    window = tolerance.daltons + tolerance.ppm * 1e-6 * mz

    def is_in_twin(wanted: np.ndarray) -> np.ndarray:
        low = np.searchsorted(twin.mz, wanted - window)
        high = np.searchsorted(twin.mz, wanted + window)
        return high > low

    is_common = is_in_twin(mz)
    if is_common.mean() <= own.shared:
        return
    own.shared = is_common.mean()
    own.marks = 1 + 2 * is_common.astype(np.int64)
    for charge in range(1, (twin.charge or 0) + 1):
        own.marks += is_in_twin(mz + shift / charge) * (2 << charge)
