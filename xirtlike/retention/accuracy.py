"""How well retention is predicted out of fold. Each peptide pair counts once, however often it matched."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xirtlike.retention.alignment import ALIGNED
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.fold_training import FoldFit
from xirtlike.retention.linear_model import fit_linear_model, retention_coefficients
from xirtlike.retention.plan import TrainingPlan
from xirtlike.retention.summary import Accuracy, DimensionSummary, RetentionSummary

_MOST_LINEAR_ROWS = 100_000


def measure(
    dimension: Dimension, observed: np.ndarray, predicted: np.ndarray, pair: np.ndarray
) -> Accuracy:
    """Compare predictions with measurements, over the rows that have both.

    Args:
        dimension: What was predicted.
        observed: Per row, in the dimension's unit; NaN where there is none.
        predicted: The same.
        pair: Per row, its peptide pair, numbered from 0.
    """
    known = np.isfinite(observed + predicted)
    if not known.any():
        return Accuracy(pairs=0)
    observed = observed[known]
    predicted = predicted[known]
    pairs = len(np.unique(pair[known]))
    weight = _pair_weights(pair[known])

    def mean(values: np.ndarray) -> float:
        return float(np.average(values, weights=weight))

    if dimension.is_fraction:
        fractions_off = np.abs(dimension.ranks(observed) - dimension.ranks(predicted))
        return Accuracy(
            pairs=pairs,
            exact=round(mean(fractions_off == 0), 4),
            within_one=round(mean(fractions_off <= 1), 4),
        )
    error = np.abs(observed - predicted)
    variance = mean((observed - mean(observed)) ** 2)
    median_error = np.quantile(error, 0.5, weights=weight, method="inverted_cdf")
    return Accuracy(
        pairs=pairs,
        mae=round(mean(error), 4),
        r2=round(1 - mean(error**2) / variance, 4) if variance else 0.0,
        median_error=round(float(median_error), 4),
    )


def _pair_weights(pair: np.ndarray) -> np.ndarray:
    """Let the rows of each pair share one unit of weight."""
    return 1 / np.bincount(pair)[pair]


def describe(
    plan: TrainingPlan,
    fits: Sequence[FoldFit],
    predicted: pd.DataFrame,
    trained: np.ndarray,
) -> RetentionSummary:
    """Sum up a cross-fit, whose attributes the arguments are. Accuracy is over the plan's `judged` rows."""
    dimensions = plan.network.dimensions
    judged = plan.judged

    def accuracy(rows: np.ndarray) -> dict[str, Accuracy]:
        figures = {}
        for dimension in dimensions:
            observed = dimension.observed(plan.table)
            values = predicted[f"{dimension.name}_predicted"].to_numpy(
                float, na_value=np.nan
            )
            figures[dimension.name] = measure(
                dimension, observed[rows], values[rows], plan.pair[rows]
            )
        return figures

    baseline = {}
    coefficients = {}
    for dimension in dimensions:
        observed = dimension.observed(plan.table)
        rows = judged[np.isfinite(observed[judged])]
        rows = rows[:: len(rows) // _MOST_LINEAR_ROWS + 1]
        if len(rows):
            linear = linear_baseline(plan, dimension, rows)
            baseline[dimension.name] = measure(
                dimension, observed[rows], linear, plan.pair[rows]
            )
            coefficients[dimension.name] = _coefficients(plan, fits[0], dimension, rows)

    is_main = plan.is_main_kind
    return RetentionSummary(
        dimensions={
            each.name: DimensionSummary(kind=each.kind, unit=each.unit)
            for each in dimensions
        },
        pretrained=plan.pretrained.name if plan.pretrained else None,
        fine_tune=plan.fine_tune,
        folds=plan.settings.folds,
        training_pairs=len(np.unique(plan.pair[trained & is_main])),
        training_single_peptides=len(np.unique(plan.pair[trained & ~is_main])),
        accuracy=accuracy(judged),
        accuracy_by_fold=[
            accuracy(judged[plan.fold[judged] == fold]) for fold in range(len(fits))
        ],
        baseline=baseline,
        coefficients=coefficients,
        history=[fit.history for fit in fits],
        run_offsets=_run_offsets(fits),
    )


def linear_baseline(
    plan: TrainingPlan, dimension: Dimension, rows: np.ndarray
) -> np.ndarray:
    """Predict rows out of fold with the linear model alone.

    Args:
        plan: Gives the table and its folds.
        dimension: What to predict.
        rows: The indices of the rows to fit and predict. Each has a value.

    Returns:
        One value or fraction number for each; NaN if no other fold has rows.
    """
    position = dimension.standardised(dimension.observed(plan.table))
    use_charge = bool(plan.network.settings.charge)
    predicted = np.full(len(rows), np.nan)
    for fold in range(plan.settings.folds):
        held_out = plan.fold[rows] == fold
        if held_out.all() or not held_out.any():
            continue
        fitted = rows[~held_out]
        weight = _pair_weights(plan.pair[fitted])
        linear = fit_linear_model(
            dimension, plan.pairs.take(fitted), position[fitted], weight, use_charge
        )
        values = linear.position(plan.pairs.take(rows[held_out]))
        if dimension.is_fraction:
            nearest = np.searchsorted(linear.thresholds, values)
            predicted[held_out] = np.asarray(dimension.fractions)[nearest]
        else:
            predicted[held_out] = values * dimension.scale + dimension.center
    return predicted


def _coefficients(
    plan: TrainingPlan, fit: FoldFit, dimension: Dimension, rows: np.ndarray
) -> dict[str, float]:
    """The retention coefficients, in fractions or in the dimension's unit with the runs aligned."""
    observed = dimension.observed(plan.table)[rows]
    if dimension.is_fraction:
        observed = dimension.ranks(observed)
    elif dimension.name == ALIGNED:
        observed = (
            fit.drift.remove(dimension.standardised(observed), plan.run[rows])
            * dimension.scale
        )
    return retention_coefficients(
        plan.pairs.take(rows), observed, _pair_weights(plan.pair[rows])
    )


def _run_offsets(fits: Sequence[FoldFit]) -> dict[str, dict[str, float]]:
    """Each run's shift in minutes, as the mean over the folds."""
    shifts = pd.DataFrame(
        [{run: shift for run, (shift, _) in fit.member.drift.items()} for fit in fits]
    )
    if shifts.empty:
        return {}
    return {ALIGNED: shifts.fillna(0).mean().round(3).to_dict()}
