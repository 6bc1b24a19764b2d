"""The tandem spectrum of one simulated pair of peptides, linked or not."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.chemistry.fragments import ACTIVATION_SERIES, Fragments, fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON

Pair = tuple[Peptide, Peptide]

# The chances that an ion shows, relative to that of a plain y ion.
_SERIES_YIELD = {"b": 0.55, "y": 1.0, "c": 0.75, "z": 0.85}
_LINKED_YIELD = 0.7
_CLEAVABLE_YIELD = 0.5
# The chances that a whole peptide shows, with a stub or after flying unlinked.
_STUB_CHANCE = 0.7
_INTACT_CHANCE = 0.6
# Of SDA's links to a peptide with an acid. They break before the backbone does.
_ESTER_SHARE = 0.3

_LINEAR_PROTONS_PER_DALTON = 1 / 1100
_DALTONS_PER_HEAVY_ATOM = 1800  # for the average residue
_ISOTOPES = np.arange(4)
_FACTORIALS = np.array([1, 1, 2, 6])
_PPM = 3.0
_NOISE_PEAKS = 60
_FAINTEST_PEAK = 0.3
_LOWEST_MZ = 120.0
_HIGHEST_MZ = 2000.0


class SimulatedIons(NamedTuple):
    """Parallel arrays. Masses are neutral, in daltons; a noise peak is about 1 high."""

    mass: np.ndarray
    charge: np.ndarray
    height: np.ndarray


def efficiency(activation: str, precursor_mz: float) -> float:
    """Fragmentation relative to HCD. Electron transfer needs a dense charge."""
    transfer = float(np.clip(1.9 - precursor_mz / 700, 0.15, 1.2))
    by_activation = {
        "HCD": 1.0,
        "CID": 0.7,
        "ETD": transfer,
        "ETciD": 0.55 * transfer,
        "EThcD": 0.95 * transfer,
    }
    return by_activation[activation]


def linked_ions(
    pair: Pair,
    linker: Crosslinker,
    charge: int,
    activation: str,
    seen: np.ndarray,
    rng: np.random.Generator,
) -> SimulatedIons:
    """Fragment a crosslink. `seen` is each peptide's chance that a y ion shows."""
    first, second = pair
    makes_esters = 0.0 in linker.stubs
    has_acid = "D" in second.sequence or "E" in second.sequence
    if makes_esters and has_acid and rng.random() < _ESTER_SHARE:
        broken = (looped(first, linker), second)
        return unlinked_ions(broken, charge, activation, seen, rng, intact_height=3)

    stubs = () if makes_esters else linker.stubs
    ions = fragments(first, second, linker.mass, ACTIVATION_SERIES[activation], stubs)
    unlinked_yield = _CLEAVABLE_YIELD if stubs else 1
    chance = _chances(ions, seen) * np.where(ions.linked, _LINKED_YIELD, unlinked_yield)
    with_stubs = np.add.outer([first.mass(), second.mass()], stubs).ravel()
    mass = np.append(ions.mass, with_stubs)
    chance = np.append(chance, np.full(len(with_stubs), _STUB_CHANCE))
    protons_per_dalton = charge / (first.mass() + second.mass())
    return _draw(mass, chance, protons_per_dalton, charge, rng)


def unlinked_ions(
    pair: Pair,
    charge: int,
    activation: str,
    seen: np.ndarray,
    rng: np.random.Generator,
    intact_height: float = 12,
) -> SimulatedIons:
    """Fragment two peptides that part first, and share the protons in several ways.

    One carries the linker's mass. `intact_height` is the median for a whole peptide.
    """
    first, second = (replace(peptide, link_site=None) for peptide in pair)
    ions = fragments(first, second, 0.0, ACTIVATION_SERIES[activation])
    intact_mass = np.repeat([first.mass(), second.mass()], charge - 1)
    intact_charge = np.tile(np.arange(1, charge), 2)
    shows = rng.random(len(intact_mass)) < _INTACT_CHANCE
    chance = _chances(ions, seen)
    backbone = _draw(ions.mass, chance, _LINEAR_PROTONS_PER_DALTON, charge, rng)
    height = intact_height * rng.lognormal(0, 0.8, shows.sum())
    return SimulatedIons(
        mass=np.append(backbone.mass, intact_mass[shows]),
        charge=np.append(backbone.charge, intact_charge[shows]),
        height=np.append(backbone.height, height),
    )


def looped(peptide: Peptide, linker: Crosslinker) -> Peptide:
    """Put a linker's whole mass on a peptide's link site."""
    loop = (peptide.link_site or 1, f"{linker.mass:+.6f}")
    return replace(peptide, modifications=(*peptide.modifications, loop))


def peaks(
    ions: SimulatedIons, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Measure ions as isotope clusters with mass errors, among noise; by m/z."""
    # A row for each ion, a column for each isotope peak.
    mass, charge, height = (column[:, None] for column in ions)
    poisson = (mass / _DALTONS_PER_HEAVY_ATOM) ** _ISOTOPES / _FACTORIALS
    tallest = poisson.max(axis=1, keepdims=True)
    intensity = (height * poisson / tallest).ravel()
    isotope_mass = mass + _ISOTOPES * ISOTOPE_STEP
    mz = (isotope_mass / charge + PROTON).ravel()

    noise_count = rng.poisson(_NOISE_PEAKS)
    mz *= rng.normal(1, _PPM * 1e-6, len(mz))
    mz = np.append(mz, rng.triangular(100, 400, 1600, noise_count))
    intensity *= rng.lognormal(0, 0.15, len(intensity))
    intensity = np.append(intensity, rng.lognormal(-0.2, 0.7, noise_count))

    is_in_range = (mz > _LOWEST_MZ) & (mz < _HIGHEST_MZ)
    kept = np.flatnonzero(is_in_range & (intensity > _FAINTEST_PEAK))
    kept = kept[np.argsort(mz[kept])]
    return mz[kept], (1000 * intensity[kept]).round()


def _chances(ions: Fragments, seen: np.ndarray) -> np.ndarray:
    yields = [_SERIES_YIELD[letter] for letter in ions.series.tolist()]
    return seen[ions.peptide] * yields


def _draw(
    mass: np.ndarray,
    chance: np.ndarray,
    protons_per_dalton: float,
    precursor_charge: int,
    rng: np.random.Generator,
) -> SimulatedIons:
    """Some of the ions, each with about its share of the protons."""
    mass = mass[rng.random(len(mass)) < chance]
    protons = rng.normal(mass * protons_per_dalton, 0.4)
    return SimulatedIons(
        mass=mass,
        charge=protons.round().clip(1, precursor_charge),
        height=rng.lognormal(1.2, 0.9, len(mass)),
    )
