"""The best candidates in full: sites placed, and each peak credited to one peptide."""

import math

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
    find_peak,
    gain_of,
    load_spectrum,
    new_lookup,
)
from xirtlike.search.scoring.peptide_scoring import (
    ion_ladder,
    new_peptide_buffers,
    precursor_cost,
    rate_scale,
)
from xirtlike.search.scoring.site_placement import (
    PlacedPeptide,
    adduct_masses,
    bare_peptides,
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

# The isotope clusters that the candidate at hand explains, from row 1 on.
_ANNOTATION = np.dtype(
    [
        ("gain", "f8", (MAX_PEAKS + 1, 3)),  # for each peptide, and for _NOT_BACKBONE
        ("intensity", "f8", MAX_PEAKS + 1),
        ("error_ppm", "f8", MAX_PEAKS + 1),
        ("cluster", "i8", MAX_PEAKS + 1),
        ("row_of", "i8", MAX_PEAKS),  # by cluster; 0 if it is not explained
        ("rows", "i8"),
    ]
)


def refine(
    batch: SpectrumBatch,
    candidates: np.ndarray,
    peptides: Peptides,
    model: ScoringModel,
) -> None:
    """Complete CANDIDATE records in place. An impossible one gets odds of -inf."""
    annotation = np.zeros(1, _ANNOTATION)[0]
    buffers = new_peptide_buffers()
    _refine_batch(batch, candidates, peptides, model, new_lookup(), buffers, annotation)


@kernel_part
def _note(
    annotation: np.void, peak: np.void, mass: float, odds: float, owner: int
) -> None:
    """Count a peak's cluster as explained. Of several ions, the best counts.

    At `odds` of 0 the peak is no evidence.
    """
    row = annotation["row_of"][peak["cluster"]]
    if row == 0:
        annotation["rows"] += 1
        row = annotation["rows"]
        annotation["row_of"][peak["cluster"]] = row
    annotation["cluster"][row] = peak["cluster"]
    annotation["intensity"][row] = peak["intensity"]
    gain = gain_of(odds) if odds else 0.0
    if gain > annotation["gain"][row, owner]:
        annotation["gain"][row, owner] = gain
        annotation["error_ppm"][row] = (peak["mass"] - mass) / mass * 1e6


@kernel_part
def _match_backbone(
    lookup: np.void,
    candidate: np.void,
    side: int,
    peptide: PlacedPeptide,
    precursor: float,
    code_mass: np.ndarray,
    is_proline: np.ndarray,
    buffers: np.void,
    annotation: np.void,
) -> float:
    """Match the backbone ions of one peptide, and set its `fragments` and `coverage`.

    Returns the cost of expecting those ions, which the matched ones have to repay.
    """
    bonds = len(peptide.codes) - 1
    prefix = buffers["prefix"][:bonds]
    sum_with_adducts(peptide, code_mass, prefix)
    site = candidate["site"][side]
    is_cleaved = buffers["profile"]
    for bond in range(bonds):
        is_cleaved[bond] = 0.0
    expected = 0.0
    for row in range(lookup["ion_count"]):
        ion = lookup["ions"][row]
        role = np.int64(ion["role"])
        usual_rate = ion["rate"] * rate_scale(bonds)
        start, sign = ion_ladder(ion, peptide.mass, precursor)
        score = 0.0
        for bond in range(bonds):
            holds_site = site >= 0 and (site > bond) == (ion["side"] == 1)
            if holds_site == (role == FREE):
                continue
            rate = usual_rate * (_IN_LADDER if score else _OFF_LADDER)
            if is_proline[peptide.codes[bond + 1]]:
                rate *= ion["before_proline"]
            elif is_proline[peptide.codes[bond]]:
                rate *= _AFTER_PROLINE
            expected += rate / (1 + rate / 2)  # log(1 + rate), nearly
            mass = start + sign * prefix[bond]
            peak, score = find_peak(lookup, mass, role)
            if not score:
                continue
            _note(annotation, lookup["peaks"][peak], mass, rate * score, side)
            candidate["fragments"][side] += 1
            is_cleaved[bond] = 1.0
            for loss in _LOSSES:
                peak, loss_score = find_peak(lookup, mass - loss, role)
                if loss_score:
                    _note(annotation, lookup["peaks"][peak], mass - loss, 0.0, side)
    for bond in range(bonds):
        candidate["coverage"][side] += is_cleaved[bond] / bonds
    return expected


@kernel_part
def _match_whole_peptide(
    lookup: np.void,
    mass: float,
    is_linked: bool,
    intact: np.ndarray,
    annotation: np.void,
) -> int:
    """Match a peptide that has left its partner, with or without a stub; count the ions."""
    found = 0
    for row in range(len(intact)):
        ion = intact[row]
        if is_linked or ion["offset"] == 0:
            whole = mass + ion["offset"]
            peak, score = find_peak(lookup, whole, np.int64(ion["role"]))
            if score:
                odds = ion["rate"] * score
                _note(
                    annotation,
                    lookup["peaks"][peak],
                    whole,
                    odds,
                    np.int64(_NOT_BACKBONE),
                )
                found += 1
    return found


@kernel_part
def _match_reporters(
    lookup: np.void, reporters: np.ndarray, annotation: np.void
) -> int:
    """Match and count the linker's reporter ions, which speak for no peptide."""
    found = 0
    for row in range(len(reporters)):
        mass = reporters[row]
        peak, score = find_peak(lookup, mass, np.int64(LINKED))
        if score:
            _note(annotation, lookup["peaks"][peak], mass, 0.0, np.int64(_NOT_BACKBONE))
            found += 1
    return found


@inlined
def _typical_error(annotation: np.void) -> float:
    """The mean error of the backbone ions in ppm, weighted by their evidence.

    Stray ones count less in each round.
    """
    typical = 0.0
    for turn in range(3):
        weighted = 0.0
        weights = 1e-9
        for row in range(1, annotation["rows"] + 1):
            error = annotation["error_ppm"][row]
            weight = max(annotation["gain"][row, 0], annotation["gain"][row, 1])
            if turn:
                deviation = (error - typical) / _ERROR_SCALE_PPM
                weight /= 1 + deviation**2
            weighted += weight * error
            weights += weight
        typical = weighted / weights
    return typical


@kernel_part
def _share_out(candidate: np.void, annotation: np.void) -> float:
    """Credit each cluster once, a disputed one to the better peptide.

    Adds to the candidate's `evidence`, sets its `peaks`, `explained` and
    `fragment_ppm`, and empties the annotation. Returns the evidence of whole peptides.
    """
    candidate["fragment_ppm"] = _typical_error(annotation)
    first = candidate["evidence"][0]
    second = candidate["evidence"][1]
    both = first + second
    intact = 0.0
    for row in range(1, annotation["rows"] + 1):
        gain = annotation["gain"][row]
        backbone = max(gain[0], gain[1])
        first += gain[0]
        second += gain[1]
        both += backbone
        intact += max(0.0, gain[_NOT_BACKBONE] - backbone)
        candidate["peaks"] += backbone + gain[_NOT_BACKBONE] > 0
        candidate["explained"] += annotation["intensity"][row]
        gain[0] = gain[1] = gain[_NOT_BACKBONE] = 0.0
        annotation["row_of"][annotation["cluster"][row]] = 0
    annotation["rows"] = 0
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


@kernel_part
def _refine_candidate(
    lookup: np.void,
    candidate: np.void,
    listed: float,
    peptides: Peptides,
    model: ScoringModel,
    buffers: np.void,
    annotation: np.void,
) -> None:
    """Complete one candidate, unless its adducts and link have nowhere to sit."""
    hypothesis = model.hypotheses[candidate["hypothesis"]]
    one = candidate["peptide"][0]
    other = candidate["peptide"][1]
    is_pair = hypothesis["kind"] != SINGLE
    code_mass = peptides.code_mass
    bare = bare_peptides(candidate, is_pair, peptides)
    mass = bare[0].mass + is_pair * bare[1].mass + hypothesis["mass"]
    observed = listed - candidate["isotope"] * ISOTOPE_STEP
    cost = precursor_cost(mass, observed, model.precursor_ppm)
    cost += place_sites(lookup, candidate, bare, mass, code_mass, model, buffers)
    if cost >= IMPOSSIBLE:
        return
    cost += hypothesis["cost"] + model.isotope_cost[candidate["isotope"]]
    cost += peptides.cost[one] + is_pair * peptides.cost[other]
    candidate["cost"] = cost
    candidate["precursor_ppm"] = (observed - mass) / mass * 1e6

    adduct_at = (candidate["adduct_at"][0], candidate["adduct_at"][1])
    masses = adduct_masses(hypothesis, model.adduct_mass)
    for side in range(1 + is_pair):
        peptide = with_adducts(bare[side], adduct_at, masses)
        candidate["evidence"][side] = -_match_backbone(
            lookup,
            candidate,
            side,
            peptide,
            mass,
            code_mass,
            model.proline,
            buffers,
            annotation,
        )
        if is_pair:
            is_linked = candidate["site"][side] >= 0
            candidate["diagnostic"] += _match_whole_peptide(
                lookup, peptide.mass, is_linked, model.intact, annotation
            )
    candidate["diagnostic"] += _match_reporters(lookup, model.reporters, annotation)
    expected = -(candidate["evidence"][0] + candidate["evidence"][1])
    intact = _share_out(candidate, annotation)

    evidence = candidate["evidence"][0] + candidate["evidence"][1] + intact
    candidate["odds"] = evidence - cost - (1 + is_pair) * model.peptide_cost
    # With a choice of adducts, a peptide's own mass would stand in for any missing
    # partner's too often, and no decoy would show it.
    is_bare_pair = is_pair and hypothesis["adducts"][0] < 0
    if is_bare_pair and peptides.sequence[one] == peptides.sequence[other]:
        _credit_second_copy(candidate, expected / 2, model.peptide_cost)


@cached_kernel
def _refine_batch(
    batch: SpectrumBatch,
    candidates: np.ndarray,
    peptides: Peptides,
    model: ScoringModel,
    lookup: np.void,
    buffers: np.void,
    annotation: np.void,
) -> None:
    for spectrum in range(len(batch.mass)):
        load_spectrum(lookup, batch, spectrum, model.ions)
        for column in range(candidates.shape[1]):
            candidate = candidates[spectrum, column]
            candidate["odds"] = -math.inf
            if candidate["hypothesis"] >= 0:
                _refine_candidate(
                    lookup,
                    candidate,
                    batch.mass[spectrum],
                    peptides,
                    model,
                    buffers,
                    annotation,
                )
                candidate["explained"] /= max(batch.intensity[spectrum], 1e-30)
