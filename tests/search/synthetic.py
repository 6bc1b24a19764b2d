"""Simulated spectra of known peptides, built from `chemistry.fragments` and not from the kernels."""

import re

import numpy as np

from xirtlike.chemistry.fragments import ACTIVATION_SERIES, fragments
from xirtlike.chemistry.peptides import Peptide
from xirtlike.chemistry.residues import AMINO_ACIDS, ISOTOPE_STEP, PROTON
from xirtlike.formats.reference.fasta import Protein, write_fasta
from xirtlike.formats.spectra import Spectrum, write_mgf
from xirtlike.search.matching import match_spectra
from xirtlike.search.preparation.queries import queries_of, unmarked

FIRST, SECOND = "AVDELKGFTYR", "LSENKWMQAPDR"


def random_proteins(count, seed=0):
    rng = np.random.default_rng(seed)
    return [
        Protein(f"P{n}", "".join(rng.choice(list(AMINO_ACIDS + "KR"), 250)))
        for n in range(count)
    ]


PROTEINS = [
    Protein("ONE", f"MSTHEFAGLR{FIRST}GGCSDIVKHHNWEK"),
    Protein("TWO", f"MEEDAFVSR{SECOND}TTGYFDAEHLK"),
    *random_proteins(12),
]


def spectrum(
    first, second=None, linker=0.0, *, scan=1, run="run", charge=3, isotope=0, stubs=(), linked=True,
    activation="HCD", jitter=1e-3, noise=30, seen=0.8,
):  # fmt: skip
    """Peptides are (text, link site). `linked=False` leaves out the ions that carry the partner."""
    rng = np.random.default_rng(scan)
    pair = [Peptide.parse(*peptide) for peptide in (first, second) if peptide]
    ions = fragments(
        *pair, linker_mass=linker, series=ACTIVATION_SERIES[activation], stubs=stubs
    )
    kept = (rng.random(len(ions.mass)) < seen) & (linked | ~ions.linked)
    charges = np.where(ions.linked, 2, 1)[kept]
    mz = ions.mass[kept] / charges + PROTON + rng.normal(0, jitter, kept.sum())
    height = rng.uniform(200, 1000, len(mz))
    mz = np.concatenate(
        [mz, mz + ISOTOPE_STEP / charges, rng.uniform(150, 1500, noise)]
    )
    height = np.concatenate(
        [height, height * ions.mass[kept] / 1800, rng.uniform(20, 300, noise)]
    )
    mass = sum(peptide.mass() for peptide in pair) + linker + isotope * ISOTOPE_STEP
    order = np.argsort(mz)
    return Spectrum(
        run,
        scan,
        2,
        scan / 100,
        mass / charge + PROTON,
        charge,
        activation,
        mz[order],
        height[order],
    )


def random_crosslinks(count, linker, proteins=PROTEINS[2:], run="run", **options):
    """(spectra, the pair of sequences behind each)"""
    rng = np.random.default_rng(len(run))
    pattern = r"(?<=[KR])(?=([^KRP][^KR]{2,7}K[^KRP][^KR]{1,7}[KR])[^P])"
    pool = [
        found.replace("C", "Ccm")
        for protein in proteins
        for found in re.findall(pattern, protein.sequence)
    ]
    pairs = [
        [str(text) for text in rng.choice(pool, 2, replace=False)] for _ in range(count)
    ]
    sited = [
        [(text, Peptide.parse(text).sequence.index("K") + 1) for text in pair]
        for pair in pairs
    ]
    return [
        spectrum(*pair, linker, scan=n, run=run, **options)
        for n, pair in enumerate(sited, 1)
    ], pairs


def write_inputs(folder, spectra, proteins=PROTEINS, name="run.mgf"):
    write_mgf(spectra, folder / name)
    if not (folder / "proteins.fasta").exists():
        write_fasta(proteins, folder / "proteins.fasta")
    return folder / name, folder / "proteins.fasta"


def queries(spectra, settings):
    return [queries_of(unmarked(one), settings)[0] for one in spectra]


def best_matches(engine, spectra):
    return match_spectra(engine, [unmarked(one) for one in spectra])
