"""Which of a spectrum's candidates wins, and its score."""

from typing import NamedTuple

import numpy as np

from xirtlike.search.database import Database
from xirtlike.search.records import CROSSLINK, SINGLE, ScoringModel

# Once the better peptide is surely right, more of its ions say nothing about its partner.
_BETTER_PEPTIDE_BONUS = 6.0
_SURELY_RIGHT = 30.0
_SOFTNESS = 5.0  # nats over which the score bends away from zero
_LOWEST_SCORE = 1e-4


class BestMatches(NamedTuple):
    """The winning candidates. Every array has one entry per query."""

    match: np.ndarray  # CANDIDATE; its odds are minus infinity where nothing fits
    score: np.ndarray
    lead: np.ndarray  # over the best candidate with other sequences, in nats
    isomer: (
        np.ndarray
    )  # CANDIDATE: the mono-link that a crosslink cannot be told from, or none

    def subset(self, rows: np.ndarray) -> "BestMatches":
        """The same for some of the queries."""
        return BestMatches(*(column[rows] for column in self))


def choose_best_matches(
    candidates: np.ndarray, database: Database, model: ScoringModel
) -> BestMatches:
    """Let the candidates of each query compete.

    Args:
        candidates: Refined CANDIDATE records, of shape (queries, candidates).
        database: Their peptides.
        model: Their hypotheses.
    """
    kind = model.hypotheses["kind"][candidates["hypothesis"]]
    # Some pair fits nearly any precursor. It counts only if it explains the peaks better than chance does.
    is_chance = (kind != SINGLE) & (candidates["odds"] + 2 * model.peptide_cost <= 0)
    candidates["odds"][is_chance] = -np.inf

    rows = np.arange(len(candidates))
    best = candidates["odds"].argmax(axis=1)
    chosen = _split_mono_links(candidates, kind, best, database)
    isomer = candidates[rows, best]
    isomer["hypothesis"][chosen == best] = -1
    match = candidates[rows, chosen]
    score = _score(match, kind[rows, chosen] == CROSSLINK)
    return BestMatches(match, score, _lead(candidates, chosen, database), isomer)


def _score(matches: np.ndarray, is_crosslink: np.ndarray) -> np.ndarray:
    """A crosslink is as good as its worse peptide, which also bears all that had to be assumed."""
    better = matches["evidence"].max(axis=1)
    worse = matches["evidence"].min(axis=1)
    bonus = _BETTER_PEPTIDE_BONUS * np.tanh(better / _SURELY_RIGHT)
    evidence = np.where(is_crosslink, worse + bonus, matches["evidence"][:, 0])
    above_zero = _SOFTNESS * np.logaddexp(0, (evidence - matches["cost"]) / _SOFTNESS)
    return above_zero.clip(_LOWEST_SCORE)


def _lead(candidates: np.ndarray, chosen: np.ndarray, database: Database) -> np.ndarray:
    rows = np.arange(len(candidates))
    match = candidates[rows, chosen]
    sequences = database.peptides.sequence.take(candidates["peptide"], mode="clip")
    sequences.sort(axis=2)
    is_rival = (sequences != sequences[rows, chosen, None]).any(axis=2)
    rival_odds = np.where(is_rival, candidates["odds"], -np.inf).max(axis=1)
    # Without a rival, the lead is over a candidate that has no evidence at all.
    lead = match["evidence"].sum(axis=1)
    np.subtract(match["odds"], rival_odds, out=lead, where=rival_odds > -np.inf)
    return lead.clip(0)


def _split_mono_links(
    candidates: np.ndarray, kind: np.ndarray, best: np.ndarray, database: Database
) -> np.ndarray:
    """Replace a winning mono-link by the crosslink of its two halves, unless it explains more peaks.

    The two have one formula and nearly the same ions. Where no peak speaks for the mono-link, the choice
    is left to `fdr.exclude_consecutive`, and the row names both.

    Args:
        candidates: Of shape (queries, candidates).
        kind: Of each one's hypothesis, in that shape.
        best: For each query, the column with the highest odds.
        database: Their peptides.

    Returns:
        For each query, the column to report.
    """
    rows = np.arange(len(best))
    winner = candidates[rows, best]
    lengths = database.peptides.length.take(candidates["peptide"], mode="clip")
    may_be_halves = (kind == CROSSLINK) & (candidates["odds"] > -np.inf)
    may_be_halves &= kind[rows, best, None] == SINGLE
    may_be_halves &= lengths.sum(axis=2) == lengths[rows, best, :1]
    may_be_halves &= candidates["peaks"] >= winner["peaks"][:, None]
    worst_first = np.argsort(candidates["odds"][may_be_halves], kind="stable")
    chosen = best.copy()
    for row, column in np.argwhere(may_be_halves)[worst_first]:
        whole = winner["peptide"][row, 0]
        halves = candidates["peptide"][row, column]
        one, other = map(database.target_sequence, halves)
        are_alike = (database.is_decoy(halves) == database.is_decoy(whole)).all()
        if are_alike and database.target_sequence(whole) in (one + other, other + one):
            chosen[row] = column
    return chosen
