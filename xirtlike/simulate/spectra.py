"""A simulated acquisition: spectra, their database, and what each really is."""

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
    SimulatedIons,
    efficiency,
    linked_ions,
    looped,
    peaks,
    unlinked_ions,
)
from xirtlike.simulate.proteome import Proteome, random_links, random_proteome
from xirtlike.simulate.retention import measure_positions, pair_positions

# How often the precursor is 0, 1 or 2 isotope peaks too high.
_ISOTOPE_ERRORS = (0.85, 0.12, 0.03)
_PRECURSOR_ERROR = 1.5e-6
_BETA_CONCENTRATION = 8  # of the share of a peptide's ions that show
_SURVEY_RUN = "simulated"
_SURVEY_SECONDS = 3.0
_PEAK_SECONDS = 10.0  # standard deviation of a chromatographic peak


@dataclass(frozen=True)
class Acquisition:
    """What `simulate_spectra` returns.

    Attributes:
        spectra: In the order of run and scan.
        proteins: The database to search them in.
        truth: A table of matches with a row for each tandem spectrum, and with
            `truly_noncovalent` and `in_database`.
    """

    spectra: list[Spectrum]
    proteins: list[Protein]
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
    """Simulate the spectra of links between lysines.

    Args:
        pairs: The number of distinct links.
        seed: For every random choice.
        crosslinker: Its name.
        proteins: The size of the database.
        repeats: Spectra for each link, on average.
        quality: The mean share of y ions that show, for the better and worse peptide.
        foreign_share: Of the links whose worse peptide is not in the database.
        noncovalent_share: Of the pairs that fly together unlinked.
        activations: Each spectrum gets one of these by lot.
        survey_scans: Acquire all in one run that has MS1 scans.
    """
    rng = np.random.default_rng(seed)
    linker = get_crosslinker(crosslinker)
    # Only the first half of the proteome is in the database.
    proteome = random_proteome(2 * proteins, rng)
    links, is_foreign = _links(proteome, proteins, pairs, foreign_share, rng)
    link_of_spectrum = repeated(pairs, round(pairs * repeats), rng)
    truth = _truth(proteome, links, link_of_spectrum, linker, survey_scans, rng)
    is_noncovalent = rng.random(pairs) < noncovalent_share
    truth["truly_noncovalent"] = is_noncovalent[link_of_spectrum]
    truth["in_database"] = ~is_foreign[link_of_spectrum]
    truth = truth.sort_values(["run", "scan"], ignore_index=True)

    flying = [_flying_pair(row, linker, rng) for row in truth.itertuples()]
    spectra = []
    for row, pair in zip(truth.itertuples(), flying, strict=True):
        activation = str(rng.choice(activations))
        spectra.append(_tandem_spectrum(row, pair, linker, activation, quality, rng))
    if survey_scans:
        survey = list(_survey_scans(truth, flying, linker, rng))
        spectra = _interleaved(spectra, survey)
        scans = [spectrum.scan for spectrum in spectra if spectrum.ms_level == 2]
        truth["scan"] = pd.array(scans, "Int64")

    database = []
    for name, sequence in zip(proteome.names, proteome.sequences, strict=True):
        database.append(Protein(name, sequence, f"{name} simulated"))
    return Acquisition(spectra, database[:proteins], truth)


