"""The masses that a spectrum's most intense peaks give for looking peptides up."""

import math

import numpy as np

from xirtlike.runtime.kernels import cached_kernel
from xirtlike.search.records import (
    HEAVIEST_INDEXED,
    LIGHTEST_INDEXED,
    LINKED,
    POINTS_PER_NAT,
    QUERY_PEAK,
    QueryPeaks,
    ScoringModel,
    SpectrumBatch,
)

LEAST_POINTS = 3  # a weaker match is not worth the visit to its peptides
CORE = 0.5  # of the tolerance; nor is one beyond it, which keeps a fifth of its score

_LEAST_SCORE = math.expm1(LEAST_POINTS / POINTS_PER_NAT)
# So many peptides share an ion of two residues that only an intense one is worth it.
_LIGHT_ION = 300.0  # daltons
_LEAST_SCORE_IF_LIGHT = math.expm1((LEAST_POINTS + 1) / POINTS_PER_NAT)
_INTACT_PEAKS = 30


def query_peaks(
    batch: SpectrumBatch, model: ScoringModel
) -> tuple[QueryPeaks, QueryPeaks]:
    """The masses of plain b and y ions that peaks stand for, and of whole peptides."""
    ranks = batch.peaks["rank"].copy()
    chosen = np.flatnonzero((ranks > 0) & (ranks <= model.query_rules["peaks"].max()))
    peaks = batch.peaks.take(chosen)
    first = np.searchsorted(chosen, batch.first_peak)
    intense = batch._replace(peaks=peaks, first_peak=first)
    return _fragment_queries(intense, model.query_rules), _intact_queries(
        intense, model
    )


@cached_kernel
def _fragment_queries(batch: SpectrumBatch, rules: np.ndarray) -> QueryPeaks:
    queries = np.empty(len(batch.peaks) * rules.shape[1], QUERY_PEAK)
    first = np.zeros(len(batch.first_peak), np.int64)
    count = 0
    for spectrum, precursor in enumerate(batch.mass):
        for at in range(batch.first_peak[spectrum], batch.first_peak[spectrum + 1]):
            peak = batch.peaks[at]
            # A heavy or multiply charged fragment probably carries the partner; its
            # complement is linear.
            carries_partner = peak["mass"] > precursor / 2 or peak["charge"] > 1
            for column in range(rules.shape[1]):
                rule = rules[batch.series[spectrum], column]
                is_linked = rule["role"] == LINKED
                if peak["rank"] > rule["peaks"] or (is_linked and not carries_partner):
                    continue
                mass = peak["mass"] - rule["offset"]
                if is_linked:
                    mass = precursor - mass
                score = peak["score"][rule["role"]] * rule["rate"]
                least = _LEAST_SCORE_IF_LIGHT if mass < _LIGHT_ION else _LEAST_SCORE
                if score >= least and LIGHTEST_INDEXED <= mass < HEAVIEST_INDEXED:
                    queries[count]["mass"] = mass
                    queries[count]["tolerance"] = peak["tolerance"]
                    queries[count]["score"] = score
                    count += 1
        first[spectrum + 1] = count
    return QueryPeaks(queries[:count], first)


def _intact_queries(batch: SpectrumBatch, model: ScoringModel) -> QueryPeaks:
    """With or without a stub."""
    ions = model.intact
    chosen = np.flatnonzero(batch.peaks["rank"] <= _INTACT_PEAKS)
    peaks = batch.peaks.take(chosen)
    queries = np.empty((len(peaks), len(ions)), QUERY_PEAK)
    queries["mass"] = peaks["mass"][:, None] - ions["offset"]
    # Peptides are found by a window, without regard to their error, so it is narrow and
    # counts half.
    queries["tolerance"] = peaks["tolerance"][:, None] / 2
    queries["score"] = peaks["score"][:, ions["role"]] * ions["rate"] / 2
    first = np.searchsorted(chosen, batch.first_peak) * len(ions)
    return QueryPeaks(queries.ravel(), first)
