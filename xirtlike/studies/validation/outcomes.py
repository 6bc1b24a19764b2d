"""Whether each check confirms a result, contradicts it, or has too little to go by."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from xirtlike.studies.validation.checked_links import side_shares
from xirtlike.studies.validation.distances import Distances
from xirtlike.studies.validation.entrapment import Entrapment
from xirtlike.studies.validation.known import Overlap

Outcome = Literal["failed", "caution", "passed", "note"]  # a note decides nothing

_FEWEST_MEASURED_LINKS = 10


@dataclass(frozen=True)
class EntrapmentOutcome:
    """What the entrapment says of the FDR that was claimed.

    Attributes:
        outcome: `failed` or `caution` if an interval lies wholly above twice the cut,
            or above the cut.
        deciding: The row of the estimates that the outcome rests on; None if no link is
            accepted.
        highest: A row with a higher estimate, if the check passed and there is one.
    """

    outcome: Outcome
    deciding: pd.Series | None = None
    highest: pd.Series | None = None


@dataclass(frozen=True)
class DistanceOutcome:
    """What a structure says of the accepted links.

    Attributes:
        outcome: `caution` unless three quarters are within the limit, and more than by
            chance.
        measured: How many links have both residues in the structure.
        within: How many of them are within the limit.
        chance: The share of random pairs within it; NaN if there are none.
    """

    outcome: Outcome
    measured: int
    within: int
    chance: float


def judge_entrapment(entrapment: Entrapment, cut: float) -> EntrapmentOutcome:
    """Compare the error by entrapment with the FDR claimed, at every level."""
    estimates = entrapment.estimates
    is_at_cut = (estimates["fdr"] == cut) & (estimates["side"] == "after")
    has_links = estimates["accepted"] > 0
    estimates = estimates[is_at_cut & has_links].reset_index(drop=True)
    if estimates.empty:
        return EntrapmentOutcome("note")
    worst = estimates.loc[estimates["low"].idxmax()]
    if worst["low"] > 2 * cut:
        return EntrapmentOutcome("failed", worst)
    if worst["low"] > cut:
        return EntrapmentOutcome("caution", worst)

    # Entrapment misses most wrong self links, so heteromeric ones say more.
    heteromeric = estimates[estimates["group"] == "heteromeric"]
    if not heteromeric.empty:
        estimates = heteromeric
    lowest_level = estimates.iloc[0]
    if lowest_level["high"] > 3 * cut:
        return EntrapmentOutcome("note", lowest_level)
    highest = estimates.loc[estimates["estimate"].idxmax()]
    is_higher = highest["estimate"] > lowest_level["estimate"]
    return EntrapmentOutcome("passed", lowest_level, highest if is_higher else None)


def judge_distances(distances: Distances) -> DistanceOutcome:
    """Compare the lengths of the accepted links with those of random pairs."""
    links = distances.links.dropna(subset="distance")
    within, measured = side_shares(links, "within")["after"]
    if not measured or not len(distances.random):
        return DistanceOutcome("note", measured, within, math.nan)
    chance = float(np.mean(distances.random <= distances.limit))
    outcome: Outcome = "passed"
    if measured < _FEWEST_MEASURED_LINKS or chance > 0.8:
        outcome = "note"
    elif distances.p_value > 0.05 or within < 0.75 * measured:
        outcome = "caution"
    return DistanceOutcome(outcome, measured, within, chance)


def judge_overlap(overlap: Overlap) -> Outcome:
    """`passed` if the known pairs exceed chance by three standard deviations."""
    known, accepted = side_shares(overlap.pairs, "known")["after"]
    expected = overlap.chance * accepted
    deviation = math.sqrt(expected + 1)
    return "passed" if known > expected + 3 * deviation else "note"
