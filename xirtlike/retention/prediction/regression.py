"""A fitted regression on top of the network, linear in blocks of `regressors`.

It adapts pretrained weights to a small sample without changing them (`adaptation`), or
holds the linear model that a trained network is blended with (`linear_model`).
"""

from dataclasses import dataclass, field

import numpy as np

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import Pairs
from xirtlike.retention.heads import between_thresholds
from xirtlike.retention.prediction.inference import Activations
from xirtlike.retention.prediction.regressors import (
    GRADIENT_BLOCKS,
    Basis,
    Regressors,
    gradient_slope,
)
from xirtlike.runtime.arrays import sigmoid


@dataclass(frozen=True)
class Regression:
    """That of one dimension, on the scale of `Dimension.standardised`.

    Attributes:
        basis: What its regressors are measured against.
        coefficients: For each block that it uses, one per regressor.
        intercept: Added to every row.
        spread: The typical size of an error. It is the same for every row, because a
            narrower forecast for peptides seen in training would favour wrong targets
            over decoys.
        thresholds: For a fraction dimension, where each fraction but the last ends.
        share: Its weight in the forecast. The network's own head has the rest.
        curve: Gives the `gradient_slope` that its blocks are multiplied by, if any.
        parent: That of the model that training started from. It gives the latent scale.
    """

    basis: Basis
    coefficients: dict[str, np.ndarray]
    intercept: float
    spread: float
    thresholds: np.ndarray
    share: float = 1.0
    curve: np.ndarray = field(default_factory=lambda: np.zeros(0))
    parent: "Regression | None" = None

    def position(
        self,
        pairs: Pairs,
        activations: Activations | None = None,
        name: str = "",
    ) -> np.ndarray:
        """Predict each row's standardised value."""
        if activations is None:
            regressors = Regressors(self.basis, pairs)
        else:
            latent = latent_scale(self.parent, pairs, activations, name)
            regressors = Regressors(self.basis, pairs, activations, latent, name)
        slope = np.ones(len(pairs))
        if len(self.curve):
            slope = gradient_slope(regressors.position, self.curve)

        total = np.full(len(pairs), self.intercept)
        for block, coefficients in self.coefficients.items():
            effect = regressors.block(block) @ coefficients
            total += effect if block in GRADIENT_BLOCKS else slope * effect
        return total

    def forecast(self, dimension: Dimension, position: np.ndarray) -> np.ndarray:
        """Make a forecast, as `Head.predict` gives one."""
        if dimension.is_fraction:
            return fraction_chances(position, self.thresholds, self.spread)
        value = dimension.in_own_unit(position)
        spread = np.full_like(value, self.spread * dimension.scale)
        return np.column_stack([value, spread])


def latent_scale(
    parent: Regression | None,
    pairs: Pairs,
    activations: Activations,
    name: str,
) -> np.ndarray:
    """Where the starting model puts each row: by its regression, or else its network."""
    if parent:
        return parent.position(pairs, activations, name)
    return activations.raw[name][:, 0].astype(float)


def fraction_chances(
    position: np.ndarray, thresholds: np.ndarray, spread: float
) -> np.ndarray:
    """The chance of each fraction, shape (rows, fractions), under logistic errors."""
    beyond = position[:, None] - thresholds
    later = sigmoid(beyond / spread)
    return between_thresholds(later)
