"""How well the fragments of one match cover its two peptides and pin its sites."""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.fragments import Fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.studies.annotation import Hits, PeakFinder, from_start
from xirtlike.studies.observations import Observation

_MOST_INTENSE = 10


class Coverage(NamedTuple):
    """The columns of fragmentation.csv.

    Alpha is the peptide with more of the ten most intense fragments.
    """

    alpha: int  # 1 or 2
    coverage_alpha: float
    coverage_beta: float
    coverage: float
    symmetry: float
    site_window_alpha: int
    site_window_beta: int
    explained_intensity: float


class _PeptideCoverage(NamedTuple):
    intense_peaks: int
    seen: int  # each bond can be shown from either end, by any ion series
    possible: int
    site_window: int

    @property
    def share(self) -> float:
        return self.seen / self.possible

    @property
    def merit(self) -> tuple[int, float]:
        return self.intense_peaks, self.share


def measure_coverage(
    observation: Observation, peaks: PeakFinder, ions: Fragments, hits: Hits
) -> Coverage:
    """`ions` and `hits` are what `annotate` returns."""
    annotated = np.unique(hits.peak)
    by_intensity = np.argsort(-peaks.intensity[annotated], kind="stable")
    most_intense = annotated[by_intensity[:_MOST_INTENSE]]
    side = ions.peptide[hits.ion]
    first, second = (
        _peptide_coverage(peptide, ions, hits[side == number], most_intense)
        for number, peptide in enumerate(observation.peptides)
    )
    second_leads = second.merit > first.merit
    alpha = second if second_leads else first
    beta = first if second_leads else second
    return Coverage(
        alpha=2 if second_leads else 1,
        coverage_alpha=alpha.share,
        coverage_beta=beta.share,
        coverage=(alpha.seen + beta.seen) / (alpha.possible + beta.possible),
        symmetry=1 - abs(alpha.share - beta.share),
        site_window_alpha=alpha.site_window,
        site_window_beta=beta.site_window,
        explained_intensity=peaks.explained(hits),
    )


def _peptide_coverage(
    peptide: Peptide, ions: Fragments, hits: Hits, most_intense: np.ndarray
) -> _PeptideCoverage:
    length = len(peptide.sequence)
    cleavages = ions.cleavage[hits.ion]
    bond_and_end = 2 * cleavages + from_start(ions)[hits.ion]
    return _PeptideCoverage(
        intense_peaks=len(np.intersect1d(hits.peak, most_intense)),
        seen=len(np.unique(bond_and_end)),
        possible=max(2 * (length - 1), 1),
        site_window=_site_window(cleavages, peptide.link_site or 1, length),
    )


def _site_window(cleavages: np.ndarray, site: int, length: int) -> int:
    """Count the residues between the nearest cleavages around the site; 1 pins it."""
    after = cleavages[cleavages >= site].min(initial=length)
    before = cleavages[cleavages < site].max(initial=0)
    return int(after - before)
