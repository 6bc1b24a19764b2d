"""From scored peptides to the best pairs and single peptides that fit a precursor."""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.runtime.kernels import cached_kernel, inlined, kernel_part
from xirtlike.search.heap import NO_ITEM, Heap, clear, offer
from xirtlike.search.records import (
    ANYWHERE,
    CANDIDATE,
    CROSSLINK,
    FIRST_END,
    SECOND_END,
    SINGLE,
    UNLINKED,
    Peptides,
    ScoringModel,
    Shortlist,
    SpectrumBatch,
)
from xirtlike.search.scoring.peptide_scoring import as_partner, precursor_cost

_PAIRS = 16  # per spectrum
_SINGLES = 2
_MARGIN = 12.0  # nats, which placing its adducts will hardly make up for a pair
# A candidate is packed into one number: two peptides, then hypothesis * isotope errors
# + isotope error.
_PEPTIDE_BITS = 25
_EXPLANATION_BITS = 13


class _ScoredPeptides(NamedTuple):
    """The peptides of one spectrum under one isotope error, by ascending mass."""

    peptide: np.ndarray  # (items,)
    mass: np.ndarray  # (items,)
    evidence: np.ndarray  # (items, 4)
    precursor: float  # with the isotope error taken off
    ppm: float


def best_candidates(
    batch: SpectrumBatch,
    shortlist: Shortlist,
    evidence: np.ndarray,
    peptides: Peptides,
    model: ScoringModel,
) -> np.ndarray:
    """The best pairs and single peptides of each spectrum.

    CANDIDATE records of shape (spectra, candidates), with peptides, hypothesis and
    isotope error only. `evidence` has shape (items of the shortlist, 4).
    """
    packed = np.empty((len(batch.mass), _PAIRS + _SINGLES), np.int64)
    masses = peptides.mass[shortlist.peptide]
    scores = _pair_batch(batch.mass, shortlist, masses, evidence, model, packed)
    pairs = packed[:, :_PAIRS]
    pairs[_is_outrun(pairs, scores[:, :_PAIRS], peptides)] = NO_ITEM
    packed.sort(axis=1)  # so that ties fall alike on every device

    pair, explanation = np.divmod(packed, 1 << _EXPLANATION_BITS)
    hypothesis, isotope = np.divmod(explanation, len(model.isotope_cost))
    candidates = np.zeros(packed.shape, CANDIDATE)
    candidates["peptide"] = np.stack(np.divmod(pair, 1 << _PEPTIDE_BITS), axis=-1)
    candidates["hypothesis"] = np.where(packed == NO_ITEM, -1, hypothesis)
    candidates["isotope"] = isotope
    return candidates


def _is_outrun(
    packed: np.ndarray, scores: np.ndarray, peptides: Peptides
) -> np.ndarray:
    """Which pairs are too far behind to win. The best rival stays, for `DeltaScore`."""
    pair = np.divmod(packed.clip(0) >> _EXPLANATION_BITS, 1 << _PEPTIDE_BITS)
    one, other = peptides.sequence[pair[0]], peptides.sequence[pair[1]]
    sequences = np.minimum(one, other).astype(np.int64) << _PEPTIDE_BITS | np.maximum(
        one, other
    )
    rows = np.arange(len(packed))
    best = scores.argmax(axis=1)
    is_outrun = scores < scores[rows, best, None] - _MARGIN
    is_rival = sequences != sequences[rows, best, None]
    is_outrun[rows, np.where(is_rival, scores, -np.inf).argmax(axis=1)] = False
    return is_outrun


@inlined
def _fitting(group: _ScoredPeptides, rest: float) -> tuple[int, int]:
    """The range of items that make up the precursor together with another mass."""
    wanted = group.precursor - rest
    tolerance = group.precursor * group.ppm * 1e-6
    low = int(np.searchsorted(group.mass, wanted - tolerance))
    high = low
    while high < len(group.mass) and group.mass[high] < wanted + tolerance:
        high += 1
    return low, high


