"""The time and memory of whole search processes.

python -m benchmarks.search_speed release FOLDER [COUNT]  beside the checkout in FOLDER
python -m benchmarks.search_speed peer PYTHON    beside OpenPepXL, installed for PYTHON
python -m benchmarks.search_speed scale [COUNT...]        in the E. coli proteome
python -m benchmarks.search_speed human [COUNT]           in 20,000 simulated proteins
"""

import compileall
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import Measurement, measure
from benchmarks.search import SETS, SMALL_LYSATE, SPECTRA, agreement, search_command
from xirtlike.formats.reference.fasta import Protein, read_fasta, write_fasta
from xirtlike.formats.spectra import Spectrum, read_spectra, write_mgf

PROTEOME = SPECTRA / SETS["ecoli_dsso"].fasta
LYSATE_SPECTRA = SPECTRA / SMALL_LYSATE.spectra
LYSATE_PROTEINS = SPECTRA / SMALL_LYSATE.fasta

_TURNS = 3  # of two programs that run alternately, since a machine's speed drifts
_HUMAN_PROTEINS = 20_000
_HUMAN_MEAN_LENGTH = 565
# Residues per thousand, about those of the human proteome.
_HUMAN_COMPOSITION = {
    "A": 70, "C": 23, "D": 47, "E": 71, "F": 36, "G": 66, "H": 26, "I": 43, "K": 57, "L": 100,
    "M": 21, "N": 36, "P": 63, "Q": 48, "R": 56, "S": 83, "T": 54, "V": 60, "W": 13, "Y": 27,
}  # fmt: skip


def timed_search(
    spectra: Path, fasta: Path, *options: object, checkout: str | None = None
) -> tuple[Measurement, pd.DataFrame]:
    """(the time and memory of a BS3 search, its matches)"""
    with tempfile.TemporaryDirectory() as output:
        command = search_command(spectra, fasta, "BS3", Path(output), checkout)
        taken = measure([*command, *options])
        return taken, pd.read_csv(Path(output, "csms.csv"), low_memory=False)


def compile_kernels(checkout: str | None = None) -> None:
    """Leave a checkout as it is once installed and used: with bytecode and kernels."""
    root = Path(checkout or Path(__file__).parents[1])
    compileall.compile_dir(root / "xirtlike", quiet=1)
    timed_search(LYSATE_SPECTRA, LYSATE_PROTEINS, checkout=checkout)


def jittered(count: int) -> Iterator[Spectrum]:
    """The lysate's spectra over and over, with 1 ppm of noise on every m/z."""
    rng = np.random.default_rng(0)
    real = list(read_spectra(LYSATE_SPECTRA))
    for number, spectrum in enumerate(islice(cycle(real), count)):
        yield replace(
            spectrum,
            scan=spectrum.scan + number // len(real) * 100_000,
            precursor_mz=spectrum.precursor_mz * rng.normal(1, 1e-6),
            mz=spectrum.mz * rng.normal(1, 1e-6, len(spectrum.mz)),
        )


def report_rate(name: str, count: int, taken: Measurement, found: pd.DataFrame) -> None:
    first, total = agreement(found, "ecoli_bs3")
    print(
        f"{name}: {count:,} spectra, {taken}, {count / taken.seconds:,.0f} a second; "
        f"{first} of {total} reference pairs first",
        flush=True,
    )


def release(scratch: Path, checkout: str, count: str = "100000") -> None:
    spectra = scratch / "spectra.mgf"
    write_mgf(jittered(int(count)), spectra)
    checkouts = {"the other checkout": checkout, "this one": None}
    seconds = {name: [] for name in checkouts}
    for folder in checkouts.values():
        compile_kernels(folder)
    for _ in range(_TURNS):
        for name, folder in checkouts.items():
            taken, matches = timed_search(spectra, PROTEOME, checkout=folder)
            report_rate(name, int(count), taken, matches)
            seconds[name].append(taken.seconds)
    theirs, ours = map(np.median, seconds.values())
    print(
        f"medians of {theirs:.1f} and {ours:.1f} s: {theirs / ours:.2f} times the rate"
    )


def scale(scratch: Path, *counts: str) -> None:
    compile_kernels()
    spectra = scratch / "spectra.mgf"
    for count in map(int, counts or ["100000"]):
        write_mgf(jittered(count), spectra)
        report_rate("E. coli", count, *timed_search(spectra, PROTEOME))


def human_size_proteins() -> list[Protein]:
    """The lysate's proteins among random ones of human lengths and composition."""
    rng = np.random.default_rng(0)
    proteins = list(read_fasta(LYSATE_PROTEINS))
    letters = np.frombuffer("".join(_HUMAN_COMPOSITION).encode(), np.uint8)
    shares = np.array(list(_HUMAN_COMPOSITION.values())) / 1000
    for number in range(len(proteins), _HUMAN_PROTEINS):
        length = 30 + int(rng.gamma(1.6, (_HUMAN_MEAN_LENGTH - 30) / 1.6))
        residues = rng.choice(letters, length, p=shares).tobytes().decode()
        proteins.append(Protein(f"SIM{number}", f"M{residues}"))
    return proteins


def human(scratch: Path, count: str = "100000") -> None:
    compile_kernels()
    spectra = scratch / "spectra.mgf"
    write_mgf(jittered(int(count)), spectra)
    proteins = human_size_proteins()
    write_fasta(proteins, scratch / "human.fasta")
    residues = sum(len(protein.sequence) for protein in proteins)
    name = f"{len(proteins):,} proteins, {residues:,} residues"
    report_rate(name, int(count), *timed_search(spectra, scratch / "human.fasta"))


def peer(scratch: Path, python: str) -> None:
    compile_kernels()
    hits = scratch / "peer.csv"
    script = Path(__file__).with_name("openpepxl.py")
    command = [python, script, LYSATE_SPECTRA, LYSATE_PROTEINS, hits]
    theirs = measure(command, scratch / "peer.log")
    first, total = agreement(pd.read_csv(hits), "ecoli_bs3")
    print(f"OpenPepXL: {theirs}; {first} of {total} first", flush=True)
    alike = [
        "--precursor-ppm",
        "3",
        "--fragment-tolerance",
        "5ppm",
        "--missed-cleavages",
        "2",
    ]
    for name, options in (("the same tolerances", alike), ("default settings", [])):
        runs = [
            timed_search(LYSATE_SPECTRA, LYSATE_PROTEINS, "--threads", 1, *options)
            for _ in range(9)
        ]
        median, matches = sorted(runs, key=lambda run: run[0].seconds)[4]
        print(
            f"xirtlike, {name}: {median.seconds:.2f} s, "
            f"{theirs.seconds / median.seconds:.0f} times faster; "
            f"{agreement(matches, 'ecoli_bs3')[0]} first"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (release, peer, scale, human)}
    part_name, *arguments = sys.argv[1:] or ["scale"]
    with tempfile.TemporaryDirectory() as scratch_folder:
        parts[part_name](Path(scratch_folder), *arguments)
