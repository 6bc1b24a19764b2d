"""Which matches stay out of the estimate, and why. No rule looks at the decoy flags."""

import numpy as np
import pandas as pd

from xirtlike.fdr.settings import FdrSettings
from xirtlike.matches import (
    is_crosslink,
    numbers_of,
    pair_hashes,
    worse_peptide_fragments,
)
from xirtlike.runtime.errors import InputError

NO_SCORE = "no score"
NOT_A_CROSSLINK = "not a crosslink"
NOT_THE_BEST = "not the best match of its spectrum"
CONSECUTIVE = "consecutive peptides"
FEW_FRAGMENTS = "too few fragments"
NONCOVALENT = "non-covalent"

_SPECTRUM = ["run", "scan"]
# Consecutive peptides stay if their spectrum favours the crosslink a hundred to one.
_TELLING_DELTA = np.log(100)


def exclusion_reasons(
    matches: pd.DataFrame, consecutive: np.ndarray, settings: FdrSettings
) -> pd.Series:
    """The column `excluded`: the first reason that applies to each row, or "".

    A reason that the table brings, in a column of that name, comes first.
    """
    is_told_apart = numbers_of(matches, "ConsecutiveDelta") >= _TELLING_DELTA
    may_be_one_peptide = consecutive & ~is_told_apart
    rules = {
        NOT_A_CROSSLINK: ~is_crosslink(matches),
        NO_SCORE: matches["Score"].isna().to_numpy(),
        NOT_THE_BEST: is_outranked(matches),
        CONSECUTIVE: may_be_one_peptide & settings.exclude_consecutive,
        FEW_FRAGMENTS: lacks_fragments(matches, settings.min_fragments),
        NONCOVALENT: np.zeros(len(matches), bool),
    }
    if settings.exclude_noncovalent:
        rules[NONCOVALENT] = _is_noncovalent(matches)
    texts = ["", *rules]
    first_rule = np.select(list(rules.values()), range(1, len(texts)), default=0)
    reasons = pd.Series(pd.array(texts, "str").take(first_rule), matches.index)
    if "excluded" not in matches:
        return reasons
    given = matches["excluded"].astype("str").fillna("").str.strip()
    return reasons.where(given.isin(texts), given)


def is_outranked(matches: pd.DataFrame) -> np.ndarray:
    """Whether each row's spectrum has a better match.

    Every row competes, so that no runner-up is promoted when a better row is left out
    for another reason.
    """
    is_repeated = matches.duplicated(_SPECTRUM, keep=False)
    contested = np.flatnonzero(is_repeated & matches["scan"].notna())
    candidates = matches.iloc[contested]
    # Engines tend to list targets first, so a tie goes to the simpler match and then
    # to a lot, which no file name or order of the peptides can change.
    lot = pair_hashes(candidates, ["PepSeq", "LinkPos"])
    second_lot = pair_hashes(candidates, ["Protein", "PepPos", "Decoy"])
    score = candidates["Score"].to_numpy(float)
    order = np.lexsort((second_lot, lot, is_crosslink(candidates), -score))
    outranked = np.zeros(len(matches), bool)
    outranked[contested[order]] = candidates[_SPECTRUM].iloc[order].duplicated()
    return outranked


def lacks_fragments(matches: pd.DataFrame, fewest: int) -> np.ndarray:
    """Whether each row has a peptide with fewer fragments. An unknown number passes."""
    fragments = worse_peptide_fragments(matches)
    if fewest and len(matches) and np.isnan(fragments).all():
        raise InputError(
            "fdr.min_fragments is set, but the matches do not say how many fragments "
            "each peptide has (the columns PepFragments1 and PepFragments2). Map the "
            "engine's columns under input.columns, or set it to 0."
        )
    return fragments < fewest


def _is_noncovalent(matches: pd.DataFrame) -> np.ndarray:
    if "noncovalent" not in matches:
        raise InputError(
            "fdr.exclude_noncovalent is on, but the matches have no column "
            "'noncovalent'. Give the csms.csv that `xirtlike noncovalent` writes, or "
            "switch the setting off."
        )
    flags = matches["noncovalent"].astype("str").str.strip().str.lower()
    return flags.isin(["true", "1", "1.0"]).to_numpy()
