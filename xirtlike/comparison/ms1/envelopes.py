"""Isotope envelopes: what they should look like, and their traces along a run."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.spectra import Spectrum

# Place -1 should be empty. If it is not, the others belong to a lighter ion.
ISOTOPES = np.arange(-1, 6)

# Atoms that are one and two neutrons heavier, per dalton of an average peptide.
_PLUS_ONE = 5.42e-4
_PLUS_TWO = 4.41e-5


def isotope_shares(mass: np.ndarray, places: np.ndarray = ISOTOPES) -> np.ndarray:
    """The share of each isotope peak in its envelope; shape (masses, places)."""
    plus_one = _PLUS_ONE * mass
    plus_two = _PLUS_TWO * mass
    # Both numbers of atoms follow Poisson laws, which gives this recursion.
    shares = {-1: np.zeros(len(mass)), 0: np.exp(-plus_one - plus_two)}
    for place in range(1, places.max() + 1):
        inflow = plus_one * shares[place - 1] + 2 * plus_two * shares[place - 2]
        shares[place] = inflow / place
    return np.column_stack([shares[place] for place in places])


def isotope_mz(mass: np.ndarray, charge: np.ndarray) -> np.ndarray:
    """The m/z of each of `ISOTOPES`; shape (masses, isotopes)."""
    return (mass[:, None] + ISOTOPE_STEP * ISOTOPES) / charge[:, None] + PROTON


@dataclass(frozen=True)
class Trace:
    """One envelope in consecutive MS1 scans.

    Attributes:
        times: In minutes; shape (scans,).
        intensity: Shape (scans, isotopes); 0 where there is no peak.
        ppm: The error of the peak that should be the highest; shape (scans,).
    """

    times: np.ndarray
    intensity: np.ndarray
    ppm: np.ndarray


class RunTraces:
    """The traces of many envelopes, each within its own window of one run."""

    def __init__(
        self,
        scans: Iterable[Spectrum],
        mz: np.ndarray,
        highest: np.ndarray,
        centres: np.ndarray,
        reach: float,
        ppm: float,
    ) -> None:
        """Read the scans, once, and keep no more of them than the windows hold.

        Args:
            scans: MS1, with times.
            mz: Shape (envelopes, isotopes).
            highest: Which isotope of each should be the highest.
            centres: Of the windows, in minutes.
            reach: Of every window, to either side, in minutes.
            ppm: The tolerance.
        """
        # In this order, the envelopes that one scan is asked for are neighbours.
        order = np.argsort(centres, kind="stable")
        self._rank = np.argsort(order)
        mz = mz[order]
        highest = highest[order]
        centres = centres[order]

        found = []
        for scan in scans:
            time = scan.retention_time or 0.0
            first, last = np.searchsorted(centres, [time - reach, time + reach])
            values = _look_up(scan, mz[first:last], highest[first:last], ppm)
            found.append((time, first, last, values))
        found.sort(key=lambda entry: entry[0])

        self.times = np.array([entry[0] for entry in found])
        self._first = np.array([entry[1] for entry in found], int)
        self._last = np.array([entry[2] for entry in found], int)
        self._start = np.concatenate([[0], np.cumsum(self._last - self._first)])
        nothing = np.empty((0, len(ISOTOPES) + 1), np.float32)
        self._values = np.concatenate([nothing, *(entry[3] for entry in found)])

    def __getitem__(self, envelope: int) -> Trace:
        rank = self._rank[envelope]
        begin = np.searchsorted(self._last, rank, side="right")
        end = np.searchsorted(self._first, rank, side="right")
        rows = self._start[begin:end] + rank - self._first[begin:end]
        values = self._values[rows]
        return Trace(self.times[begin:end], values[:, :-1], values[:, -1])


def _look_up(
    scan: Spectrum, mz: np.ndarray, highest: np.ndarray, ppm: float
) -> np.ndarray:
    """Per envelope the intensity of each isotope, and then the highest one's error."""
    # The two peaks at the ends match nothing, and spare the checks of bounds.
    peaks = np.concatenate([[0.0], scan.mz, [np.inf]])
    heights = np.concatenate([[0.0], scan.intensity, [0.0]])
    above = np.searchsorted(peaks, mz)
    is_nearer_below = mz - peaks[above - 1] < peaks[above] - mz
    nearest = above - is_nearer_below
    error = (peaks[nearest] - mz) / mz * 1e6
    fits = np.abs(error) <= ppm
    intensity = np.where(fits, heights[nearest], 0.0)
    error_of_highest = np.where(fits, error, 0.0)[np.arange(len(mz)), highest]
    return np.column_stack([intensity, error_of_highest]).astype(np.float32)
