"""The mass error of a run along its scans, for all that matches peaks.

The error is taken as constant until the matches show that it has changed. So a steady
run gets one offset, a drift is followed in small steps, and a jump stays sharp.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

LARGEST_OFFSET_PPM = 120.0  # 100, and the scatter around that
NOTABLE_PPM = 20.0  # an instrument that is further off needs calibrating

_FEWEST_IN_ALL = 5  # matches
_FEWEST_PER_LEVEL = 3
_ENOUGH = 20  # matches, with which a run needs no help from the others
_LEAST_SPREAD_PPM = 0.3
_MOST_SPREAD_PPM = 8.0  # errors that agree less than this are chance
_DEVIATION_TO_SPREAD = 1.48  # from a median absolute deviation to a standard one
_MEDIAN_TO_MEAN_ERROR = 1.25  # how much less certain a median is than a mean
_STRAY = 3.0  # spreads from its neighbours, or standard errors from the other runs
_STEP = 5.0  # standard errors; it is the best of many places that is tested
_AGREEING_PPM = 12.0
_FEWEST_IONS = 5


class MassCurve(NamedTuple):
    """By how many ppm a run reads high: `ppm[i]` holds up to the scan `steps[i]`."""

    steps: Sequence[float] = ()
    ppm: Sequence[float] = (0.0,)

    def at(self, scan: float) -> float:
        return self.ppm[bisect_left(self.steps, scan)]


def offsets_along_runs(
    runs: ArrayLike, scans: ArrayLike, errors_ppm: ArrayLike
) -> np.ndarray:
    """For each match, by how many ppm its run reads high at its scan.

    Args:
        runs: A name or number for each match.
        scans: Or times, or anything else that ascends along a run.
        errors_ppm: Observed minus calculated; NaN for a match that is not sure.
    """
    places = np.column_stack([scans, errors_ppm]).astype(float)
    members = pd.DataFrame(places).groupby(np.asarray(runs)).indices
    curves = mass_curves({run: places[rows] for run, rows in members.items()})
    offsets = np.zeros(len(places))
    for run, curve in curves.items():
        offsets[members[run]] = [curve.at(scan) for scan in places[members[run], 0]]
    return offsets


def mass_curves(errors: Mapping[str, np.ndarray]) -> dict[str, MassCurve]:
    """Fit each run. One whose few matches fit the other runs' offset takes that.

    Args:
        errors: By run, scan and ppm, of shape (matches, 2); NaN is passed over.

    Returns:
        By run; empty if the errors are too few, or do not agree.
    """
    by_run = {run: _by_scan(found) for run, found in errors.items()}
    pooled = np.concatenate([[], *(ppm for _, ppm in by_run.values())])
    if len(pooled) < _FEWEST_IN_ALL or _spread(pooled) > _MOST_SPREAD_PPM:
        return {}
    of_all = float(np.median(pooled))
    usual_spread = _spread(pooled)
    curves = {}
    for run, (scans, ppm) in by_run.items():
        curves[run] = MassCurve(ppm=(of_all,))
        if len(ppm) < _FEWEST_PER_LEVEL or _spread(ppm) > _MOST_SPREAD_PPM:
            continue
        spread = _spread(ppm) if len(ppm) >= _ENOUGH else usual_spread
        own = _fitted(scans, ppm, spread)
        standard_error = _MEDIAN_TO_MEAN_ERROR * spread / math.sqrt(len(ppm))
        differs = abs(own.ppm[0] - of_all) > _STRAY * standard_error
        if own.steps or differs or len(ppm) >= _ENOUGH:
            curves[run] = own
    return curves


def fragment_offset(peaks_mz: np.ndarray, ions_mz: np.ndarray) -> float:
    """The ppm on which the ions of one match agree, whatever the tolerance.

    Returns:
        NaN unless several agree, and twice as many as on any other offset.
    """
    errors = (peaks_mz[:, None] / ions_mz - 1) * 1e6
    errors = np.sort(errors[np.abs(errors) <= LARGEST_OFFSET_PPM])
    agreeing = densest(errors, _AGREEING_PPM)
    rivals = densest(np.delete(errors, agreeing), _AGREEING_PPM)
    if len(agreeing) < max(_FEWEST_IONS, 2 * len(rivals)):
        return math.nan
    return float(np.median(errors[agreeing]))


def densest(ascending: np.ndarray, width: float) -> np.ndarray:
    """The places of the most values that lie within a width of each other."""
    starts = np.arange(len(ascending))
    if not len(ascending):
        return starts
    ends = np.searchsorted(ascending, ascending + width)
    first = (ends - starts).argmax()
    return starts[first : ends[first]]


def _by_scan(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One error for each scan, in their order."""
    known = errors[np.isfinite(errors).all(axis=1)]
    scans, first = np.unique(known[:, 0], return_index=True)
    return scans, known[first, 1]


def _spread(ppm: np.ndarray) -> float:
    """The standard deviation from one match to the next, which no step inflates."""
    deviation = np.median(np.abs(np.diff(ppm))) / math.sqrt(2)
    return max(_LEAST_SPREAD_PPM, _DEVIATION_TO_SPREAD * float(deviation))


def _fitted(scans: np.ndarray, ppm: np.ndarray, spread: float) -> MassCurve:
    """Split the errors at their clearest step, and so on while there is one."""
    neighbours = sliding_window_view(np.pad(ppm, 2, "reflect"), 5)
    usual = np.median(neighbours, axis=1)
    cleaned = np.where(np.abs(ppm - usual) > _STRAY * spread, usual, ppm)
    cuts = []
    waiting = [(0, len(ppm))]
    while waiting:
        start, end = waiting.pop()
        if step := _clearest_step(cleaned[start:end] / spread):
            cuts.append(start + step)
            waiting += [(start, start + step), (start + step, end)]
    cuts.sort()
    steps = [float(scans[cut - 1] + scans[cut]) / 2 for cut in cuts]
    levels = [float(np.median(part)) for part in np.split(ppm, cuts)]
    return MassCurve(steps, levels)


def _clearest_step(errors: np.ndarray) -> int:
    """How many errors, in units of their spread, lie before it; 0 if there is none."""
    count = len(errors)
    before = np.arange(_FEWEST_PER_LEVEL, count - _FEWEST_PER_LEVEL + 1)
    excess = np.cumsum(errors - errors.mean())[before - 1]
    standard_errors = np.abs(excess) / np.sqrt(before * (count - before) / count)
    if standard_errors.max(initial=0) < _STEP:
        return 0
    return int(before[standard_errors.argmax()])
