"""Which matches stay out of the estimate, and why. No rule looks at the decoy flags."""

import numpy as np
import pandas as pd

from xirtlike.fdr.settings import FdrSettings
from xirtlike.matches import is_crosslink
from xirtlike.runtime.errors import InputError

NO_SCORE = "no score"
NOT_A_CROSSLINK = "not a crosslink"
NOT_THE_BEST = "not the best match of its spectrum"
CONSECUTIVE = "consecutive peptides"
NONCOVALENT = "non-covalent"

_SPECTRUM = ["run", "scan"]
_LINK = ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2"]


def exclusion_reasons(
    matches: pd.DataFrame, consecutive: np.ndarray, settings: FdrSettings
) -> pd.Series:
    """The column `excluded`.

    Args:
        matches: The table of matches. A reason of its own, in a column `excluded`,
            comes first.
        consecutive: Per match, whether its peptides follow one another in a protein.
        settings: Says which of the optional rules apply.

    Returns:
        The first reason that applies to each row, or "".
    """
    rules = {
        NOT_A_CROSSLINK: ~is_crosslink(matches),
        NO_SCORE: matches["Score"].isna().to_numpy(),
        NOT_THE_BEST: is_outranked(matches),
        CONSECUTIVE: consecutive & settings.exclude_consecutive,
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

    Args:
        matches: The table of matches. Every row competes, so that no runner-up is
            promoted when a better row is left out for another reason.
    """
    is_repeated = matches.duplicated(_SPECTRUM, keep=False)
    contested = np.flatnonzero(is_repeated & matches["scan"].notna())
    candidates = matches[_SPECTRUM + _LINK].iloc[contested]
    score = matches["Score"].to_numpy(float)[contested]
    # Engines tend to list targets first, so a tie goes to the simpler match and then
    # to a lot.
    lot = _hashed(candidates)
    second_lot = _hashed(matches["PSMID"].iloc[contested])
    order = np.lexsort((second_lot, lot, is_crosslink(candidates), -score))
    outranked = np.zeros(len(matches), bool)
    outranked[contested[order]] = candidates.iloc[order].duplicated(_SPECTRUM)
    return outranked


def _hashed(rows: pd.DataFrame | pd.Series) -> np.ndarray:
    return pd.util.hash_pandas_object(rows, index=False, categorize=False).to_numpy()


def _is_noncovalent(matches: pd.DataFrame) -> np.ndarray:
    if "noncovalent" not in matches:
        raise InputError(
            "fdr.exclude_noncovalent is on, but the matches have no column "
            "'noncovalent'. Give the csms.csv that `xirtlike noncovalent` writes, or "
            "switch the setting off."
        )
    flags = matches["noncovalent"].astype("str").str.strip().str.lower()
    return flags.isin(["true", "1", "1.0"]).to_numpy()
