"""The two spectrum studies on simulated and real spectra."""

import logging
import re
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.measure import SHARED
from xirtlike.chemistry.peptides import Peptide
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.formats.spectra import write_mgf
from xirtlike.jobs.fragmentation import study_fragmentation
from xirtlike.jobs.noncovalent import flag_noncovalent
from xirtlike.simulate.mzml import write_mzml
from xirtlike.simulate.spectra import simulate_spectra

REAL = {"hsa_sda": "SDA", "cas9_dss": "DSS", "ecoli_bs3": "BS3", "peplib_adh": "ADH"}
TALLY = {
    "matches": ("PSMID", "size"),
    "flagged": ("noncovalent", "sum"),
    "undecided": ("undecided", "sum"),
}
TOKENS = {"carbamidomethyl": "cm", "oxidation": "ox"}


def reference(name: str) -> pd.DataFrame:
    """The published crosslinks of a set of real spectra, in our columns."""
    rows = pd.read_csv(SHARED / "spectra" / name / "reference.tsv", sep="\t").dropna(
        subset="peptide2"
    )
    table = rows[["run", "scan"]].assign(
        Charge=rows["charge"], Crosslinker=REAL[name], Score=1.0
    )
    for side in (1, 2):
        places = (
            re.findall(r"(\w+) [A-Z](\d+)", str(text)) for text in rows[f"mods{side}"]
        )
        modifications = (
            tuple((int(at), TOKENS[word]) for word, at in found) for found in places
        )
        table[f"PepSeq{side}"] = list(
            map(str, map(Peptide, rows[f"peptide{side}"], modifications))
        )
        table[f"LinkPos{side}"] = rows[f"site{side}"].astype(int)
    return table


def peak_list(name: str) -> Path:
    return SHARED / "spectra" / name / f"{name}.mgf.gz"


def simulated(folder: Path) -> None:
    for name, quality in (("good", (0.75, 0.5)), ("poor", (0.3, 0.15))):
        sample = simulate_spectra(
            1000,
            crosslinker="SDA",
            noncovalent_share=0.3,
            quality=quality,
            survey_scans=True,
        )
        write_mzml(sample.spectra, folder / "simulated.mzML")
        write_mgf(
            [spectrum for spectrum in sample.spectra if spectrum.ms_level == 2],
            folder / "simulated.mgf",
        )
        for ending in ("mzML", "mgf"):
            start = time.process_time()
            table = flag_noncovalent(
                sample.truth, spectra=folder / f"simulated.{ending}"
            )
            print(
                f"Simulated {name} spectra as {ending}, {time.process_time() - start:.1f} s of CPU:"
            )
            truth = sample.truth["truly_noncovalent"]
            print(table.groupby(truth).agg(**TALLY).to_string(), end="\n\n")


def albumin() -> None:
    folder, matches = SHARED / "spectra" / "hsa_sda", reference("hsa_sda")
    (protein,) = read_fasta(folder / "hsa.fasta")
    for side in (1, 2):
        starts = [
            protein.sequence.find(Peptide.parse(text).sequence) + 1
            for text in matches[f"PepSeq{side}"]
        ]
        matches = matches.assign(
            **{f"Protein{side}": protein.accession, f"PepPos{side}": starts}
        )
    table = flag_noncovalent(
        matches, spectra=peak_list("hsa_sda"), structure=folder / "1ao6.pdb.gz"
    )
    print(
        "Albumin with SDA, by distance:",
        table.groupby(
            pd.cut(table["distance"], [0, 15, 25, 1000]), observed=False, dropna=False
        ).agg(**TALLY),
        sep="\n",
    )


def real() -> None:
    for name in REAL:
        flagged = flag_noncovalent(reference(name), spectra=peak_list(name))[
            "noncovalent"
        ]
        study = study_fragmentation(reference(name), spectra=peak_list(name))
        medians = (
            study.fragmentation[["coverage_alpha", "coverage_beta", "symmetry"]]
            .median()
            .round(2)
            .to_dict()
        )
        print(f"\n{name}: {flagged.sum()} of {len(flagged)} flagged; medians {medians}")
        print(study.separation.round(3).to_string(index=False))


if __name__ == "__main__":
    logging.disable(logging.INFO)
    with tempfile.TemporaryDirectory() as scratch:
        simulated(Path(scratch))
    albumin()
    real()
