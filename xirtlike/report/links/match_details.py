"""What the link map tells of a match: its retention, and what moved its score."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.explain.svm_shap import (
    NOT_FEATURES,
    feature_shap,
    features_by_row,
    is_of_one_run,
)
from xirtlike.report.labels import dimension_name, label
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.stored.result_folder import Results

# The page lists this many features of a match, and the sum of the others.
LISTED_FEATURES = 5


def retention_axes(results: Results) -> list[dict[str, Any]]:
    """Describe the axis of each predicted dimension.

    Args:
        results: The run.

    Returns:
        For each: its `column` in csms.csv, its `title` and `unit`, whether it
        `is_fraction`, and the model's `mean_error` or share `within_one` fraction.
    """
    retention = results.summary.retention
    if retention is None:
        return []
    axes = []
    for name, dimension in retention.dimensions.items():
        if f"{name}_predicted" not in results.csms:
            continue
        accuracy = retention.accuracy.get(name)
        axes.append(
            {
                "column": name,
                "title": label(dimension_name(name), 14),
                "unit": dimension.unit,
                "is_fraction": dimension.kind == "fraction",
                "mean_error": accuracy.mae if accuracy else None,
                "within_one": accuracy.within_one if accuracy else None,
            }
        )
    return axes


def strongest_features(
    results: Results, rows: pd.Index, svms: Sequence[LinearSvm]
) -> pd.DataFrame:
    """Find the features that moved each match's SVM score most.

    Args:
        results: The run.
        rows: Labels of `results.csms`.
        svms: The run's SVMs.

    Returns:
        Indexed by the scored ones among `rows`: the `base` score of the average match
        and, for each n below `LISTED_FEATURES`, the name `feature<n>`, the `value<n>`
        and the SHAP value `shap<n>`. Nothing if the features or SVMs are missing, or
        belong to another run.
    """
    features = features_by_row(results.features, results.csms)
    if features is None or not svms:
        return pd.DataFrame()
    if not is_of_one_run(results.csms, features, svms):
        return pd.DataFrame()
    model_of_row = results.csms["svm_model"].to_numpy()
    shap = feature_shap(features, model_of_row, svms, rows)
    names = shap.columns.drop(NOT_FEATURES)
    amounts = shap[names].to_numpy()
    values = features.loc[shap.index, names].to_numpy(float)
    strongest_first = np.argsort(-np.abs(amounts), axis=1, kind="stable")
    strongest = strongest_first[:, :LISTED_FEATURES]

    each_row = np.arange(len(shap))
    columns = {"base": shap["base_value"]}
    for place, feature in enumerate(strongest.T):
        columns[f"feature{place}"] = names[feature]
        columns[f"value{place}"] = _three_digits(values[each_row, feature])
        columns[f"shap{place}"] = amounts[each_row, feature]
    return pd.DataFrame(columns, index=shap.index)


def _three_digits(values: np.ndarray) -> list[float]:
    """Features differ in scale, so decimals are no measure of their precision."""
    return [float(f"{value:.3g}") for value in values.tolist()]
