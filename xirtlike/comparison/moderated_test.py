"""The moderated t-test of Smyth (2004), which lends each link the others' variance."""

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

_FEWEST_TO_POOL = 4
_LINKS_PER_KNOT = 50
_MOST_KNOTS = 10


def moderated_p_values(
    log_amounts: pd.DataFrame, conditions: pd.Series, reference: str
) -> pd.DataFrame:
    """Test each other condition against the reference, on both sides.

    Args:
        log_amounts: Links by samples; NaN where there is no amount.
        conditions: By sample.
        reference: One of them.

    Returns:
        Links by other conditions; NaN unless both have two samples with an amount.
    """
    by_condition = log_amounts.T.groupby(conditions, sort=False)
    means = by_condition.mean().T
    counts = by_condition.count().T
    residuals = log_amounts - by_condition.transform("mean").T
    freedom = (counts - 1).clip(lower=0).sum(axis=1).to_numpy(float)
    squares = (residuals**2).sum(axis=1).to_numpy()
    level = log_amounts.mean(axis=1).to_numpy()

    prior_variance, prior_freedom = _prior(squares, freedom, level)
    total_freedom = np.where(freedom > 0, freedom + prior_freedom, np.nan)
    variance = (squares + prior_freedom * prior_variance) / total_freedom
    replicated = counts.where(counts >= 2)
    p_values = {}
    for condition in means.columns.drop(reference):
        difference = means[condition] - means[reference]
        scale = 1 / replicated[condition] + 1 / replicated[reference]
        error = np.sqrt(variance * scale)
        t = difference / error.where(error > 0)
        p_values[condition] = 2 * stats.t.sf(np.abs(t), total_freedom)
    return pd.DataFrame(p_values, index=log_amounts.index)


def benjamini_hochberg(p_values: pd.Series) -> pd.Series:
    """The q-value of each p-value that is not missing."""
    tested = p_values.dropna()
    q_values = stats.false_discovery_control(tested.to_numpy()) if len(tested) else []
    return pd.Series(q_values, tested.index, float).reindex(p_values.index)


def _prior(
    squares: np.ndarray, freedom: np.ndarray, level: np.ndarray
) -> tuple[np.ndarray, float]:
    """Each link's prior variance, and its degrees of freedom, by matching moments."""
    is_usable = (freedom > 0) & (squares > 0)
    if is_usable.sum() < _FEWEST_TO_POOL:
        return np.zeros(len(squares)), 0.0
    half = freedom[is_usable] / 2
    variances = squares[is_usable] / freedom[is_usable]
    log_variances = np.log(variances) - special.digamma(half) + np.log(half)

    # Weak signals scatter more, so the prior follows the amount.
    order = np.argsort(level[is_usable], kind="stable")
    knot_count = np.clip(len(order) // _LINKS_PER_KNOT, 1, _MOST_KNOTS)
    groups = np.array_split(order, knot_count)
    knots = [level[is_usable][group].mean() for group in groups]
    trend = np.interp(level, knots, [log_variances[group].mean() for group in groups])

    scatter = np.sum((log_variances - trend[is_usable]) ** 2) / (
        len(order) - knot_count
    )
    between_links = scatter - special.polygamma(1, half).mean()
    # The prior cannot be surer than all the links that it comes from.
    prior_half = _inverse_trigamma(between_links, at_most=half.sum())
    log_prior = trend + special.digamma(prior_half) - np.log(prior_half)
    return np.exp(log_prior), 2 * prior_half


def _inverse_trigamma(value: float, at_most: float) -> float:
    if value <= special.polygamma(1, at_most):
        return at_most
    return optimize.brentq(lambda x: special.polygamma(1, x) - value, 1e-4, at_most)
