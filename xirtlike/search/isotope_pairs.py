"""Light and heavy spectra of a labelled linker, paired to tell linear fragments from linked ones.

A peak's label is a bit mask: 1, the spectrum has a twin; 2, the twin has the same peak, so the fragment is
linear; 2 << z, the twin has it shifted by the label over z, so the fragment is linked and of charge z.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.formats.spectra import Spectrum

_MINUTES_APART = 1.0
_SPECTRA_APART = 1000
_MIN_SHARED = 0.15  # of the peaks, for two spectra to be twins

Window = Callable[[Spectrum], np.ndarray]  # the tolerance of each peak


@dataclass
class _Waiting:
    spectrum: Spectrum
    label: np.ndarray
    shared: float = _MIN_SHARED


def labelled(
    spectra: Iterable[Spectrum], shift: float, precursor_ppm: float, window: Window
) -> Iterator[tuple[Spectrum, np.ndarray]]:
    """Yield each spectrum, in order, with the labels that its most similar twin gives its peaks."""
    waiting: deque[_Waiting] = deque()
    for spectrum in spectra:
        while waiting and (
            len(waiting) >= _SPECTRA_APART
            or not _elute_together(waiting[0].spectrum, spectrum)
        ):
            done = waiting.popleft()
            yield done.spectrum, done.label
        new = _Waiting(spectrum, np.zeros(len(spectrum.mz), np.int64))
        for old in waiting:
            if direction := _heavier(old.spectrum, spectrum, shift, precursor_ppm):
                _compare(old, spectrum, direction * shift, window)
                _compare(new, old.spectrum, -direction * shift, window)
        waiting.append(new)
    yield from ((done.spectrum, done.label) for done in waiting)


def _elute_together(one: Spectrum, other: Spectrum) -> bool:
    if one.retention_time is None or other.retention_time is None:
        return one.run == other.run
    return (
        one.run == other.run
        and abs(one.retention_time - other.retention_time) <= _MINUTES_APART
    )


def _heavier(one: Spectrum, other: Spectrum, shift: float, ppm: float) -> int:
    """1 if `other` can be the heavy twin of `one`, -1 if the light one, else 0."""
    if one.charge != other.charge or not (
        one.charge and one.precursor_mz and other.precursor_mz
    ):
        return 0
    difference = (other.precursor_mz - one.precursor_mz) * one.charge
    error = abs(abs(difference) - shift)
    if (
        min(error, abs(error - ISOTOPE_STEP))
        > 2 * ppm * 1e-6 * one.precursor_mz * one.charge
    ):
        return 0
    return 1 if difference > 0 else -1


def _compare(own: _Waiting, twin: Spectrum, shift: float, window: Window) -> None:
    mz, tolerance = own.spectrum.mz, window(own.spectrum)

    def in_twin(wanted: np.ndarray) -> np.ndarray:
        return np.searchsorted(twin.mz, wanted + tolerance) > np.searchsorted(
            twin.mz, wanted - tolerance
        )

    common = in_twin(mz)
    if common.mean() > own.shared:
        own.shared, own.label = common.mean(), 1 + 2 * common.astype(np.int64)
        for charge in range(1, (twin.charge or 0) + 1):
            own.label += in_twin(mz + shift / charge) * (2 << charge)
