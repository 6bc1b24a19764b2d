"""Which peptides are worth scoring for a spectrum: by the index, or all of them."""

import math
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.search.compiled import Heap, clear_heap, helper, kernel, offer
from xirtlike.search.index import (
    BINS_PER_DALTON,
    HEAVIEST,
    LIGHTEST,
    VOTES_PER_NAT,
    FragmentIndex,
)
from xirtlike.search.peptide_scoring import (
    as_partner,
    close_scan,
    new_cells,
    new_scratch,
    open_scan,
    peak_score,
    precursor_cost,
    weigh_peptide,
)
from xirtlike.search.records import (
    LINKED,
    MASS_STEPS,
    SINGLE,
    Batch,
    Model,
    Peptides,
    Scan,
    Shortlist,
)

_LEADERS = 48  # peptides with the most votes, scored under every isotope error
_SEEDS = 24  # the best of those, for which partners are sought
_PARTNERS, _SINGLES = 200, 16
_SEED_WEIGHT = 0.7  # below 1, so that the best seed does not take every partner
_INTACT_PEAKS = 30
_LEAST_VOTES = 3  # a weaker match is not worth the visit to its peptides
_BLOCK = 256


class _ShortlistBuffers(NamedTuple):
    votes: np.ndarray
    cells: np.ndarray
    residues: np.ndarray
    evidence: np.ndarray
    leader_votes: np.ndarray
    leaders: np.ndarray
    scores: np.ndarray


def every_peptide(batch: Batch, peptides: Peptides, model: Model) -> Shortlist:
    heaviest = (
        batch.mass * (1 + model.precursor_ppm * 1e-6) - model.hypotheses["mass"].min()
    )
    counts = np.repeat(
        np.searchsorted(peptides.mass, heaviest, "right"), len(model.isotope_cost)
    )
    return Shortlist(
        np.concatenate([np.arange(count) for count in counts]),
        np.append(0, counts.cumsum()),
    )


def likely_peptides(
    batch: Batch, peptides: Peptides, model: Model, index: FragmentIndex
) -> Shortlist:
    count, isotopes = len(peptides.mass), len(model.isotope_cost)
    items = np.empty((len(batch.mass), _SEEDS + _PARTNERS + _SINGLES), np.int64)
    scratch = _ShortlistBuffers(
        *(
            np.empty(count, np.uint8),
            new_cells(),
            new_scratch(peptides),
            np.empty((isotopes, 4)),
        ),
        *(np.empty(_LEADERS), np.empty(_LEADERS, np.int64), np.empty(items.shape[1])),
    )
    _choose(batch, peptides, model, index, scratch, items)
    keys = np.sort(
        (items + np.arange(len(items))[:, None] * isotopes * count)[items >= 0]
    )
    keys = keys[np.diff(keys, prepend=-1) > 0]
    return Shortlist(
        keys % count,
        np.searchsorted(keys, np.arange(len(items) * isotopes + 1) * count),
    )


@helper
def _window(peptides: Peptides, mass: float, tolerance: float) -> tuple[int, int]:
    """A range of peptides that includes all within the tolerance."""
    last = len(peptides.first_at) - 1
    low = min(max(int((mass - tolerance) * MASS_STEPS), 0), last)
    high = min(max(int((mass + tolerance) * MASS_STEPS) + 1, 0), last)
    return peptides.first_at[low], peptides.first_at[high]


@kernel
def vote(
    index: FragmentIndex,
    mass: float,
    peak: np.ndarray,
    role: int,
    rate: float,
    votes: np.ndarray,
) -> None:
    """Credit the peptides that have a fragment at `mass`, as far as `votes` reaches."""
    low = max(
        int((mass - peak["tolerance"]) * BINS_PER_DALTON), LIGHTEST * BINS_PER_DALTON
    )
    high = min(
        int((mass + peak["tolerance"]) * BINS_PER_DALTON) + 1,
        HEAVIEST * BINS_PER_DALTON,
    )
    entries, reach = index.peptide, np.uint32(len(votes))
    for at in range(low, high):
        error = max(
            0.0, abs((at + 0.5) / BINS_PER_DALTON - mass) - 0.5 / BINS_PER_DALTON
        )
        weight = int(VOTES_PER_NAT * math.log(1 + rate * peak_score(peak, error, role)))
        if weight < _LEAST_VOTES:
            continue
        for entry in range(np.uint64(index.first[at]), np.uint64(index.first[at + 1])):
            peptide = entries[entry]
            if peptide >= reach:
                break
            votes[peptide] = min(255, votes[peptide] + weight)


@helper
def _poll(
    peaks: np.ndarray,
    precursor: float,
    probes: np.ndarray,
    peptides: Peptides,
    model: Model,
    index: FragmentIndex,
    votes: np.ndarray,
) -> None:
    handicap = index.handicap
    for peptide in range(len(votes)):
        votes[peptide] = handicap[peptide]
    for at in range(1, len(peaks) - 1):
        peak = peaks[at]
        # A heavy or multiply charged fragment probably carries the partner; its complement is linear.
        carries_partner = peak["mass"] > precursor / 2 or peak["charge"] > 1
        for row in range(len(probes)):
            probe = probes[row]
            if peak["rank"] > probe["peaks"]:
                continue
            mass = peak["mass"] - probe["offset"]
            if probe["role"] != LINKED:
                vote(index, mass, peak, probe["role"], probe["rate"], votes)
            elif carries_partner:
                for isotope in range(len(model.isotope_cost)):
                    rate = probe["rate"] * math.exp(-model.isotope_cost[isotope])
                    vote(
                        index,
                        precursor - isotope * ISOTOPE_STEP - mass,
                        peak,
                        probe["role"],
                        rate,
                        votes,
                    )
        for row in range(len(model.intact) if peak["rank"] <= _INTACT_PEAKS else 0):
            ion = model.intact[row]
            mass = peak["mass"] - ion["offset"]
            weight = int(
                VOTES_PER_NAT
                * math.log(1 + ion["rate"] * peak["score"][ion["role"]] / 2)
            )
            low, high = _window(peptides, mass, peak["tolerance"] / 2.0)
            for peptide in range(low, min(high, len(votes))):
                votes[peptide] = min(255, votes[peptide] + weight)


