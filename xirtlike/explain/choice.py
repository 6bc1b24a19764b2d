"""Which matches to explain."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xirtlike.matches import pair_keys
from xirtlike.runtime.errors import InputError

MAX_NAMED = 20


def named_matches(csms: pd.DataFrame, psms: Sequence[str], place: str) -> pd.DataFrame:
    """The rows of the matches that the user named, in that order, each once."""
    wanted = list(dict.fromkeys(psm.strip() for psm in psms))
    if len(wanted) > MAX_NAMED:
        raise InputError(
            f"{len(wanted)} matches are named, but the report draws at most "
            f"{MAX_NAMED}. Name fewer."
        )
    rows = pd.Index(csms["PSMID"]).get_indexer(wanted)
    if (rows < 0).any():
        unknown = wanted[rows.argmin()]
        example = csms["PSMID"].iloc[0]
        raise InputError(
            f"{place} has no PSMID '{unknown}'. "
            f"Give --psm a value of that column, such as '{example}'."
        )
    return csms.iloc[rows]


def example_matches(csms: pd.DataFrame, cut: float | None) -> pd.DataFrame:
    """Of the gained and of the lost matches, the one with the median SVM score.

    If there are none, one accepted match. A run of `train` has no `cut`.
    """
    examples = []
    if cut is not None and "svm" in csms:
        before = csms["isTT"] & (csms["q_value_search"] <= cut)
        after = csms["isTT"] & (csms["q_value"] <= cut)
        gained = after & ~before
        lost = before & ~after
        for changed in (gained, lost):
            scores = csms["svm"][changed].sort_values()
            middle = len(scores) // 2
            if len(scores):
                examples.append(scores.index[middle])
    if examples:
        return csms.loc[examples]
    return confident_pairs(csms, cut, most=1, seed=0)


def confident_pairs(
    csms: pd.DataFrame, cut: float | None, most: int, seed: int
) -> pd.DataFrame:
    """One match each of a sample of the accepted pairs; of any targets if none is.

    A run of `train` has no `cut`, and marks its matches as `confident` instead.
    """
    if cut is None:
        is_accepted = csms["confident"]
    else:
        passes = csms["q_value"] <= cut
        is_accepted = csms["isTT"] & passes
    if not is_accepted.any():
        is_accepted = csms["isTT"] & (csms["PepSeq1"] != "")
    matches = csms[is_accepted]
    is_repeat = pair_keys(matches).duplicated()
    return sampled(matches[~is_repeat], most, seed)


def sampled(table: pd.DataFrame, most: int, seed: int) -> pd.DataFrame:
    """Draw rows at random, and keep them in the table's order."""
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(table))[:most]
    return table.iloc[np.sort(rows)]
