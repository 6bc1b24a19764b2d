"""The linear model: one coefficient per residue, corrected for the length. It is the baseline to beat."""

import numpy as np
import pandas as pd

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import LINKED, Pairs
from xirtlike.retention.regression import Basis, Features, Regression, fraction_chances

_PENALTIES = np.geomspace(0.01, 100, 9)
_STRAY = 0.02  # share of matches expected in any fraction at all
_LEAST_SPREAD = 1e-3
_FRACTION_SPREADS = np.geomspace(0.02, 2, 30)
_LENGTH_CORRECTIONS = np.linspace(-0.2, 0.1, 16)
_MIN_PAIRS_WITH_RESIDUE = 5


def fit_linear_model(
    dimension: Dimension,
    pairs: Pairs,
    position: np.ndarray,
    weight: np.ndarray,
    use_charge: bool,
) -> Regression:
    """Fit the residue counts, the same times the logarithm of the length, and that logarithm.

    Args:
        dimension: What to predict.
        pairs: The training rows.
        position: Per row, its `Dimension.standardised` value.
        weight: Per row, its weight in the squared error.
        use_charge: Whether the charge is a feature too.

    Returns:
        A regression that needs no network.
    """
    names = ["residues", "residues_by_length", "length"]
    if use_charge:
        names.append("charge")
    features = Features(Basis(), pairs)
    blocks = [np.asarray(features.block(name)) for name in names]
    design = np.hstack(blocks, dtype=float)
    slopes, intercept = _ridge(design, position, weight)

    block_ends = np.cumsum([block.shape[1] for block in blocks])
    coefficients = dict(zip(names, np.split(slopes, block_ends[:-1]), strict=True))
    spread, thresholds = error_model(dimension, position, design @ slopes + intercept)
    return Regression(Basis(), coefficients, intercept, spread, thresholds)


def _ridge(
    design: np.ndarray, observed: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the slopes and the intercept of weighted ridge regression.

    Generalised cross-validation chooses the penalty, and counts one observation per unit of weight.
    """
    column_means = np.average(design, axis=0, weights=weight)
    centred = design - column_means
    weighted = centred.T * weight
    strengths, directions = np.linalg.eigh(weighted @ centred)
    projections = directions.T @ (weighted @ observed)
    level = np.average(observed, weights=weight)

    def slopes_at(penalty: float) -> np.ndarray:
        return directions @ (projections / (strengths + penalty))

    def expected_error(penalty: float) -> float:
        squared_error = weight @ (observed - level - centred @ slopes_at(penalty)) ** 2
        parameters = 1 + np.sum(strengths / (strengths + penalty))
        # Counted 1.4 times, as is usual, so that a small sample is not interpolated.
        spare_observations = max(weight.sum() - 1.4 * parameters, 1e-3)
        return squared_error / spare_observations**2

    slopes = slopes_at(min(_PENALTIES, key=expected_error))
    return slopes, float(level - column_means @ slopes)


def error_model(
    dimension: Dimension, observed: np.ndarray, predicted: np.ndarray
) -> tuple[float, np.ndarray]:
    """Describe how observations scatter around a regression's predictions.

    Args:
        dimension: What was predicted.
        observed: Standardised values.
        predicted: The prediction of each.

    Returns:
        The `spread` and `thresholds` of a `Regression`.
    """
    if not dimension.is_fraction:
        spread = float(np.median(np.abs(observed - predicted)))
        return max(spread, _LEAST_SPREAD), np.zeros(0)

    positions = dimension.fraction_positions
    thresholds = (positions[1:] + positions[:-1]) / 2
    rank = np.searchsorted(thresholds, observed)

    def log_likelihood(spread: float) -> float:
        chances = fraction_chances(predicted, thresholds, spread)
        return np.log(
            chances[np.arange(len(rank)), rank] + _STRAY / len(positions)
        ).sum()

    return float(max(_FRACTION_SPREADS, key=log_likelihood)), thresholds


def retention_coefficients(
    pairs: Pairs, observed: np.ndarray, weight: np.ndarray
) -> dict[str, float]:
    """Fit the model of the thesis's manuscript 4: (1 + m ln length) × Σ coefficients + constant.

    The length correction m is the one of least squared error. A linked residue has a term of its own,
    which is not reported, because nearly every pair has the same two.

    Args:
        pairs: The rows.
        observed: Per row, its value in any unit.
        weight: Per row; the rows of one peptide pair share one unit.

    Returns:
        What one such residue adds at the median length, in that unit, highest first. Modified residues
        stand on their own, such as "Mox". Residues that fewer than five pairs have are left out.
    """
    token_counts = pairs.token_counts()
    counts = pd.DataFrame(token_counts, columns=pairs.tokens)
    length = token_counts.sum(axis=1)
    occurs = weight @ (token_counts > 0) >= _MIN_PAIRS_WITH_RESIDUE
    counts = counts.loc[:, occurs]

    def fit(correction: float) -> tuple[float, list[float]]:
        damping = (1 + correction * np.log(length)) / (
            1 + correction * np.log(np.median(length))
        )
        design = counts.to_numpy(float) * damping[:, None]
        slopes, intercept = _ridge(design, observed, weight)
        squared_error = weight @ (observed - design @ slopes - intercept) ** 2
        return squared_error, slopes.tolist()

    _, slopes = min(map(fit, _LENGTH_CORRECTIONS))
    coefficients = pd.Series(slopes, counts.columns, float).sort_values(ascending=False)
    return {
        token: round(value, 4)
        for token, value in coefficients.items()
        if not token.endswith(LINKED)
    }
