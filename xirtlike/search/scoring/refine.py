"""The best candidates in full: sites placed, and each peak credited to one peptide."""

import math
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import AMMONIA, ISOTOPE_STEP, WATER
from xirtlike.runtime.kernels import cached_kernel, inlined, kernel_part
from xirtlike.search.records import (
    FREE,
    IMPOSSIBLE,
    LINKED,
    MAX_PEAKS,
    SINGLE,
    Peptides,
    ScoringModel,
    SpectrumBatch,
)
from xirtlike.search.scoring.peak_lookup import (
    PeakLookup,
    close_lookup,
    find_peak,
    gain_of,
    new_cells,
    open_lookup,
)
from xirtlike.search.scoring.peptide_scoring import (
    PeptideBuffers,
    ion_ladder,
    new_peptide_buffers,
    precursor_cost,
    rate_scale,
)
from xirtlike.search.scoring.site_placement import (
    place_sites,
    sum_with_adducts,
    with_adducts,
)

# These multiply an ion's rate: after a matched ion of the same series, after a missing
# one, after proline.
_IN_LADDER = 1.8
_OFF_LADDER = 0.7
_AFTER_PROLINE = 0.3
_SAME_PEPTIDE_COST = 3.0
_STANDING_OUT = 6.0  # nats over which a peptide earns the credit for its second copy
_LOSSES = (WATER, AMMONIA)
_ERROR_SCALE_PPM = 4.0  # an ion this far from the typical error counts half towards it
_NOT_BACKBONE = 2  # beside peptides 0 and 1: whole peptides and reporter ions

# An isotope cluster that one candidate explains.
_EXPLAINED = np.dtype(
    [
        ("gain", "f8", 3),  # evidence for each peptide, and for _NOT_BACKBONE
        ("intensity", "f8"),
        ("error_ppm", "f8"),
        ("cluster", "i8"),
    ]
)


class _Annotation(NamedTuple):
    """The clusters that the candidate at hand explains."""

    clusters: np.ndarray  # _EXPLAINED; row 0 is unused
    row_of: np.ndarray  # by cluster; 0 if it is not explained
    rows_used: np.ndarray  # (1,)


class _Buffers(NamedTuple):
    cells: np.ndarray
    peptide: PeptideBuffers
    annotation: _Annotation


def refine(
    batch: SpectrumBatch,
    candidates: np.ndarray,
    peptides: Peptides,
    model: ScoringModel,
) -> None:
    """Complete CANDIDATE records in place. An impossible one gets odds of -inf."""
    annotation = _Annotation(
        clusters=np.zeros(MAX_PEAKS + 1, _EXPLAINED),
        row_of=np.zeros(MAX_PEAKS, np.int64),
        rows_used=np.zeros(1, np.int64),
    )
    buffers = _Buffers(new_cells(), new_peptide_buffers(peptides), annotation)
    _refine_batch(batch, candidates, peptides, model, buffers)


@inlined
def _note(
    annotation: _Annotation, peak: np.void, mass: float, gain: float, owner: int
) -> None:
    """Count a peak's cluster as explained. Of several ions, the best counts."""
    row = annotation.row_of[peak["cluster"]]
    if row == 0:
        annotation.rows_used[0] += 1
        row = annotation.rows_used[0]
        annotation.row_of[peak["cluster"]] = row
    explained = annotation.clusters[row]
    explained["cluster"] = peak["cluster"]
    explained["intensity"] = peak["intensity"]
    if gain > explained["gain"][owner]:
        explained["gain"][owner] = gain
        explained["error_ppm"] = (peak["mass"] - mass) / mass * 1e6


@inlined
def _match_ion(
    lookup: PeakLookup,
    annotation: _Annotation,
    mass: float,
    role: int,
    rate: float,
    owner: int,
) -> bool:
    """Look for an ion, and note its peak. At a rate of 0 that is no evidence."""
    peak, score = find_peak(lookup, mass, role)
    if score:
        _note(annotation, lookup.peaks[peak], mass, gain_of(rate * score), owner)
    return score > 0


@inlined
def _proline_effect(
    ion: np.void, codes: np.ndarray, bond: int, is_proline: np.ndarray
) -> float:
    """What multiplies an ion's rate at a bond beside proline. Bond i follows residue i."""
    if is_proline[codes[bond + 1]]:
        return ion["before_proline"]
    return _AFTER_PROLINE if is_proline[codes[bond]] else 1.0


