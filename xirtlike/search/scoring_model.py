"""The scoring model: which ions to expect, and the prior cost of each way to explain a precursor.

The rates and priors are round figures from general experience, the same for every linker and instrument.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from xirtlike.chemistry.crosslinkers import ANY_RESIDUE, Crosslinker, ReactiveEnd
from xirtlike.chemistry.fragments import (
    ACTIVATION_SERIES,
    N_TERMINAL_SERIES,
    SERIES_OFFSET,
)
from xirtlike.chemistry.modifications import MODIFICATIONS, modification_mass
from xirtlike.chemistry.residues import AMMONIA, ATOM_MASS, formula_mass
from xirtlike.search.alphabet import Residue
from xirtlike.search.database import Database
from xirtlike.search.records import (
    CROSSLINK,
    FREE,
    HYPOTHESIS,
    IMPOSSIBLE,
    ION,
    LINKED,
    NONCOVALENT,
    PROBE,
    SINGLE,
    STUB,
    Model,
)
from xirtlike.search.settings import SearchSettings

SERIES_SETS = ("by", "cz", "bycz")
ACTIVATION_INDEX = {
    name.lower(): SERIES_SETS.index(series)
    for name, series in ACTIVATION_SERIES.items()
}

# By role: free, linked, each stub.
_RATES = {
    "b": (0.35, 0.25, 0.1),
    "y": (0.8, 0.25, 0.2),
    "c": (0.5, 0.4, 0.05),
    "z": (0.5, 0.4, 0.05),
}
_HYDROGEN_TRANSFER = {"c": -ATOM_MASS["H"], "z": ATOM_MASS["H"]}
_TRANSFER_SHARE = 0.3
_BEFORE_PROLINE = {
    "b": 2.0,
    "y": 2.0,
    "c": 0.05,
    "z": 0.05,
}  # its ring holds c and z ions together
_INTACT_RATE, _INTACT_STUB_RATE = 0.1, 0.6

_ISOTOPE_COSTS = (0.0, 1.0, 1.5, 3.0, 4.0, 5.0)
_MINOR_SITE_COST, _ANY_SITE_COST = 2.5, 2.0
_MONO_LINK_COST, _LOOP_COST, _NONCOVALENT_COST = 1.0, 2.0, 5.0
_RARE_COST = 5.0
_BESIDE_LINK_COST = 3.5  # of a mono-link on a crosslinked peptide

_PROBED_PEAKS, _STUB_PROBED_PEAKS, _COMPLEMENTED_PEAKS = 64, 40, 30


@dataclass(frozen=True)
class Extra:
    """A mass that is placed on a residue only once a candidate needs it."""

    token: str
    mass: float
    sites: ReactiveEnd
    from_linker: bool


def build_model(
    database: Database, settings: SearchSettings
) -> tuple[Model, list[Extra]]:
    linker, alphabet = settings.linker(), database.alphabet
    numbers: dict[Extra, int] = {}
    hypotheses = []
    for kind, loop, linker_mass, extras, cost in _hypotheses(linker, settings):
        listed = [
            *(numbers.setdefault(extra, len(numbers)) for extra in extras),
            -1,
            -1,
        ][:2]
        mass = linker_mass + sum(extra.mass for extra in extras)
        hypotheses.append((kind, loop, listed, mass, linker_mass, cost))

    def costs(end: ReactiveEnd, from_linker: bool = True) -> np.ndarray:
        return alphabet.table(
            lambda residue: _site_cost(residue, end, from_linker), IMPOSSIBLE
        )

    intact = [(stub, _INTACT_STUB_RATE) for stub in linker.stubs]
    intact += [
        (shift, _INTACT_RATE)
        for shift in (0.0, *linker.masses)
        if shift not in linker.stubs
    ]
    model = Model(
        ions=_padded(
            [list(_ions(series, linker.stubs)) for series in SERIES_SETS], ION
        ),
        probes=_padded(
            [list(_probes(series, linker.stubs)) for series in SERIES_SETS], PROBE
        ),
        intact=np.array(
            [(0, STUB if shift else FREE, shift, rate, 1) for shift, rate in intact],
            ION,
        ),
        reporters=np.array(list(_reporters(linker))),
        hypotheses=np.array(hypotheses, HYPOTHESIS),
        site_cost=np.array([costs(end) for end in linker.ends]),
        extra_mass=np.array([extra.mass for extra in numbers]),
        extra_cost=np.array(
            [costs(extra.sites, extra.from_linker) for extra in numbers]
        ),
        isotope_cost=np.array(_ISOTOPE_COSTS[: settings.isotope_errors + 1]),
        proline=alphabet.table(lambda residue: residue.letter == "P", False, bool),
        precursor_ppm=settings.precursor_ppm,
        peptide_cost=math.log(len(database.peptides.mass)),
    )
    return model, list(numbers)


def _site_cost(residue: Residue, end: ReactiveEnd, from_linker: bool) -> float:
    reacts = residue.links_at if from_linker else residue.offers
    if any(reacts(site) for site in end.sites if site != ANY_RESIDUE):
        return 0.0
    if ANY_RESIDUE in end.sites:
        return _ANY_SITE_COST
    return _MINOR_SITE_COST if any(map(reacts, end.minor_sites)) else IMPOSSIBLE


def _linker_extra(mass: float, end: ReactiveEnd) -> Extra:
    known = (
        entry.token
        for entry in MODIFICATIONS.values()
        if entry.names[0].startswith("Xlink")
    )
    token = next(
        (token for token in known if abs(MODIFICATIONS[token].mass - mass) < 1e-4),
        f"{mass:+.5f}",
    )
    return Extra(token, mass, end, from_linker=True)


def _hypotheses(
    linker: Crosslinker, settings: SearchSettings
) -> Iterator[tuple[int, bool, float, Sequence[Extra], float]]:
    """(kind, whether the first extra closes a loop, linker mass, extras, cost)"""
    rare = [
        Extra(
            token,
            modification_mass(token) or 0.0,
            ReactiveEnd(tuple(sites)),
            from_linker=False,
        )
        for token, *sites in map(str.split, settings.rare_modifications)
    ]
    end = linker.ends[0]
    singles: list[tuple[bool, list[Extra], float]] = [(False, [], 0.0)]
    if settings.noncovalent:
        yield NONCOVALENT, False, 0.0, [], _NONCOVALENT_COST
    for mass in linker.masses:
        quenched = [mono + mass - linker.mass for mono in end.mono_links]
        loop = _linker_extra(mass, end)
        singles += [
            (False, [_linker_extra(mono, end)], _MONO_LINK_COST) for mono in quenched
        ]
        singles.append((True, [loop], _LOOP_COST))
        beside_link = [_linker_extra(mono, ReactiveEnd(end.sites)) for mono in quenched]
        yield CROSSLINK, False, mass, [], 0.0
        for extra in rare + beside_link:
            yield (
                CROSSLINK,
                False,
                mass,
                [extra],
                _BESIDE_LINK_COST if extra.from_linker else _RARE_COST,
            )
        for both in combinations_with_replacement(beside_link, 2):
            yield CROSSLINK, False, mass, both, 2 * _BESIDE_LINK_COST
    for is_loop, extras, cost in singles:
        yield SINGLE, is_loop, 0.0, extras, cost
        for extra in rare:
            yield SINGLE, is_loop, 0.0, [*extras, extra], cost + _RARE_COST


def _ions(
    series: str, stubs: Sequence[float]
) -> Iterator[tuple[int, int, float, float, float]]:
    for letter in series:
        side, rates = int(letter not in N_TERMINAL_SERIES), _RATES[letter]
        forms = [(role, 0.0, rates[role]) for role in (FREE, LINKED)]
        if letter in _HYDROGEN_TRANSFER:
            forms += [
                (role, _HYDROGEN_TRANSFER[letter], rate * _TRANSFER_SHARE)
                for role, _, rate in forms
            ]
        for role, shift, rate in forms + [(STUB, stub, rates[STUB]) for stub in stubs]:
            yield (
                side,
                role,
                SERIES_OFFSET[letter] + shift,
                rate,
                _BEFORE_PROLINE[letter],
            )


def _probes(
    series: str, stubs: Sequence[float]
) -> Iterator[tuple[float, int, float, int]]:
    """The index holds plain b and y ions; every other ion is a shifted peak or a complement."""
    shifts = {
        "b": 0.0,
        "c": SERIES_OFFSET["c"],
        "z": SERIES_OFFSET["z"] - SERIES_OFFSET["y"],
    }
    for shift in (shift for letter, shift in shifts.items() if letter in series):
        yield shift, FREE, 0.6, _PROBED_PEAKS
        yield shift, LINKED, 0.1, _COMPLEMENTED_PEAKS
    if "b" in series:
        yield from ((stub, STUB, 0.15, _STUB_PROBED_PEAKS) for stub in stubs if stub)


def _reporters(linker: Crosslinker) -> Iterable[float]:
    """Lysine's immonium ion less ammonia, with a bare linker, its amide, a second lysine or a stub."""
    ring = formula_mass("C5 H9 N")
    rests = [mass + rest for mass in linker.masses for rest in (0.0, AMMONIA, ring)]
    rests += [stub for stub in linker.stubs if stub]
    return (
        sorted({ring + rest for rest in rests}) if "K" in linker.ends[0].sites else []
    )


def _padded(tables: list[list], dtype: np.dtype) -> np.ndarray:
    padded = np.zeros((len(tables), max(map(len, tables))), dtype)
    for row, table in zip(padded, tables, strict=True):
        row[: len(table)] = table
    return padded