@helper
def _most_voted(votes: np.ndarray, scores: np.ndarray, leaders: np.ndarray) -> None:
    clear_heap(scores, leaders)
    for start in range(0, len(votes), _BLOCK):
        block = votes[start : start + _BLOCK]
        most = np.uint8(0)
        for at in range(
            len(block)
        ):  # vectorises, so that most blocks are passed over quickly
            most = max(most, block[at])
        if most > scores[0]:
            for at in range(len(block)):
                if block[at] > scores[0]:
                    offer(scores, leaders, float(block[at]), start + at)


@helper
def _seed(
    scan: Scan,
    listed: float,
    peptides: Peptides,
    model: Model,
    scratch: _ShortlistBuffers,
    seeds: Heap,
) -> None:
    """Score the leaders as first peptides of a pair, under every isotope error."""
    evidence, room = (
        scratch.evidence,
        listed - _least_added(model) - peptides.mass[0] + 1,
    )
    for leader in scratch.leaders:
        if leader >= 0 and peptides.mass[leader] < room:
            weigh_peptide(
                scan, peptides, leader, listed, model, scratch.residues, evidence
            )
            for isotope in range(len(evidence)):
                score = as_partner(evidence[isotope]) - model.isotope_cost[isotope]
                offer(seeds[0], seeds[1], score, isotope * len(peptides.mass) + leader)


@helper
def _offer_fitting(
    peptides: Peptides,
    votes: np.ndarray,
    rest: float,
    listed: float,
    isotope: int,
    ppm: float,
    head_start: float,
    heap: Heap,
) -> None:
    """Offer, by their votes, the peptides that make up the precursor together with the mass `rest`."""
    (scores, items), precursor = heap, listed - isotope * ISOTOPE_STEP
    low, high = _window(peptides, precursor - rest, precursor * ppm * 1e-6)
    for peptide in range(low, min(high, len(votes))):
        score = head_start + votes[peptide] / VOTES_PER_NAT
        if score > scores[0]:
            score -= precursor_cost(rest + peptides.mass[peptide], precursor, ppm)
            offer(scores, items, score, isotope * len(peptides.mass) + peptide)


@helper
def _least_added(model: Model) -> float:
    """Below zero for a linker that takes mass away."""
    least = 0.0
    for row in range(len(model.hypotheses)):
        least = min(least, model.hypotheses[row]["mass"])
    return least


@kernel
def _choose(
    batch: Batch,
    peptides: Peptides,
    model: Model,
    index: FragmentIndex,
    scratch: _ShortlistBuffers,
    chosen: np.ndarray,
) -> None:
    """Fill each row of `chosen` with seeds, partners and singles, as isotope error * peptides + peptide."""
    count, ppm, scores = len(peptides.mass), model.precursor_ppm, scratch.scores
    for spectrum in range(len(batch.mass)):
        scan, listed, items = (
            open_scan(batch, spectrum, model, scratch.cells),
            batch.mass[spectrum],
            chosen[spectrum],
        )
        votes = scratch.votes[
            : _window(peptides, listed - _least_added(model), listed * ppm * 1e-6)[1]
        ]
        _poll(
            scan.peaks,
            listed,
            model.probes[batch.activation[spectrum]],
            peptides,
            model,
            index,
            votes,
        )
        _most_voted(votes, scratch.leader_votes, scratch.leaders)
        clear_heap(scores, items)
        _seed(scan, listed, peptides, model, scratch, (scores[:_SEEDS], items[:_SEEDS]))
        close_scan(scan)
        partners = (scores[_SEEDS:-_SINGLES], items[_SEEDS:-_SINGLES])
        singles = (scores[-_SINGLES:], items[-_SINGLES:])
        for row in range(len(model.hypotheses)):
            added, cost = model.hypotheses[row]["mass"], model.hypotheses[row]["cost"]
            if model.hypotheses[row]["kind"] == SINGLE:
                for isotope in range(len(model.isotope_cost)):
                    head_start = -cost - model.isotope_cost[isotope]
                    _offer_fitting(
                        peptides,
                        votes,
                        added,
                        listed,
                        isotope,
                        ppm,
                        head_start,
                        singles,
                    )
                continue
            for seed in range(_SEEDS):
                if items[seed] >= 0:
                    rest, isotope = (
                        added + peptides.mass[items[seed] % count],
                        items[seed] // count,
                    )
                    head_start = _SEED_WEIGHT * scores[seed] - cost
                    _offer_fitting(
                        peptides,
                        votes,
                        rest,
                        listed,
                        isotope,
                        ppm,
                        head_start,
                        partners,
                    )
