"""Exact SHAP values of a linear SVM's features: weight × (value − mean)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xirtlike.rescoring.svm import LinearSvm

NOT_FEATURES = ["PSMID", "base_value", "svm"]


def features_by_row(features: pd.DataFrame, csms: pd.DataFrame) -> pd.DataFrame | None:
    """The features under the index of `csms`; None unless each match has one row.

    A user may have sorted either file.
    """
    if "PSMID" not in features:
        return None
    if features["PSMID"].equals(csms["PSMID"]):
        return features
    if not features["PSMID"].is_unique:
        return None
    rows = pd.Index(features["PSMID"]).get_indexer(csms["PSMID"])
    if (rows < 0).any():
        return None
    return features.iloc[rows].set_axis(csms.index)


def is_of_one_run(
    csms: pd.DataFrame, features: pd.DataFrame, svms: Sequence[LinearSvm]
) -> bool:
    """Test whether the SVMs, given these features, repeat the column `svm`."""
    model_of_row = csms["svm_model"].to_numpy()
    numeric = set(features.select_dtypes("number"))
    if model_of_row.max(initial=-1) >= len(svms):
        return False
    for index, svm in enumerate(svms):
        if not set(svm.features) <= numeric:
            return False
        rows = model_of_row == index
        values = features.loc[rows, list(svm.features)].to_numpy(float)
        if not np.allclose(svm(values), csms["svm"][rows], atol=1e-4):
            return False
    return True


def feature_shap(
    features: pd.DataFrame,
    model_of_row: np.ndarray,
    svms: Sequence[LinearSvm],
    rows: pd.Index | None = None,
) -> pd.DataFrame:
    """Explain each scored match, or those of `rows`, by the SVM that scored it.

    All SVMs start from one background, the mean scored match, so that their values can
    be pooled. `base_value` and the features' columns add up to `svm`; a feature that a
    match's SVM lacks is 0. `model_of_row` is -1 for a match without an SVM.
    """
    names = pd.Index(dict.fromkeys(name for svm in svms for name in svm.features))
    is_scored = model_of_row >= 0
    means = {name: features[name][is_scored].mean() for name in names}
    background = pd.Series(means)

    is_wanted = is_scored
    if rows is not None:
        is_wanted = is_scored & features.index.isin(rows)
    features = features[is_wanted]
    model_of_row = model_of_row[is_wanted]
    shap = np.zeros((len(features), len(names)))
    base_value = np.zeros(len(features))
    for index, svm in enumerate(svms):
        own_rows = np.flatnonzero(model_of_row == index)
        own_names = list(svm.features)
        mean = background[own_names].to_numpy()
        values = features[own_names].iloc[own_rows].to_numpy(float)
        own_cells = np.ix_(own_rows, names.get_indexer(own_names))
        shap[own_cells] = svm.weights * (values - mean)
        base_value[own_rows] = svm(mean)

    score = base_value + shap.sum(axis=1)
    totals = features[["PSMID"]].assign(base_value=base_value, svm=score)
    return totals.join(pd.DataFrame(shap, features.index, names))


def importance(shap: pd.DataFrame) -> pd.DataFrame:
    """Each `feature` with its `mean_absolute_shap`, the largest first."""
    means = shap.drop(columns=NOT_FEATURES).abs().mean()
    means = means.sort_values(ascending=False, kind="stable")
    return means.rename_axis("feature").reset_index(name="mean_absolute_shap")
