"""Each run's own mass errors, from the matches whose fragments support them well, target or decoy."""

import numpy as np
import pandas as pd

from xirtlike.evidence.batches import Batch
from xirtlike.evidence.ion_matching import BETTER, match_ions
from xirtlike.formats.spectra.peptide_masses import PairMasses

SURE_EVIDENCE = 15.0

# In units of the fragment tolerance.
_FIRST_SPREAD = 0.4
_SMALLEST_SPREAD = 0.04
_SAMPLE_PER_RUN = 80
_ROUNDS = 3
_PRIOR_IONS = (
    20  # a run with few ions leans on the others, and those on the first guess
)
_FEWEST_PRECURSORS = 5
_SMALLEST_PRECURSOR_SPREAD_PPM = 0.3


def calibrated_candidates(batch: Batch, masses: PairMasses) -> np.ndarray:
    """The batch's candidates, with the offset and spread of their run's fragment errors filled in."""
    group = batch.calibration_group
    members = [np.flatnonzero(group == number) for number in range(group.max() + 1)]
    sample = np.concatenate(
        [rows[:: 1 + len(rows) // _SAMPLE_PER_RUN] for rows in members]
    )
    in_daltons = np.array(
        [batch.candidates["daltons"][rows[0]] > 0 for rows in members]
    )
    offset = np.zeros(len(members))
    spread = np.full(len(members), _FIRST_SPREAD)
    candidates = batch.candidates.copy()

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(group[sample], values, len(members))

    for _ in range(_ROUNDS):
        candidates["error_offset"] = offset[group]
        candidates["error_spread"] = spread[group]
        found = match_ions(
            candidates[sample],
            masses.written,
            masses.unwritten,
            batch.mz,
            batch.intensity,
        )
        better = found[:, BETTER]
        is_sure = better["evidence"] >= SURE_EVIDENCE
        ions = summed(better["ion_count"] * is_sure)
        error_sum = offset * ions + summed(better["error_sum"] * is_sure)
        offset = _shrunk_mean(error_sum, ions, in_daltons, 0.0)
        spread = _shrunk_mean(
            summed(better["distance_sum"] * is_sure), ions, in_daltons, _FIRST_SPREAD
        )
        spread = np.maximum(spread, _SMALLEST_SPREAD)
    candidates["error_offset"] = offset[group]
    candidates["error_spread"] = spread[group]
    return candidates


def _shrunk_mean(
    sums: np.ndarray, counts: np.ndarray, kind: np.ndarray, first_guess: float
) -> np.ndarray:
    """The mean of each run, drawn towards that of all runs of its kind of analyser; shape (runs,)."""
    pooled = (np.bincount(kind, sums) + first_guess) / (np.bincount(kind, counts) + 1)
    return (sums + _PRIOR_IONS * pooled[kind.astype(int)]) / (counts + _PRIOR_IONS)


def recalibrated_precursor_errors(
    error_ppm: pd.Series, run: pd.Series, is_sure: np.ndarray
) -> pd.Series:
    """How far each precursor's error is from its run's usual one, in units of the usual distance.

    Args:
        error_ppm: NaN where unknown.
        run: Of each match.
        is_sure: The matches that define what is usual; shape (matches,).
    """
    if (is_sure & error_ppm.notna()).sum() < _FEWEST_PRECURSORS:
        is_sure = np.ones(len(error_ppm), bool)
    sure = error_ppm.where(is_sure)
    by_run = sure.groupby(run)
    offset = by_run.transform("median").where(
        by_run.transform("count") >= _FEWEST_PRECURSORS, sure.median()
    )
    distance = (error_ppm - offset).abs()
    return distance / np.fmax(
        distance.where(is_sure).median(), _SMALLEST_PRECURSOR_SPREAD_PPM
    )
