"""The matches that retention is learned from."""

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.exclusions import NOT_A_CROSSLINK, is_outranked
from xirtlike.fdr.qvalues import TD, TT, best_q_values


def confident_crosslinks(
    competition: TargetDecoyCompetition, score: np.ndarray, fdr: float
) -> np.ndarray:
    """The targets that a score accepts at this FDR, self and heteromeric links apart."""
    return competition.is_target & (competition.match_q_values(score) <= fdr)


def confident_single_peptides(
    matches: pd.DataFrame, competition: TargetDecoyCompetition, fdr: float
) -> np.ndarray:
    """The linear, mono-linked and loop-linked targets that pass by their own kind's decoys.

    Args:
        matches: The table of matches.
        competition: Of that table.
        fdr: Decoys over targets, since one peptide is wrong in one way only.
    """
    confident = np.zeros(len(matches), bool)
    score = matches["Score"].to_numpy(float)
    single = (
        (competition.excluded == NOT_A_CROSSLINK)
        & (matches["PepSeq1"] != "")
        & ~np.isnan(score)
    )
    if not single.any():
        return confident
    single &= ~is_outranked(matches)
    linked_sites = matches[["LinkPos1", "LinkPos2"]].notna().sum(axis=1)
    for sites in range(3):
        rows = np.flatnonzero(single & (linked_sites == sites))
        is_target = competition.is_target[rows]
        if is_target.all():  # nothing says how many of them are wrong
            continue
        repeat_key = competition.keys.by_level["csms"][rows]
        q, _ = best_q_values(
            score[rows], np.where(is_target, TT, TD), repeat_key, competition.ratios
        )
        confident[rows] = is_target & (q <= fdr)
    return confident
