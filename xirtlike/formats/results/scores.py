"""Which way a score runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

_SMALLEST_E_VALUE = 1e-300
_MOST_ROWS = 100_000  # more change no verdict


@dataclass(frozen=True)
class DecoyAdvantage:
    """How decoys rank against targets.

    Attributes:
        chance: That a decoy scores higher than a target. A sound score gives at most
            0.5.
        significance: How many standard errors that lies above 0.5.
    """

    chance: float = 0.5
    significance: float = 0.0


def higher_is_better(scores: pd.Series) -> pd.Series:
    """E-values become their negative logarithm; scores below 0, their negative."""
    if scores.min() >= 0:
        scores = np.log10(scores.clip(lower=_SMALLEST_E_VALUE))
    return 0.0 - scores  # unlike -scores, this gives no negative zero


def decoy_advantage(scores: pd.Series, is_decoy: pd.Series) -> DecoyAdvantage:
    """Compare the scores of decoys and targets by Mann and Whitney's test."""
    rows = np.flatnonzero(scores.notna())
    rows = rows[:: len(rows) // _MOST_ROWS + 1]
    ranks = scores.iloc[rows].rank().to_numpy()
    decoy_ranks = ranks[is_decoy.to_numpy(bool)[rows]]
    decoys = len(decoy_ranks)
    pairs = decoys * (len(rows) - decoys)
    if not pairs:
        return DecoyAdvantage()
    lowest_sum = decoys * (decoys + 1) / 2
    wins = decoy_ranks.sum() - lowest_sum
    chance = wins / pairs
    variance = (len(rows) + 1) / (12 * pairs)
    standard_error = np.sqrt(variance)
    return DecoyAdvantage(chance, (chance - 0.5) / standard_error)
