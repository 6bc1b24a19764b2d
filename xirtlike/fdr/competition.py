"""Who competes with whom: what the FDR needs of a table, whatever the score."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from xirtlike.fdr.decoy_ratio import (
    decoy_ratios,
    detect_decoy_ratio,
    stated_decoy_ratio,
)
from xirtlike.fdr.exclusions import exclusion_reasons
from xirtlike.fdr.items import ItemKeys, best_of_each, item_keys
from xirtlike.fdr.protein_positions import ProteinPositions, locate_peptides
from xirtlike.fdr.qvalues import DD, DECOY_COPY, TT, DecoyRatios, best_q_values
from xirtlike.fdr.settings import FdrSettings
from xirtlike.matches import bare, decoy_count
from xirtlike.runtime.console import log

SELF = "self"
HETEROMERIC = "heteromeric"
GROUPS = (SELF, HETEROMERIC)


@dataclass(frozen=True)
class TargetDecoyCompetition:
    """Built once, so that many scores can be tried. Arrays have an entry per match.

    Attributes:
        settings: Of the estimate.
        excluded: Why a match takes no part; "" if it does.
        decoy_class: See `qvalues`.
        is_own_shuffle: Decoy matches that link a peptide to another order of its own
            residues. They stand for no wrong target; see `_links_own_shuffle`.
        is_self: Whether a match is listed as a self link.
        group_is_unknown: Competing matches whose proteins cannot tell self from
            heteromeric.
        decoys_are_traceable: Whether every competing decoy names proteins that lead to
            targets.
        members: Per group, the competing matches that are listed in it.
        competitors: Per group, its members and the decoys of unknown group, which count
            against both.
        keys: The item of each match at each level.
        detected_ratio: The decoys per target that our search states, or else that the
            lowest scores show.
    """

    settings: FdrSettings
    excluded: pd.Series
    decoy_class: np.ndarray
    is_own_shuffle: np.ndarray
    is_self: np.ndarray
    group_is_unknown: np.ndarray
    decoys_are_traceable: bool
    members: Mapping[str, np.ndarray]
    competitors: Mapping[str, np.ndarray]
    keys: ItemKeys
    detected_ratio: int

    @property
    def competes(self) -> np.ndarray:
        """Whether each match takes part in the estimate."""
        return self.members[SELF] | self.members[HETEROMERIC]

    @property
    def is_target(self) -> np.ndarray:
        """Whether both peptides of each match are targets."""
        return self.decoy_class == TT

    @property
    def group(self) -> pd.Series:
        """The column `fdrGroup`."""
        names = pd.array(GROUPS, "str").take(np.where(self.is_self, 0, 1))
        return pd.Series(names, self.excluded.index)

    @property
    def ratios(self) -> DecoyRatios:
        """The numbers of decoys per target that the estimate allows for."""
        return decoy_ratios(self.settings.decoys_per_target, self.detected_ratio)

    def match_q_values(
        self, score: ArrayLike, rows: ArrayLike | None = None
    ) -> np.ndarray:
        """The counted q-value of each match within its group, among the mask `rows`.

        It is NaN for a match that is excluded or not among them.
        """
        scores = np.asarray(score, float)
        q = np.full(len(scores), np.nan)
        for group in GROUPS:
            taking_part = self.competitors[group]
            if rows is not None:
                taking_part = taking_part & np.asarray(rows, bool)
            chosen = np.flatnonzero(taking_part)
            keys = self.keys.by_level["csms"][chosen]
            in_group, _ = best_q_values(
                scores[chosen], self.decoy_class[chosen], keys, self.ratios
            )
            listed = self.members[group][chosen]
            q[chosen[listed]] = in_group[listed]
        return q


def set_up_competition(
    matches: pd.DataFrame, settings: FdrSettings | None = None
) -> TargetDecoyCompetition:
    """Sort the matches into groups, decoy classes and items, or leave them out."""
    settings = settings or FdrSettings()
    if stated_ratio := stated_decoy_ratio(matches):
        settings = _with_stated_ratio(settings, stated_ratio)
    positions = locate_peptides(matches)
    is_self, group_is_unknown = _find_self_links(matches, positions)
    excluded = exclusion_reasons(matches, positions.consecutive, settings)
    competes = (excluded == "").to_numpy()
    keys = item_keys(matches, positions, is_self, competes)

    decoy_class = decoy_count(matches)
    is_copy = keys.peptides[0] == keys.peptides[1]
    decoy_class[is_copy & (decoy_class == DD)] = DECOY_COPY
    competing_decoys = competes & (decoy_class != TT)
    may_share_protein = competing_decoys & (is_self | group_is_unknown)

    score = matches["Score"].to_numpy(float)
    rows = np.flatnonzero(competes)
    distinct = rows[best_of_each(keys.sequence_pair[rows], score[rows])]

    ratio = stated_ratio or detect_decoy_ratio(score[distinct], decoy_class[distinct])

    members = {SELF: competes & is_self, HETEROMERIC: competes & ~is_self}
    borrowed = competing_decoys & group_is_unknown
    return TargetDecoyCompetition(
        settings=settings,
        excluded=excluded,
        decoy_class=decoy_class,
        is_own_shuffle=_links_own_shuffle(matches, may_share_protein & ~is_copy),
        is_self=is_self,
        group_is_unknown=group_is_unknown & competes,
        decoys_are_traceable=bool(positions.traceable[competing_decoys].all()),
        members=members,
        competitors={group: listed | borrowed for group, listed in members.items()},
        keys=keys,
        detected_ratio=round(ratio),
    )


def _with_stated_ratio(settings: FdrSettings, stated: float) -> FdrSettings:
    """The table knows its own search; a configuration may be left from another."""
    if settings.decoys_per_target not in (None, stated):
        log.warning(
            "fdr.decoys_per_target is %g, but the column DecoysPerTarget says %g, "
            "which is used.",
            settings.decoys_per_target,
            stated,
        )
    return settings.model_copy(update={"decoys_per_target": stated})


def _links_own_shuffle(matches: pd.DataFrame, candidates: np.ndarray) -> np.ndarray:
    """Which of the candidates have two peptides of the same residues.

    A peptide that is truly linked to its own copy loses to its reversal whenever that
    matches one more peak by chance. No target has that advantage of the right mass, and
    wrong links to a copy are already counted by the decoys linked to theirs.
    """
    pairs = matches.loc[candidates, ["PepSeq1", "PepSeq2"]]
    first, second = (bare(pairs[side]).str.replace("I", "L").tolist() for side in pairs)
    is_shuffle = np.zeros(len(matches), bool)
    is_shuffle[candidates] = [
        sorted(one) == sorted(other) for one, other in zip(first, second, strict=True)
    ]
    return is_shuffle


def _find_self_links(
    matches: pd.DataFrame, positions: ProteinPositions
) -> tuple[np.ndarray, np.ndarray]:
    """Which matches are self links, and of which that is unknown."""
    is_self = positions.share_protein & positions.traceable
    unknown = ~positions.traceable
    if "fdrGroup" not in matches or not unknown.any():
        return is_self, unknown
    # pLink names no protein for a decoy but states its group. An engine that calls
    # every such decoy heteromeric knows no more than we do.
    stated = matches["fdrGroup"].astype("str").fillna("").str.strip().str.lower()
    stated_self = stated.str.match("self|intra|internal|within").to_numpy(bool)
    stated_heteromeric = stated.str.match("hetero|inter|between").to_numpy(bool)
    unknown_decoys = unknown & (decoy_count(matches) > 0)
    if not stated_self[unknown_decoys].any():
        return is_self, unknown
    by_statement = unknown & (stated_self | stated_heteromeric)
    is_copy = (matches["PepSeq1"] == matches["PepSeq2"]).to_numpy(bool)
    is_self |= by_statement & (stated_self | is_copy)
    return is_self, unknown & ~by_statement
