"""The matches that retention is learned from."""

import re

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import TargetDecoyCompetition
from xirtlike.fdr.exclusions import NOT_A_CROSSLINK, is_outranked
from xirtlike.fdr.qvalues import TD, TT, best_q_values
from xirtlike.formats.text.cells import as_text
from xirtlike.formats.text.numbers import plain_numbers
from xirtlike.runtime.console import log

# How engines name a match's own error rate. Ours get `input_` in front when read again.
_STATED_FDR = re.compile(r"(input.?)?([cp]sm.?)?(fdr|q.?val(ue)?)", re.IGNORECASE)


def confident_without_decoys(matches: pd.DataFrame, fdr: float) -> np.ndarray:
    """A mask of the targets within the FDR that the table states; all, if it has none."""
    targets = (matches["isTT"] & (matches["PepSeq1"] != "")).to_numpy()
    for name in filter(_STATED_FDR.fullmatch, matches.columns):
        stated = plain_numbers(as_text(matches[name]))
        if stated is None or not np.isfinite(stated[targets]).any():
            continue
        is_percent = np.nanmax(stated) > 1
        confident = targets & (stated <= (100 * fdr if is_percent else fdr))
        log.info(
            "There are no scored decoys, so the column '%s' chooses what to learn "
            "from: %d of %d matches are within %g%% FDR (retention.training_fdr).",
            name,
            confident.sum(),
            targets.sum(),
            100 * fdr,
        )
        return confident
    log.info("There are no scored decoys, so the table is taken as already filtered.")
    return targets


def confident_crosslinks(
    competition: TargetDecoyCompetition, score: np.ndarray, fdr: float
) -> np.ndarray:
    """A mask of the targets that a score accepts, self and heteromeric links apart."""
    q_value = competition.match_q_values(score)
    return competition.is_target & (q_value <= fdr)


def confident_single_peptides(
    matches: pd.DataFrame, competition: TargetDecoyCompetition, fdr: float
) -> np.ndarray:
    """A mask of the linear, mono- and loop-linked targets that their own decoys pass.

    The FDR is decoys over targets, since one peptide is wrong in one way only.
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
