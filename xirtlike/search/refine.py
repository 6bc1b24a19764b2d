"""The best candidates in full: sites and extras placed, and each peak credited to one peptide only."""

import math
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.residues import AMMONIA, ISOTOPE_STEP, WATER
from xirtlike.search.compiled import helper, kernel
from xirtlike.search.link_sites import apply_modifications, place_sites
from xirtlike.search.peaks import MAX_PEAKS
from xirtlike.search.peptide_scoring import (
    close_scan,
    find_peak,
    ladder,
    new_cells,
    new_scratch,
    open_scan,
    precursor_cost,
    rate_scale,
    sum_residues,
)
from xirtlike.search.records import (
    FREE,
    IMPOSSIBLE,
    LINKED,
    SINGLE,
    Batch,
    Model,
    Peptides,
    Scan,
)

# Rates change beside a matched ion of the same series, and after proline.
_IN_LADDER, _OFF_LADDER = 1.8, 0.7
_AFTER_PROLINE = 0.3
_SAME_PEPTIDE_COST, _STANDING_OUT = 3.0, 6.0
_LOSSES = (WATER, AMMONIA)
_WHOLE = 2  # the account of ions that are no backbone fragments


class _RefineBuffers(NamedTuple):
    cells: np.ndarray
    residues: np.ndarray
    gains: np.ndarray  # by cluster, for the first peptide, the second, and _WHOLE
    explained: np.ndarray  # intensity by cluster


def refine(batch: Batch, matches: np.ndarray, peptides: Peptides, model: Model) -> None:
    """Complete the matches in place. `odds` ranks them, and is minus infinity for an impossible one."""
    scratch = _RefineBuffers(
        new_cells(),
        new_scratch(peptides),
        np.zeros((3, MAX_PEAKS)),
        np.zeros(MAX_PEAKS),
    )
    _refine(batch, matches, peptides, model, scratch)


@helper
def _credit(
    scan: Scan,
    scratch: _RefineBuffers,
    mass: float,
    role: int,
    rate: float,
    account: int,
) -> bool:
    """Credit an ion's peak to one of the accounts in `gains`; without a rate it only counts as explained."""
    at, ratio = find_peak(scan.peaks, scan.cells, mass, role)
    if ratio:
        cluster = scan.peaks[at]["cluster"]
        scratch.gains[account, cluster] = max(
            scratch.gains[account, cluster], math.log(1 + rate * ratio)
        )
        scratch.explained[cluster] = scan.peaks[at]["intensity"]
    return ratio > 0


@helper
def _annotate(
    scan: Scan,
    match: np.ndarray,
    side: int,
    precursor: float,
    peptides: Peptides,
    model: Model,
    scratch: _RefineBuffers,
) -> float:
    """Credit the ions of one peptide; return what their absence would cost."""
    codes, mass, extras = apply_modifications(match, side, peptides, model)
    bonds, site, expected = len(codes) - 1, match["site"][side], 0.0
    prefix, cleaved = scratch.residues[0, :bonds], scratch.residues[1]
    sum_residues(codes, peptides.code_mass, extras, prefix)
    for bond in range(bonds):
        cleaved[bond] = 0.0
    for row in range(len(scan.ions)):
        ion = scan.ions[row]
        role, usual, in_ladder = (
            np.int64(ion["role"]),
            ion["rate"] * rate_scale(bonds),
            False,
        )
        start, sign = ladder(ion, mass, precursor)
        for bond in range(bonds if usual else 0):
            holds_site = site >= 0 and (site > bond) == (ion["side"] == 1)
            if holds_site == (role == FREE):
                continue
            rate = usual * (_IN_LADDER if in_ladder else _OFF_LADDER)
            if model.proline[codes[bond + 1]]:
                rate *= ion["before_proline"]
            elif model.proline[codes[bond]]:
                rate *= _AFTER_PROLINE
            expected += rate / (1 + rate / 2)  # log(1 + rate), nearly
            in_ladder = _credit(
                scan, scratch, start + sign * prefix[bond], role, rate, side
            )
            if in_ladder:
                match["fragments"][side] += 1
                cleaved[bond] = 1.0
                for loss in _LOSSES:
                    _credit(
                        scan,
                        scratch,
                        start + sign * prefix[bond] - loss,
                        role,
                        0.0,
                        side,
                    )
    for bond in range(bonds):
        match["coverage"][side] += cleaved[bond] / bonds
    for row in range(
        len(model.intact)
        if model.hypotheses[match["hypothesis"]]["kind"] != SINGLE
        else 0
    ):
        ion = model.intact[row]
        if site >= 0 or ion["offset"] == 0:
            role, whole = np.int64(ion["role"]), np.int64(_WHOLE)
            match["diagnostic"] += _credit(
                scan, scratch, mass + ion["offset"], role, ion["rate"], whole
            )
    return expected