@kernel_part
def _match_backbone(
    lookup: PeakLookup,
    candidate: np.void,
    side: int,
    precursor: float,
    peptides: Peptides,
    model: ScoringModel,
    buffers: _Buffers,
) -> float:
    """Match the backbone ions of one peptide, and set its `fragments` and `coverage`.

    Returns the cost of expecting those ions, which the matched ones have to repay.
    """
    peptide = with_adducts(candidate, side, peptides, model)
    bonds = len(peptide.codes) - 1
    prefix = buffers.peptide.prefix[:bonds]
    sum_with_adducts(peptide, peptides.code_mass, prefix)
    site = candidate["site"][side]
    is_cleaved = buffers.peptide.profile
    for bond in range(bonds):
        is_cleaved[bond] = 0.0
    expected = 0.0
    for row in range(len(lookup.ions)):
        ion = lookup.ions[row]
        if ion["rate"] == 0:
            continue
        role = np.int64(ion["role"])
        usual_rate = ion["rate"] * rate_scale(bonds)
        start, sign = ion_ladder(ion, peptide.mass, precursor)
        is_matched = False
        for bond in range(bonds):
            holds_site = site >= 0 and (site > bond) == (ion["side"] == 1)
            if holds_site == (role == FREE):
                continue
            rate = usual_rate * (_IN_LADDER if is_matched else _OFF_LADDER)
            rate *= _proline_effect(ion, peptide.codes, bond, model.proline)
            expected += rate / (1 + rate / 2)  # log(1 + rate), nearly
            mass = start + sign * prefix[bond]
            is_matched = _match_ion(lookup, buffers.annotation, mass, role, rate, side)
            if is_matched:
                candidate["fragments"][side] += 1
                is_cleaved[bond] = 1.0
                for loss in _LOSSES:
                    _match_ion(lookup, buffers.annotation, mass - loss, role, 0.0, side)
    for bond in range(bonds):
        candidate["coverage"][side] += is_cleaved[bond] / bonds
    return expected


@kernel_part
def _match_diagnostic_ions(
    lookup: PeakLookup,
    candidate: np.void,
    peptides: Peptides,
    model: ScoringModel,
    annotation: _Annotation,
) -> None:
    """Match whole peptides, with or without a stub, and the linker's reporter ions."""
    owner = np.int64(_NOT_BACKBONE)
    found = 0
    if model.hypotheses[candidate["hypothesis"]]["kind"] != SINGLE:
        for side in range(2):
            mass = with_adducts(candidate, side, peptides, model).mass
            for row in range(len(model.intact)):
                ion = model.intact[row]
                if candidate["site"][side] >= 0 or ion["offset"] == 0:
                    role = np.int64(ion["role"])
                    found += _match_ion(
                        lookup,
                        annotation,
                        mass + ion["offset"],
                        role,
                        ion["rate"],
                        owner,
                    )
    for reporter in model.reporters:
        found += _match_ion(lookup, annotation, reporter, np.int64(LINKED), 0.0, owner)
    candidate["diagnostic"] = found


@inlined
def _typical_error(clusters: np.ndarray) -> float:
    """The mean error of the backbone ions in ppm, weighted by their evidence.

    Stray ones count less in each round.
    """
    typical = 0.0
    for turn in range(3):
        weighted = 0.0
        weights = 1e-9
        for row in range(len(clusters)):
            explained = clusters[row]
            weight = max(explained["gain"][0], explained["gain"][1])
            if turn:
                deviation = (explained["error_ppm"] - typical) / _ERROR_SCALE_PPM
                weight /= 1 + deviation**2
            weighted += weight * explained["error_ppm"]
            weights += weight
        typical = weighted / weights
    return typical


