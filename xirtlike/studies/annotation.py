"""Which peaks of a spectrum are which ions. Isotope clusters confirm the charge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.fragments import (
    ACTIVATION_SERIES,
    N_TERMINAL_SERIES,
    Fragments,
    fragments,
)
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.studies.observations import Observation

NO_PEAK = -1
WEAK_MONOISOTOPIC_MASS = 2000  # above it, a cluster's first peak may be lost in noise

_RESOLVED_DALTONS = 0.05  # with a wider tolerance, isotope spacings say nothing
_WEAKEST_PREDECESSOR = 0.3  # relative to a peak; a weaker one is of another cluster
_ISOTOPE_PEAKS = 4  # followed after the first


@dataclass(frozen=True)
class Hits:
    """Parallel arrays with one entry per ion and charge that was found.

    Attributes:
        ion: Which of the masses that were looked for.
        charge: At which it was found.
        peak: Which peak of the spectrum.
        confirmed: An isotope peak shows this charge.
    """

    ion: np.ndarray
    charge: np.ndarray
    peak: np.ndarray
    confirmed: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "Hits":
        return Hits(
            ion=self.ion[kept],
            charge=self.charge[kept],
            peak=self.peak[kept],
            confirmed=self.confirmed[kept],
        )


class PeakFinder:
    """The peaks of an observation's spectrum, in which ions can be looked up.

    Attributes:
        mz: Ascending; shape (peaks,).
        intensity: Shape (peaks,).
    """

    def __init__(self, observation: Observation) -> None:
        self.mz = observation.spectrum.mz
        self.intensity = observation.spectrum.intensity
        self._ppm, self._daltons = observation.tolerance
        self._charges = np.arange(1, observation.charge + 1)[:, None]
        # By charge and peak: the isotope peak before and after.
        spacings = ISOTOPE_STEP / self._charges
        self._before = self._nearest(self.mz - spacings)
        self._after = self._nearest(self.mz + spacings)
        if self._daltons > _RESOLVED_DALTONS:
            self._before[:] = NO_PEAK
            self._after[:] = NO_PEAK

    def find(self, mass: np.ndarray) -> Hits:
        """Look for ions at every charge up to the precursor's.

        Args:
            mass: Neutral, in daltons; shape (ions,).
        """
        # By charge and ion: the first and second peak of its cluster.
        first = self._nearest(mass / self._charges + PROTON)
        second = self._nearest((mass + ISOTOPE_STEP) / self._charges + PROTON)
        lacks_first = (first == NO_PEAK) & (mass > WEAK_MONOISOTOPIC_MASS)
        found = np.where(lacks_first, second, first)
        charge_index, ion = np.nonzero(found != NO_PEAK)
        peak = found[charge_index, ion]
        confirmed = self._after[charge_index, peak] != NO_PEAK
        hits = Hits(ion, charge_index + 1, peak, confirmed)

        is_doubtful = self._is_inside_cluster(hits) | self._has_other_charge(hits)
        is_doubtful |= lacks_first[charge_index, ion] & ~confirmed
        return hits[~is_doubtful]

    def clusters(self, hits: Hits) -> np.ndarray:
        """List the peaks of some hits with their isotope peaks, each once.

        Args:
            hits: From `find`.
        """
        peak = hits.peak
        charge_index = hits.charge - 1
        found = [peak]
        for _ in range(_ISOTOPE_PEAKS):
            following = self._after[charge_index, peak]
            goes_on = following != NO_PEAK
            peak = following[goes_on]
            charge_index = charge_index[goes_on]
            found.append(peak)
        return np.unique(np.concatenate(found))

    def explained(self, hits: Hits) -> float:
        """The share of the spectrum's intensity in the clusters of some hits.

        Args:
            hits: From `find`.
        """
        total = self.intensity.sum() or 1
        explained = self.intensity[self.clusters(hits)].sum()
        return float(explained / total)

    def _is_inside_cluster(self, hits: Hits) -> np.ndarray:
        before = self._before[hits.charge - 1, hits.peak]
        weakest = _WEAKEST_PREDECESSOR * self.intensity[hits.peak]
        return (before != NO_PEAK) & (self.intensity[before] > weakest)

    def _has_other_charge(self, hits: Hits) -> np.ndarray:
        # By charge and hit.
        has_neighbour = self._before[:, hits.peak] != NO_PEAK
        has_neighbour |= self._after[:, hits.peak] != NO_PEAK
        # A cluster of charge 4 has peaks at the spacings of charges 2 and 1 as well.
        is_multiple = (self._charges % hits.charge == 0) & (self._charges > hits.charge)
        is_rival = is_multiple | ~hits.confirmed
        return (has_neighbour & is_rival).any(axis=0)

    def _nearest(self, mz: np.ndarray) -> np.ndarray:
        tolerance = self._daltons + self._ppm * 1e-6 * mz
        return nearest_peaks(self.mz, mz, tolerance)


def nearest_peaks(
    peaks: np.ndarray, mz: np.ndarray, tolerance: np.ndarray
) -> np.ndarray:
    """Find the nearest peak to each m/z.

    Args:
        peaks: Ascending m/z values; shape (peaks,).
        mz: Of any shape.
        tolerance: In m/z, of the same shape.

    Returns:
        Indices of that shape, `NO_PEAK` where none is within the tolerance.
    """
    if not len(peaks):
        return np.full(mz.shape, NO_PEAK)
    midpoints = (peaks[1:] + peaks[:-1]) / 2
    nearest = np.searchsorted(midpoints, mz)
    distance = np.abs(peaks[nearest] - mz)
    return np.where(distance <= tolerance, nearest, NO_PEAK)


def from_start(ions: Fragments) -> np.ndarray:
    """Whether each ion holds its peptide's N-terminus.

    Args:
        ions: Of one match.
    """
    return np.isin(ions.series, list(N_TERMINAL_SERIES))


def holds_site(observation: Observation, ions: Fragments) -> np.ndarray:
    """Whether each ion holds its peptide's linked residue.

    Args:
        observation: The match.
        ions: Its fragments.
    """
    sites = np.array([peptide.link_site for peptide in observation.peptides])
    is_after_site = ions.cleavage >= sites[ions.peptide]
    return is_after_site == from_start(ions)


def annotate(
    observation: Observation, peaks: PeakFinder, stubs: Sequence[float]
) -> tuple[Fragments, Hits]:
    """Look for the backbone fragments of a crosslink.

    Args:
        observation: The match.
        peaks: Of its spectrum.
        stubs: Masses (Da) that a broken link may leave on a fragment.

    Returns:
        All its ions, and those found. Of two ions for a peak, the linear one counts.
    """
    series = ACTIVATION_SERIES[observation.activation]
    ions = fragments(*observation.peptides, observation.linker.mass, series, stubs)
    hits = peaks.find(ions.mass)
    is_linked = ions.linked[hits.ion]
    has_linear_ion = np.isin(hits.peak, hits.peak[~is_linked])
    return ions, hits[~(is_linked & has_linear_ion)]
