"""SHAP values of the SVM's features, exact because the model is linear."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shap

from xirtlike.rescoring.svm import LinearSvm

NOT_FEATURES = ["PSMID", "base_value", "svm"]


def feature_shap(features: pd.DataFrame, model_of_row: np.ndarray, svms: Sequence[LinearSvm]) -> pd.DataFrame:
    """A row per scored match, explained by the SVM that scored it: `base_value` + the features = `svm`.

    All SVMs start from one background, the mean scored match, so that their values can be pooled.
    """
    scored = model_of_row >= 0
    features, model_of_row = features[scored], model_of_row[scored]
    names = list(dict.fromkeys(name for svm in svms for name in svm.features))
    values, base, output = np.zeros((len(features), len(names))), *np.zeros((2, len(features)))
    mean = features[names].mean()
    for index, svm in enumerate(svms):
        rows, own = np.flatnonzero(model_of_row == index), list(svm.features)
        if not len(rows):
            continue
        weights, inputs = np.asarray(svm.weights, float), features[own].iloc[rows].to_numpy(float)
        explainer = shap.LinearExplainer((weights, svm.intercept), mean[own].to_numpy(float)[None])
        values[np.ix_(rows, pd.Index(names).get_indexer(own))] = explainer.shap_values(inputs)
        base[rows], output[rows] = explainer.expected_value, inputs @ weights + svm.intercept
    head = pd.DataFrame({"PSMID": features["PSMID"], "base_value": base, "svm": output})
    return head.join(pd.DataFrame(values, features.index, names))


def importance(values: pd.DataFrame) -> pd.DataFrame:
    """The mean absolute SHAP value of each feature, largest first."""
    means = values.drop(columns=NOT_FEATURES).abs().mean().sort_values(ascending=False, kind="stable")
    return means.rename_axis("feature").reset_index(name="mean_absolute_shap")
