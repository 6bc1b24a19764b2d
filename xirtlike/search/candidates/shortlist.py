"""Which peptides are worth scoring: those that the index suggests, or all of them.

The index finds candidates for the better peptide of a pair, the alpha peptide. The
precursor's mass then leaves a narrow window of candidates for its partner, the beta
peptide.
"""

from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import ISOTOPE_STEP
from xirtlike.runtime.kernels import cached_kernel, inlined, kernel_part
from xirtlike.search.candidates.prescoring import (
    Prescores,
    add_fragments,
    add_intact,
    choose_best,
    mass_window,
    new_prescores,
)
from xirtlike.search.candidates.query_peaks import query_peaks
from xirtlike.search.heap import NO_ITEM, Heap, clear, new_heap, offer, sort_best_first
from xirtlike.search.records import (
    POINTS_PER_NAT,
    SINGLE,
    FragmentIndex,
    Peptides,
    QueryPeaks,
    ScoringModel,
    Shortlist,
    SpectrumBatch,
)
from xirtlike.search.scoring.peak_lookup import (
    load_spectrum,
    new_lookup,
)
from xirtlike.search.scoring.peptide_scoring import (
    as_partner,
    new_peptide_buffers,
    precursor_cost,
    score_peptide,
)

# How many go on from each step, per spectrum.
_PRESCORED_PER_COPY = 20  # peptides, which are scored under every isotope error
_MOST_PRESCORED = 100
ALPHAS = 24  # of those peptides, each with an isotope error
WINDOWS = 40  # an alpha peptide with a hypothesis, which leaves a mass for its partner
BETAS = 64
SINGLES = 8

ALPHA_WEIGHT = 0.7  # below 1, so that the best alpha peptide does not take every beta


class _Steps(NamedTuple):
    """What each step keeps of a spectrum. An item is isotope * peptides + peptide."""

    prescores: Prescores
    best_prescored: Heap  # of peptides
    alphas: Heap  # of items
    windows: Heap  # of place among the alphas * hypotheses + hypothesis
    betas: Heap  # of items
    singles: Heap  # of items


class _ScoringBuffers(NamedTuple):
    lookup: np.void
    peptide: np.void
    evidence: np.ndarray  # (isotope errors, 4)


def every_peptide(
    batch: SpectrumBatch, peptides: Peptides, model: ScoringModel
) -> Shortlist:
    """Shortlist all peptides that are light enough, for an exhaustive search."""
    counts = np.repeat(reach_of(batch, peptides, model), len(model.isotope_cost))
    listed = np.concatenate([np.arange(count) for count in counts])
    return Shortlist(listed, np.append(0, counts.cumsum()))


def likely_peptides(
    batch: SpectrumBatch, peptides: Peptides, model: ScoringModel, index: FragmentIndex
) -> Shortlist:
    """Shortlist alpha, beta and single peptides on the CPU."""
    queries = query_peaks(batch, model)
    heaps = map(new_heap, (prescored_count(model), ALPHAS, WINDOWS, BETAS, SINGLES))
    steps = _Steps(new_prescores(index, queries[0]), *heaps)
    evidence = np.empty((len(model.isotope_cost), 4))
    buffers = _ScoringBuffers(new_lookup(), new_peptide_buffers(), evidence)
    reach = (reach_of(batch, peptides, model), alpha_reach_of(batch, peptides, model))
    items = np.empty((len(batch.mass), ALPHAS + BETAS + SINGLES), np.int64)
    _shortlist_batch(
        batch, queries, reach, peptides, model, index, steps, buffers, items
    )
    return shortlist_of(items, peptides, model)


def prescored_count(model: ScoringModel) -> int:
    """More decoys need more room: they share a strong peptide's ions, and crowd others out."""
    return min(_MOST_PRESCORED, _PRESCORED_PER_COPY * (1 + model.decoys_per_target))


def reach_of(
    batch: SpectrumBatch, peptides: Peptides, model: ScoringModel
) -> np.ndarray:
    """For each spectrum, how many peptides are light enough to be all of its precursor."""
    # This is below zero for a linker that takes mass away.
    least_added = model.hypotheses["mass"].min()
    heaviest_precursor = batch.mass * (1 + model.precursor_ppm * 1e-6)
    return np.searchsorted(peptides.mass, heaviest_precursor - least_added, "right")


def alpha_reach_of(
    batch: SpectrumBatch, peptides: Peptides, model: ScoringModel
) -> np.ndarray:
    """For each spectrum, how many peptides leave room for a partner."""
    without_partner = batch._replace(mass=batch.mass - peptides.mass[0])
    return reach_of(without_partner, peptides, model)


def shortlist_of(
    items: np.ndarray, peptides: Peptides, model: ScoringModel
) -> Shortlist:
    """Sort items, of shape (spectra, any), into a shortlist, each once."""
    count = len(peptides.mass)
    isotopes = len(model.isotope_cost)
    groups = len(items) * isotopes
    group_starts = np.arange(groups + 1) * count
    spectrum_starts = group_starts[:groups:isotopes]
    keys = items + spectrum_starts[:, None]
    keys = np.sort(keys[items != NO_ITEM])
    is_new = np.diff(keys, prepend=-1) > 0
    keys = keys[is_new]
    return Shortlist(peptide=keys % count, first=np.searchsorted(keys, group_starts))


