"""What a match gains from the other matches."""

import numpy as np
import pandas as pd
import pytest

from xirtlike.fdr.competition import set_up_competition
from xirtlike.rescoring.blocks.block import BlockInput
from xirtlike.rescoring.blocks.context import context_block
from xirtlike.rescoring.confident import confident_single_peptides
from xirtlike.rescoring.settings import RescoringSettings
from xirtlike.simulate.matches import simulate_matches


@pytest.fixture(scope="module")
def matches():
    return simulate_matches(pairs=400, seed=1, self_share=0.5, proteins=100)[0]


def context(matches, q_value):
    competition = set_up_competition(matches)
    given = BlockInput(matches, competition, RescoringSettings())
    return context_block(given, q_value).features


def test_context_is_blind_to_the_decoy_flag(matches):
    q_value = set_up_competition(matches).match_q_values(matches["Score"])
    as_targets = matches.replace("REV_", "", regex=True).assign(
        Decoy1=False, Decoy2=False, isTT=True, isTD=False, isDD=False
    )
    features = context(matches, q_value)
    assert features[~matches["isTT"]].to_numpy().any()
    pd.testing.assert_frame_equal(features, context(as_targets, q_value))


def test_a_peptide_pair_does_not_support_itself(matches):
    competition = set_up_competition(matches)
    q_value = competition.match_q_values(matches["Score"])
    pair = competition.keys.sequence_pair
    accepted = (q_value <= 0.01) & ~competition.is_self
    its_rows = pair == np.bincount(pair[accepted]).argmax()
    without = context(matches, np.where(its_rows, 1, q_value))
    features = context(matches, q_value)
    pd.testing.assert_frame_equal(features[its_rows], without[its_rows])
    assert not features.equals(without)


def test_single_peptides_are_confident_by_their_own_kinds_decoys(matches):
    singles = matches[matches["isTT"]].drop_duplicates("PepSeq1")[:60]
    singles = singles.reset_index(drop=True).assign(
        PepSeq2="", LinkPos2=pd.NA, Score=np.arange(60, 0, -1.0)
    )
    singles.loc[:29, "LinkPos1"] = pd.NA  # 30 linear peptides, then 30 mono-links
    singles.loc[[10, 11, 12], ["isTT", "isTD", "Decoy1"]] = [False, True, True]
    confident = confident_single_peptides(singles, set_up_competition(singles), 0.01)
    # The mono-links have no decoy, so nothing shows that they are right.
    assert np.flatnonzero(confident).tolist() == list(range(10))
