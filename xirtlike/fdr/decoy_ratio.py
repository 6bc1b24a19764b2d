"""How many decoys the search had for each target."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from xirtlike.fdr.qvalues import DD, ONE_DECOY_EACH, TD, TT, DecoyRatios, count_classes
from xirtlike.matches import numbers_of
from xirtlike.runtime.errors import InputError

_SIGNIFICANT = 4.0  # standard deviations


def stated_decoy_ratio(matches: pd.DataFrame) -> float | None:
    """What the column `DecoysPerTarget` says, which our search and our exports write."""
    stated = numbers_of(matches, "DecoysPerTarget")
    if not (stated > 0).any():
        return None
    return one_decoy_ratio(np.unique(np.where(stated > 0, stated, 1)).tolist())


def one_decoy_ratio(searched: Iterable[float]) -> float:
    """Refuse to count the decoys of searches with different ratios together."""
    ratios = sorted(set(searched))
    if len(ratios) > 1:
        raise InputError(
            f"The results come from searches with {ratios[0]:g} and with "
            f"{ratios[-1]:g} decoys per target, so their decoys cannot be counted "
            "together. Search the files together, or with the same "
            "search.decoys_per_target."
        )
    return ratios[0]


def decoy_ratios(declared: float | None, detected: int) -> DecoyRatios:
    """The numbers of decoys per target to allow for.

    A score that was trained against decoys also piles them up at its low end. So a
    ratio that was only detected may raise the estimate of the FDR, but never lower it.
    """
    if declared is not None:
        return (declared,)
    return ONE_DECOY_EACH if detected == 1 else (1.0, float(detected))


def detect_decoy_ratio(score: np.ndarray, decoy_class: np.ndarray) -> int:
    """Read k off the lower half of the peptide pairs; 1 unless the counts rule that out.

    Matches with two wrong peptides have TT : TD : DD = 1 : 2k : k², and those with one
    have 1 : k : 0.
    """
    if not len(score):
        return 1
    lower_half = score <= np.median(score)
    counts = count_classes(decoy_class[lower_half]).astype(float)
    tt = counts[TT]
    td = counts[TD]
    dd = counts[DD]
    too_many_dd = dd - tt > _SIGNIFICANT * math.sqrt(dd + tt)
    too_many_td = td - dd - tt > _SIGNIFICANT * math.sqrt(tt + td + dd)
    if not (too_many_dd or too_many_td) or not td:
        return 1
    # Any mixture of the two kinds of match solves TT k² − TD k + DD = 0.
    discriminant = td**2 - 4 * tt * dd
    noise = math.sqrt(4 * td**3 + 16 * tt * dd * (tt + dd))
    if tt and discriminant > 2 * noise:
        root = (td + math.sqrt(discriminant)) / (2 * tt)
        return round(root)
    # Nearly all peptides are wrong, and counting them is far less noisy than the root.
    decoy_peptides = td + 2 * dd
    target_peptides = td + 2 * tt
    return max(round(decoy_peptides / target_peptides), 1)
