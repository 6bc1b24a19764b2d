"""A Gaussian process whose kernel is a weighted sum of parts, robust to outliers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

NOISE = "noise"

# Of Student's t, for the noise and for groups: wrong matches lie far off.
_DEGREES_OF_FREEDOM = 1.5
_PRIOR_STRENGTH = 3.0  # as many observations as vouch for each starting variance


@dataclass(frozen=True)
class Posterior:
    """A Gaussian process, conditioned on observations. Arrays have one row for each.

    Attributes:
        precision: The inverse of the observations' covariance.
        dual: The precision times the observations. A part's fit is its covariance
            times this.
        noise: Each observation's noise variance.
    """

    precision: np.ndarray
    dual: np.ndarray
    noise: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return self.dual * self.noise

    def robust_weights(self, noise_variance: float) -> np.ndarray:
        """Weigh each observation for the next fit: near 1 if it fits, 0 if far off."""
        explained = self.noise**2 * np.diag(self.precision)
        uncertainty = self.noise - explained
        expected_square = self.residuals**2 + uncertainty
        return _student_weights(expected_square / noise_variance)

    def group_weights(
        self, group: np.ndarray, variance: float, weight: np.ndarray
    ) -> np.ndarray:
        """`robust_weights` for the offsets that groups share, given per observation."""
        same_group = np.equal.outer(group, group)
        precision = np.sum(self.precision, axis=1, where=same_group)
        group_precision = np.bincount(group, precision)[group]
        group_dual = np.bincount(group, self.dual)[group]
        return _effect_weights(group_dual, group_precision, variance, weight)

    def column_weights(
        self, columns: np.ndarray, variance: float, weight: np.ndarray
    ) -> np.ndarray:
        """`robust_weights` for the coefficients of regressors, one for each column."""
        column_precision = np.sum(columns * (self.precision @ columns), axis=0)
        return _effect_weights(self.dual @ columns, column_precision, variance, weight)

    def left_out_errors(self, group: np.ndarray) -> np.ndarray:
        """Each observation minus what a fit without its whole group would predict."""
        errors = self.dual / np.diag(self.precision)
        labels, sizes = np.unique(group, return_counts=True)
        for label in labels[sizes > 1]:
            members = np.flatnonzero(group == label)
            precision = self.precision[np.ix_(members, members)]
            errors[members] = np.linalg.solve(precision, self.dual[members])
        return errors


def _effect_weights(
    dual: np.ndarray, precision: np.ndarray, variance: float, weight: np.ndarray
) -> np.ndarray:
    """Weigh effects, given the posterior's dual and precision along each of them."""
    own_variance = variance / weight
    effect = own_variance * dual
    uncertainty = own_variance - own_variance**2 * precision
    expected_square = effect**2 + uncertainty
    return _student_weights(expected_square / variance)


def _student_weights(relative_square: np.ndarray) -> np.ndarray:
    return (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + relative_square)


def weighted_sum(
    kernels: Mapping[str, np.ndarray], variances: Mapping[str, float]
) -> np.ndarray:
    """Add up the parts' covariances, which are given at unit variance."""
    return np.asarray(sum(variances[name] * part for name, part in kernels.items()))


def condition(
    covariance: np.ndarray, observed: np.ndarray, noise: np.ndarray
) -> Posterior:
    """Condition on observations. `noise` is the variance that each adds."""
    precision = np.linalg.inv(covariance + np.diag(noise))
    dual = precision @ observed
    return Posterior(precision, dual, noise)


def update_variances(
    kernels: Mapping[str, np.ndarray],
    variances: Mapping[str, float],
    prior: Mapping[str, float],
    posterior: Posterior,
) -> dict[str, float]:
    """Take one step towards the likeliest variances (MacKay's update).

    A part that explains nothing fades, and one that explains much is let free.
    `variances` are those of the parts and of `NOISE` that `posterior` rests on.
    """

    def drawn_to_prior(name: str, squares: float, freedom: float) -> float:
        squares += _PRIOR_STRENGTH * prior[name]
        freedom += _PRIOR_STRENGTH
        return float(squares / freedom)

    dual = posterior.dual
    precision = posterior.precision
    updated = {}
    for name, kernel in kernels.items():
        variance = variances[name]
        squares = variance**2 * (dual @ kernel @ dual)
        freedom = variance * np.vdot(precision, kernel)
        updated[name] = drawn_to_prior(name, squares, freedom)

    weight = variances[NOISE] / posterior.noise
    squares = weight @ posterior.residuals**2
    freedom = posterior.noise @ np.diag(precision)
    updated[NOISE] = drawn_to_prior(NOISE, squares, freedom)
    return updated
