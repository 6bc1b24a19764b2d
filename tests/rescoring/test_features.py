import numpy as np
import pandas as pd
import pytest

from xirtlike.rescoring.error_features import SUBJECTS, error_features
from xirtlike.rescoring.learner import SvmExamples, fit_svm
from xirtlike.rescoring.likelihood import log_ratio
from xirtlike.rescoring.svm import load_svms, save_svms
from xirtlike.retention.dimensions import Dimension


def errors(*rows):
    return {
        subject: pd.DataFrame([row])
        for subject, row in zip(SUBJECTS, rows, strict=True)
    }


def test_the_43_features_of_a_case_worked_on_paper():
    rows = (
        {"scx": 1, "hsax": -2, "rp": 0.5},
        {"scx": 0, "hsax": 3, "rp": -8},
        {"scx": 1, "hsax": 1, "rp": 4},
    )
    features = error_features(errors(*rows)).iloc[0]
    assert len(features) == 43
    assert features[
        ["pair_hsax_error", "pair_hsax_abs_error", "pair_hsax_squared_error"]
    ].tolist() == [
        -2,
        2,
        4,
    ]
    summaries = ("median_abs", "sum_abs", "max", "min")
    assert features[[f"peptide1_{name}_error" for name in summaries]].tolist() == [
        3,
        11,
        3,
        -8,
    ]
    assert features[
        [f"all_{name}_abs_error" for name in ("sum", "min", "max")]
    ].tolist() == [20.5, 0, 8]
    product = 1.1 * 2.1 * 0.6 * 0.1 * 3.1 * 8.1 * 1.1 * 1.1 * 4.1
    assert features["all_log2_product"] == pytest.approx(np.log2(product), rel=1e-5)


def test_one_dimension_leaves_13():
    assert error_features(errors({"rp": 1}, {"rp": 2}, {"rp": np.nan})).dropna(
        axis=1
    ).shape == (1, 13)


def test_likelihood_rewards_the_predicted_fraction_and_ignores_a_missing_one():
    forecast = np.tile([0.9, 0.1], (3, 1))
    ratio = log_ratio(
        Dimension("scx", "fraction", (3, 7)),
        np.array([3, 7, np.nan]),
        forecast,
        width=1,
    )
    assert np.exp(ratio) == pytest.approx([0.03 + 0.97 * 1.8, 0.03 + 0.97 * 0.2, 1])


@pytest.mark.parametrize(
    ("balance", "boundary"), [("smote", 101.5), ("none", 102.0), ("weights", 102.0)]
)
def test_the_svm_finds_the_boundary_and_survives_saving(tmp_path, balance, boundary):
    is_target = np.arange(1000) < 100
    signal = 100 + 3 * is_target + np.random.default_rng(0).normal(size=1000)
    features = pd.DataFrame({"signal": signal, "constant": 0.1})
    examples = SvmExamples(
        names=tuple(features),
        values=features.to_numpy(),
        is_target=is_target,
        pair=np.arange(1000),
        weight=np.ones(1000),
        directions=np.eye(2),
        spread=np.ones(2),
    )
    svm = fit_svm(examples, 1.0, balance, 0)
    assert -svm.intercept / svm.weights[0] == pytest.approx(boundary, abs=0.25)
    assert svm.weights[1] == 0
    save_svms([svm], tmp_path)
    assert np.array_equal(
        load_svms(tmp_path)[0].apply(features[["constant", "signal"]]),
        svm.apply(features),
    )
