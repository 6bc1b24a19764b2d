"""The tandem spectrum of one simulated pair of peptides, linked or not."""

from dataclasses import replace

import numpy as np

from xirtlike.chemistry.crosslinkers import Crosslinker
from xirtlike.chemistry.fragments import ACTIVATION_SERIES, fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON

Pair = tuple[Peptide, Peptide]
Ions = tuple[np.ndarray, np.ndarray, np.ndarray]  # neutral mass, charge, intensity

_SERIES_YIELD = {"b": 0.55, "y": 1.0, "c": 0.75, "z": 0.85}
_PPM = 3.0
_ESTER_SHARE = (
    0.3  # of SDA's links to a peptide with an acid; they break before the backbone does
)
_NOISE_PEAKS = 60
_SCAN_RANGE = (120.0, 2000.0)


def efficiency(activation: str, precursor_mz: float) -> float:
    """Relative to HCD. Electron transfer needs densely charged precursors, that is, a low m/z."""
    transfer = float(np.clip(1.9 - precursor_mz / 700, 0.15, 1.2))
    return {
        "HCD": 1.0,
        "CID": 0.7,
        "ETD": transfer,
        "ETciD": 0.55 * transfer,
        "EThcD": 0.95 * transfer,
    }[activation]


def linked_ions(
    pair: Pair,
    linker: Crosslinker,
    charge: int,
    activation: str,
    seen: np.ndarray,
    rng: np.random.Generator,
) -> Ions:
    """`seen` is, per peptide, the chance that a y ion shows."""
    if (
        0.0 in linker.stubs
        and set(pair[1].sequence) & set("DE")
        and rng.random() < _ESTER_SHARE
    ):
        return unlinked_ions(
            (looped(pair[0], linker), pair[1]),
            charge,
            activation,
            seen,
            rng,
            intact_height=3,
        )
    stubs = () if 0.0 in linker.stubs else linker.stubs
    ions = fragments(*pair, linker.mass, ACTIVATION_SERIES[activation], stubs)
    chance = (
        seen[ions.peptide]
        * _yields(ions.series)
        * np.where(ions.linked, 0.7, 0.5 if stubs else 1)
    )
    intact = [peptide.mass() + stub for peptide in pair for stub in stubs]
    mass, chance = (
        np.append(ions.mass, intact),
        np.append(chance, np.full(len(intact), 0.7)),
    )
    return _draw(mass, chance, charge / (pair[0].mass() + pair[1].mass()), charge, rng)


def unlinked_ions(
    pair: Pair,
    charge: int,
    activation: str,
    seen: np.ndarray,
    rng: np.random.Generator,
    intact_height: float = 12,
) -> Ions:
    """The two part before their backbones break, and share the protons in more than one way."""
    first, second = (replace(peptide, link_site=None) for peptide in pair)
    ions = fragments(first, second, 0.0, ACTIVATION_SERIES[activation])
    intact = np.repeat([peptide.mass() for peptide in pair], charge - 1)
    shown = rng.random(len(intact)) < 0.6
    backbone = _draw(
        ions.mass, seen[ions.peptide] * _yields(ions.series), 1 / 1100, charge, rng
    )
    whole = (
        intact[shown],
        np.tile(np.arange(1, charge), 2)[shown],
        intact_height * rng.lognormal(0, 0.8, shown.sum()),
    )
    mass, charges, intensity = map(np.concatenate, zip(backbone, whole, strict=True))
    return mass, charges, intensity


def looped(peptide: Peptide, linker: Crosslinker) -> Peptide:
    """With the linker's whole mass on its link site."""
    return replace(
        peptide,
        modifications=(
            *peptide.modifications,
            (peptide.link_site or 1, f"{linker.mass:+.6f}"),
        ),
    )


def peaks(
    ions: Ions, rng: np.random.Generator, threshold: float = 0.3
) -> tuple[np.ndarray, np.ndarray]:
    """Isotope clusters with mass errors, among noise: m/z ascending, and intensity."""
    mass, charge, height = (column[:, None] for column in ions)
    isotope = np.arange(4)
    pattern = (mass / 1800) ** isotope / np.array(
        [1, 1, 2, 6]
    )  # Poisson, for the average residue
    mz = ((mass + isotope * ISOTOPE_STEP) / charge + PROTON).ravel()
    intensity = (height * pattern / pattern.max(axis=1, keepdims=True)).ravel()
    noise = rng.poisson(_NOISE_PEAKS)
    mz = np.append(
        mz * rng.normal(1, _PPM * 1e-6, len(mz)), rng.triangular(100, 400, 1600, noise)
    )
    intensity = np.append(
        intensity * rng.lognormal(0, 0.15, len(intensity)),
        rng.lognormal(-0.2, 0.7, noise),
    )
    kept = np.flatnonzero(
        (intensity > threshold) & (mz > _SCAN_RANGE[0]) & (mz < _SCAN_RANGE[1])
    )
    kept = kept[np.argsort(mz[kept])]
    return mz[kept], (1000 * intensity[kept]).round()


def _yields(series: np.ndarray) -> np.ndarray:
    return np.array([_SERIES_YIELD[letter] for letter in series.tolist()])


def _draw(
    mass: np.ndarray,
    chance: np.ndarray,
    protons_per_dalton: float,
    most: int,
    rng: np.random.Generator,
) -> Ions:
    """Some of the ions, each with about its share of the protons."""
    mass = mass[rng.random(len(mass)) < chance]
    charge = rng.normal(mass * protons_per_dalton, 0.4).round().clip(1, most)
    return mass, charge, rng.lognormal(1.2, 0.9, len(mass))
