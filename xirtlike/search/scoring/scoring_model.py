"""The scoring model: which ions to expect, and what each site costs.

The rates and priors are round figures from general experience, the same for every
linker and instrument.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.crosslinkers import ANY_RESIDUE, Crosslinker, ReactiveEnd
from xirtlike.chemistry.fragments import N_TERMINAL_SERIES, SERIES_OFFSET
from xirtlike.chemistry.link_sites import ANY_SITE_COST, MINOR_SITE_COST
from xirtlike.chemistry.residues import AMMONIA, ATOM_MASS, ISOTOPE_STEP, formula_mass
from xirtlike.search.database.alphabet import ResidueState
from xirtlike.search.database.peptide_database import Database
from xirtlike.search.preparation.queries import ION_SERIES
from xirtlike.search.records import (
    FREE,
    HYPOTHESIS,
    IMPOSSIBLE,
    ION,
    LINKED,
    QUERY_RULE,
    STUB,
    ScoringModel,
)
from xirtlike.search.scoring.hypotheses import Adduct, Hypothesis
from xirtlike.search.settings import SearchSettings


class _Series(NamedTuple):
    """How often the ions of one series are seen."""

    free: float
    linked: float
    stub: float  # each
    before_proline: float  # multiplies the rates at such a bond
    hydrogen_shift: float = 0.0  # daltons, by which a share of the ions is off


_SERIES = {
    "b": _Series(free=0.35, linked=0.25, stub=0.1, before_proline=2.0),
    "y": _Series(free=0.8, linked=0.25, stub=0.2, before_proline=2.0),
    # Proline's ring holds c and z ions together.
    "c": _Series(
        free=0.5,
        linked=0.4,
        stub=0.05,
        before_proline=0.05,
        hydrogen_shift=-ATOM_MASS["H"],
    ),
    "z": _Series(
        free=0.5,
        linked=0.4,
        stub=0.05,
        before_proline=0.05,
        hydrogen_shift=ATOM_MASS["H"],
    ),
}
_HYDROGEN_SHIFT_SHARE = 0.3
_INTACT_RATE = 0.1
_INTACT_STUB_RATE = 0.6

_ISOTOPE_COSTS = (0.0, 1.0, 1.5, 3.0, 4.0, 5.0)
_VACANCY_COST = 12.0  # of a fixed modification that is missing for no reason

# By role, for the fragment index: the rate of such ions, and how many of the most
# intense peaks are tried.
_QUERY_RATE = {FREE: 0.6, LINKED: 0.1, STUB: 0.15}
_QUERY_PEAKS = {FREE: 64, LINKED: 30, STUB: 40}


def build_model(
    database: Database,
    hypotheses: Sequence[Hypothesis],
    adducts: Sequence[Adduct],
    settings: SearchSettings,
) -> ScoringModel:
    """Put the scoring model into arrays."""
    linker = settings.linker()
    alphabet = database.alphabet
    forms = len(database.peptides.mass)
    isotope_costs = _ISOTOPE_COSTS[: settings.isotope_errors + 1]
    ions = [list(_ions(series, linker.stubs)) for series in ION_SERIES]
    rules = [
        list(_query_rules(series, linker.stubs, isotope_costs)) for series in ION_SERIES
    ]
    site_costs = [
        alphabet.table(partial(_site_cost, end), IMPOSSIBLE) for end in linker.ends
    ]
    adduct_costs = [
        alphabet.table(partial(_adduct_cost, adduct), IMPOSSIBLE) for adduct in adducts
    ]
    vacancy_cost = alphabet.table(_vacancy_cost, 0.0)
    return ScoringModel(
        ions=_padded(ions, ION),
        query_rules=_padded(rules, QUERY_RULE),
        intact=np.array(list(_intact_ions(linker)), ION),
        reporters=np.array(_reporters(linker)),
        hypotheses=np.array(
            [_as_record(hypothesis, adducts) for hypothesis in hypotheses], HYPOTHESIS
        ),
        site_cost=np.array(site_costs),
        binding_cost=np.array(site_costs) - vacancy_cost,
        adduct_mass=np.array([adduct.mass for adduct in adducts]),
        adduct_cost=np.array(adduct_costs),
        vacancy_cost=vacancy_cost,
        isotope_cost=np.array(isotope_costs),
        proline=alphabet.table(lambda residue: residue.letter == "P", False, bool),
        precursor_ppm=settings.precursor_ppm,
        # Further decoys make no candidate less likely.
        peptide_cost=math.log(2 * forms / (1 + database.decoys_per_target)),
        decoys_per_target=database.decoys_per_target,
    )


def _as_record(hypothesis: Hypothesis, adducts: Sequence[Adduct]) -> tuple:
    numbers = [adducts.index(adduct) for adduct in hypothesis.adducts]
    numbers += [-1] * (2 - len(numbers))
    mass = hypothesis.linker_mass + sum(adduct.mass for adduct in hypothesis.adducts)
    return (
        hypothesis.kind,
        hypothesis.is_loop,
        numbers,
        mass,
        hypothesis.linker_mass,
        hypothesis.cost,
    )


def _site_cost(end: ReactiveEnd | Adduct, residue: ResidueState) -> float:
    """The cost of binding a residue; IMPOSSIBLE if it is no site."""
    if any(residue.can_link(site) for site in end.sites if site != ANY_RESIDUE):
        return 0.0
    if ANY_RESIDUE in end.sites:
        return ANY_SITE_COST
    if any(residue.can_link(site) for site in end.minor_sites):
        return MINOR_SITE_COST
    return IMPOSSIBLE


def _vacancy_cost(residue: ResidueState) -> float:
    return 0.0 if residue.vacant is None else _VACANCY_COST


def _adduct_cost(adduct: Adduct, residue: ResidueState) -> float:
    if adduct.is_linker:
        return _site_cost(adduct, residue) - _vacancy_cost(residue)
    return IMPOSSIBLE if rare_site(adduct, residue) is None else 0.0


def rare_site(adduct: Adduct, residue: ResidueState) -> str | None:
    """The site of a residue at which a rare modification can sit, or None.

    Its mass adds to the residue's, so it takes the place of no other modification.
    """
    for site in adduct.sites:
        changed = residue.modified(adduct.token, site, is_variable=True)
        if changed and changed.occupants > residue.occupants:
            return site
    return None


def _ions(
    letters: str, stubs: Sequence[float]
) -> Iterator[tuple[int, int, float, float, float]]:
    """The ION records of some ion series, such as `by`."""
    for letter in letters:
        series = _SERIES[letter]
        side = int(letter not in N_TERMINAL_SERIES)
        forms = [(FREE, 0.0, series.free), (LINKED, 0.0, series.linked)]
        if series.hydrogen_shift:
            forms += [
                (role, series.hydrogen_shift, rate * _HYDROGEN_SHIFT_SHARE)
                for role, _, rate in forms
            ]
        forms += [(STUB, stub, series.stub) for stub in stubs]
        for role, shift, rate in forms:
            yield side, role, SERIES_OFFSET[letter] + shift, rate, series.before_proline


def _intact_ions(linker: Crosslinker) -> Iterator[tuple[int, int, float, float, float]]:
    """The ION records of a whole peptide: with a stub, all of the linker or nothing."""
    rates = dict.fromkeys((0.0, *linker.masses), _INTACT_RATE)
    rates |= dict.fromkeys(linker.stubs, _INTACT_STUB_RATE)
    for shift, rate in rates.items():
        yield 0, STUB if shift else FREE, shift, rate, 1.0


def _query_rules(
    letters: str, stubs: Sequence[float], isotope_costs: Sequence[float]
) -> Iterator[tuple[float, int, float, int]]:
    """The QUERY_RULE records, which turn other ions into the index's b and y ions.

    A complement depends on the precursor's mass, and so on the isotope error.
    """
    shifts = {
        "b": 0.0,
        "c": SERIES_OFFSET["c"],
        "z": SERIES_OFFSET["z"] - SERIES_OFFSET["y"],
    }
    for letter, shift in shifts.items():
        if letter not in letters:
            continue
        yield shift, FREE, _QUERY_RATE[FREE], _QUERY_PEAKS[FREE]
        for isotope, cost in enumerate(isotope_costs):
            rate = _QUERY_RATE[LINKED] * math.exp(-cost)
            yield shift - isotope * ISOTOPE_STEP, LINKED, rate, _QUERY_PEAKS[LINKED]
    for stub in stubs:
        if stub and "b" in letters:
            yield stub, STUB, _QUERY_RATE[STUB], _QUERY_PEAKS[STUB]


def _reporters(linker: Crosslinker) -> list[float]:
    """The masses of lysine's immonium ion less ammonia, with remains of a linker.

    The linker may be bare or amidated, hold a second lysine, or be a stub.
    """
    if "K" not in linker.ends[0].sites:
        return []
    ring = formula_mass("C5 H9 N")
    attached = {stub for stub in linker.stubs if stub}
    for mass in linker.masses:
        attached |= {mass, mass + AMMONIA, mass + ring}
    return sorted(ring + mass for mass in attached)


def _padded(tables: list[list], dtype: np.dtype) -> np.ndarray:
    longest = max(map(len, tables))
    padded = np.zeros((len(tables), longest), dtype)
    for row, table in zip(padded, tables, strict=True):
        row[: len(table)] = table
    return padded