@helper
def _settle(
    match: np.ndarray,
    expected: tuple[float, float],
    clusters: int,
    scratch: _RefineBuffers,
) -> float:
    """Share out the peaks, disputed ones to the better peptide; return the evidence of whole peptides."""
    gains = scratch.gains
    first, second, both, released = (
        -expected[0],
        -expected[1],
        -expected[0] - expected[1],
        0.0,
    )
    for cluster in range(clusters):
        if scratch.explained[cluster]:
            backbone = max(gains[0, cluster], gains[1, cluster])
            first += gains[0, cluster]
            second += gains[1, cluster]
            both += backbone
            released += max(0.0, gains[_WHOLE, cluster] - backbone)
            match["peaks"] += backbone + gains[_WHOLE, cluster] > 0
            match["explained"] += scratch.explained[cluster]
            gains[0, cluster] = gains[1, cluster] = gains[
                _WHOLE, cluster
            ] = scratch.explained[cluster] = 0.0
    match["evidence"][0] = first if first >= second else both - second
    match["evidence"][1] = both - match["evidence"][0]
    return released


@helper
def _same_peptide_credit(
    evidence: float, expected: float, peptide_cost: float
) -> float:
    """A second copy of a peptide is no second choice, and is expected to give no further ions.

    Only a peptide that stands out by itself earns this: chance matches of this kind give TT and DD but
    never TD, and would hide from the FDR.
    """
    earned = min(1.0, max(0.0, (evidence - peptide_cost) / _STANDING_OUT + 0.5))
    return earned * (expected + max(0.0, peptide_cost - _SAME_PEPTIDE_COST))


@helper
def _complete(
    scan: Scan,
    match: np.ndarray,
    listed: float,
    clusters: int,
    peptides: Peptides,
    model: Model,
    scratch: _RefineBuffers,
) -> None:
    hypothesis, one, other = (
        model.hypotheses[match["hypothesis"]],
        match["peptide"][0],
        match["peptide"][1],
    )
    paired = hypothesis["kind"] != SINGLE
    mass = peptides.mass[one] + paired * peptides.mass[other] + hypothesis["mass"]
    observed = listed - match["isotope"] * ISOTOPE_STEP
    cost = precursor_cost(mass, observed, model.precursor_ppm)
    cost += place_sites(scan, match, mass, peptides, model, scratch.residues)
    if cost >= IMPOSSIBLE:
        return
    cost += hypothesis["cost"] + model.isotope_cost[match["isotope"]]
    cost += peptides.cost[one] + paired * peptides.cost[other]
    first = _annotate(scan, match, np.int64(0), mass, peptides, model, scratch)
    second = (
        _annotate(scan, match, np.int64(1), mass, peptides, model, scratch)
        if paired
        else 0.0
    )
    for reporter in model.reporters:
        match["diagnostic"] += _credit(
            scan, scratch, reporter, np.int64(LINKED), 0.0, np.int64(_WHOLE)
        )
    released = _settle(match, (first, second), clusters, scratch)
    evidence = match["evidence"][0] + match["evidence"][1]
    match["odds"] = evidence + released - cost - (1 + paired) * model.peptide_cost
    if paired and peptides.sequence[one] == peptides.sequence[other]:
        alone = evidence + (first + second) / 2
        match["odds"] += _same_peptide_credit(
            alone - cost, (first + second) / 2, model.peptide_cost
        )
        match["evidence"][0] = match["evidence"][1] = alone / 2
    match["cost"], match["error_ppm"] = cost, (observed - mass) / mass * 1e6


@kernel
def _refine(
    batch: Batch,
    matches: np.ndarray,
    peptides: Peptides,
    model: Model,
    scratch: _RefineBuffers,
) -> None:
    for spectrum in range(len(batch.mass)):
        scan, clusters = open_scan(batch, spectrum, model, scratch.cells), 0
        for at in range(len(scan.peaks)):
            clusters = max(clusters, scan.peaks[at]["cluster"] + 1)
        for column in range(matches.shape[1]):
            match = matches[spectrum, column]
            match["odds"] = -math.inf
            if match["hypothesis"] >= 0:
                _complete(
                    scan,
                    match,
                    batch.mass[spectrum],
                    clusters,
                    peptides,
                    model,
                    scratch,
                )
                match["explained"] /= max(batch.intensity[spectrum], 1e-30)
        close_scan(scan)
