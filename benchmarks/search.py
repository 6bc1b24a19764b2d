"""The search on real spectra.

python -m benchmarks.search                     published pairs ranked first, with default settings
python -m benchmarks.search exhaustive          exhaustive first hits that the indexed search finds
python -m benchmarks.search peer PYTHON         whole-process time beside OpenPepXL, installed for PYTHON
python -m benchmarks.search scale COUNT...      spectra a second and memory against the E. coli proteome
"""

import sys
import tempfile
from dataclasses import dataclass, replace
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import SHARED, measure, xirtlike
from xirtlike.fdr.qvalues import q_values
from xirtlike.formats.spectra import read_spectra, write_mgf
from xirtlike.jobs.search import search_spectra
from xirtlike.matches import decoy_count, is_crosslink, pair_keys

SPECTRA = SHARED / "spectra"


@dataclass(frozen=True)
class Case:
    spectra: str
    fasta: str
    crosslinker: str


SETS = {
    case.spectra.split("/")[0]: case
    for case in (
        Case("cas9_dss", "cas9_dss/cas9_plus10_ecoli250.fasta.gz", "DSS"),
        Case("ecoli_bs3/ecoli_bs3.mgf.gz", "ecoli_bs3/ecoli1827.fasta.gz", "BS3"),
        Case("hsa_sda", "hsa_sda/hsa.fasta", "SDA"),
        Case("ecoli_dsso/ecoli_dsso.mgf.gz", "ecoli_dsso/ecoli_k12.fasta.gz", "DSSO"),
        Case("hsa_bs3", "hsa_bs3/hsa.fasta", "BS3"),
        Case("peplib_adh", "peplib_adh/ribosome171.fasta", "ADH"),
        Case("ribosome_dsso", "ribosome_dsso/ribosome.fasta", "DSSO"),
        Case(
            "openms_dss_d0d12", "openms_dss_d0d12/openms_dss_d0d12.fasta", "DSS-d0/d12"
        ),
        Case("bsa_dsso_etd", "bsa_dsso_etd/bsa.fasta", "DSSO"),
    )
}
SMALL_LYSATE = replace(SETS["ecoli_bs3"], fasta="ecoli_bs3/ecoli125.fasta")


def search_set(case: Case, **settings: object) -> pd.DataFrame:
    config = {"search": {"crosslinker": case.crosslinker, **settings}}
    return search_spectra(
        SPECTRA / case.spectra, fasta=SPECTRA / case.fasta, config=config
    )


def same_pair(matches: pd.DataFrame, wanted: pd.DataFrame) -> np.ndarray:
    """For each wanted row, whether the best match of its spectrum has the same sequences."""
    best = matches.sort_values("Score").fillna({"PepSeq2": ""})
    found = dict(
        zip(zip(best["run"], best["scan"], strict=True), pair_keys(best), strict=True)
    )
    spectra = zip(wanted["run"], wanted["scan"], strict=True)
    return (
        np.array([found.get(spectrum) for spectrum in spectra])
        == pair_keys(wanted).to_numpy()
    )


def agreement(matches: pd.DataFrame, name: str) -> tuple[int, int]:
    """(reference crosslinks that rank first, reference crosslinks)"""
    reference = pd.read_csv(SPECTRA / name / "reference.tsv", sep="\t").dropna(
        subset="peptide2"
    )
    reference = reference[~reference["decoy"]].rename(
        columns={"peptide1": "PepSeq1", "peptide2": "PepSeq2"}
    )
    if "spectrumID" in matches:  # in mzML, the reference counts by the spectrum's id
        numbered = matches["spectrumID"].str.extract(r"^spectrum=(\d+)")[0]
        matches = matches.assign(scan=numbered.astype("Int64").fillna(matches["scan"]))
    return same_pair(matches, reference).sum(), len(reference)


def foreign_accepted(matches: pd.DataFrame) -> int:
    """E. coli spectra among the albumin crosslinks accepted at 5% FDR."""
    links = matches[is_crosslink(matches)]
    accepted = (
        q_values(links["Score"].to_numpy(), decoy_count(links)) <= 0.05
    ) & links["isTT"]
    return (accepted & links["run"].str.startswith("B190704")).sum()


