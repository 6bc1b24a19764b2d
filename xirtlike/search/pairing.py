"""From scored peptides to the best candidates: pairs and single peptides that fit the precursor."""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.search.compiled import Heap, clear_heap, helper, kernel, offer
from xirtlike.search.peptide_scoring import as_partner, precursor_cost
from xirtlike.search.records import (
    ANYWHERE,
    CROSSLINK,
    FIRST_END,
    MATCH,
    SECOND_END,
    SINGLE,
    UNLINKED,
    Batch,
    Model,
    Peptides,
    Shortlist,
)

_PAIRS, _SINGLES = 20, 4
_ITEM_BITS, _HYPOTHESIS_BITS = (
    25,
    12,
)  # a candidate packs two peptides and (hypothesis, isotope error)


class _Group(NamedTuple):
    """The scored peptides of one spectrum under one isotope error."""

    peptide: np.ndarray
    mass: np.ndarray
    evidence: np.ndarray
    precursor: float
    ppm: float


def best_candidates(
    batch: Batch,
    shortlist: Shortlist,
    evidence: np.ndarray,
    peptides: Peptides,
    model: Model,
) -> np.ndarray:
    """A row of MATCH per spectrum, filled in as far as peptides, hypothesis and isotope error; -1 is none."""
    packed = np.empty((len(batch.mass), _PAIRS + _SINGLES), np.int64)
    masses = peptides.mass[shortlist.peptide]
    _pair(
        batch.mass,
        shortlist,
        masses,
        evidence,
        model,
        np.empty(packed.shape[1]),
        packed,
    )
    packed.sort(axis=1)
    matches = np.zeros(packed.shape, MATCH)
    pair, explanation = np.divmod(packed, 1 << _HYPOTHESIS_BITS)
    matches["peptide"] = np.stack(np.divmod(pair, 1 << _ITEM_BITS), axis=-1)
    matches["hypothesis"], matches["isotope"] = np.divmod(
        explanation, len(model.isotope_cost)
    )
    matches["hypothesis"][packed < 0] = -1
    return matches


@helper
def _first_above(masses: np.ndarray, mass: float) -> int:
    low, high = 0, len(masses)
    while low < high:
        middle = (low + high) // 2
        if masses[middle] < mass:
            low = middle + 1
        else:
            high = middle
    return low


@helper
def _fitting(group: _Group, rest: float) -> tuple[int, int]:
    mass, tolerance = group.precursor - rest, group.precursor * group.ppm * 1e-6
    return _first_above(group.mass, mass - tolerance), _first_above(
        group.mass, mass + tolerance
    )


@helper
def _packed(group: _Group, one: int, other: int, explanation: int) -> int:
    return (
        group.peptide[one] << _ITEM_BITS | group.peptide[other]
    ) << _HYPOTHESIS_BITS | explanation


@helper
def _offer_singles(
    group: _Group, hypothesis: np.ndarray, cost: float, explanation: int, heap: Heap
) -> None:
    low, high = _fitting(group, hypothesis["mass"])
    for one in range(low, high):
        score = (
            group.evidence[one, ANYWHERE if hypothesis["extra"][0] >= 0 else UNLINKED]
            - cost
        )
        score -= precursor_cost(
            group.mass[one] + hypothesis["mass"], group.precursor, group.ppm
        )
        offer(heap[0], heap[1], score, _packed(group, one, one, explanation))


@helper
def _offer_pairs(
    group: _Group, hypothesis: np.ndarray, cost: float, explanation: int, heap: Heap
) -> None:
    """Each pair is met from its better peptide, which must carry half of the score to beat."""
    (scores, items), evidence = heap, group.evidence
    for one in range(len(group.mass)):
        lead, rest = as_partner(evidence[one]), group.mass[one] + hypothesis["mass"]
        if 2 * lead - cost <= scores[0]:
            continue
        low, high = _fitting(group, rest)
        for other in range(low, high):
            follow = as_partner(evidence[other])
            if (
                follow > lead
                or (follow == lead and other > one)
                or lead + follow - cost <= scores[0]
            ):
                continue
            if hypothesis["kind"] == CROSSLINK:
                score = max(
                    evidence[one, FIRST_END] + evidence[other, SECOND_END],
                    evidence[one, SECOND_END] + evidence[other, FIRST_END],
                )
            else:
                score = evidence[one, UNLINKED] + evidence[other, UNLINKED]
            score -= cost + precursor_cost(
                rest + group.mass[other], group.precursor, group.ppm
            )
            offer(scores, items, score, _packed(group, one, other, explanation))


@kernel
def _pair(
    listed: np.ndarray,
    shortlist: Shortlist,
    masses: np.ndarray,
    evidence: np.ndarray,
    model: Model,
    scores: np.ndarray,
    packed: np.ndarray,
) -> None:
    isotopes = len(model.isotope_cost)
    for spectrum in range(len(listed)):
        items = packed[spectrum]
        clear_heap(scores, items)
        for isotope in range(isotopes):
            at, precursor = (
                spectrum * isotopes + isotope,
                listed[spectrum] - isotope * ISOTOPE_STEP,
            )
            rows = slice(shortlist.first[at], shortlist.first[at + 1])
            group = _Group(
                shortlist.peptide[rows],
                masses[rows],
                evidence[rows],
                precursor,
                model.precursor_ppm,
            )
            for row in range(len(model.hypotheses)):
                hypothesis, explanation = (
                    model.hypotheses[row],
                    row * isotopes + isotope,
                )
                cost = hypothesis["cost"] + model.isotope_cost[isotope]
                if hypothesis["kind"] == SINGLE:
                    _offer_singles(
                        group,
                        hypothesis,
                        cost,
                        explanation,
                        (scores[_PAIRS:], items[_PAIRS:]),
                    )
                else:
                    _offer_pairs(
                        group,
                        hypothesis,
                        cost,
                        explanation,
                        (scores[:_PAIRS], items[:_PAIRS]),
                    )
