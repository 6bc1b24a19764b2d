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
from xirtlike.search.scoring.peptide_scoring import (
    ALL_IONS,
    site_profile,
)

_HIGHEST_SITE_DELTA = 20.0
_NOWHERE = -1
_NOT_SCORED = (-2, -2)  # unlike any positions of two adducts


class PlacedPeptide(NamedTuple):
    """One peptide of a candidate, with the adducts that sit on it."""

    codes: np.ndarray
    mass: float  # with those adducts
    residues_before: int  # of the other peptide, since adducts are counted through both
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
    bare: PlacedPeptide, positions: tuple[int, int], masses: tuple[float, float]
) -> PlacedPeptide:
    """A peptide with those of two adducts that lie on it."""
    first_at = positions[0] - bare.residues_before
    second_at = positions[1] - bare.residues_before
    has_first = 0 <= first_at < len(bare.codes)
    has_second = 0 <= second_at < len(bare.codes)
    return PlacedPeptide(
        bare.codes,
        bare.mass + has_first * masses[0] + has_second * masses[1],
        bare.residues_before,
        (first_at if has_first else _NOWHERE, second_at if has_second else _NOWHERE),
        masses,
    )


@inlined
def bare_peptides(
    candidate: np.void, is_pair: bool, peptides: Peptides
) -> tuple[PlacedPeptide, PlacedPeptide]:
    """A candidate's peptides without adducts. Unless it is a pair, the second is empty."""
    one = candidate["peptide"][0]
    other = candidate["peptide"][1]
    length = np.int64(peptides.length[one])
    first_codes = peptides.codes[one, :length]
    second_codes = peptides.codes[other, : is_pair * np.int64(peptides.length[other])]
    nowhere = (_NOWHERE, _NOWHERE)
    return (
        PlacedPeptide(first_codes, peptides.mass[one], 0, nowhere, (0.0, 0.0)),
        PlacedPeptide(
            second_codes, peptides.mass[other], int(length), nowhere, (0.0, 0.0)
        ),
    )


@inlined
def sum_with_adducts(
    peptide: PlacedPeptide, code_mass: np.ndarray, prefix: np.ndarray
) -> None:
    """Fill `prefix` with the mass of the residues and adducts before each bond."""
    first_at, second_at = peptide.adduct_at
    first_mass, second_mass = peptide.adduct_mass
    mass = 0.0
    for bond in range(len(prefix)):
        mass += code_mass[peptide.codes[bond]]
        mass += (bond == first_at) * first_mass + (bond == second_at) * second_mass
        prefix[bond] = mass


@inlined
def _best_site(
    peptide: PlacedPeptide, profile: np.ndarray, binding_cost: np.ndarray
) -> _BestSite:
    """The best position for one end of the linker, among those without an adduct."""
    best = -IMPOSSIBLE
    second_best = -IMPOSSIBLE
    position = 0
    for at in range(len(peptide.codes)):
        if at == peptide.adduct_at[0] or at == peptide.adduct_at[1]:
            continue
        value = profile[at] - binding_cost[peptide.codes[at]]
        second_best = max(second_best, min(value, best))
        if value > best:
            best = value
            position = at
    return _BestSite(best, position, best - second_best, profile[position] - best)


@kernel_part
def _score_sites(
    lookup: np.void,
    peptide: PlacedPeptide,
    precursor: float,
    code_mass: np.ndarray,
    binding_cost: np.ndarray,
    buffers: np.void,
) -> _ScoredSites:
    """Score one peptide without a link, and with each end of the linker."""
    prefix = buffers["prefix"][: len(peptide.codes) - 1]
    sum_with_adducts(peptide, code_mass, prefix)
    unlinked = site_profile(
        lookup, prefix, peptide.mass, precursor, np.int64(ALL_IONS), buffers["profile"]
    )
    first_end = _best_site(peptide, buffers["profile"], binding_cost[0])
    second_end = _best_site(peptide, buffers["profile"], binding_cost[1])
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
    one = first.by_end[1] if backwards > forwards else first.by_end[0]
    other = second.by_end[0] if backwards > forwards else second.by_end[1]
    site_delta = min(one.lead, other.lead, _HIGHEST_SITE_DELTA)
    return _PlacedLink(
        one.value + other.value,
        one.cost + other.cost,
        (one.position, other.position),
        site_delta,
    )


