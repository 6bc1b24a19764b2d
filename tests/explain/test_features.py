import numpy as np
import pandas as pd
import pytest

from xirtlike.explain.maps import tsne_map
from xirtlike.explain.svm_shap import feature_shap, importance
from xirtlike.rescoring.svm import LinearSvm


def test_each_row_is_explained_by_the_svm_that_scored_it():
    features = pd.DataFrame(
        {
            "PSMID": list("wxyz"),
            "a": [0.0, 3, 6, 99],
            "b": [1.0, 1, 4, 99],
            "unused": 7.0,
        }
    )
    svms = [
        LinearSvm(("a", "b"), np.array([2.0, -1.0]), 0.5),
        LinearSvm(("b",), np.array([3.0]), -1.0),
    ]
    values = feature_shap(features, np.array([0, 0, 1, -1]), svms)
    assert values.to_dict("list") == {
        "PSMID": ["w", "x", "y"],
        "base_value": [4.5, 4.5, 5],
        "svm": [-0.5, 5.5, 11],
        "a": [-6, 0, 0],
        "b": [1, 1, 6],
    }
    assert importance(values).to_dict("list") == {
        "feature": ["b", "a"],
        "mean_absolute_shap": [pytest.approx(8 / 3), 2],
    }


@pytest.mark.slow
def test_the_values_are_those_of_the_shap_library():
    import shap

    rng = np.random.default_rng(0)
    values = rng.normal(3, 2, (50, 3))
    svm = LinearSvm(("a", "b", "c"), rng.normal(size=3), 0.5)
    ours = feature_shap(
        pd.DataFrame(values, columns=svm.features).assign(PSMID=""),
        np.zeros(50, int),
        [svm],
    )
    explainer = shap.LinearExplainer((svm.weights, svm.intercept), values)
    assert ours[list(svm.features)].to_numpy() == pytest.approx(
        explainer.shap_values(values)
    )
    assert ours["base_value"][0] == pytest.approx(explainer.expected_value)


def test_a_map_keeps_groups_apart_and_repeats_with_its_seed():
    points = (
        np.random.default_rng(0).normal(size=(60, 8)) + np.repeat([0, 20], 30)[:, None]
    )
    flat = tsne_map(points, 0).to_numpy()
    distances = np.linalg.norm(flat[:, None] - flat, axis=2) + np.diag(
        np.full(60, np.inf)
    )
    assert (distances.argmin(axis=1) // 30 == np.arange(60) // 30).all()
    assert (tsne_map(points, 0).to_numpy() == flat).all()
    assert not tsne_map(np.ones((20, 3)), 0).to_numpy().any()
