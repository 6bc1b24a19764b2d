import itertools

import numpy as np
import pytest

from xirtlike.chemistry.link_sites import site_columns, site_probabilities


def test_probabilities_are_those_of_trying_every_pair_of_sites():
    rng = np.random.default_rng(0)
    evidence = rng.normal(0, 2, (1, 2, 5))
    cost = rng.choice([0, 2.5, np.inf], (1, 2, 2, 5))
    joint = np.zeros((5, 5))
    for first, second, end in itertools.product(range(5), range(5), range(2)):
        value = evidence[0, 0, first] + evidence[0, 1, second]
        value -= cost[0, 0, end, first] + cost[0, 1, 1 - end, second]
        joint[first, second] += np.exp(value)
    joint /= joint.sum()
    expected = np.array([joint.sum(axis=1), joint.sum(axis=0)])
    assert site_probabilities(evidence, cost)[0] == pytest.approx(expected)


def test_candidates_are_the_likely_residues_and_the_reported_one():
    probabilities = np.array([[[0.01, 0.33, 0.66], [0.98, 0.02, 0]]] * 2)
    columns = site_columns(probabilities, np.array([[2, 3], [0, 0]]))
    assert columns["SiteCandidates1"].tolist() == ["3;2", ""]
    assert columns["SiteProbabilities1"].tolist() == ["0.660;0.330", ""]
    assert columns["SiteCandidates2"].tolist() == ["1;3", ""]
    assert columns["SiteProbability1"] == pytest.approx([0.33, np.nan], nan_ok=True)
    assert columns["SiteProbability2"][0] == 0


def test_a_pair_that_the_linker_cannot_join_has_no_probabilities():
    probabilities = site_probabilities(
        np.zeros((1, 2, 3)), np.full((1, 2, 2, 3), np.inf)
    )
    columns = site_columns(probabilities, np.array([[1, 1]]))
    assert (
        np.isnan(columns["SiteProbability1"][0]) and not columns["SiteCandidates1"][0]
    )
