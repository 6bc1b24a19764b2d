"""On simulated matches with known truth, the error that is claimed is the error that is made."""

import numpy as np
import pytest

import xirtlike
from xirtlike.retention.model import RetentionModel
from xirtlike.simulate.matches import simulate_matches

CUT = 0.1

# Many wrong targets in training, and time to memorise them: the conditions in which a leak would show.
CONFIG = {
    "fdr": {"cut": CUT},
    "retention": {
        "pretrained": "linear",
        "training_fdr": 0.4,
        "epochs": 40,
        "folds": 2,
        "learning_rate": 0.015,
    },
    "rescoring": {"rounds": 1},
}


@pytest.fixture(scope="module")
def experiment():
    return simulate_matches(pairs=700, seed=1, repeats=1, self_share=0, right_share=0.3)


def check_error(experiment):
    matches, truth = experiment
    csms = xirtlike.rescore(matches, config=CONFIG).csms
    before, after = (
        csms["isTT"] & (csms[column] <= CUT) for column in ("q_value_search", "q_value")
    )
    assert after.sum() > 1.05 * before.sum()
    wrong = (~truth["correct"][after]).sum()
    assert abs(wrong - CUT * after.sum()) < 3 * np.sqrt(2 * CUT * after.sum()), (
        "the FDR is false"
    )


def test_the_true_error_is_the_claimed_one(experiment):
    check_error(experiment)


def test_that_check_fails_when_pairs_are_predicted_by_networks_that_saw_them(
    experiment, monkeypatch
):
    honest = RetentionModel.forecast
    monkeypatch.setattr(
        RetentionModel,
        "forecast",
        lambda self, pairs, use_fold, *rest: honest(self, pairs, ~use_fold, *rest),
    )
    monkeypatch.setattr("xirtlike.rescoring.decoy_bias._bias", lambda *_: 0)
    with pytest.raises(AssertionError, match="the FDR is false"):
        check_error(experiment)
