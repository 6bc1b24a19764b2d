"""OpenPepXL's searches of real spectra, with decoys and foreign proteins."""

import gzip
import random
import subprocess
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import SHARED
from xirtlike.formats.reference.fasta import read_fasta

SPECTRA = SHARED / "spectra"
FOREIGN = "FOREIGN_"
_ECOLI = "ecoli_dsso/ecoli_k12.fasta.gz"
_HUMAN = "mito_dsso/mito.fasta.gz"


@dataclass(frozen=True)
class Search:
    name: str
    sample_fasta: str
    foreign_fasta: str
    foreign_count: int
    precursor_ppm: int
    fragment_ppm: int
    missed_cleavages: int
    # Of each sample protein. The spectra of the rest can only get wrong matches.
    kept_share: float = 1.0

    @property
    def label(self) -> str:
        return self.name if self.kept_share == 1 else f"{self.name}_partial"

    @property
    def mgf(self) -> Path:
        return SPECTRA / self.name / f"{self.name}.mgf.gz"


SEARCHES = (
    Search("cas9_dss", "cas9_dss/cas9_plus10.fasta", _ECOLI, 250, 5, 20, 3),
    Search(
        "cas9_dss",
        "cas9_dss/cas9_plus10.fasta",
        _ECOLI,
        250,
        5,
        20,
        3,
        kept_share=2 / 3,
    ),
    Search("ecoli_bs3", "ecoli_bs3/ecoli125.fasta", _HUMAN, 60, 3, 5, 2),
    Search("bsa_dss", "bsa_dss/bsa.fasta", _ECOLI, 150, 10, 20, 2),
)


def searched(search: Search, folder: Path, python: str) -> Path:
    """The idXML file of a search, which `python` runs unless `folder` has it."""
    result = folder / f"{search.label}.idXML"
    if result.exists():
        return result
    folder.mkdir(parents=True, exist_ok=True)
    mgf = folder / f"{search.name}.mgf"
    mgf.write_bytes(gzip.decompress(search.mgf.read_bytes()))
    fasta = folder / f"{search.label}.fasta"
    fasta.write_text(_database(search))
    script = Path(__file__).with_name("peer_openpepxl_idxml.py")
    limits = (search.precursor_ppm, search.fragment_ppm, search.missed_cleavages)
    subprocess.run(
        [python, script, mgf, fasta, result, *map(str, limits)],
        check=True,
        capture_output=True,
    )
    return result


def _database(search: Search) -> str:
    targets = {}
    for protein in read_fasta(SPECTRA / search.sample_fasta):
        length = round(search.kept_share * len(protein.sequence))
        targets[protein.accession] = protein.sequence[:length]
    foreign = list(read_fasta(SPECTRA / search.foreign_fasta))
    for protein in random.Random(0).sample(foreign, search.foreign_count):
        targets[FOREIGN + protein.accession] = protein.sequence
    decoys = {f"DECOY_{name}": sequence[::-1] for name, sequence in targets.items()}
    return "".join(
        f">{name}\n{sequence}\n" for name, sequence in (targets | decoys).items()
    )
