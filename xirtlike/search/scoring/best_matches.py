"""Which of a spectrum's candidates wins, and its score."""

from typing import NamedTuple

import numpy as np

from xirtlike.search.database.peptide_database import Database
from xirtlike.search.records import CROSSLINK, SINGLE, ScoringModel, SpectrumBatch
from xirtlike.search.scoring.localisation import localise

# Once the better peptide is surely right, more of its ions say nothing about its
# partner.
_BETTER_PEPTIDE_BONUS = 6.0
_SURELY_RIGHT = 30.0
_SOFTNESS = 5.0  # nats over which the score bends away from zero
_LOWEST_SCORE = 1e-4


class BestMatches(NamedTuple):
    """The winning candidates. Every array has one entry per query."""

    match: np.ndarray  # CANDIDATE, with odds of minus infinity where nothing fits
    score: np.ndarray
    lead: np.ndarray  # over the best candidate with other sequences, in nats
    isomer: np.ndarray  # CANDIDATE: a mono-link that fits as well, or none
    site_probability: np.ndarray  # (queries, 2, longest); NaN without a link
    consecutive_delta: np.ndarray  # NaN unless the peptides can be one

    def subset(self, rows: np.ndarray) -> "BestMatches":
        """The same for some of the queries."""
        return BestMatches(*(column[rows] for column in self))


def choose_best_matches(
    batch: SpectrumBatch,
    candidates: np.ndarray,
    database: Database,
    model: ScoringModel,
) -> BestMatches:
    """Let refined CANDIDATE records, of shape (queries, candidates), compete."""
    kind = model.hypotheses["kind"][candidates["hypothesis"]]
    odds = candidates["odds"]
    # Some pair fits nearly any precursor. It counts only if it explains the peaks
    # better than chance does.
    odds_of_known_pair = odds + 2 * model.peptide_cost
    is_chance = (kind != SINGLE) & (odds_of_known_pair <= 0)
    odds[is_chance | _is_with_own_decoy(candidates, database)] = -np.inf

    rows = np.arange(len(candidates))
    best = odds.argmax(axis=1)
    chosen = _split_mono_links(candidates, kind, best, database)
    isomer = candidates[rows, best]
    isomer["hypothesis"][chosen == best] = -1
    match = candidates[rows, chosen]
    is_crosslink = kind[rows, chosen] == CROSSLINK
    site_probability, consecutive_delta = localise(batch, match, database, model)
    return BestMatches(
        match=match,
        score=_score(match, is_crosslink),
        lead=_lead(candidates, chosen, database),
        isomer=isomer,
        site_probability=site_probability,
        consecutive_delta=consecutive_delta,
    )


def _is_with_own_decoy(candidates: np.ndarray, database: Database) -> np.ndarray:
    """Whether a peptide is paired with a permutation of itself.

    No wrong target is like that, so such a pair would tell nothing of the FDR. It would
    only take the spectra of a peptide that is linked to its own copy.
    """
    sequence = database.peptides.sequence.take(candidates["peptide"], mode="clip")
    target = database.target_of[sequence]
    return (target[..., 0] == target[..., 1]) & (sequence[..., 0] != sequence[..., 1])


def _score(matches: np.ndarray, is_crosslink: np.ndarray) -> np.ndarray:
    """The column `Score`: a crosslink is as good as its worse peptide, less the costs."""
    by_peptide = matches["evidence"]
    better = by_peptide.max(axis=1)
    worse = by_peptide.min(axis=1)
    bonus = _BETTER_PEPTIDE_BONUS * np.tanh(better / _SURELY_RIGHT)
    of_single = by_peptide[:, 0]
    evidence = np.where(is_crosslink, worse + bonus, of_single)
    net = evidence - matches["cost"]
    above_zero = _SOFTNESS * np.logaddexp(0, net / _SOFTNESS)
    return above_zero.clip(_LOWEST_SCORE)


def _lead(candidates: np.ndarray, chosen: np.ndarray, database: Database) -> np.ndarray:
    """The column `DeltaScore`: the lead over the best candidate with other sequences."""
    rows = np.arange(len(candidates))
    match = candidates[rows, chosen]
    sequence_of = database.peptides.sequence
    sequences = sequence_of.take(candidates["peptide"], mode="clip")
    sequences.sort(axis=2)
    winning = sequences[rows, chosen, None]
    is_rival = (sequences != winning).any(axis=2)
    rival_odds = np.where(is_rival, candidates["odds"], -np.inf)
    best_rival = rival_odds.max(axis=1)
    has_rival = best_rival > -np.inf
    # Without a rival, the lead is over a candidate that has no evidence at all.
    lead = match["evidence"].sum(axis=1)
    np.subtract(match["odds"], best_rival, out=lead, where=has_rival)
    return lead.clip(0)


def _split_mono_links(
    candidates: np.ndarray, kind: np.ndarray, best: np.ndarray, database: Database
) -> np.ndarray:
    """Prefer the crosslink of a mono-link's two halves, if it explains as many peaks.

    The two have one formula and nearly the same ions. Where no peak speaks for the
    mono-link, the choice is left to `fdr.exclude_consecutive`, and the row names both.

    Returns the column to report for each query, in place of its `best`.
    """
    rows = np.arange(len(best))
    winner = candidates[rows, best]
    odds = candidates["odds"]
    length_of = database.peptides.length
    lengths = length_of.take(candidates["peptide"], mode="clip")
    winner_length = lengths[rows, best, :1]
    winner_is_single = kind[rows, best, None] == SINGLE

    may_be_halves = winner_is_single & (kind == CROSSLINK)
    may_be_halves &= odds > -np.inf
    may_be_halves &= lengths.sum(axis=2) == winner_length
    may_be_halves &= candidates["peaks"] >= winner["peaks"][:, None]
    worst_first = np.argsort(odds[may_be_halves], kind="stable")
    chosen = best.copy()
    for row, column in np.argwhere(may_be_halves)[worst_first]:
        whole = winner["peptide"][row, 0]
        halves = candidates["peptide"][row, column]
        if _are_halves(halves, whole, database):
            chosen[row] = column
    return chosen


def _are_halves(halves: np.ndarray, whole: int, database: Database) -> bool:
    """Whether two peptides make up a third, all as targets or all as decoys."""
    is_decoy = database.is_decoy(np.append(halves, whole))
    if is_decoy.any() != is_decoy.all():
        return False
    one, other = map(database.target_sequence, halves)
    return database.target_sequence(whole) in (one + other, other + one)
