"""Aligning runs in time on what several of them have seen."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_ROUNDS = 10
_ANCHORS_PER_KNOT = 8
_MOST_KNOTS = 40
# In minutes, for a run that has too little in common with the others to tell.
_UNKNOWN_SPREAD = 1.0
_FEWEST_FOR_SPREAD = 3


@dataclass(frozen=True)
class RunAlignment:
    """In minutes.

    Attributes:
        expected: When each ion should elute in each run; shape (ions, runs). NaN for
            an ion that no run has seen.
        spread: Per run, the robust standard deviation of a time that is expected from
            the other runs alone.
        shift: Per run, its median lag behind the others.
    """

    expected: np.ndarray
    spread: np.ndarray
    shift: np.ndarray


def align_runs(times: np.ndarray) -> RunAlignment:
    """Fit a common time to each ion, and to each run a lag that varies along it.

    Args:
        times: Shape (ions, runs); NaN where a run has not seen the ion.
    """
    is_seen = np.isfinite(times)
    others = is_seen.sum(axis=1, keepdims=True) - 1
    is_anchor = is_seen & (others > 0)
    lags = np.zeros(times.shape)
    for _ in range(_ROUNDS):
        common = _row_medians(times - lags)
        for run, anchors in enumerate(is_anchor.T):
            lags[:, run] = _lag_curve(common, times[:, run], anchors)

    aligned = times - lags
    sums = np.nansum(aligned, axis=1, keepdims=True)
    by_others = (sums - aligned) / np.maximum(others, 1)
    misses = np.where(is_anchor, np.abs(aligned - by_others), np.nan)
    anchor_counts = is_anchor.sum(axis=0)
    spread = 1.4826 * _row_medians(misses.T)
    return RunAlignment(
        expected=_row_medians(aligned)[:, None] + lags,
        spread=np.where(anchor_counts >= _FEWEST_FOR_SPREAD, spread, _UNKNOWN_SPREAD),
        shift=_row_medians(np.where(is_anchor, lags, np.nan).T),
    )


def _row_medians(values: np.ndarray) -> np.ndarray:
    """NaN for an empty row, without NumPy's warning."""
    return pd.DataFrame(values).median(axis=1).to_numpy(float)


def _lag_curve(
    common: np.ndarray, times: np.ndarray, anchors: np.ndarray
) -> np.ndarray:
    """One run's lag at every common time: lines between medians of its anchors."""
    if not anchors.any():
        return np.zeros(len(common))
    order = np.flatnonzero(anchors)[np.argsort(common[anchors], kind="stable")]
    knot_count = np.clip(len(order) // _ANCHORS_PER_KNOT, 1, _MOST_KNOTS)
    groups = np.array_split(order, knot_count)
    knots = [np.median(common[group]) for group in groups]
    lags = [np.median(times[group] - common[group]) for group in groups]
    return np.interp(common, knots, lags)