def _links(
    proteome: Proteome,
    proteins: int,
    pairs: int,
    foreign_share: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the proteome's peptides, of shape (pairs, 2), and which are foreign.

    The first `proteins` are in the database; a foreign link's second peptide is not.
    """
    known = proteome.peptides[proteome.peptides["protein"] < proteins]
    database = replace(
        proteome,
        names=proteome.names[:proteins],
        peptides=known,
        abundance=proteome.abundance[:proteins],
    )
    links = random_links(database, pairs, 0.3, rng)
    is_foreign = rng.random(pairs) < foreign_share
    foreign = rng.integers(len(known), len(proteome.peptides), is_foreign.sum())
    links[is_foreign, 1] = foreign
    return links, is_foreign


def _truth(
    proteome: Proteome,
    links: np.ndarray,
    link_of_spectrum: np.ndarray,
    linker: Crosslinker,
    in_one_run: bool,
    rng: np.random.Generator,
) -> pd.DataFrame:
    """The right match of each spectrum, with its run, scan and retention."""
    positions = pair_positions(proteome.peptides, links, rng)
    observed = measure_positions(positions.iloc[link_of_spectrum], rng)
    if in_one_run:
        scan = observed["rp"].rank(method="first").astype("Int64")
        observed = observed.assign(run=_SURVEY_RUN, scan=scan)
    measured_links = links[link_of_spectrum]
    is_decoy = np.zeros(measured_links.shape, bool)
    truth = link_table(proteome, measured_links, is_decoy).join(observed)
    truth = truth.assign(
        Charge=pd.array(charges(proteome, measured_links, rng), "Int64"),
        Crosslinker=linker.name,
        Score=1.0,
    )
    return truth[[*COLUMNS, *STANDARD_DIMENSIONS]]


def _flying_pair(row: Any, linker: Crosslinker, rng: np.random.Generator) -> Pair:
    """An unlinked pair weighs as much as a crosslink if the linker looped onto one."""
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
    """Fragment the precursor of one row of the truth."""
    charge = int(row.Charge)
    mass = pair[0].mass() + pair[1].mass()
    if not row.truly_noncovalent:
        mass += linker.mass
    mean = np.array(quality)
    seen = rng.beta(_BETA_CONCENTRATION * mean, _BETA_CONCENTRATION * (1 - mean))
    seen *= efficiency(activation, mass / charge)
    if row.truly_noncovalent:
        ions = unlinked_ions(pair, charge, activation, seen, rng)
    else:
        ions = linked_ions(pair, linker, charge, activation, seen, rng)
    listed_mass = mass * rng.normal(1, _PRECURSOR_ERROR)
    listed_mass += ISOTOPE_STEP * rng.choice(3, p=_ISOTOPE_ERRORS)
    mz, intensity = peaks(ions, rng)
    return Spectrum(
        run=row.run,
        scan=int(row.scan),
        retention_time=row.rp,
        precursor_mz=listed_mass / charge + PROTON,
        charge=charge,
        activation=activation,
        mz=mz,
        intensity=intensity,
    )


def _survey_scans(
    truth: pd.DataFrame,
    flying: list[Pair],
    linker: Crosslinker,
    rng: np.random.Generator,
) -> Iterator[Spectrum]:
    """Each pair elutes, and so do its peptides: with it if unlinked, else elsewhere."""
    species = []  # mass, charge, apex in minutes
    for row, (first, second) in zip(truth.itertuples(), flying, strict=True):
        first_mass = first.mass() + (0 if row.truly_noncovalent else linker.mass)
        minutes_apart = 0.03 if row.truly_noncovalent else 4
        first_apex, second_apex = row.rp + rng.normal(0, minutes_apart, 2)
        species.append((first_mass + second.mass(), row.Charge, row.rp))
        species.append((first_mass, 2, first_apex))
        species.append((second.mass(), 2, second_apex))
    mass, charge, apex = np.array(species, float).T
    height = rng.lognormal(3, 1.5, len(mass))

    start = max(truth["rp"].min() - 2, 0)
    end = truth["rp"].max() + 2
    for time in np.arange(start, end, _SURVEY_SECONDS / 60):
        deviations = (time - apex) * 60 / _PEAK_SECONDS
        signal = height * np.exp(-0.5 * deviations**2)
        is_eluting = signal > 0.3
        ions = SimulatedIons(mass[is_eluting], charge[is_eluting], signal[is_eluting])
        mz, intensity = peaks(ions, rng)
        yield Spectrum(
            run=_SURVEY_RUN,
            scan=0,
            ms_level=1,
            retention_time=float(time),
            mz=mz,
            intensity=intensity,
        )


def _interleaved(tandem: list[Spectrum], survey: list[Spectrum]) -> list[Spectrum]:
    in_time = sorted(
        [*tandem, *survey], key=lambda spectrum: spectrum.retention_time or 0
    )
    return [replace(spectrum, scan=scan) for scan, spectrum in enumerate(in_time, 1)]
