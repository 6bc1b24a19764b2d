"""The true error of a finished search of simulated spectra."""

import pandas as pd

from xirtlike.matches import pair_keys

_SCORES = {"search score": "q_value_search", "rescored": "q_value"}


def true_errors(csms: pd.DataFrame, truth: pd.DataFrame, cut: float) -> pd.DataFrame:
    """Accepted target matches and the wrong ones among them, by score and group.

    A match is right if it names the spectrum's two sequences, I counting as L.
    """
    real = truth[["run", "scan"]].assign(real_pair=pair_keys(truth))
    targets = csms[csms["isTT"]].merge(
        real, how="left", on=["run", "scan"], validate="many_to_one"
    )
    wrong = pair_keys(targets) != targets["real_pair"]
    rows = []
    for score, column in _SCORES.items():
        for group in ("self", "heteromeric"):
            accepted = (targets[column] <= cut) & (targets["fdrGroup"] == group)
            rows.append((score, group, accepted.sum(), wrong[accepted].sum()))
    return pd.DataFrame(rows, columns=["score", "fdrGroup", "accepted", "wrong"])
