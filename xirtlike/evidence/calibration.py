"""Each run's own mass errors, from its well-supported matches, target or decoy."""

import numpy as np
import pandas as pd

from xirtlike.evidence.batches import MatchBatch
from xirtlike.evidence.ion_matching import match_ions
from xirtlike.evidence.kernel_arrays import BETTER
from xirtlike.formats.spectra.peptide_masses import PairMasses

SURE_EVIDENCE = 15.0  # nats

# In units of the fragment tolerance.
_FIRST_SPREAD = 0.4
_SMALLEST_SPREAD = 0.04

_SAMPLE_PER_RUN = 80
_ROUNDS = 3
_PRIOR_IONS = 20  # a run with few ions leans on the others
_FEWEST_PRECURSORS = 5
_SMALLEST_PRECURSOR_SPREAD_PPM = 0.3


def calibrated_candidates(batch: MatchBatch, masses: PairMasses) -> np.ndarray:
    """Learn the offset and spread of each run's fragment errors from a sample.

    Args:
        batch: Matches with their peaks.
        masses: Of their peptides.

    Returns:
        The batch's candidates, with `error_offset` and `error_spread` filled in.
    """
    run = batch.calibration_group
    run_count = run.max() + 1
    sample = _sample_of_each(run)
    in_daltons = np.zeros(run_count, int)
    in_daltons[run] = batch.candidates["daltons"] > 0
    candidates = batch.candidates.copy()
    candidates["error_spread"] = _FIRST_SPREAD

    for _ in range(_ROUNDS):
        sampled = candidates[sample]
        found = match_ions(sampled, masses, batch.mz, batch.intensity)
        is_sure = found[:, BETTER]["evidence"] >= SURE_EVIDENCE
        sure = found[is_sure, BETTER]
        sure_run = run[sample][is_sure]
        old_offset = sampled["error_offset"][is_sure]
        errors = sure["error_sum"] + old_offset * sure["ion_count"]

        ions = np.bincount(sure_run, sure["ion_count"], run_count)
        error_sum = np.bincount(sure_run, errors, run_count)
        distance_sum = np.bincount(sure_run, sure["distance_sum"], run_count)
        offset = _shrunk_mean(error_sum, ions, in_daltons, 0.0)
        spread = _shrunk_mean(distance_sum, ions, in_daltons, _FIRST_SPREAD)
        candidates["error_offset"] = offset[run]
        candidates["error_spread"] = spread[run].clip(_SMALLEST_SPREAD)
    return candidates


def _sample_of_each(run: np.ndarray) -> np.ndarray:
    samples = []
    for number in np.unique(run):
        members = np.flatnonzero(run == number)
        step = 1 + len(members) // _SAMPLE_PER_RUN
        samples.append(members[::step])
    return np.concatenate(samples)


def _shrunk_mean(
    sums: np.ndarray, counts: np.ndarray, kind: np.ndarray, first_guess: float
) -> np.ndarray:
    """The mean of each run, drawn towards that of all runs of its kind.

    Args:
        sums: Shape (runs,).
        counts: Of ions; shape (runs,).
        kind: A number for each run's kind of tolerance.
        first_guess: Counts as one more ion of each kind.
    """
    pooled_sum = np.bincount(kind, sums) + first_guess
    pooled_count = np.bincount(kind, counts) + 1
    prior = (pooled_sum / pooled_count)[kind]
    return (sums + _PRIOR_IONS * prior) / (counts + _PRIOR_IONS)


def recalibrated_precursor_errors(
    error_ppm: pd.Series, run: pd.Series, is_sure: np.ndarray
) -> pd.Series:
    """Measure how far each precursor's error is from its run's usual one.

    Args:
        error_ppm: NaN where unknown.
        run: Of each match.
        is_sure: The matches that define what is usual; shape (matches,).

    Returns:
        The distances, in units of the usual distance.
    """
    if error_ppm[is_sure].count() < _FEWEST_PRECURSORS:
        is_sure = np.ones(len(error_ppm), bool)
    sure = error_ppm.where(is_sure)
    by_run = sure.groupby(run)
    has_enough = by_run.transform("count") >= _FEWEST_PRECURSORS
    offset = by_run.transform("median").where(has_enough, sure.median())
    distance = (error_ppm - offset).abs()
    usual_distance = distance[is_sure].median()
    return distance / np.fmax(usual_distance, _SMALLEST_PRECURSOR_SPREAD_PPM)