@inlined
def _other_end_cost(codes: np.ndarray, at: int, binding_cost: np.ndarray) -> float:
    """The least that it costs to close a loop from a residue."""
    cost = IMPOSSIBLE
    for other in range(len(codes)):
        if other != at:
            cost = min(cost, binding_cost[codes[other]])
    return cost


@inlined
def _positions(adduct: int, residues: int) -> range:
    return range(residues) if adduct >= 0 else range(_NOWHERE, 0)


@kernel_part
def place_sites(
    lookup: np.void,
    candidate: np.void,
    bare: tuple[PlacedPeptide, PlacedPeptide],
    precursor: float,
    code_mass: np.ndarray,
    model: ScoringModel,
    buffers: np.void,
) -> float:
    """Set a candidate's `adduct_at`, `site` and `site_delta`, and return their cost.

    That is IMPOSSIBLE if its adducts and link have nowhere to sit.
    """
    hypothesis = model.hypotheses[candidate["hypothesis"]]
    adducts = hypothesis["adducts"]
    masses = adduct_masses(hypothesis, model.adduct_mass)
    binding = model.binding_cost
    codes = buffers["codes"]
    residues = 0
    vacancy_cost = 0.0
    for peptide in bare:
        for at in range(len(peptide.codes)):
            codes[residues] = peptide.codes[at]
            vacancy_cost += model.vacancy_cost[codes[residues]]
            residues += 1

    nothing = _BestSite(0.0, 0, 0.0, 0.0)
    first = second = _ScoredSites(0.0, (nothing, nothing))
    # A peptide is scored again only if its adducts have moved.
    first_scored_with = second_scored_with = _NOT_SCORED
    best = _PlacedLink(-IMPOSSIBLE / 2, IMPOSSIBLE, (-1, -1), 0.0)
    best_at = (-1, -1)
    for one in _positions(adducts[0], residues):
        first_cost = model.adduct_cost[adducts[0], codes[one]] if one >= 0 else 0.0
        if first_cost >= IMPOSSIBLE / 2:
            continue
        if hypothesis["loop"]:
            first_cost += _other_end_cost(codes[:residues], one, binding[1])
        for two in _positions(adducts[1], residues):
            second_cost = model.adduct_cost[adducts[1], codes[two]] if two >= 0 else 0.0
            cost = first_cost + second_cost
            if cost >= IMPOSSIBLE / 2 or one == two >= 0:
                continue
            placed = with_adducts(bare[0], (one, two), masses)
            if placed.adduct_at != first_scored_with:
                first = _score_sites(
                    lookup, placed, precursor, code_mass, binding, buffers
                )
                first_scored_with = placed.adduct_at
            placed = with_adducts(bare[1], (one, two), masses)
            if len(placed.codes) and placed.adduct_at != second_scored_with:
                second = _score_sites(
                    lookup, placed, precursor, code_mass, binding, buffers
                )
                second_scored_with = placed.adduct_at
            link = _best_link(hypothesis["kind"], first, second)
            value = link.value - cost
            if value > best.value:
                best = _PlacedLink(value, link.cost + cost, link.sites, link.site_delta)
                best_at = (one, two)
    candidate["adduct_at"][0], candidate["adduct_at"][1] = best_at
    candidate["site"][0], candidate["site"][1] = best.sites
    candidate["site_delta"] = best.site_delta
    return best.cost + vacancy_cost


@inlined
def adduct_masses(hypothesis: np.void, by_adduct: np.ndarray) -> tuple[float, float]:
    """The masses of a hypothesis's two adducts; 0 for an absent one."""
    first = hypothesis["adducts"][0]
    second = hypothesis["adducts"][1]
    return (first >= 0) * by_adduct[first], (second >= 0) * by_adduct[second]
