"""The elution peaks of one envelope's trace, and their areas."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from xirtlike.comparison.ms1.envelopes import Trace

_FEWEST_SCANS = 3
_LEAST_SIMILARITY = 0.7
# Two summits are two peaks if the valley lies this far below the lower one.
_LEAST_DIP = 0.3
_FOOT = 0.03  # a peak ends at this share of its height
# An isotope whose area is this many times the others' has another ion in it.
_INTERFERENCE = 1.4


class ElutionPeak(NamedTuple):
    """Times are in minutes.

    Attributes:
        time: Its centre of mass above half height.
        width: At half height.
        area: Of the whole envelope, in intensity times seconds.
        similarity: The cosine between the isotopes' areas and their expected shares.
        ppm: The mean mass error.
    """

    time: float
    start: float
    end: float
    width: float
    area: float
    similarity: float
    ppm: float


def envelope_heights(trace: Trace, shares: np.ndarray) -> np.ndarray:
    """The intensity of the whole envelope in each scan.

    Each of the three highest isotopes gives an estimate. Their median ignores a stray
    peak, and one that is missing.
    """
    highest = np.argsort(shares)[-3:]
    estimates = trace.intensity[:, highest] / shares[highest]
    return np.sort(estimates, axis=1)[:, 1]


def elution_peaks(
    trace: Trace, shares: np.ndarray, smoothing: float
) -> list[ElutionPeak]:
    """Find the peaks that have the expected isotope `shares`. `smoothing` is in scans."""
    heights = envelope_heights(trace, shares)
    if np.count_nonzero(heights) < _FEWEST_SCANS:
        return []
    smooth = gaussian_filter1d(heights, smoothing, mode="nearest")
    peaks = []
    for scans in _peak_bounds(smooth):
        if np.count_nonzero(heights[scans]) < _FEWEST_SCANS:
            continue
        peak = _measured(trace, shares, smooth, scans)
        if peak.similarity >= _LEAST_SIMILARITY:
            peaks.append(peak)
    return peaks


def _peak_bounds(smooth: np.ndarray) -> list[slice]:
    """Each peak reaches to its foot, or to the valley before the next."""
    padded = np.pad(smooth, 1)  # so that a peak at the end of the run has a summit
    summits, found = find_peaks(padded, prominence=0)
    summits = summits[found["prominences"] >= _LEAST_DIP * padded[summits]] - 1
    valleys = [
        left + int(np.argmin(smooth[left:right])) for left, right in pairwise(summits)
    ]
    limits = [0, *valleys, len(smooth)]
    bounds = []
    for summit, begin, end in zip(summits, limits[:-1], limits[1:], strict=False):
        low = begin + np.flatnonzero(smooth[begin:end] < _FOOT * smooth[summit])
        start = low[low < summit].max(initial=begin)
        stop = low[low > summit].min(initial=end - 1) + 1
        bounds.append(slice(start, stop))
    return bounds


def _measured(
    trace: Trace, shares: np.ndarray, smooth: np.ndarray, scans: slice
) -> ElutionPeak:
    times = trace.times[scans]
    minutes = np.gradient(times)  # that each scan stands for
    areas = 60 * minutes @ trace.intensity[scans]
    profile = smooth[scans]
    above_half = np.maximum(profile - profile.max() / 2, 0)
    of_highest = trace.intensity[scans, np.argmax(shares)]
    size = np.linalg.norm(areas) * np.linalg.norm(shares)
    return ElutionPeak(
        time=times @ above_half / above_half.sum(),
        start=times[0],
        end=times[-1],
        width=minutes[above_half > 0].sum(),
        area=_envelope_area(areas, shares),
        similarity=areas @ shares / size if size else 0.0,
        ppm=trace.ppm[scans] @ of_highest / max(of_highest.sum(), 1e-9),
    )


def _envelope_area(areas: np.ndarray, shares: np.ndarray) -> float:
    """From the three highest isotopes, less any that another ion has swollen."""
    highest = np.argsort(shares)[-3:]
    estimates = areas[highest] / shares[highest]
    typical = np.sort(estimates)[1]
    is_sound = (estimates > 0) & (estimates <= _INTERFERENCE * typical)
    sound = highest[is_sound]
    return float(areas[sound].sum() / shares[sound].sum()) if len(sound) else 0.0