@kernel_part
def _share_out(
    candidate: np.void, expected: tuple[float, float], annotation: _Annotation
) -> float:
    """Credit each cluster once, a disputed one to the better peptide.

    Sets the candidate's `evidence`, `peaks`, `explained` and `fragment_ppm`, empties
    the annotation, and returns the further evidence of whole peptides.
    """
    clusters = annotation.clusters[1 : annotation.rows_used[0] + 1]
    candidate["fragment_ppm"] = _typical_error(clusters)
    first = -expected[0]
    second = -expected[1]
    both = first + second
    intact = 0.0
    for row in range(len(clusters)):
        explained = clusters[row]
        gain = explained["gain"]
        backbone = max(gain[0], gain[1])
        first += gain[0]
        second += gain[1]
        both += backbone
        intact += max(0.0, gain[_NOT_BACKBONE] - backbone)
        candidate["peaks"] += backbone + gain[_NOT_BACKBONE] > 0
        candidate["explained"] += explained["intensity"]
        gain[0] = gain[1] = gain[_NOT_BACKBONE] = 0.0
        annotation.row_of[explained["cluster"]] = 0
    annotation.rows_used[0] = 0
    candidate["evidence"][0] = first if first >= second else both - second
    candidate["evidence"][1] = both - candidate["evidence"][0]
    return intact


@inlined
def _credit_second_copy(
    candidate: np.void, expected: float, peptide_cost: float
) -> None:
    """Take back the costs of a peptide's second copy: it is no second choice.

    Only a peptide that stands out by itself earns this: chance matches of this kind
    give TT and DD but never TD, and would hide from the FDR.
    """
    alone = candidate["evidence"][0] + candidate["evidence"][1] + expected
    lead = alone - candidate["cost"] - peptide_cost
    earned = min(1.0, max(0.0, lead / _STANDING_OUT + 0.5))
    spared_choice = max(0.0, peptide_cost - _SAME_PEPTIDE_COST)
    candidate["odds"] += earned * (expected + spared_choice)
    candidate["evidence"][0] = alone / 2
    candidate["evidence"][1] = alone / 2


@inlined
def _refine_candidate(
    lookup: PeakLookup,
    candidate: np.void,
    listed: float,
    peptides: Peptides,
    model: ScoringModel,
    buffers: _Buffers,
) -> None:
    """Complete one candidate, unless its adducts and link have nowhere to sit."""
    hypothesis = model.hypotheses[candidate["hypothesis"]]
    one = candidate["peptide"][0]
    other = candidate["peptide"][1]
    is_pair = hypothesis["kind"] != SINGLE
    mass = peptides.mass[one] + is_pair * peptides.mass[other] + hypothesis["mass"]
    observed = listed - candidate["isotope"] * ISOTOPE_STEP
    cost = precursor_cost(mass, observed, model.precursor_ppm)
    cost += place_sites(lookup, candidate, mass, peptides, model, buffers.peptide)
    if cost >= IMPOSSIBLE:
        return
    cost += hypothesis["cost"] + model.isotope_cost[candidate["isotope"]]
    cost += peptides.cost[one] + is_pair * peptides.cost[other]
    candidate["cost"] = cost
    candidate["precursor_ppm"] = (observed - mass) / mass * 1e6

    first_expected = _match_backbone(
        lookup, candidate, np.int64(0), mass, peptides, model, buffers
    )
    second_expected = 0.0
    if is_pair:
        second_expected = _match_backbone(
            lookup, candidate, np.int64(1), mass, peptides, model, buffers
        )
    _match_diagnostic_ions(lookup, candidate, peptides, model, buffers.annotation)
    intact = _share_out(
        candidate, (first_expected, second_expected), buffers.annotation
    )

    evidence = candidate["evidence"][0] + candidate["evidence"][1] + intact
    candidate["odds"] = evidence - cost - (1 + is_pair) * model.peptide_cost
    if is_pair and peptides.sequence[one] == peptides.sequence[other]:
        _credit_second_copy(
            candidate, (first_expected + second_expected) / 2, model.peptide_cost
        )


@cached_kernel
def _refine_batch(
    batch: SpectrumBatch,
    candidates: np.ndarray,
    peptides: Peptides,
    model: ScoringModel,
    buffers: _Buffers,
) -> None:
    for spectrum in range(len(batch.mass)):
        lookup = open_lookup(batch, spectrum, model, buffers.cells)
        for column in range(candidates.shape[1]):
            candidate = candidates[spectrum, column]
            candidate["odds"] = -math.inf
            if candidate["hypothesis"] >= 0:
                _refine_candidate(
                    lookup, candidate, batch.mass[spectrum], peptides, model, buffers
                )
                candidate["explained"] /= max(batch.intensity[spectrum], 1e-30)
        close_lookup(lookup)
