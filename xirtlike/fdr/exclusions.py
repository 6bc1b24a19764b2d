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


def exclusion_reasons(
    matches: pd.DataFrame, consecutive: np.ndarray, settings: FdrSettings
) -> pd.Series:
    """The column `excluded`.

    Args:
        matches: The table of matches. A reason of its own, in a column `excluded`, comes first.
        consecutive: Per match, whether its peptides follow one another in a protein.
        settings: Says which of the optional rules apply.

    Returns:
        The first reason that applies to each row, or "".
    """
    nowhere = np.zeros(len(matches), bool)
    rules = {
        NOT_A_CROSSLINK: ~is_crosslink(matches),
        NO_SCORE: matches["Score"].isna().to_numpy(),
        NOT_THE_BEST: is_outranked(matches),
        CONSECUTIVE: consecutive if settings.exclude_consecutive else nowhere,
        NONCOVALENT: _is_noncovalent(matches)
        if settings.exclude_noncovalent
        else nowhere,
    }
    texts = ["", *rules]
    first_rule = np.select(list(rules.values()), range(1, len(texts)), default=0)
    reasons = pd.Series(pd.array(texts, "str").take(first_rule), matches.index)
    if "excluded" not in matches:
        return reasons
    given = matches["excluded"].astype("str").fillna("").str.strip()
    return reasons.where(given.isin(texts), given)


def is_outranked(matches: pd.DataFrame) -> np.ndarray:
    """Whether each row's spectrum has a better match. Every row competes, so no runner-up is promoted."""
    shares_spectrum = (
        matches.duplicated(_SPECTRUM, keep=False) & matches["scan"].notna()
    )
    contested = np.flatnonzero(shares_spectrum)
    candidates = matches[
        [*_SPECTRUM, "PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2"]
    ].iloc[contested]
    score = matches["Score"].to_numpy(float)[contested]
    # Engines tend to list targets first, so a tie goes to the simpler match and then to a lot.
    lot = pd.util.hash_pandas_object(candidates, index=False).to_numpy()
    identifiers = matches["PSMID"].iloc[contested]
    second_lot = pd.util.hash_pandas_object(
        identifiers, index=False, categorize=False
    ).to_numpy()
    order = np.lexsort((second_lot, lot, is_crosslink(candidates), -score))
    outranked = np.zeros(len(matches), bool)
    outranked[contested[order]] = candidates.iloc[order].duplicated(_SPECTRUM)
    return outranked


def _is_noncovalent(matches: pd.DataFrame) -> np.ndarray:
    if "noncovalent" not in matches:
        raise InputError(
            "fdr.exclude_noncovalent is on, but the matches have no column 'noncovalent'. "
            "Give the csms.csv that `xirtlike noncovalent` writes, or switch the setting off."
        )
    flags = matches["noncovalent"].astype("str").str.strip().str.lower()
    return flags.isin(["true", "1", "1.0"]).to_numpy()
