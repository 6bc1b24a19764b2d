"""A simulated acquisition: spectra, the database to search them in, and what each spectrum really is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from xirtlike.chemistry.crosslinkers import Crosslinker, get_crosslinker
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import ISOTOPE_STEP, PROTON
from xirtlike.formats.reference.fasta import Protein
from xirtlike.formats.spectra import Spectrum
from xirtlike.matches import COLUMNS, STANDARD_DIMENSIONS
from xirtlike.simulate.matches import charges, link_table, repeated
from xirtlike.simulate.peaks import (
    Pair,
    efficiency,
    linked_ions,
    looped,
    peaks,
    unlinked_ions,
)
from xirtlike.simulate.proteome import random_links, random_proteome
from xirtlike.simulate.retention import measure_positions, pair_positions

_ISOTOPE_ERRORS = (
    0.85,
    0.12,
    0.03,
)  # how often the precursor is 0, 1 or 2 isotope peaks too high
_SURVEY_SECONDS = 3.0
_PEAK_SECONDS = 10.0  # standard deviation of a chromatographic peak


@dataclass(frozen=True)
class Acquisition:
    spectra: list[Spectrum]
    proteins: list[Protein]
    # A table of matches with a row per tandem spectrum, and `truly_noncovalent` and `in_database`.
    truth: pd.DataFrame


def simulate_spectra(
    pairs: int = 300,
    seed: int = 0,
    *,
    crosslinker: str = "DSS",
    proteins: int = 40,
    repeats: float = 1.0,
    quality: tuple[float, float] = (0.75, 0.5),
    foreign_share: float = 0.0,
    noncovalent_share: float = 0.0,
    activations: Sequence[str] = ("HCD",),
    survey_scans: bool = False,
) -> Acquisition:
    """Spectra of `pairs` lysine-lysine links, each taken `repeats` times on average.

    `quality` is the mean share of y ions that show, for the better and the worse peptide. In
    `foreign_share` of the pairs the worse one is not in the database. With `survey_scans`, all is
    acquired in one run that has MS1 scans.
    """
    rng, linker = np.random.default_rng(seed), get_crosslinker(crosslinker)
    proteome = random_proteome(2 * proteins, rng)
    known = proteome.peptides[proteome.peptides["protein"] < proteins]
    database = replace(
        proteome,
        names=proteome.names[:proteins],
        peptides=known,
        abundance=proteome.abundance[:proteins],
    )
    links = random_links(database, pairs, 0.3, rng)
    foreign = rng.random(pairs) < foreign_share
    links[foreign, 1] = rng.integers(len(known), len(proteome.peptides), foreign.sum())

    source = repeated(pairs, round(pairs * repeats), rng)
    observed = measure_positions(
        pair_positions(proteome.peptides, links, rng).iloc[source], rng
    )
    if survey_scans:
        observed = observed.assign(
            run="simulated", scan=observed["rp"].rank(method="first").astype("Int64")
        )
    truth = link_table(proteome, links[source], np.zeros((len(source), 2), bool)).join(
        observed
    )
    truth = truth.assign(
        Charge=pd.array(charges(proteome, links[source], rng), "Int64"),
        Crosslinker=linker.name,
        Score=1.0,
    )
    truth = truth[[*COLUMNS, *STANDARD_DIMENSIONS]].assign(
        truly_noncovalent=(rng.random(pairs) < noncovalent_share)[source],
        in_database=~foreign[source],
    )
    truth = truth.sort_values(["run", "scan"], ignore_index=True)
    flying = [_flying_pair(row, linker, rng) for row in truth.itertuples()]
    spectra = [
        _tandem_spectrum(row, pair, linker, str(rng.choice(activations)), quality, rng)
        for row, pair in zip(truth.itertuples(), flying, strict=True)
    ]
    if survey_scans:
        spectra = _interleaved(spectra, list(_survey_scans(truth, flying, linker, rng)))
        truth["scan"] = pd.array(
            [spectrum.scan for spectrum in spectra if spectrum.ms_level == 2], "Int64"
        )
    entries = zip(database.names, proteome.sequences[:proteins], strict=True)
    return Acquisition(
        spectra,
        [Protein(name, text, f"{name} simulated") for name, text in entries],
        truth,
    )


def _flying_pair(row: Any, linker: Crosslinker, rng: np.random.Generator) -> Pair:
    """Two unlinked peptides weigh as much as a crosslink when the linker has looped back onto one."""
    pair = [
        Peptide.parse(row.PepSeq1, row.LinkPos1),
        Peptide.parse(row.PepSeq2, row.LinkPos2),
    ]
    if row.truly_noncovalent:
        side = rng.integers(2)
        pair[side] = looped(pair[side], linker)
    return pair[0], pair[1]


def _tandem_spectrum(
    row: Any,
    pair: Pair,
    linker: Crosslinker,
    activation: str,
    quality: tuple[float, float],
    rng: np.random.Generator,
) -> Spectrum:
    charge = int(row.Charge)
    mass = (
        pair[0].mass() + pair[1].mass() + (0 if row.truly_noncovalent else linker.mass)
    )
    mean = np.array(quality)
    seen = rng.beta(8 * mean, 8 * (1 - mean)) * efficiency(activation, mass / charge)
    if row.truly_noncovalent:
        ions = unlinked_ions(pair, charge, activation, seen, rng)
    else:
        ions = linked_ions(pair, linker, charge, activation, seen, rng)
    listed = mass * rng.normal(1, 1.5e-6) + ISOTOPE_STEP * rng.choice(
        3, p=_ISOTOPE_ERRORS
    )
    return Spectrum(
        row.run,
        int(row.scan),
        2,
        row.rp,
        listed / charge + PROTON,
        charge,
        activation,
        *peaks(ions, rng),
    )


def _survey_scans(
    truth: pd.DataFrame,
    flying: list[Pair],
    linker: Crosslinker,
    rng: np.random.Generator,
) -> Iterator[Spectrum]:
    """Each pair elutes, and so do its peptides: with it if unlinked, else at some time of their own."""
    species = []  # mass, charge, apex in minutes
    for row, (first, second) in zip(truth.itertuples(), flying, strict=True):
        masses = [
            first.mass() + (0 if row.truly_noncovalent else linker.mass),
            second.mass(),
        ]
        apexes = row.rp + rng.normal(0, 0.03 if row.truly_noncovalent else 4, 2)
        species += [
            (sum(masses), row.Charge, row.rp),
            *zip(masses, (2, 2), apexes, strict=True),
        ]
    mass, charge, apex = np.array(species, float).T
    height = rng.lognormal(3, 1.5, len(mass))
    for time in np.arange(
        max(truth["rp"].min() - 2, 0), truth["rp"].max() + 2, _SURVEY_SECONDS / 60
    ):
        signal = height * np.exp(-0.5 * ((time - apex) * 60 / _PEAK_SECONDS) ** 2)
        eluting = signal > 0.3
        mz, intensity = peaks((mass[eluting], charge[eluting], signal[eluting]), rng)
        yield Spectrum("simulated", 0, 1, float(time), mz=mz, intensity=intensity)


def _interleaved(tandem: list[Spectrum], survey: list[Spectrum]) -> list[Spectrum]:
    in_time = sorted(
        [*tandem, *survey], key=lambda spectrum: spectrum.retention_time or 0
    )
    return [replace(spectrum, scan=scan) for scan, spectrum in enumerate(in_time, 1)]
