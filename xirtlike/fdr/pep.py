"""Posterior error probabilities: the chance that a target of some score is wrong."""

import numpy as np

from xirtlike.fdr.qvalues import (
    ONE_DECOY_EACH,
    TT,
    DecoyRatios,
    running_counts,
    wrong_targets,
)

# Seeing no decoy among n targets does not show that none is wrong. Half an error is
# Jeffreys's prior.
_PRIOR_ERRORS = 0.5


def error_probabilities(
    score: np.ndarray, decoy_class: np.ndarray, ratios: DecoyRatios = ONE_DECOY_EACH
) -> np.ndarray:
    """The slope of errors against accepted targets, made to rise as the score falls.

    Args:
        score: Higher is better, shape (items,). A missing score ranks last.
        decoy_class: Of each item.
        ratios: Decoys per target.

    Returns:
        A probability for each item. A decoy gets that of a target with its score.
    """
    if not (decoy_class == TT).any():
        return np.ones(len(score))
    score = np.where(np.isnan(score), -np.inf, score)
    order = np.argsort(-score)
    tie_sizes, counts = running_counts(score[order], decoy_class[order])
    targets = counts[TT]
    errors = np.maximum(wrong_targets(counts, ratios), 0) + _PRIOR_ERRORS
    middles, rates = _rising_error_rates(targets, errors)
    pep = np.empty(len(score))
    pep[order] = np.repeat(np.interp(targets, middles, rates), tie_sizes)
    return pep


def _rising_error_rates(
    targets: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Isotonic regression of the errors per target.

    Args:
        targets: The targets that each threshold accepts, shape (thresholds,).
        errors: The errors estimated among them.

    Returns:
        For each stretch of targets with one error rate: its middle, counted in targets,
        and that rate.
    """
    from scipy.optimize import isotonic_regression

    gains_a_target = np.diff(targets, prepend=0) > 0
    targets = np.append(0, targets[gains_a_target])
    new_targets = np.diff(targets)
    new_errors = np.diff(errors[gains_a_target], prepend=0)
    fit = isotonic_regression(new_errors / new_targets, weights=new_targets)
    bounds = targets[fit.blocks]
    middles = (bounds[:-1] + bounds[1:] + 1) / 2
    return middles, fit.x[fit.blocks[:-1]].clip(0, 1)
