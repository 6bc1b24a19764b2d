"""Which peaks of one spectrum are which ions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xirtlike.chemistry.fragments import (
    ACTIVATION_SERIES,
    N_TERMINAL_SERIES,
    Fragments,
    fragments,
)
from xirtlike.evidence.ion_matching import NO_PEAK, IonMatcher
from xirtlike.studies.observations import Observation


@dataclass(frozen=True)
class Hits:
    """Parallel arrays with one entry per ion and charge that was found.

    Attributes:
        ion: Which of the masses that were looked for.
        found: As `IonMatcher.find` gives it.
    """

    ion: np.ndarray
    found: np.ndarray

    def __getitem__(self, kept: np.ndarray) -> "Hits":
        return Hits(self.ion[kept], self.found[kept])

    @property
    def peak(self) -> np.ndarray:
        return self.found["peak"]


class PeakFinder:
    """The peaks of an observation's spectrum, in which ions can be looked up."""

    def __init__(self, observation: Observation) -> None:
        self._matcher = IonMatcher.of(
            [observation.spectrum], [observation.charge], [observation.tolerance]
        )
        self._matcher.reading["offset_ppm"] = observation.offset_ppm
        self._charges = np.arange(1, observation.charge + 1)[:, None]
        self.mz = self._matcher.mz
        self.intensity = self._matcher.intensity

    def find(self, mass: np.ndarray) -> Hits:
        """Look for neutral masses at every charge up to the precursor's."""
        found = self._matcher.find(0, mass, self._charges, self._charges)
        is_hit = found["peak"] != NO_PEAK
        is_hit &= (found["isotope"] == 0) | found["is_confirmed"]
        _, ion = np.nonzero(is_hit)
        return Hits(ion, found[is_hit])

    def clusters(self, hits: Hits) -> np.ndarray:
        """The peaks of some hits with their isotope peaks, each once."""
        peaks = self._matcher.clusters(np.zeros_like(hits.ion), hits.found)
        return np.unique(peaks[peaks != NO_PEAK])

    def explained(self, hits: Hits) -> float:
        """The share of the spectrum's intensity in the clusters of some hits."""
        total = self.intensity.sum() or 1
        explained = self.intensity[self.clusters(hits)].sum()
        return float(explained / total)


def from_start(ions: Fragments) -> np.ndarray:
    """Whether each ion holds its peptide's N-terminus."""
    return np.isin(ions.series, list(N_TERMINAL_SERIES))


def holds_site(observation: Observation, ions: Fragments) -> np.ndarray:
    """Whether each ion holds its peptide's linked residue."""
    sites = np.array([peptide.link_site for peptide in observation.peptides])
    is_after_site = ions.cleavage >= sites[ions.peptide]
    return is_after_site == from_start(ions)


def annotate(
    observation: Observation, peaks: PeakFinder, stubs: Sequence[float]
) -> tuple[Fragments, Hits]:
    """All backbone ions of a crosslink, and those found.

    `stubs` are the masses that a broken link may leave on a fragment. Of two ions for a
    peak, the linear one counts.
    """
    series = ACTIVATION_SERIES[observation.activation]
    ions = fragments(*observation.peptides, observation.linker.mass, series, stubs)
    hits = peaks.find(ions.mass)
    is_linked = ions.linked[hits.ion]
    has_linear_ion = np.isin(hits.peak, hits.peak[~is_linked])
    return ions, hits[~(is_linked & has_linear_ion)]
