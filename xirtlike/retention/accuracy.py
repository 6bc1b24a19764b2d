"""How well retention is predicted out of fold. Each peptide pair counts once, however often it matched."""

from typing import Any

import numpy as np
import pandas as pd

from xirtlike.retention.crossfit import CrossFit
from xirtlike.retention.dimensions import Dimension
from xirtlike.retention.encode import token_traits
from xirtlike.retention.training import ALIGNED

_BASELINE_ROWS = 200_000


def measure(
    dimension: Dimension, observed: np.ndarray, predicted: np.ndarray, pair: np.ndarray
) -> dict[str, float]:
    known = np.isfinite(observed + predicted)
    if not known.any():
        return {"pairs": 0}
    observed, predicted, pair = observed[known], predicted[known], pair[known]
    weight = 1 / np.bincount(pair)[pair]
    if dimension.is_fraction:
        off = np.abs(dimension.ranks(observed) - dimension.ranks(predicted))
        figures = {
            "exact": np.average(off == 0, weights=weight),
            "within_one": np.average(off <= 1, weights=weight),
        }
    else:
        variance = np.average(
            (observed - np.average(observed, weights=weight)) ** 2, weights=weight
        )
        squared = np.average((observed - predicted) ** 2, weights=weight)
        figures = {
            "mae": np.average(np.abs(observed - predicted), weights=weight),
            "r2": 1 - squared / variance if variance else 0.0,
        }
    return {"pairs": len(np.unique(pair))} | {
        name: round(float(value), 4) for name, value in figures.items()
    }


def linear_baseline(
    fit: CrossFit, dimension: Dimension, rows: np.ndarray
) -> np.ndarray:
    """Out-of-fold predictions from one coefficient per residue, damped by the logarithm of the length."""
    pairs = fit.plan.pairs.take(rows)
    counts = pairs.token_counts() @ token_traits(pairs.tokens, ())
    log_length = np.log(
        pairs.lengths[pairs.first] + pairs.lengths[pairs.second] + 1e-9
    )[:, None]
    design = np.hstack(
        [
            counts,
            counts * log_length,
            log_length,
            pairs.charge[:, None] * bool(fit.plan.network.settings.charge),
            np.ones_like(log_length),
        ]
    )
    observed, pair = dimension.observed(fit.table)[rows], fit.pair[rows]
    weight = np.isfinite(observed) / np.bincount(pair)[pair]
    predicted = np.zeros(len(rows))
    for fold in range(fit.plan.settings.folds):
        held_out = fit.fold[rows] == fold
        weighted = design.T * (weight * ~held_out)
        ridge = 0.1 * np.eye(design.shape[1])
        predicted[held_out] = design[held_out] @ np.linalg.solve(
            weighted @ design + ridge, weighted @ np.nan_to_num(observed)
        )
    if not dimension.is_fraction:
        return predicted
    fractions = np.asarray(dimension.fractions)
    return fractions[np.searchsorted((fractions[1:] + fractions[:-1]) / 2, predicted)]


def describe(fit: CrossFit) -> dict[str, Any]:
    """The `retention` part of summary.json, with accuracy over the first round's confident rows."""
    rows = np.flatnonzero(fit.plan.confident & fit.out_of_fold)
    sample = rows[:: len(rows) // _BASELINE_ROWS + 1]
    dimensions = fit.plan.network.dimensions

    def accuracy(
        dimension: Dimension, rows: np.ndarray, values: np.ndarray | None = None
    ) -> dict[str, float]:
        if values is None:
            values = fit.predicted[f"{dimension.name}_predicted"].to_numpy(
                float, na_value=np.nan
            )[rows]
        return measure(
            dimension, dimension.observed(fit.table)[rows], values, fit.pair[rows]
        )

    shifts = pd.DataFrame(
        [
            {run: line[0] for run, line in member.drift.items()}
            for member in fit.model.members
        ]
    )
    return {
        "dimensions": {
            each.name: {"kind": each.kind, "unit": each.unit} for each in dimensions
        },
        "pretrained": fit.plan.pretrained.name if fit.plan.pretrained else None,
        "folds": fit.plan.settings.folds,
        "training_pairs": len(np.unique(fit.pair[fit.trained])),
        "accuracy": {each.name: accuracy(each, rows) for each in dimensions},
        "accuracy_by_fold": [
            {
                each.name: accuracy(each, rows[fit.fold[rows] == fold])
                for each in dimensions
            }
            for fold in range(fit.plan.settings.folds)
        ],
        "baseline": {
            each.name: accuracy(each, sample, linear_baseline(fit, each, sample))
            for each in dimensions
            if len(rows)
        },
        "history": [each.history for each in fit.fits],
        "run_offsets": {ALIGNED: shifts.fillna(0).mean().round(3).to_dict()}
        if shifts.size
        else {},
    }
