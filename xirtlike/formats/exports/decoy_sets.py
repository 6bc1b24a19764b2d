"""Decoys for the tools that take one decoy per target for granted."""

import pandas as pd

from xirtlike.formats.exports.common import DECOY_RATIO
from xirtlike.runtime.console import log

# Our search calls its first set of decoys REV_P1, and the others DECOY2_P1, DECOY3_P1.
_LATER = r"DECOY(?:[2-9]|[1-9]\d+)_[^;]*"
_ONLY_LATER_SETS = f"{_LATER}(?:;{_LATER})*"


def with_one_decoy_each(matches: pd.DataFrame, ratio: float, tool: str) -> pd.DataFrame:
    """Keep only the first set of decoys, which makes the tool's count right.

    A wrong match falls on the targets as often as on any one set of decoys.

    Returns:
        The rows, numbered anew. Unless the search had one decoy per target, the column
        `DECOY_RATIO` says how many these rows have.
    """
    if ratio == 1:
        return matches
    is_later = pd.Series(False, matches.index)
    for side in "12":
        is_later |= matches[f"Protein{side}"].str.fullmatch(_ONLY_LATER_SETS)
    if not is_later.any():
        log.warning(
            "The search had %g decoys per target, but %s assumes one. Do not use its "
            "FDR, which can be too high or too low.",
            ratio,
            tool,
        )
        return matches.assign(**{DECOY_RATIO: ratio})
    log.warning(
        "The search had %g decoys per target, but %s assumes one. So that its FDR "
        "holds, only the first set is written, and %d decoy matches are left out.",
        ratio,
        tool,
        is_later.sum(),
    )
    return matches[~is_later].reset_index(drop=True).assign(**{DECOY_RATIO: 1})


def ratio_columns(matches: pd.DataFrame, ratio: float) -> dict[str, pd.Series]:
    """The ratio of the rows of `with_one_decoy_each`, and that of the search."""
    if ratio == 1:
        return {}
    searched = pd.Series(ratio, matches.index)
    return {DECOY_RATIO: matches[DECOY_RATIO], f"Searched{DECOY_RATIO}": searched}
