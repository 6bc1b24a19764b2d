"""Where on its peptides a candidate's link and adducts sit."""

from typing import NamedTuple

import numpy as np

from xirtlike.runtime.kernels import inlined, kernel_part
from xirtlike.search.records import (
    CROSSLINK,
    IMPOSSIBLE,
    SINGLE,
    Peptides,
    ScoringModel,
)
from xirtlike.search.scoring.peak_lookup import PeakLookup
from xirtlike.search.scoring.peptide_scoring import (
    ALL_IONS,
    PeptideBuffers,
    site_profile,
    sum_residues,
)

_HIGHEST_SITE_DELTA = 20.0
_NOWHERE = -1
_NOT_SCORED = (-2, -2)  # unlike any positions of two adducts


class PlacedPeptide(NamedTuple):
    """One peptide of a candidate, with the adducts that sit on it."""

    codes: np.ndarray
    mass: float  # with those adducts
    adduct_at: tuple[int, int]  # _NOWHERE if absent, or on the other peptide
    adduct_mass: tuple[float, float]


class _BestSite(NamedTuple):
    """The best position for one end of the linker."""

    value: float  # the evidence less the site's cost
    position: int
    lead: float  # over the next position
    cost: float


class _ScoredSites(NamedTuple):
    unlinked: float  # the evidence without a link
    by_end: tuple[_BestSite, _BestSite]


class _PlacedLink(NamedTuple):
    value: float  # the evidence of both peptides less the sites' costs
    cost: float
    sites: tuple[int, int]
    site_delta: float


@inlined
def with_adducts(
    candidate: np.void, side: int, peptides: Peptides, model: ScoringModel
) -> PlacedPeptide:
    """Peptide 0 or 1 of a candidate whose `adduct_at` is set."""
    peptide = candidate["peptide"][side]
    length = np.int64(peptides.length[peptide])
    residues_before = side * np.int64(peptides.length[candidate["peptide"][0]])
    adducts = model.hypotheses[candidate["hypothesis"]]["adducts"]
    first_at = candidate["adduct_at"][0] - residues_before
    second_at = candidate["adduct_at"][1] - residues_before
    has_first = 0 <= first_at < length
    has_second = 0 <= second_at < length
    first_mass = model.adduct_mass[adducts[0]] if has_first else 0.0
    second_mass = model.adduct_mass[adducts[1]] if has_second else 0.0
    return PlacedPeptide(
        peptides.codes[peptide, :length],
        peptides.mass[peptide] + first_mass + second_mass,
        (first_at if has_first else _NOWHERE, second_at if has_second else _NOWHERE),
        (first_mass, second_mass),
    )


@inlined
def sum_with_adducts(
    peptide: PlacedPeptide, code_mass: np.ndarray, prefix: np.ndarray
) -> None:
    """Fill `prefix` with the mass of the residues and adducts before each bond."""
    sum_residues(peptide.codes, code_mass, prefix)
    for adduct in range(2):
        if peptide.adduct_at[adduct] != _NOWHERE:
            for bond in range(peptide.adduct_at[adduct], len(prefix)):
                prefix[bond] += peptide.adduct_mass[adduct]


@inlined
def _binding_cost(model: ScoringModel, end: int, code: int) -> float:
    """The cost of the linker on a residue, less that of a vacancy which it fills."""
    return model.site_cost[end, code] - model.vacancy_cost[code]


@inlined
def _best_site(
    peptide: PlacedPeptide, profile: np.ndarray, model: ScoringModel, end: int
) -> _BestSite:
    """The best position for end 0 or 1 of the linker, among those without an adduct."""
    best = -IMPOSSIBLE
    second_best = -IMPOSSIBLE
    position = 0
    for at in range(len(peptide.codes)):
        if at == peptide.adduct_at[0] or at == peptide.adduct_at[1]:
            continue
        value = profile[at] - _binding_cost(model, end, peptide.codes[at])
        second_best = max(second_best, min(value, best))
        if value > best:
            best = value
            position = at
    return _BestSite(best, position, best - second_best, profile[position] - best)


@kernel_part
def _score_sites(
    lookup: PeakLookup,
    peptide: PlacedPeptide,
    precursor: float,
    code_mass: np.ndarray,
    model: ScoringModel,
    buffers: PeptideBuffers,
) -> _ScoredSites:
    """Score one peptide without a link, and with each end of the linker."""
    prefix = buffers.prefix[: len(peptide.codes) - 1]
    sum_with_adducts(peptide, code_mass, prefix)
    unlinked = site_profile(
        lookup, prefix, peptide.mass, precursor, np.int64(ALL_IONS), buffers.profile
    )
    first_end = _best_site(peptide, buffers.profile, model, np.int64(0))
    second_end = _best_site(peptide, buffers.profile, model, np.int64(1))
    return _ScoredSites(unlinked, (first_end, second_end))


