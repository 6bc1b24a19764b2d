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

_LEAST_SCORE = math.expm1(LEAST_POINTS / POINTS_PER_NAT)
_INTACT_PEAKS = 30


def fragment_queries(batch: SpectrumBatch, model: ScoringModel) -> QueryPeaks:
    """The masses of plain b and y ions that the peaks stand for, to look up in the fragment index.

    Args:
        batch: The spectra.
        model: Gives the ways to read a peak.
    """
    peaks, spectrum = _most_intense(batch, model.query_rules["peaks"].max())
    series = batch.series[spectrum]
    # A heavy or multiply charged fragment probably carries the partner; its complement is linear.
    carries_partner = (peaks["mass"] > batch.mass[spectrum] / 2) | (peaks["charge"] > 1)
    applies = peaks["rank"][:, None] <= model.query_rules["peaks"][series]
    applies &= carries_partner[:, None] | (model.query_rules["role"] != LINKED)[series]
    peak, column = np.nonzero(applies)

    rule = (series[peak], column)
    role = model.query_rules["role"][rule]
    mass = peaks["mass"][peak] - model.query_rules["offset"][rule]
    mass = np.where(role == LINKED, batch.mass[spectrum[peak]] - mass, mass)
    score = peaks["score"][peak, role] * model.query_rules["rate"][rule]
    kept = (
        (score >= _LEAST_SCORE) & (mass >= LIGHTEST_INDEXED) & (mass < HEAVIEST_INDEXED)
    )
    peak = peak[kept]
    return _by_spectrum(
        batch, spectrum[peak], mass[kept], peaks["tolerance"][peak], score[kept]
    )


def intact_queries(batch: SpectrumBatch, model: ScoringModel) -> QueryPeaks:
    """The masses of whole peptides that the peaks may be, with or without a stub.

    Args:
        batch: The spectra.
        model: Gives what can stay on a released peptide.
    """
    peaks, spectrum = _most_intense(batch, _INTACT_PEAKS)
    mass = peaks["mass"][:, None] - model.intact["offset"]
    # Peptides are found by a window, without regard to their error, so it is narrow and counts half.
    score = peaks["score"][:, model.intact["role"]] * model.intact["rate"] / 2
    tolerance = np.repeat(peaks["tolerance"] / 2, len(model.intact))
    return _by_spectrum(
        batch,
        np.repeat(spectrum, len(model.intact)),
        mass.ravel(),
        tolerance,
        score.ravel(),
    )


def _most_intense(batch: SpectrumBatch, rank: float) -> tuple[np.ndarray, np.ndarray]:
    """(the peaks up to a rank, the spectrum of each)"""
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
    peaks = np.empty(len(mass), QUERY_PEAK)
    peaks["mass"] = mass
    peaks["tolerance"] = tolerance
    peaks["score"] = score
    return QueryPeaks(peaks, np.searchsorted(spectrum, np.arange(len(batch.mass) + 1)))
