"""Each run's own fragment errors, from its matches, target and decoy alike."""

from dataclasses import replace

import numpy as np
import pandas as pd

from xirtlike.chemistry.fragments import SERIES_OFFSET
from xirtlike.chemistry.residues import PROTON
from xirtlike.evidence.ion_matching import WIDEST_SPREAD, IonMatcher
from xirtlike.evidence.pairs import LinkedPairs
from xirtlike.formats.spectra import Spectrum
from xirtlike.formats.spectra.calibration import fragment_offset, offsets_along_runs

_SAMPLE = 600  # matches of a batch
_ROUNDS = 3
_SMALLEST_SPREAD = 0.04  # in units of the tolerance
_PRIOR_IONS = 20  # a run with few ions leans on the others


def calibrated(
    matcher: IonMatcher,
    pairs: LinkedPairs,
    spectra: list[Spectrum],
    activation: list[str],
) -> IonMatcher:
    """Learn the offset along each run, and then the spread of the errors around it."""
    run, _ = pd.factorize(np.array([one.run for one in spectra], object))
    scan = np.array([one.scan for one in spectra])
    in_trap = np.array([one.ion_trap for one in spectra])
    sample = np.arange(0, len(pairs), 1 + len(pairs) // _SAMPLE)
    is_etd = np.equal(activation, "ETD")
    in_sample, mass = _plain_ions(pairs[sample], is_etd[sample])
    match = sample[in_sample]

    errors = np.full(len(pairs), np.nan)
    own_ions = np.split(mass + PROTON, np.searchsorted(match, sample[1:]))
    for number, ions in zip(sample, own_ions, strict=True):
        errors[number] = fragment_offset(spectra[number].mz, ions)

    matcher = replace(matcher, reading=matcher.reading.copy())
    for analyser in np.unique(in_trap):
        own = in_trap == analyser
        offsets = offsets_along_runs(run[own], scan[own], errors[own])
        matcher.reading["offset_ppm"][own] = offsets
        is_used = own[match]
        for _ in range(_ROUNDS):
            found = matcher.find(match[is_used], mass[is_used], 1, 1)
            spread = _spread_by_run(found, run[match[is_used]], run.max() + 1)
            matcher.reading["spread"][own] = spread[run[own]]
    return matcher


def _plain_ions(
    pairs: LinkedPairs, is_etd: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The match and neutral mass of each ion that does not hold the link."""
    bonds = pairs.peptides.bonds
    bond, direction = np.nonzero(~bonds.holds_site)
    match = bonds.peptide[bond] // 2
    offsets = np.array([SERIES_OFFSET[letter] for letter in "bycz"])
    offset = offsets[direction + 2 * is_etd[match]]
    return match, bonds.residue_mass[bond, direction] + offset


def _spread_by_run(found: np.ndarray, run: np.ndarray, runs: int) -> np.ndarray:
    """The mean size of the errors, each weighted by the chance that its ion is real."""
    weight = found["ratio"] / (found["ratio"] + 1.0)
    distance = weight * np.abs(found["error"])
    pooled = (distance.sum() + WIDEST_SPREAD) / (weight.sum() + 1)
    sums = np.bincount(run, distance, runs) + _PRIOR_IONS * pooled
    counts = np.bincount(run, weight, runs) + _PRIOR_IONS
    return (sums / counts).clip(_SMALLEST_SPREAD)
