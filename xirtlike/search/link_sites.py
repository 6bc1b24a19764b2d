"""Where on its peptides a candidate's link and extras sit."""

import numpy as np

from xirtlike.search.compiled import helper
from xirtlike.search.peptide_scoring import ALL_ROLES, Extras, scan_sites, sum_residues
from xirtlike.search.records import CROSSLINK, IMPOSSIBLE, SINGLE, Model, Peptides, Scan

MAX_SITE_DELTA = 20.0

Site = tuple[
    float, int, float
]  # evidence less the site's cost, position, lead over the next position


@helper
def apply_modifications(
    match: np.ndarray, side: int, peptides: Peptides, model: Model
) -> tuple[np.ndarray, float, Extras]:
    """(codes, mass, extras) of one peptide of a match."""
    peptide, extra = (
        match["peptide"][side],
        model.hypotheses[match["hypothesis"]]["extra"],
    )
    length, offset = (
        np.int64(peptides.length[peptide]),
        side * np.int64(peptides.length[match["peptide"][0]]),
    )
    one, two = match["extra_at"][0] - offset, match["extra_at"][1] - offset
    mass_one = model.extra_mass[extra[0]] if 0 <= one < length else 0.0
    mass_two = model.extra_mass[extra[1]] if 0 <= two < length else 0.0
    mass = peptides.mass[peptide] + mass_one + mass_two
    return peptides.codes[peptide, :length], mass, (one, mass_one, two, mass_two)


@helper
def _best_site(
    codes: np.ndarray, extras: Extras, profile: np.ndarray, cost: np.ndarray
) -> Site:
    best, site, second = -IMPOSSIBLE, 0, -IMPOSSIBLE
    for at in range(len(codes)):
        if at != extras[0] and at != extras[2]:
            value = profile[at] - cost[codes[at]]
            if value > best:
                best, site, second = value, at, best
            else:
                second = max(second, value)
    return best, site, best - second


@helper
def _extra_cost(
    match: np.ndarray, which: int, at: int, peptides: Peptides, model: Model
) -> float:
    hypothesis = model.hypotheses[match["hypothesis"]]
    peptide = match["peptide"][0]
    if at >= peptides.length[peptide]:
        peptide, at = match["peptide"][1], at - peptides.length[peptide]
    if hypothesis["extra"][which] < 0:
        return 0.0
    cost = model.extra_cost[hypothesis["extra"][which], peptides.codes[peptide, at]]
    if hypothesis["loop"] and which == 0:
        other_end = IMPOSSIBLE
        for other in range(peptides.length[peptide]):
            if other != at:
                other_end = min(
                    other_end, model.site_cost[1, peptides.codes[peptide, other]]
                )
        cost += other_end
    return cost


@helper
def _sites(
    scan: Scan,
    match: np.ndarray,
    side: int,
    precursor: float,
    peptides: Peptides,
    model: Model,
    scratch: np.ndarray,
) -> tuple[float, tuple[Site, Site]]:
    """(evidence without a link, the best site for each end of the linker)"""
    codes, mass, extras = apply_modifications(match, side, peptides, model)
    prefix, profile = scratch[0, : len(codes) - 1], scratch[1]
    sum_residues(codes, peptides.code_mass, extras, prefix)
    unlinked = scan_sites(scan, prefix, mass, precursor, np.int64(ALL_ROLES), profile)
    first = _best_site(codes, extras, profile, model.site_cost[0])
    return unlinked, (first, _best_site(codes, extras, profile, model.site_cost[1]))


@helper
def _link(
    scan: Scan,
    match: np.ndarray,
    precursor: float,
    peptides: Peptides,
    model: Model,
    scratch: np.ndarray,
) -> tuple[float, float]:
    """Place the link, given the extras; return (evidence less the sites' cost, that cost)."""
    kind = model.hypotheses[match["hypothesis"]]["kind"]
    match["site"][0] = match["site"][1] = -1
    unlinked, ones = _sites(
        scan, match, np.int64(0), precursor, peptides, model, scratch
    )
    if kind == SINGLE:
        return unlinked, 0.0
    also_unlinked, others = _sites(
        scan, match, np.int64(1), precursor, peptides, model, scratch
    )
    if kind != CROSSLINK:
        return unlinked + also_unlinked, 0.0
    end = int(ones[1][0] + others[0][0] > ones[0][0] + others[1][0])
    one, other = ones[end], others[1 - end]
    match["site"][0], match["site"][1] = one[1], other[1]
    match["site_delta"] = min(one[2], other[2], MAX_SITE_DELTA)
    cost = model.site_cost[end, peptides.codes[match["peptide"][0], one[1]]]
    return one[0] + other[0], cost + model.site_cost[
        1 - end, peptides.codes[match["peptide"][1], other[1]]
    ]


@helper
def place_sites(
    scan: Scan,
    match: np.ndarray,
    precursor: float,
    peptides: Peptides,
    model: Model,
    scratch: np.ndarray,
) -> float:
    """Choose the positions of the extras and of the link; return what those choices cost."""
    hypothesis = model.hypotheses[match["hypothesis"]]
    residues = np.int64(peptides.length[match["peptide"][0]])
    residues += peptides.length[match["peptide"][1]] * (hypothesis["kind"] != SINGLE)
    best, cost, chosen = -IMPOSSIBLE / 2, IMPOSSIBLE, (-1, -1, -1, -1, 0.0)
    for one in range(residues) if hypothesis["extra"][0] >= 0 else range(-1, 0):
        first_cost = _extra_cost(match, np.int64(0), one, peptides, model)
        if first_cost >= IMPOSSIBLE:
            continue
        for two in range(residues) if hypothesis["extra"][1] >= 0 else range(-1, 0):
            extras_cost = first_cost + _extra_cost(
                match, np.int64(1), two, peptides, model
            )
            if extras_cost >= IMPOSSIBLE or one == two >= 0:
                continue
            match["extra_at"][0], match["extra_at"][1] = one, two
            value, sites_cost = _link(scan, match, precursor, peptides, model, scratch)
            if value - extras_cost > best:
                best, cost = value - extras_cost, extras_cost + sites_cost
                chosen = (
                    one,
                    two,
                    match["site"][0],
                    match["site"][1],
                    float(match["site_delta"]),
                )
    (
        match["extra_at"][0],
        match["extra_at"][1],
        match["site"][0],
        match["site"][1],
        match["site_delta"],
    ) = chosen
    return cost