@inlined
def _best_link(kind: int, first: _ScoredSites, second: _ScoredSites) -> _PlacedLink:
    """Join two scored peptides the better way round."""
    if kind != CROSSLINK:
        evidence = (
            first.unlinked if kind == SINGLE else first.unlinked + second.unlinked
        )
        return _PlacedLink(evidence, 0.0, (_NOWHERE, _NOWHERE), 0.0)
    forwards = first.by_end[0].value + second.by_end[1].value
    backwards = first.by_end[1].value + second.by_end[0].value
    end = int(backwards > forwards)
    one = first.by_end[end]
    other = second.by_end[1 - end]
    site_delta = min(one.lead, other.lead, _HIGHEST_SITE_DELTA)
    return _PlacedLink(
        one.value + other.value,
        one.cost + other.cost,
        (one.position, other.position),
        site_delta,
    )


@inlined
def _adduct_cost(
    candidate: np.void, which: int, at: int, peptides: Peptides, model: ScoringModel
) -> float:
    """The cost of an adduct at a position; for a loop-link, with its other end.

    `at` counts through both peptides. An absent adduct costs nothing.
    """
    hypothesis = model.hypotheses[candidate["hypothesis"]]
    if hypothesis["adducts"][which] < 0:
        return 0.0
    peptide = candidate["peptide"][0]
    if at >= peptides.length[peptide]:
        at -= peptides.length[peptide]
        peptide = candidate["peptide"][1]
    cost = model.adduct_cost[hypothesis["adducts"][which], peptides.codes[peptide, at]]
    if hypothesis["loop"] and which == 0 and cost < IMPOSSIBLE:
        other_end = IMPOSSIBLE
        for other in range(peptides.length[peptide]):
            if other != at:
                code = peptides.codes[peptide, other]
                other_end = min(other_end, _binding_cost(model, np.int64(1), code))
        cost += other_end
    return cost


@inlined
def _vacancy_cost(
    candidate: np.void, sides: int, peptides: Peptides, model: ScoringModel
) -> float:
    cost = 0.0
    for side in range(sides):
        peptide = candidate["peptide"][side]
        for at in range(peptides.length[peptide]):
            cost += model.vacancy_cost[peptides.codes[peptide, at]]
    return cost


@inlined
def _positions(adduct: int, residues: int) -> range:
    return range(residues) if adduct >= 0 else range(_NOWHERE, 0)


@kernel_part
def place_sites(
    lookup: PeakLookup,
    candidate: np.void,
    precursor: float,
    peptides: Peptides,
    model: ScoringModel,
    buffers: PeptideBuffers,
) -> float:
    """Set a candidate's `adduct_at`, `site` and `site_delta`, and return their cost.

    That is IMPOSSIBLE if its adducts and link have nowhere to sit.
    """
    hypothesis = model.hypotheses[candidate["hypothesis"]]
    sides = 1 if hypothesis["kind"] == SINGLE else 2
    masses = peptides.code_mass
    residues = 0
    for side in range(sides):
        residues += peptides.length[candidate["peptide"][side]]
    nothing = _BestSite(0.0, 0, 0.0, 0.0)
    first = second = _ScoredSites(0.0, (nothing, nothing))
    # A peptide is scored again only if its adducts have moved.
    first_scored_with = second_scored_with = _NOT_SCORED
    best = _PlacedLink(-IMPOSSIBLE / 2, IMPOSSIBLE, (-1, -1), 0.0)
    best_at = (-1, -1)
    for one in _positions(hypothesis["adducts"][0], residues):
        first_cost = _adduct_cost(candidate, np.int64(0), one, peptides, model)
        if first_cost >= IMPOSSIBLE / 2:
            continue
        for two in _positions(hypothesis["adducts"][1], residues):
            second_cost = _adduct_cost(candidate, np.int64(1), two, peptides, model)
            cost = first_cost + second_cost
            if cost >= IMPOSSIBLE / 2 or one == two >= 0:
                continue
            _set_pair(candidate["adduct_at"], (one, two))
            placed = with_adducts(candidate, np.int64(0), peptides, model)
            if placed.adduct_at != first_scored_with:
                first = _score_sites(lookup, placed, precursor, masses, model, buffers)
                first_scored_with = placed.adduct_at
            placed = with_adducts(candidate, np.int64(1), peptides, model)
            if sides == 2 and placed.adduct_at != second_scored_with:
                second = _score_sites(lookup, placed, precursor, masses, model, buffers)
                second_scored_with = placed.adduct_at
            link = _best_link(hypothesis["kind"], first, second)
            value = link.value - cost
            if value > best.value:
                best = _PlacedLink(value, link.cost + cost, link.sites, link.site_delta)
                best_at = (one, two)
    _set_pair(candidate["adduct_at"], best_at)
    _set_pair(candidate["site"], best.sites)
    candidate["site_delta"] = best.site_delta
    return best.cost + _vacancy_cost(candidate, sides, peptides, model)


@inlined
def _set_pair(field: np.ndarray, values: tuple[int, int]) -> None:
    field[0] = values[0]
    field[1] = values[1]
