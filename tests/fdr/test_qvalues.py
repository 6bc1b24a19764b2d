import numpy as np
import pytest

from xirtlike.fdr.qvalues import best_q_values


def q_values(score, decoys):
    return best_q_values(np.asarray(score, float), np.asarray(decoys))[0]


def test_a_case_worked_out_on_paper():
    # Running FDR: 0, 0, 1/2, 1/3, 1/4, 2/4, 1/4, 2/4, 3/4.
    q = q_values([9, 8, 7, 6, 5, 4, 3, 2, 1], [0, 0, 1, 0, 0, 1, 2, 1, 1])
    assert q == pytest.approx([0, 0, 1 / 4, 1 / 4, 1 / 4, 1 / 4, 1 / 4, 2 / 4, 3 / 4])


@pytest.mark.parametrize("decoys", [[0, 0, 1], [0, 1, 0]])
def test_tied_scores_stand_or_fall_together(decoys):
    assert q_values([2, 1, 1], decoys) == pytest.approx([0, 0.5, 0.5])


def test_q_values_lie_between_zero_and_one():
    assert q_values([3, 2, 1], [2, 0, 2]).tolist() == [0, 0, 0]
    assert q_values([3, 2, 1], [1, 1, 0]).tolist() == [1, 1, 1]


def test_a_missing_score_ranks_last_and_no_scores_give_none():
    assert q_values([np.nan, -5, np.nan], [1, 0, 0]) == pytest.approx([0.5, 0, 0.5])
    assert len(q_values([], [])) == 0


def test_repeats_inherit_by_their_score_and_do_not_dilute_the_decoys():
    score, decoys, keys = np.array([[9, 8, 7, 6, 5], [0, 0, 1, 0, 0], [0, 0, 1, 2, 0]])
    q, counted = best_q_values(score.astype(float), decoys, keys)
    assert q == pytest.approx([0, 0, 0.5, 0.5, 0.5])
    assert counted.tolist() == [True, False, True, True, False]
