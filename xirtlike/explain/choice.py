"""Which matches to explain."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from xirtlike.matches import pair_keys
from xirtlike.runtime.errors import InputError

MAX_NAMED = 20


def named_matches(csms: pd.DataFrame, psms: Sequence[str], place: str) -> pd.DataFrame:
    """Find the matches that the user named.

    Args:
        csms: All matches.
        psms: Values of `PSMID`.
        place: Where the matches come from, for a message.

    Returns:
        Their rows, in the order given, each once.

    Raises:
        InputError: One is unknown, or there are more than `MAX_NAMED`.
    """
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
    """Choose examples where the user named none.

    Args:
        csms: All matches.
        cut: The run's FDR; None for a run of `train`.

    Returns:
        Of the matches that the rescoring gained, and of those that it lost, the one
        with the median SVM score. If there are none, one accepted match.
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
    """Draw a sample of the accepted peptide pairs; of any targets if none is accepted.

    Args:
        csms: All matches.
        cut: The run's FDR. A run of `train` has none, and marks its matches as
            `confident` instead.
        most: The size of the sample.
        seed: Fixes the sample.

    Returns:
        One match of each pair.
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
    """Draw rows at random, and keep them in the table's order.

    Args:
        table: To draw from.
        most: How many rows.
        seed: Fixes the sample.
    """
    rng = np.random.default_rng(seed)
    rows = rng.permutation(len(table))[:most]
    return table.iloc[np.sort(rows)]
