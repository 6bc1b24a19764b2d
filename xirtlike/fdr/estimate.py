"""The FDR at all four levels, before and after rescoring. Start reading here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from xirtlike.fdr.accepted import FdrResult, apply_cut
from xirtlike.fdr.competition import GROUPS, TargetDecoyCompetition
from xirtlike.fdr.items import LEVELS, best_of_each
from xirtlike.fdr.level_tables import Ranking, level_tables
from xirtlike.fdr.levels import FdrLevel, ItemScores, fdr_levels
from xirtlike.fdr.smooth import has_one_wrong_choice, smooth_estimate
from xirtlike.fdr.tail import SVM_OUTPUT, expected_decoys
from xirtlike.runtime.console import log

# With so many decoys, the tails of the rescored score and of the SVM weigh the same.
_DECOYS_FOR_EVEN_TAILS = 30


@dataclass(frozen=True)
class NewScores:
    """What rescoring hands to the FDR.

    Attributes:
        matches: The new score of each match.
        items: For each group that was rescored, the scores of its higher levels. Other
            groups sum theirs.
        svm: For each group that was rescored, the SVM's output for every match; NaN
            for one that keeps its search score.
        without_context: The scores had protein context not been used; None if it was
            not.
    """

    matches: np.ndarray
    items: Mapping[str, ItemScores] = field(default_factory=dict)
    svm: Mapping[str, np.ndarray] = field(default_factory=dict)
    without_context: "NewScores | None" = None


def estimate_fdr(
    matches: pd.DataFrame,
    competition: TargetDecoyCompetition,
    new: NewScores | None = None,
) -> FdrResult:
    """Estimate the FDR by the search score and by the new one, and log any caution.

    `new` is None if the table was not rescored; both sides are then the same.
    """
    before = rank_levels(competition, NewScores(matches["Score"].to_numpy(float)))
    after = before if new is None else rank_levels(competition, new)
    no_context = None
    if new is not None and new.without_context is not None:
        no_context = rank_levels(competition, new.without_context)
    tables = level_tables(matches, competition, before, after, no_context)
    _log_exclusions(competition.excluded)
    result = apply_cut(tables, competition)
    return replace(result, csms=result.csms.drop(columns="rescored"))


def rank_levels(competition: TargetDecoyCompetition, scores: NewScores) -> Ranking:
    """The items of all four levels by one score, with their q-values."""
    by_group = {
        group: fdr_levels(competition, group, scores.matches, scores.items.get(group))
        for group in GROUPS
    }
    items = {}
    for level in LEVELS:
        frames = [
            _listed_items(competition, scores, level, group, levels[level])
            for group, levels in by_group.items()
        ]
        items[level] = pd.concat(frames, ignore_index=True)

    passes_lower_cut = np.zeros(len(scores.matches), bool)
    for group, levels in by_group.items():
        parts = levels["peptide_pairs"].parts
        passes_lower_cut[parts[competition.members[group][parts]]] = True
    return Ranking(items, passes_lower_cut)


def _listed_items(
    competition: TargetDecoyCompetition,
    scores: NewScores,
    level: str,
    group: str,
    items: FdrLevel,
) -> pd.DataFrame:
    """The items of one level and group, without the decoys that it only borrowed."""
    smooth_q, pep = _smooth(competition, scores, level, group, items)
    is_smooth = competition.settings.estimate == "smooth"
    columns = {
        "row": items.rows,
        "score": items.score,
        "q": smooth_q if is_smooth else items.q,
        "q_counted": items.q,
        "pep": pep,
        "matches": items.matches,
    }
    is_listed = competition.members[group][items.rows]
    if level in competition.keys.unformed_levels:
        is_listed[:] = False
    return pd.DataFrame(columns)[is_listed]


def _smooth(
    competition: TargetDecoyCompetition,
    scores: NewScores,
    level: str,
    group: str,
    items: FdrLevel,
) -> tuple[np.ndarray, np.ndarray]:
    """The smooth q-values and the error probabilities of one level and group."""
    tail_of_row = _expected_above(competition, scores, level, group)
    key = competition.keys.by_level[level]
    links = None
    if level == "ppis":
        links = np.bincount(key[items.parts])[key[items.rows]]
        # To be wrong, a protein pair takes as many wrong links as it has above a score.
        of_links = pd.Series(tail_of_row[items.parts]).groupby(key[items.parts])
        tail_of_row[items.parts] /= of_links.rank(method="max")
    tail = tail_of_row[items.rows]
    if level != "csms":
        tail_of_best_match = np.full(len(key), np.inf)
        np.minimum.at(tail_of_best_match, key, tail_of_row)
        tail = tail_of_best_match[key[items.rows]]
    is_own_shuffle = competition.is_own_shuffle
    decoy_class = np.where(is_own_shuffle, -1, competition.decoy_class)[items.rows]
    return smooth_estimate(
        items.score, decoy_class, tail, competition.ratios, items.counted, links
    )


def _expected_above(
    competition: TargetDecoyCompetition, scores: NewScores, level: str, group: str
) -> np.ndarray:
    """The decoy items expected above each match of the group; infinite for the others.

    The product with the search score squeezes poor matches together, so its tail comes
    out too thin. That of the SVM's output holds, but is too wide to pass anything while
    decoys are few. The more there are, the more it counts.
    """
    rows = np.flatnonzero(competition.competitors[group])
    expected = np.full(len(scores.matches), np.inf)
    own, lent = _decoy_scores(competition, scores.matches, level, group)
    expected[rows] = expected_decoys(scores.matches[rows], own, lent)
    if group in scores.svm:
        svm = scores.svm[group]
        own, lent = _decoy_scores(competition, svm, level, group)
        by_svm = expected_decoys(svm[rows], own, lent, SVM_OUTPUT)
        weight = len(own) / (len(own) + _DECOYS_FOR_EVEN_TAILS)
        expected[rows] = expected[rows] ** (1 - weight) * by_svm**weight
    return expected


def _decoy_scores(
    competition: TargetDecoyCompetition, score: np.ndarray, level: str, group: str
) -> tuple[np.ndarray, np.ndarray]:
    """The best match of each decoy item, passed on or not: the group's own, and all."""
    # A few proteins make too few decoy pairs to show a tail. There cannot be more
    # wrong protein pairs than wrong residue pairs, so the tail of those is safe.
    key = competition.keys.by_level["residue_pairs" if level == "ppis" else level]
    is_decoy = competition.competes & ~competition.is_target
    decoys = np.flatnonzero(is_decoy & ~competition.is_own_shuffle)
    decoys = decoys[best_of_each(key[decoys], score[decoys])]
    is_own = competition.competitors[group][decoys]
    is_own &= has_one_wrong_choice(competition.decoy_class[decoys])
    return score[decoys[is_own]], score[decoys]


def _log_exclusions(excluded: pd.Series) -> None:
    reasons = excluded[excluded != ""].value_counts()
    if reasons.empty:
        return
    counts = [f"{reason}, {count:,}" for reason, count in reasons.head(6).items()]
    log.info(
        "Rows left out of the FDR (see the column `excluded`): %s.", "; ".join(counts)
    )
