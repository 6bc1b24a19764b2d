"""A Gaussian process whose kernel is a weighted sum of parts, with noise that may hold outliers."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

NOISE = "noise"

_DEGREES_OF_FREEDOM = (
    1.5  # of Student's t for the noise: carry-over and wrong matches lie far off
)
_PRIOR_STRENGTH = 2.0  # as many observations as vouch for each starting variance


@dataclass(frozen=True)
class Posterior:
    """A Gaussian process, conditioned on observations. Each array has one row per observation.

    Attributes:
        precision: The inverse of the observations' covariance.
        dual: The precision times the observations. A part's fit is its covariance times this.
        noise: Each observation's noise variance.
    """

    precision: np.ndarray
    dual: np.ndarray
    noise: np.ndarray

    @property
    def residuals(self) -> np.ndarray:
        return self.dual * self.noise

    def trust(self, noise_variance: float) -> np.ndarray:
        """Each observation's weight in the next fit: near 1 if it fits, near 0 for an outlier."""
        uncertainty = self.noise - self.noise**2 * np.diag(self.precision)
        expected_square = self.residuals**2 + uncertainty
        return (_DEGREES_OF_FREEDOM + 1) / (
            _DEGREES_OF_FREEDOM + expected_square / noise_variance
        )

    def left_out_errors(self, group: np.ndarray) -> np.ndarray:
        """Each observation minus what a fit without its whole `group` would predict for it."""
        errors = self.dual / np.diag(self.precision)
        labels, sizes = np.unique(group, return_counts=True)
        for label in labels[sizes > 1]:
            members = np.flatnonzero(group == label)
            errors[members] = np.linalg.solve(
                self.precision[np.ix_(members, members)], self.dual[members]
            )
        return errors


def condition(
    covariance: np.ndarray, observed: np.ndarray, noise: np.ndarray
) -> Posterior:
    """Condition on observations.

    Args:
        covariance: Of the values without noise, shape (observations, observations).
        observed: Shape (observations,).
        noise: Each observation's noise variance.
    """
    precision = np.linalg.inv(covariance + np.diag(noise))
    return Posterior(precision, precision @ observed, noise)


def update_variances(
    kernels: Mapping[str, np.ndarray],
    variances: Mapping[str, float],
    prior: Mapping[str, float],
    posterior: Posterior,
) -> dict[str, float]:
    """Take one step towards the variances under which the observations are likeliest (MacKay's update).

    A part that explains nothing fades, and one that explains much is let free.

    Args:
        kernels: Each part's covariance at unit variance.
        variances: The variance of each part, and of `NOISE`, that `posterior` was computed with.
        prior: The variances to draw towards.
        posterior: The current fit.

    Returns:
        The new variances.
    """

    def drawn_to_prior(name: str, squares: float, freedom: float) -> float:
        return float(
            (squares + _PRIOR_STRENGTH * prior[name]) / (freedom + _PRIOR_STRENGTH)
        )

    updated = {}
    for name, kernel in kernels.items():
        squares = variances[name] ** 2 * (posterior.dual @ kernel @ posterior.dual)
        freedom = variances[name] * np.vdot(posterior.precision, kernel)
        updated[name] = drawn_to_prior(name, squares, freedom)

    trust = variances[NOISE] / posterior.noise
    squares = trust @ posterior.residuals**2
    freedom = posterior.noise @ np.diag(posterior.precision)
    updated[NOISE] = drawn_to_prior(NOISE, squares, freedom)
    return updated
