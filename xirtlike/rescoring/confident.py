"""The matches that retention is learned from."""

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.exclusions import NOT_A_CROSSLINK, is_outranked
from xirtlike.fdr.qvalues import TD, TT, best_q_values


def confident_crosslinks(
    competition: TargetDecoyCompetition, score: np.ndarray, fdr: float
) -> np.ndarray:
    """A mask of the targets that a score accepts, self and heteromeric links apart.

    Args:
        competition: Of the table.
        score: Of each match.
        fdr: At which they are accepted.
    """
    q_value = competition.match_q_values(score)
    return competition.is_target & (q_value <= fdr)


def confident_single_peptides(
    matches: pd.DataFrame, competition: TargetDecoyCompetition, fdr: float
) -> np.ndarray:
    """A mask of the linear, mono- and loop-linked targets that their own decoys pass.

    Args:
        matches: The table of matches.
        competition: Of that table.
        fdr: Decoys over targets, since one peptide is wrong in one way only.
    """
    confident = np.zeros(len(matches), bool)
    score = matches["Score"].to_numpy(float)
    is_single = competition.excluded == NOT_A_CROSSLINK
    is_usable = is_single & (matches["PepSeq1"] != "") & ~np.isnan(score)
    if not is_usable.any():
        return confident
    is_usable &= ~is_outranked(matches)

    linked_sites = matches[["LinkPos1", "LinkPos2"]].notna().sum(axis=1)
    for sites in range(3):
        rows = np.flatnonzero(is_usable & (linked_sites == sites))
        is_target = competition.is_target[rows]
        if is_target.all():  # nothing says how many of them are wrong
            continue
        decoy_class = np.where(is_target, TT, TD)
        repeat_key = competition.keys.by_level["csms"][rows]
        q, _ = best_q_values(score[rows], decoy_class, repeat_key, competition.ratios)
        confident[rows] = is_target & (q <= fdr)
    return confident
