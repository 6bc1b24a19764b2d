"""The competition of targets and decoys at four levels, self and heteromeric links apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xirtlike.fdr.aggregation import LEVELS, Aggregation, FdrLevel
from xirtlike.fdr.boosting import boosted_cuts
from xirtlike.fdr.cautions import warn_of_missing_places, warn_of_twins, warn_of_weak_estimates
from xirtlike.fdr.exclusions import exclusions
from xirtlike.fdr.level_tables import level_table
from xirtlike.fdr.protein_positions import ProteinPositions, locate_peptides
from xirtlike.fdr.settings import FdrSettings
from xirtlike.matches import decoy_count
from xirtlike.runtime.console import log

SELF, HETEROMERIC = GROUPS = ("self", "heteromeric")

Climbs = dict[str, dict[str, FdrLevel]]  # by group, then by level


@dataclass(frozen=True)
class Levels:
    csms: pd.DataFrame  # columns to add to the table of matches
    peptide_pairs: pd.DataFrame
    residue_pairs: pd.DataFrame
    ppis: pd.DataFrame
    counts: dict[str, Any]  # accepted at the cut: level, before or after, group, TT or TD or DD


class TargetDecoyCompetition:
    """Does once all that needs no new score, so that many scores can be tried on one table."""

    def __init__(self, matches: pd.DataFrame, settings: FdrSettings | None = None) -> None:
        self._matches, self._settings = matches, settings or FdrSettings()
        placement = locate_peptides(matches)
        is_self, unsure = _self_links(matches, placement)
        self.excluded = exclusions(matches, placement.consecutive, self._settings)
        self.group = pd.Series(pd.array(GROUPS, "str").take(np.where(is_self, 0, 1)), matches.index)
        used = (self.excluded == "").to_numpy()
        self._ladder = Aggregation(matches, placement, is_self, used)
        self._unsure = unsure & used
        self._members = {SELF: used & is_self, HETEROMERIC: used & ~is_self}
        # A decoy of unknown group is listed as heteromeric and counts against the self links too.
        self._rivals = {
            **self._members,
            SELF: self._members[SELF] | (self._unsure & (self._ladder.decoys > 0)),
        }

    @property
    def groups_are_known(self) -> bool:
        """False where decoys that name no protein count against both groups."""
        return not self._unsure.any()

    def match_q_values(self, score: ArrayLike, rows: ArrayLike | None = None) -> np.ndarray:
        """A q-value for each row of the table; NaN where excluded or outside the boolean mask `rows`."""
        scores, q = np.asarray(score, float), np.full(len(self._matches), np.nan)
        for group, rivals in self._rivals.items():
            taking_part = rivals if rows is None else rivals & np.asarray(rows, bool)
            rung = self._own(group, self._ladder.first(scores, np.flatnonzero(taking_part)))
            q[rung.rows] = rung.q
        return q

    def levels(self, search_score: ArrayLike, rescored: ArrayLike | None = None) -> Levels:
        """All four levels before and after rescoring. Logs a warning where the estimate is weak."""
        before = self._climb(search_score)
        after = before if rescored is None else self._climb(rescored)
        self._tell_of_exclusions()
        self._warn(after)
        csms = pd.DataFrame(index=self._matches.index)
        for column, climbs in (("q_value", after), ("q_value_search", before)):
            q = np.full(len(csms), np.nan)
            for rung in self._rungs(climbs, "csms"):
                q[rung.rows] = rung.q
            csms[column] = q
        tables, counts = {}, {}
        for level in LEVELS:
            sides = [self._rungs(climbs, level) for climbs in (before, after)]
            counts[level] = dict(zip(("before", "after"), map(self._accepted, sides), strict=True))
            if level != "csms":
                tables[level] = level_table(self._matches, self.group, self._ladder, level, sides)
        return Levels(csms.assign(fdrGroup=self.group, excluded=self.excluded), **tables, counts=counts)

    def _climb(self, score: ArrayLike) -> Climbs:
        climbs = {}
        for group, rivals in self._rivals.items():
            first = self._ladder.first(np.asarray(score, float), np.flatnonzero(rivals))
            cuts: tuple[float, ...] = (self._settings.lower_cut,) * 3
            if self._settings.boost and group == HETEROMERIC:
                cuts = boosted_cuts(self._ladder, first, self._settings)
                log.info("Boosting cuts matches at %g, peptide pairs at %g and residue pairs at %g.", *cuts)
            climbs[group] = self._ladder.climb(first, cuts)
        return climbs

    def _own(self, group: str, rung: FdrLevel) -> FdrLevel:
        """Without the decoys that the group only borrowed."""
        own = self._members[group][rung.rows]
        arrays = (rung.rows, rung.score, rung.q, rung.counted, rung.matches)
        rows, score, q, counted, matches = (array[own] for array in arrays)
        return FdrLevel(rows, score, q, counted, matches, rung.floor)

    def _rungs(self, climbs: Climbs, level: str) -> list[FdrLevel]:
        return [self._own(group, climbs[group][level]) for group in GROUPS]

    def _accepted(self, rungs: list[FdrLevel]) -> dict[str, dict[str, int]]:
        tallies = {
            group: np.bincount(self._ladder.decoys[rung.rows[rung.q <= self._settings.cut]], minlength=3)
            for group, rung in zip(GROUPS, rungs, strict=True)
        }
        tallies["all"] = tallies[SELF] + tallies[HETEROMERIC]
        return {
            group: dict(zip(("TT", "TD", "DD"), tally.tolist(), strict=True))
            for group, tally in tallies.items()
        }

    def _tell_of_exclusions(self) -> None:
        reasons = self.excluded[self.excluded != ""].value_counts()
        if len(reasons):
            listed = "; ".join(f"{reason}, {count:,}" for reason, count in reasons.head(6).items())
            log.info("Rows left out of the FDR (see the column `excluded`): %s.", listed)

    def _warn(self, climbs: Climbs) -> None:
        decoys = self._ladder.decoys
        used = self._members[SELF] | self._members[HETEROMERIC]
        warn_of_missing_places(
            self._unsure[used], self._members[SELF][used], decoys[used], self._ladder.uneven
        )
        for group in GROUPS:
            if (self._members[group] & (decoys == 0)).any():
                warn_of_weak_estimates(group, climbs[group], decoys, self._settings.cut)
        warn_of_twins(climbs[SELF]["csms"], decoys, _twins(self._matches), self._settings.cut)
        if self._settings.boost:
            log.warning(
                "Boosting chose the lower cuts by their outcome, so the FDR of heteromeric protein pairs "
                "is understated. Say so when you publish them."
            )


def _self_links(matches: pd.DataFrame, placement: ProteinPositions) -> tuple[np.ndarray, np.ndarray]:
    """Which matches are self links, and of which that is unknown."""
    is_self, unsure = placement.share_protein & placement.comparable, ~placement.comparable
    if "fdrGroup" not in matches or not unsure.any():
        return is_self, unsure
    # pLink names no protein for a decoy but states its group. An engine that calls every such decoy
    # heteromeric knows no more than we do.
    stated = matches["fdrGroup"].astype("str").fillna("").str.strip().str.lower()
    stated_self = stated.str.match("self|intra|internal|within").to_numpy(bool)
    if not (stated_self & unsure & (decoy_count(matches) > 0)).any():
        return is_self, unsure
    known = unsure & (stated_self | stated.str.match("hetero|inter|between").to_numpy(bool))
    return is_self | (known & (stated_self | _twins(matches))), unsure & ~known


def _twins(matches: pd.DataFrame) -> np.ndarray:
    return (matches["PepSeq1"] == matches["PepSeq2"]).to_numpy(bool)
