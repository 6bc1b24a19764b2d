"""From matches to protein pairs: score the items, find q-values, pass on the best."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xirtlike.fdr.competition import HETEROMERIC, TargetDecoyCompetition
from xirtlike.fdr.items import LEVELS, best_of_each
from xirtlike.fdr.qvalues import best_q_values
from xirtlike.runtime.console import log

# Per higher level and match: the learned score of the item that the match belongs to.
ItemScores = Mapping[str, np.ndarray]

PICKED_LEVEL = "ppis"  # after rescoring

_BOOSTING_CUTS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3)


@dataclass(frozen=True)
class FdrLevel:
    """The items of one level and group. Arrays have one entry per item.

    Attributes:
        rows: The row, in the table of matches, of the item's best match.
        score: Higher is better.
        q: The lowest FDR at which the item is accepted, by counting decoys.
        counted: False for a repeat of a better match.
        matches: How many matches the item holds.
        parts: The rows that stand for the items below which passed the lower cut.
        floor: The zero of the scale on which squares are summed.
    """

    rows: np.ndarray
    score: np.ndarray
    q: np.ndarray
    counted: np.ndarray
    matches: np.ndarray
    parts: np.ndarray
    floor: float


def fdr_levels(
    competition: TargetDecoyCompetition,
    group: str,
    score: np.ndarray,
    learned: ItemScores | None = None,
) -> dict[str, FdrLevel]:
    """All four levels of one group, with any decoys that it borrows.

    Items that pass the lower cut feed the next level. Without `learned` scores, an item
    gets the root of the summed squares of its parts, as in xiFDR.
    """
    settings = competition.settings
    level = _match_level(competition, group, score)
    cuts = (settings.lower_cut,) * (len(LEVELS) - 1)
    if settings.boost and group == HETEROMERIC:
        cuts = _boosted_cuts(competition, level, learned)
        log.info(
            "Boosting cuts matches at %g, peptide pairs at %g and residue pairs at %g.",
            *cuts,
        )
    levels = {"csms": level}
    for name, cut in zip(LEVELS[1:], cuts, strict=True):
        level = _aggregate(competition, level, name, cut, learned)
        levels[name] = level
    return levels


def _match_level(
    competition: TargetDecoyCompetition, group: str, score: np.ndarray
) -> FdrLevel:
    rows = np.flatnonzero(competition.competitors[group])
    score = score[rows]
    decoy_class = competition.decoy_class[rows]
    repeat_key = competition.keys.by_level["csms"][rows]
    q, counted = best_q_values(score, decoy_class, repeat_key, competition.ratios)
    matches = np.ones(len(rows), int)
    return FdrLevel(rows, score, q, counted, matches, parts=rows[:0], floor=0.0)


def _aggregate(
    competition: TargetDecoyCompetition,
    below: FdrLevel,
    name: str,
    cut: float,
    learned: ItemScores | None,
) -> FdrLevel:
    """The items of the level `name`, made of those below that pass `cut`."""
    keys = competition.keys
    passed = below.q <= cut
    if name == "residue_pairs":
        passed &= keys.reaches_proteins[below.rows]
    part_rows = below.rows[passed]
    part_score = below.score[passed]
    item, _ = pd.factorize(keys.by_level[name][part_rows])
    best_part = best_of_each(item, part_score)
    rows = part_rows[best_part]
    matches = np.bincount(item, below.matches[passed]).astype(int)
    # Squaring would turn the worst negative score into the best, so squares count from
    # the lowest.
    floor = float(part_score[np.isfinite(part_score)].min(initial=below.floor))

    if learned is not None:
        score = learned[name][rows]
    elif name in keys.uneven_levels:
        # Targets would add up while decoys without a place cannot.
        score = part_score[best_part]
    else:
        height = np.where(below.counted[passed], part_score - floor, 0)
        score = floor + _root_of_summed_squares(item, height)

    if learned is not None and name == PICKED_LEVEL:
        # Picking: of a protein pair and its own decoy versions, only the best stays.
        picked = best_of_each(keys.fused_pair[rows], score)
        rows = rows[picked]
        score = score[picked]
        matches = matches[picked]
    decoy_class = competition.decoy_class[rows]
    q, counted = best_q_values(score, decoy_class, ratios=competition.ratios)
    return FdrLevel(rows, score, q, counted, matches, part_rows, floor)


def _root_of_summed_squares(item: np.ndarray, height: np.ndarray) -> np.ndarray:
    squares = np.nan_to_num(height).clip(0, 1e150) ** 2
    root = np.sqrt(np.bincount(item, squares))
    # Twelve digits: a tie must not depend on the order of the sum.
    mantissa, exponent = np.frexp(root)
    return np.ldexp(np.round(mantissa * 2.0**40), exponent - 40)


def _boosted_cuts(
    competition: TargetDecoyCompetition, matches: FdrLevel, learned: ItemScores | None
) -> tuple[float, ...]:
    """The lower cuts that accept most protein pairs. On a tie, `lower_cut` stays."""
    settings = competition.settings
    grid = list(dict.fromkeys((settings.lower_cut, *_BOOSTING_CUTS)))
    is_target = competition.is_target

    def outcomes(
        level: FdrLevel, cuts: tuple[float, ...]
    ) -> Iterator[tuple[int, tuple[float, ...]]]:
        if len(cuts) == len(LEVELS) - 1:
            accepted = is_target[level.rows] & (level.q <= settings.cut)
            yield int(accepted.sum()), cuts
            return
        for cut in grid:
            above = _aggregate(competition, level, LEVELS[len(cuts) + 1], cut, learned)
            yield from outcomes(above, (*cuts, cut))

    _, best_cuts = max(outcomes(matches, ()), key=lambda outcome: outcome[0])
    return best_cuts