def sensitivity() -> None:
    for name, case in SETS.items():
        matches = search_set(case)
        first, total = agreement(matches, name)
        plain = agreement(matches[matches["MonoLinkIsomer"] == ""], name)[0]
        print(
            f"{name}: {first} of {total} rank first, {first - plain} of them with a mono-link isomer"
        )
        if name == "hsa_sda":
            print(
                f"  foreign spectra accepted at 5% FDR: {foreign_accepted(matches)} of 110"
            )


def exhaustive() -> None:
    complete = search_set(SMALL_LYSATE, exhaustive=True)
    found = same_pair(search_set(SMALL_LYSATE), complete)
    links = is_crosslink(complete)
    confident = links.copy()
    confident[links] = (
        q_values(complete["Score"].to_numpy()[links], decoy_count(complete[links]))
        <= 0.01
    )
    for name, rows in (
        ("all", np.ones_like(links)),
        ("crosslinks", links),
        ("at 1% FDR", confident),
    ):
        print(
            f"exhaustive first hits, {name}: the index finds {found[rows].sum()} of {rows.sum()}"
        )


def peer(python: str) -> None:
    mgf, fasta = SPECTRA / SMALL_LYSATE.spectra, SPECTRA / SMALL_LYSATE.fasta
    same_settings = [
        "--precursor-ppm",
        3,
        "--fragment-tolerance",
        "5ppm",
        "--missed-cleavages",
        2,
    ]
    search_set(SETS["hsa_bs3"])  # compiles the kernels, if this is the first search
    with tempfile.TemporaryDirectory() as folder:
        hits = Path(folder, "peer.csv")
        theirs = measure(
            [python, Path(__file__).with_name("openpepxl.py"), mgf, fasta, hits]
        )
        print(
            f"OpenPepXL: {theirs}; {agreement(pd.read_csv(hits), 'ecoli_bs3')[0]} of 103 first"
        )
        for name, options in (
            ("the same tolerances", same_settings),
            ("default settings", []),
        ):
            command = [
                "search",
                mgf,
                "--fasta",
                fasta,
                "--crosslinker",
                "BS3",
                "--threads",
                1,
                *options,
            ]
            runs = [
                xirtlike(*command, "-o", Path(folder, f"{name}{turn}"))
                for turn in range(3)
            ]
            ours = sorted(runs, key=lambda run: run.seconds)[1]
            first = agreement(
                pd.read_csv(Path(folder, f"{name}0", "csms.csv")), "ecoli_bs3"
            )[0]
            print(
                f"xirtlike, {name}: {ours}, {theirs.seconds / ours.seconds:.0f} times faster; {first} first"
            )


def write_jittered(count: int, path: Path) -> None:
    """The lysate's spectra over and over, with 1 ppm of noise on every m/z."""
    rng = np.random.default_rng(0)
    real = list(read_spectra(SPECTRA / SMALL_LYSATE.spectra))
    spectra = (
        replace(
            one,
            scan=scan,
            precursor_mz=one.precursor_mz * rng.normal(1, 1e-6),
            mz=one.mz * rng.normal(1, 1e-6, len(one.mz)),
        )
        for scan, one in enumerate(islice(cycle(real), count), 1)
    )
    write_mgf(spectra, path)


def scale(*counts: str) -> None:
    search_set(SETS["hsa_bs3"])
    for count in map(int, counts or ["100000"]):
        with tempfile.TemporaryDirectory() as folder:
            write_jittered(count, Path(folder, "spectra.mgf"))
            fasta = SPECTRA / SETS["ecoli_dsso"].fasta
            taken = xirtlike(
                "search",
                folder,
                "--fasta",
                fasta,
                "--crosslinker",
                "BS3",
                "-o",
                Path(folder, "out"),
            )
            print(
                f"{count:,} spectra: {taken}, {count / taken.seconds:,.0f} a second",
                flush=True,
            )


if __name__ == "__main__":
    task, *arguments = sys.argv[1:] or ["sensitivity"]
    {
        "sensitivity": sensitivity,
        "exhaustive": exhaustive,
        "peer": peer,
        "scale": scale,
    }[task](*arguments)
