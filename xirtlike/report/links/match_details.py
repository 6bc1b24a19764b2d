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
from xirtlike.report.feature_names import feature_name, measured_values
from xirtlike.report.labels import dimension_name, label
from xirtlike.report.reasons import evidence_sentences
from xirtlike.rescoring.svm import LinearSvm
from xirtlike.stored.result_folder import RunTables

# The page lists this many features of a match, and the sum of the others.
LISTED_FEATURES = 5
_MOST_REASONS = 3000  # about 0.5 MB


def retention_axes(results: RunTables) -> list[dict[str, Any]]:
    """What scripts/match.js needs to draw each predicted dimension."""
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


def score_details(
    results: RunTables, matches: pd.DataFrame, svms: Sequence[LinearSvm]
) -> pd.DataFrame:
    """What moved the SVM scores of `matches`; nothing if that cannot be told.

    Has the `base` score of the average match; `feature<n>`, `value<n>` and `shap<n>` of
    the strongest features; and the `reason` if a match was gained or lost.
    """
    features = features_by_row(results.features, results.csms)
    if features is None or not svms or not is_of_one_run(results.csms, features, svms):
        return pd.DataFrame()
    cut = results.summary.fdr_cut
    has_changed = (matches["q_value"] <= cut) != (matches["q_value_search"] <= cut)
    told = matches.index[has_changed][:_MOST_REASONS]
    details = _strongest_features(results, features, matches.index, svms)
    return details.assign(reason=evidence_sentences(results, features, svms, told))


def _strongest_features(
    results: RunTables,
    features: pd.DataFrame,
    rows: pd.Index,
    svms: Sequence[LinearSvm],
) -> pd.DataFrame:
    model_of_row = results.csms["svm_model"].to_numpy()
    shap = feature_shap(features, model_of_row, svms, rows)
    names = shap.columns.drop(NOT_FEATURES)
    amounts = shap[names].to_numpy()
    own_features = features.loc[shap.index]
    values = np.column_stack([measured_values(n, own_features[n]) for n in names])
    strongest_first = np.argsort(-np.abs(amounts), axis=1, kind="stable")
    strongest = strongest_first[:, :LISTED_FEATURES]

    each_row = np.arange(len(shap))
    columns = {"base": shap["base_value"]}
    for place, feature in enumerate(strongest.T):
        columns[f"feature{place}"] = names.map(feature_name)[feature]
        columns[f"value{place}"] = _three_digits(values[each_row, feature])
        columns[f"shap{place}"] = amounts[each_row, feature]
    return pd.DataFrame(columns, index=shap.index)


def _three_digits(values: np.ndarray) -> list[float]:
    """Features differ in scale, so decimals are no measure of their precision."""
    return [float(f"{value:.3g}") for value in values.tolist()]
