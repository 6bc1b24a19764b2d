from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.report.runs import rescored
from xirtlike.report.feature_names import feature_name, measured_values
from xirtlike.report.reasons import evidence_sentences, score_cuts
from xirtlike.rescoring.svm import LinearSvm


@pytest.fixture(scope="module")
def run():
    return rescored(300)


@pytest.mark.parametrize(
    ("feature", "name"),
    [
        ("pair_rp_abs_error", "RP absolute error"),
        ("peptide2_hsax_error", "hSAX error, shorter peptide alone"),
        ("pair_sum_abs_error", "Summed absolute error"),
        ("drift_time_log_likelihood_ratio", "Fit to the predicted drift_time"),
        ("spectrum_coverage_worse", "Fragment coverage, worse peptide"),
        ("better_peptide_score", "Score, better peptide"),
        ("engine_E-value_min", "Engine's E-value, the lower"),
        ("something_new", "Something new"),
    ],
)
def test_features_have_readable_names(feature, name):
    assert feature_name(feature) == name


def test_a_value_is_shown_as_measured_or_not_at_all():
    logarithm = pd.Series([np.log(4)])
    assert measured_values("context_protein_pair_links", logarithm)[0] == pytest.approx(
        3
    )
    assert measured_values("precursor_error", logarithm).isna().all()


def test_the_cuts_part_the_accepted_matches_from_the_others(run):
    for group, (before, after) in score_cuts(run.csms, 0.01).items():
        own = run.csms[(run.csms["fdrGroup"] == group) & run.csms["q_value"].notna()]
        assert (own["Score"] >= before).equals(own["q_value_search"] <= 0.01)
        assert (own["rescored"] >= after).equals(own["q_value"] <= 0.01)


def test_the_sentence_names_the_evidence_that_moved_the_match_in_its_unit(run):
    csms = run.csms[run.csms["fdrGroup"] == "heteromeric"]
    passes = csms["isTT"] & (csms["q_value"] <= 0.01)
    high = csms.index[passes][0]
    low = csms.index[csms["isTT"] & (csms["q_value"] > 0.01)][0]
    error = pd.Series(np.where(passes, 1.0, 12.0), csms.index)
    error[[high, low]] = [12.0, 20.0]
    links = pd.Series(0.0, csms.index).mask(csms.index == high, 3)
    csms = csms.assign(rp_predicted=csms["rp"] + error)
    features = pd.DataFrame(
        {"pair_rp_abs_error": error, "context_protein_pair_links": np.log1p(links)}
    )
    svm = LinearSvm(tuple(features), np.array([-0.1, 0.5]), 0.0)
    rows = pd.Index([high, low])
    said = evidence_sentences(replace(run, csms=csms), features, [svm], rows)
    assert said.to_dict() == {
        high: "It rose above the best decoys by “Other links of the protein pair” (3, against 0).",
        low: "It fell behind the accepted matches by RP (20 min from the prediction, against 1).",
    }