@inlined
def _packed(group: _ScoredPeptides, one: int, other: int, explanation: int) -> int:
    """A candidate as one number. A single peptide is both `one` and `other`."""
    pair = group.peptide[one] << _PEPTIDE_BITS | group.peptide[other]
    return pair << _EXPLANATION_BITS | explanation


@kernel_part
def _offer_singles(
    group: _ScoredPeptides,
    hypothesis: np.void,
    cost: float,
    explanation: int,
    heap: Heap,
) -> None:
    """Offer the peptides that fit the precursor alone under one hypothesis."""
    kind = ANYWHERE if hypothesis["adducts"][0] >= 0 else UNLINKED
    low, high = _fitting(group, hypothesis["mass"])
    for item in range(low, high):
        error_cost = precursor_cost(
            group.mass[item] + hypothesis["mass"], group.precursor, group.ppm
        )
        score = group.evidence[item, kind] - cost - error_cost
        offer(heap, score, _packed(group, item, item, explanation))


@inlined
def _pair_evidence(one: np.ndarray, other: np.ndarray, kind: int) -> float:
    """The evidence for two peptides together; a crosslink may be either way round."""
    if kind != CROSSLINK:
        return one[UNLINKED] + other[UNLINKED]
    forwards = one[FIRST_END] + other[SECOND_END]
    backwards = one[SECOND_END] + other[FIRST_END]
    return max(forwards, backwards)


@kernel_part
def _offer_pairs(
    group: _ScoredPeptides,
    hypothesis: np.void,
    cost: float,
    explanation: int,
    heap: Heap,
) -> None:
    """Offer the pairs that fit the precursor under one hypothesis.

    Each pair is met from its better peptide, which must carry half of the score to
    beat. So few are listed.
    """
    for one in range(len(group.mass)):
        better = as_partner(group.evidence[one])
        if 2 * better - cost <= heap.scores[0]:
            continue
        rest = group.mass[one] + hypothesis["mass"]
        low, high = _fitting(group, rest)
        for other in range(low, high):
            worse = as_partner(group.evidence[other])
            is_met_from_other = worse > better or (worse == better and other > one)
            if is_met_from_other or better + worse - cost <= heap.scores[0]:
                continue
            evidence = _pair_evidence(
                group.evidence[one], group.evidence[other], hypothesis["kind"]
            )
            error_cost = precursor_cost(
                rest + group.mass[other], group.precursor, group.ppm
            )
            offer(
                heap,
                evidence - cost - error_cost,
                _packed(group, one, other, explanation),
            )


@cached_kernel
def _pair_batch(
    listed: np.ndarray,
    shortlist: Shortlist,
    masses: np.ndarray,
    evidence: np.ndarray,
    model: ScoringModel,
    packed: np.ndarray,
) -> np.ndarray:
    """Fill each row of `packed` with pairs, then single peptides; return their scores."""
    isotopes = len(model.isotope_cost)
    scores = np.empty(packed.shape)
    for spectrum in range(len(listed)):
        pairs = Heap(scores[spectrum, :_PAIRS], packed[spectrum, :_PAIRS])
        singles = Heap(scores[spectrum, _PAIRS:], packed[spectrum, _PAIRS:])
        clear(pairs)
        clear(singles)
        for isotope in range(isotopes):
            number = spectrum * isotopes + isotope
            items = slice(shortlist.first[number], shortlist.first[number + 1])
            precursor = listed[spectrum] - isotope * ISOTOPE_STEP
            group = _ScoredPeptides(
                shortlist.peptide[items],
                masses[items],
                evidence[items],
                precursor,
                model.precursor_ppm,
            )
            for row in range(len(model.hypotheses)):
                hypothesis = model.hypotheses[row]
                explanation = row * isotopes + isotope
                cost = hypothesis["cost"] + model.isotope_cost[isotope]
                if hypothesis["kind"] == SINGLE:
                    _offer_singles(group, hypothesis, cost, explanation, singles)
                else:
                    _offer_pairs(group, hypothesis, cost, explanation, pairs)
    return scores
