"""The masses that a spectrum's most intense peaks give for looking peptides up."""

import math

import numpy as np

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


def fragment_queries(batch: SpectrumBatch, model: ScoringModel) -> QueryPeaks:
    """The masses of plain b and y ions that peaks stand for, to look up in the index."""
    rules = model.query_rules
    peaks, spectrum = _most_intense(batch, rules["peaks"].max())
    series = batch.series[spectrum]
    precursor = batch.mass[spectrum]
    # A heavy or multiply charged fragment probably carries the partner; its complement
    # is linear.
    is_heavy = peaks["mass"] > precursor / 2
    carries_partner = is_heavy | (peaks["charge"] > 1)
    needs_partner = rules["role"] == LINKED
    applies = peaks["rank"][:, None] <= rules["peaks"][series]
    applies &= carries_partner[:, None] | ~needs_partner[series]
    peak, column = np.nonzero(applies)

    rule = (series[peak], column)
    role = rules["role"][rule]
    mass = peaks["mass"][peak] - rules["offset"][rule]
    complement = precursor[peak] - mass
    mass = np.where(role == LINKED, complement, mass)
    score = peaks["score"][peak, role] * rules["rate"][rule]
    is_indexed = (mass >= LIGHTEST_INDEXED) & (mass < HEAVIEST_INDEXED)
    least_score = np.where(mass < _LIGHT_ION, _LEAST_SCORE_IF_LIGHT, _LEAST_SCORE)
    kept = is_indexed & (score >= least_score)
    peak = peak[kept]
    return _by_spectrum(
        batch,
        spectrum=spectrum[peak],
        mass=mass[kept],
        tolerance=peaks["tolerance"][peak],
        score=score[kept],
    )


def intact_queries(batch: SpectrumBatch, model: ScoringModel) -> QueryPeaks:
    """The masses of whole peptides that the peaks may be, with or without a stub."""
    ions = model.intact
    peaks, spectrum = _most_intense(batch, _INTACT_PEAKS)
    mass = peaks["mass"][:, None] - ions["offset"]
    score = peaks["score"][:, ions["role"]] * ions["rate"]
    tolerance = np.repeat(peaks["tolerance"], len(ions))
    # Peptides are found by a window, without regard to their error, so it is narrow and
    # counts half.
    return _by_spectrum(
        batch,
        spectrum=np.repeat(spectrum, len(ions)),
        mass=mass.ravel(),
        tolerance=tolerance / 2,
        score=score.ravel() / 2,
    )


def _most_intense(batch: SpectrumBatch, rank: float) -> tuple[np.ndarray, np.ndarray]:
    """The PEAK records up to a rank of intensity, and the spectrum of each."""
    ranks = batch.peaks["rank"]
    chosen = np.flatnonzero((ranks > 0) & (ranks <= rank))  # the sentinels have none
    spectrum = np.searchsorted(batch.first_peak, chosen, "right") - 1
    return batch.peaks.take(chosen), spectrum


def _by_spectrum(
    batch: SpectrumBatch,
    spectrum: np.ndarray,
    mass: np.ndarray,
    tolerance: np.ndarray,
    score: np.ndarray,
) -> QueryPeaks:
    """Gather masses to look up, from arrays by ascending spectrum."""
    peaks = np.empty(len(mass), QUERY_PEAK)
    peaks["mass"] = mass
    peaks["tolerance"] = tolerance
    peaks["score"] = score
    spectra = len(batch.mass)
    first = np.searchsorted(spectrum, np.arange(spectra + 1))
    return QueryPeaks(peaks, first)
