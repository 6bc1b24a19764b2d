"""The true error of a finished search of simulated spectra."""

import pandas as pd

from xirtlike.matches import pair_keys

_SCORES = {"search score": "q_value_search", "rescored": "q_value"}


def true_errors(csms: pd.DataFrame, truth: pd.DataFrame, cut: float) -> pd.DataFrame:
    """Count the accepted target matches, and the wrong ones among them.

    Args:
        csms: The rescored matches.
        truth: What each spectrum is. A match is right if it names those two
            sequences, I counting as L.
        cut: The FDR at which matches are accepted.

    Returns:
        `accepted` and `wrong`, by `score` and `fdrGroup`.
    """
    real = truth[["run", "scan"]].assign(real_pair=pair_keys(truth))
    targets = csms[csms["isTT"]].merge(
        real, how="left", on=["run", "scan"], validate="many_to_one"
    )
    is_wrong = pair_keys(targets) != targets["real_pair"]
    rows = []
    for score, column in _SCORES.items():
        passes = targets[column] <= cut
        for group in ("self", "heteromeric"):
            is_accepted = passes & (targets["fdrGroup"] == group)
            wrong = is_wrong[is_accepted].sum()
            rows.append((score, group, is_accepted.sum(), wrong))
    return pd.DataFrame(rows, columns=["score", "fdrGroup", "accepted", "wrong"])
