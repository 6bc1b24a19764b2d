"""How well retention is predicted out of fold. Each peptide pair counts once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xirtlike.retention.alignment import ALIGNED, Drift
from xirtlike.retention.baseline.linear_model import retention_coefficients
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.examples import pair_weights
from xirtlike.retention.fold_training import FoldFit
from xirtlike.retention.plan import TrainingPlan
from xirtlike.retention.summary import (
    Accuracy,
    DimensionSummary,
    RetentionSummary,
    Verdict,
)
from xirtlike.retention.verdicts import judge


def measure_accuracy(
    dimension: Dimension,
    observed: np.ndarray,
    predicted: np.ndarray,
    pair: np.ndarray,
) -> Accuracy:
    """Compare values in the dimension's unit, over the rows where neither is NaN."""
    known = np.isfinite(observed + predicted)
    if not known.any():
        return Accuracy(pairs=0)
    observed = observed[known]
    predicted = predicted[known]
    pair = pair[known]
    pair_count = len(np.unique(pair))
    weight = pair_weights(pair)

    def mean(values: np.ndarray) -> float:
        return float(np.average(values, weights=weight))

    if dimension.is_fraction:
        fractions_off = dimension.ranks(observed) - dimension.ranks(predicted)
        exact = mean(fractions_off == 0)
        within_one = mean(np.abs(fractions_off) <= 1)
        return Accuracy(
            pairs=pair_count,
            exact=round(exact, 4),
            within_one=round(within_one, 4),
        )

    error = np.abs(observed - predicted)
    median_error = np.quantile(error, 0.5, weights=weight, method="inverted_cdf")
    deviation = observed - mean(observed)
    variance = mean(deviation**2)
    r2 = 0.0
    if variance:
        r2 = 1 - mean(error**2) / variance
    return Accuracy(
        pairs=pair_count,
        mae=round(mean(error), 4),
        r2=round(r2, 4),
        median_error=round(float(median_error), 4),
    )


def judge_dimensions(plan: TrainingPlan, predicted: pd.DataFrame) -> dict[str, Verdict]:
    """Judge the out-of-fold `<dimension>_predicted` columns."""
    verdicts = {}
    for dimension in plan.network.dimensions:
        rows, linear = plan.linear_baseline[dimension.name]
        if not len(rows) or np.isnan(linear).any():
            continue
        values = predicted[f"{dimension.name}_predicted"].iloc[rows].to_numpy(float)
        observed = dimension.observed(plan.table)[rows]
        verdicts[dimension.name] = judge(observed, values, linear, plan.pair[rows])
    return verdicts


def summarise_retention(
    plan: TrainingPlan,
    fits: Sequence[FoldFit],
    predicted: pd.DataFrame,
    trained: np.ndarray,
    verdicts: dict[str, Verdict],
) -> RetentionSummary:
    """Sum up a cross-fit. `trained` says per row whether any round learned from it."""
    judged = plan.judged
    dimensions = {}
    baseline = {}
    coefficients = {}
    for dimension in plan.network.dimensions:
        name = dimension.name
        dimensions[name] = DimensionSummary(kind=dimension.kind, unit=dimension.unit)
        rows, linear = plan.linear_baseline[name]
        if len(rows):
            observed = dimension.observed(plan.table)[rows]
            baseline[name] = measure_accuracy(
                dimension, observed, linear, plan.pair[rows]
            )
            coefficients[name] = _coefficients(plan, fits[0].drift, dimension, rows)

    accuracy_by_fold = []
    for fold in range(len(fits)):
        rows = judged[plan.fold[judged] == fold]
        accuracy_by_fold.append(_accuracy_of_rows(plan, predicted, rows))

    pair_count, single_peptide_count = plan.count_pairs(trained)
    return RetentionSummary(
        dimensions=dimensions,
        pretrained=plan.pretrained.name if plan.pretrained else None,
        fine_tune=plan.fine_tune,
        folds=plan.folds,
        training_pairs=pair_count,
        training_single_peptides=single_peptide_count,
        accuracy=_accuracy_of_rows(plan, predicted, judged),
        accuracy_by_fold=accuracy_by_fold,
        baseline=baseline,
        verdicts=verdicts,
        coefficients=coefficients,
        history=[fit.history for fit in fits],
        run_offsets=_run_offsets(fits),
    )


def _accuracy_of_rows(
    plan: TrainingPlan, predicted: pd.DataFrame, rows: np.ndarray
) -> dict[str, Accuracy]:
    pair = plan.pair[rows]
    accuracy = {}
    for dimension in plan.network.dimensions:
        name = dimension.name
        observed = dimension.observed(plan.table)
        column = predicted[f"{name}_predicted"]
        values = column.to_numpy(float, na_value=np.nan)
        accuracy[name] = measure_accuracy(dimension, observed[rows], values[rows], pair)
    return accuracy


def _coefficients(
    plan: TrainingPlan, drift: Drift, dimension: Dimension, rows: np.ndarray
) -> dict[str, float]:
    """The retention coefficients, in fractions or in the dimension's unit."""
    observed = dimension.observed(plan.table)[rows]
    if dimension.is_fraction:
        observed = dimension.ranks(observed)
    elif dimension.name == ALIGNED:
        position = dimension.standardised(observed)
        aligned = drift.remove(position, plan.run[rows])
        observed = dimension.in_own_unit(aligned)
    pairs = plan.pairs.take(rows)
    weight = pair_weights(plan.pair[rows])
    return retention_coefficients(pairs, observed, weight)


def _run_offsets(fits: Sequence[FoldFit]) -> dict[str, dict[str, float]]:
    """Each run's shift in minutes, as the mean over the folds."""
    shifts = pd.DataFrame(
        {run: shift for run, (shift, _) in fit.member.drift.items()} for fit in fits
    )
    means = shifts.fillna(0).mean().round(3)
    return {ALIGNED: means.to_dict()} if len(means) else {}
