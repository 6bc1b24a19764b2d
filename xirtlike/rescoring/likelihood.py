"""How much likelier an observed retention is if the match is right than if wrong."""

import numpy as np

from xirtlike.retention.dimensions import Dimension

LOG_RATIO = "log_likelihood_ratio"  # ends the name of each dimension's feature

# The share of right matches that elute anywhere. It bounds what one dimension can cost.
_STRAY = 0.03
_BINS = 200
_MEDIAN_SIZE_OF_T2 = 0.816  # errors follow Student's t with two degrees of freedom


def log_ratio(
    dimension: Dimension, observed: np.ndarray, forecast: np.ndarray, width: float
) -> np.ndarray:
    """The log of the forecast's density over that of all rows, at what was observed.

    Args:
        dimension: What was measured.
        observed: In the dimension's unit, shape (matches,); NaN where missing.
        forecast: The probability of each fraction, shape (matches, fractions), or the
            value and its spread, shape (matches, 2).
        width: The scale of a right match's error in a continuous dimension, in spreads.

    Returns:
        Shape (matches,); 0 where nothing was measured, or the fraction is unknown.
    """
    known = np.isfinite(observed + forecast[:, 0])
    if dimension.is_fraction:
        known &= np.isin(observed, dimension.fractions)
    if not known.any():
        return np.zeros(len(known))
    observed = observed[known]
    forecast = forecast[known]
    ratio = np.ones(len(known))
    if dimension.is_fraction:
        rank = dimension.ranks(observed)
        share_of_all = np.bincount(rank) / len(rank)
        ratio[known] = forecast[np.arange(len(rank)), rank] / share_of_all[rank]
    else:
        value, spread = forecast.T
        t = (observed - value) / (width * spread)
        if_right = (2 + t**2) ** -1.5 / (width * spread)
        ratio[known] = if_right / _density(observed, dimension)
    return np.log(_STRAY + (1 - _STRAY) * ratio)


def error_width(observed: np.ndarray, forecast: np.ndarray) -> float:
    """The `width` that the out-of-fold errors of right matches show."""
    value, spread = forecast.T
    typical_error = np.nanmedian(np.abs(observed - value) / spread)
    return max(float(typical_error), 1e-3) / _MEDIAN_SIZE_OF_T2


def _density(values: np.ndarray, dimension: Dimension) -> np.ndarray:
    """A smoothed histogram over ten times the dimension's spread, at each value."""
    from scipy.ndimage import gaussian_filter1d

    bin_width = 10 * dimension.scale / _BINS
    position = (values - dimension.center) / bin_width + _BINS / 2
    bins = position.clip(0, _BINS - 1).astype(int)
    shares = np.bincount(bins, minlength=_BINS) / len(values)
    smooth = gaussian_filter1d(shares, _BINS / 40)
    return (smooth[bins] + 0.05 / _BINS) / bin_width
