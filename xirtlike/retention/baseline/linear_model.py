"""The baseline to beat: one coefficient per residue, corrected for the length."""

import numpy as np

from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import LINKED, Pairs
from xirtlike.retention.examples import pair_weights
from xirtlike.retention.prediction.regression import Regression, fraction_chances
from xirtlike.retention.prediction.regressors import Basis, Regressors

_PENALTIES = np.geomspace(0.01, 100, 9)
# Each parameter is counted so often, so that a small sample is not interpolated.
_PARAMETER_COST = 1.4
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
    """Fit residue counts, log length and their products to standardised values."""
    names = ["residues", "residues_by_length", "length"]
    if use_charge:
        names.append("charge")
    basis = Basis()
    regressors = Regressors(basis, pairs)
    blocks = [np.asarray(regressors.block(name)) for name in names]
    design = np.hstack(blocks, dtype=float)
    slopes, intercept = _ridge(design, position, weight)

    ends = np.cumsum([block.shape[1] for block in blocks])
    coefficients = dict(zip(names, np.split(slopes, ends[:-1]), strict=True))
    fitted = design @ slopes + intercept
    spread, thresholds = error_model(dimension, position, fitted)
    return Regression(basis, coefficients, intercept, spread, thresholds)


def out_of_fold_predictions(
    dimension: Dimension,
    pairs: Pairs,
    observed: np.ndarray,
    pair: np.ndarray,
    fold: np.ndarray,
    use_charge: bool,
) -> np.ndarray:
    """In the dimension's unit; NaN if all rows are in one fold."""
    position = np.full(len(pairs), np.nan)
    for number in np.unique(fold):
        fitted = fold != number
        if fitted.any():
            linear = fit_linear_model(
                dimension,
                pairs.take(fitted),
                dimension.standardised(observed[fitted]),
                pair_weights(pair[fitted]),
                use_charge,
            )
            position[~fitted] = linear.position(pairs.take(~fitted))
    return dimension.in_own_unit(position)


def _ridge(
    design: np.ndarray, observed: np.ndarray, weight: np.ndarray
) -> tuple[np.ndarray, float]:
    """Return the slopes and the intercept of weighted ridge regression.

    Generalised cross-validation chooses the penalty, and counts one observation per
    unit of weight.
    """
    column_means = np.average(design, axis=0, weights=weight)
    level = np.average(observed, weights=weight)
    centred = design - column_means
    weighted = centred.T * weight
    eigenvalues, eigenvectors = np.linalg.eigh(weighted @ centred)
    projections = eigenvectors.T @ (weighted @ observed)

    def slopes_at(penalty: float) -> np.ndarray:
        shrunk = projections / (eigenvalues + penalty)
        return eigenvectors @ shrunk

    def expected_error(penalty: float) -> float:
        residuals = observed - level - centred @ slopes_at(penalty)
        squared_error = weight @ residuals**2
        freedom = eigenvalues / (eigenvalues + penalty)
        parameters = 1 + freedom.sum()
        spare_observations = weight.sum() - _PARAMETER_COST * parameters
        return squared_error / max(spare_observations, 1e-3) ** 2

    penalty = min(_PENALTIES, key=expected_error)
    slopes = slopes_at(penalty)
    intercept = level - column_means @ slopes
    return slopes, float(intercept)


def error_model(
    dimension: Dimension, observed: np.ndarray, predicted: np.ndarray
) -> tuple[float, np.ndarray]:
    """The `spread` and `thresholds` of a `Regression`, from standardised values."""
    if not dimension.is_fraction:
        error = np.abs(observed - predicted)
        spread = max(float(np.median(error)), _LEAST_SPREAD)
        return spread, np.zeros(0)

    positions = dimension.fraction_positions
    thresholds = (positions[1:] + positions[:-1]) / 2
    row = np.arange(len(observed))
    rank = np.searchsorted(thresholds, observed)
    least_chance = _STRAY / len(positions)

    def log_likelihood(spread: float) -> float:
        chances = fraction_chances(predicted, thresholds, spread)
        return np.log(chances[row, rank] + least_chance).sum()

    spread = max(_FRACTION_SPREADS, key=log_likelihood)
    return float(spread), thresholds


def retention_coefficients(
    pairs: Pairs, observed: np.ndarray, weight: np.ndarray
) -> dict[str, float]:
    """What each residue adds at the median length, in `observed`'s unit, highest first.

    The model is the thesis's (manuscript 4): (1 + m ln length) × Σ coefficients + c,
    with the m of least squared error. Modified residues stand on their own. Rare ones
    are left out, and so are linked ones, because nearly every pair has the same two.
    """
    counts = pairs.token_counts()
    length = counts.sum(axis=1)
    log_length = np.log(length)
    log_median_length = np.log(np.median(length))
    pairs_with_token = weight @ (counts > 0)
    common = np.flatnonzero(pairs_with_token >= _MIN_PAIRS_WITH_RESIDUE)
    counts = counts[:, common].astype(float)

    def fit(correction: float) -> tuple[float, list[float]]:
        factor = 1 + correction * log_length
        factor /= 1 + correction * log_median_length
        design = counts * factor[:, None]
        slopes, intercept = _ridge(design, observed, weight)
        residuals = observed - design @ slopes - intercept
        return weight @ residuals**2, slopes.tolist()

    _, slopes = min(map(fit, _LENGTH_CORRECTIONS))
    coefficients = {}
    for place in np.argsort(slopes)[::-1]:
        token = pairs.tokens[common[place]]
        if not token.endswith(LINKED):
            coefficients[token] = round(slopes[place], 4)
    return coefficients