@kernel_part
def _choose_alphas(
    precursor: float,
    peptides: Peptides,
    model: ScoringModel,
    steps: _Steps,
    buffers: _ScoringBuffers,
) -> None:
    """Score the best prescored peptides in full, under every isotope error."""
    clear(steps.alphas)
    for peptide in steps.best_prescored.items:
        if peptide == NO_ITEM:
            continue
        score_peptide(
            buffers.lookup,
            peptides,
            peptide,
            precursor,
            model,
            buffers.peptide,
            buffers.evidence,
        )
        for isotope in range(len(model.isotope_cost)):
            score = as_partner(buffers.evidence[isotope]) - model.isotope_cost[isotope]
            offer(steps.alphas, score, isotope * len(peptides.mass) + peptide)


@inlined
def _offer_fitting(
    peptides: Peptides,
    points: np.ndarray,
    window: tuple[float, int, float, float],
    ppm: float,
    heap: Heap,
) -> None:
    """Offer, by their preliminary scores, the peptides that make up a precursor.

    `window` has the listed mass, the isotope error to assume, the mass that is
    explained already, and the evidence for that.
    """
    listed, isotope, rest, head_start = window
    observed = listed - isotope * ISOTOPE_STEP
    low, high = mass_window(peptides, observed - rest, observed * ppm * 1e-6)
    for peptide in range(np.uint64(low), np.uint64(min(high, len(points)))):
        score = head_start + points[peptide] / POINTS_PER_NAT
        if score > heap.scores[0]:
            score -= precursor_cost(rest + peptides.mass[peptide], observed, ppm)
            offer(heap, score, isotope * len(peptides.mass) + np.int64(peptide))


@kernel_part
def _choose_windows(alphas: Heap, hypotheses: np.ndarray, windows: Heap) -> None:
    """Find the likeliest combinations of an alpha peptide and a hypothesis; sort both."""
    sort_best_first(alphas)
    clear(windows)
    for place in range(len(alphas.items)):
        for row in range(len(hypotheses)):
            if alphas.items[place] != NO_ITEM and hypotheses[row]["kind"] != SINGLE:
                head_start = (
                    ALPHA_WEIGHT * alphas.scores[place] - hypotheses[row]["cost"]
                )
                offer(windows, head_start, place * len(hypotheses) + row)
    sort_best_first(windows)  # the bar for the beta peptides then rises early


@kernel_part
def _choose_betas(
    listed: float,
    points: np.ndarray,
    peptides: Peptides,
    model: ScoringModel,
    steps: _Steps,
) -> None:
    """Look for partners in the windows."""
    clear(steps.betas)
    for slot in range(len(steps.windows.items)):
        item = steps.windows.items[slot]
        if item == NO_ITEM:
            break
        place, row = divmod(item, len(model.hypotheses))
        isotope, alpha = divmod(steps.alphas.items[place], len(peptides.mass))
        rest = model.hypotheses[row]["mass"] + peptides.mass[alpha]
        window = (listed, isotope, rest, steps.windows.scores[slot])
        _offer_fitting(peptides, points, window, model.precursor_ppm, steps.betas)


@kernel_part
def _choose_singles(
    listed: float,
    points: np.ndarray,
    peptides: Peptides,
    model: ScoringModel,
    singles: Heap,
) -> None:
    """Look for peptides that make up the precursor alone, or with adducts."""
    clear(singles)
    for isotope in range(len(model.isotope_cost)):
        for hypothesis in model.hypotheses:
            if hypothesis["kind"] == SINGLE:
                cost = hypothesis["cost"] + model.isotope_cost[isotope]
                window = (listed, isotope, hypothesis["mass"], -cost)
                _offer_fitting(peptides, points, window, model.precursor_ppm, singles)


@inlined
def _of_spectrum(queries: QueryPeaks, spectrum: int) -> np.ndarray:
    return queries.peaks[queries.first[spectrum] : queries.first[spectrum + 1]]


@cached_kernel
def _shortlist_batch(
    batch: SpectrumBatch,
    queries: tuple[QueryPeaks, QueryPeaks],
    reaches: tuple[np.ndarray, np.ndarray],
    peptides: Peptides,
    model: ScoringModel,
    index: FragmentIndex,
    steps: _Steps,
    buffers: _ScoringBuffers,
    items: np.ndarray,
) -> None:
    """Fill each spectrum's row of `items` with its alpha, beta and single peptides."""
    fragments, intact = queries
    any_reach, alpha_reach = reaches
    for spectrum in range(len(batch.mass)):
        listed = batch.mass[spectrum]
        reach = any_reach[spectrum]
        add_fragments(steps.prescores, index, _of_spectrum(fragments, spectrum), reach)
        add_intact(steps.prescores, peptides, _of_spectrum(intact, spectrum), reach)
        choose_best(steps.prescores, alpha_reach[spectrum], steps.best_prescored)

        load_spectrum(buffers.lookup, batch, spectrum, model.ions)
        _choose_alphas(listed, peptides, model, steps, buffers)
        points = steps.prescores.points[:reach]
        _choose_windows(steps.alphas, model.hypotheses, steps.windows)
        _choose_betas(listed, points, peptides, model, steps)
        _choose_singles(listed, points, peptides, model, steps.singles)

        chosen = (steps.alphas.items, steps.betas.items, steps.singles.items)
        items[spectrum] = np.concatenate(chosen)
