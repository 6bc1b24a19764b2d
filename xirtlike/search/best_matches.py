"""Which of a spectrum's candidates wins, and its score."""

from typing import NamedTuple

import numpy as np

from xirtlike.search.engine import Engine
from xirtlike.search.records import CROSSLINK, SINGLE

# Once the better peptide is surely right, more of its ions say nothing about its partner.
_BETTER_PEPTIDE_BONUS, _SURELY_RIGHT = 6.0, 30.0
_SOFTNESS = 5.0  # nats over which the score bends away from zero


class BestMatches(NamedTuple):
    match: np.ndarray  # with odds of minus infinity where nothing fits
    lead: np.ndarray  # over the best candidate with other sequences
    isomer: np.ndarray  # the mono-link that a crosslink cannot be told from; its hypothesis is -1 if none


def decide(candidates: np.ndarray, engine: Engine) -> BestMatches:
    kind, odds = (
        engine.model.hypotheses["kind"][candidates["hypothesis"]],
        candidates["odds"],
    )
    # Some pair fits nearly any precursor. It counts only if it explains the peaks better than chance does.
    odds[(kind != SINGLE) & (odds + 2 * engine.model.peptide_cost <= 0)] = -np.inf
    rows, best = np.arange(len(odds)), odds.argmax(axis=1)
    isomer = candidates[rows, best]
    split = _split_mono_links(candidates, kind, best, engine)
    isomer["hypothesis"][split == best] = -1
    match = candidates[rows, split]

    sequences = np.sort(
        engine.database.peptides.sequence.take(candidates["peptide"], mode="clip"),
        axis=2,
    )
    rival = np.where(
        (sequences != sequences[rows, split, None]).any(axis=2), odds, -np.inf
    ).max(axis=1)
    # Without a rival, the lead is over a candidate that has no evidence at all.
    lead = np.where(
        rival > -np.inf, match["odds"] - rival.clip(-1e9), match["evidence"].sum(axis=1)
    )
    return BestMatches(match, lead.clip(0), isomer)


def score(matches: np.ndarray, crosslinked: np.ndarray) -> np.ndarray:
    """A crosslink is as good as its worse peptide, which also bears all that had to be assumed."""
    better, worse = matches["evidence"].max(axis=1), matches["evidence"].min(axis=1)
    bonus = _BETTER_PEPTIDE_BONUS * np.tanh(better / _SURELY_RIGHT)
    evidence = np.where(crosslinked, worse + bonus, matches["evidence"][:, 0])
    return (_SOFTNESS * np.logaddexp(0, (evidence - matches["cost"]) / _SOFTNESS)).clip(
        1e-4
    )


def _split_mono_links(
    candidates: np.ndarray, kind: np.ndarray, best: np.ndarray, engine: Engine
) -> np.ndarray:
    """Replace a winning mono-link by the crosslink of its two halves, unless it explains more peaks.

    The two have one formula and nearly the same ions. Where no peak speaks for the mono-link, the choice
    is left to `fdr.exclude_consecutive`, and the row names both.
    """
    database, rows = engine.database, np.arange(len(best))
    winner, lengths = (
        candidates[rows, best],
        database.peptides.length.take(candidates["peptide"], mode="clip"),
    )
    possible = (
        (kind == CROSSLINK)
        & (candidates["odds"] > -np.inf)
        & (kind[rows, best, None] == SINGLE)
    )
    possible &= lengths.sum(axis=2) == lengths[rows, best, :1]
    possible &= candidates["peaks"] >= winner["peaks"][:, None]
    split = best.copy()
    for row, column in sorted(
        np.argwhere(possible).tolist(), key=lambda at: candidates["odds"][*at]
    ):
        whole, halves = winner["peptide"][row, 0], candidates["peptide"][row, column]
        one, other = map(database.letters, halves)
        alike = (database.is_decoy(halves) == database.is_decoy(whole)).all()
        if alike and database.letters(whole) in (one + other, other + one):
            split[row] = column
    return split
