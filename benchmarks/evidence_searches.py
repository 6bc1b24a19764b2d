"""Searches of real spectra with foreign proteins added, and their known answers."""

import gzip
import random
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

import xirtlike
from benchmarks.judge import library_verdicts
from benchmarks.measure import SHARED
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import read_spectra, write_mgf
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.matches import is_crosslink, pair_keys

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
    linker: str = "DSS"

    @property
    def label(self) -> str:
        return (
            self.name if self.kept_share == 1 else f"{self.name}_{self.kept_share:.2f}"
        )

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
OUR_SEARCHES = (
    *SEARCHES[1:],  # against all of Cas9, every match is right
    Search("hsa_sda", "hsa_sda/hsa.fasta", _ECOLI, 60, 3, 10, 2, linker="SDA"),
    Search(
        "peplib_adh", "peplib_adh/ribosome171.fasta", _HUMAN, 60, 5, 10, 3, linker="ADH"
    ),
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
    targets = _targets(search)
    decoys = {f"DECOY_{name}": sequence[::-1] for name, sequence in targets.items()}
    _write_fasta(targets | decoys, fasta)
    script = Path(__file__).with_name("peer_openpepxl_idxml.py")
    limits = (search.precursor_ppm, search.fragment_ppm, search.missed_cleavages)
    subprocess.run(
        [python, script, mgf, fasta, result, *map(str, limits)],
        check=True,
        capture_output=True,
    )
    return result


def _targets(search: Search) -> dict[str, str]:
    targets = {}
    for protein in read_fasta(SPECTRA / search.sample_fasta):
        length = round(search.kept_share * len(protein.sequence))
        targets[protein.accession] = protein.sequence[:length]
    foreign = list(read_fasta(SPECTRA / search.foreign_fasta))
    for protein in random.Random(0).sample(foreign, search.foreign_count):
        targets[FOREIGN + protein.accession] = protein.sequence
    return targets


def _write_fasta(proteins: dict[str, str], path: Path) -> None:
    path.write_text("".join(f">{name}\n{text}\n" for name, text in proteins.items()))


def thinned(search: Search, folder: Path, share: float, seed: int = 0) -> Path:
    """The peak list with a random share of its peaks."""
    if share == 1:
        return search.mgf
    rng = np.random.default_rng(seed)
    spectra = []
    for one in read_spectra(search.mgf):
        kept = rng.random(len(one.mz)) < share
        spectra.append(replace(one, mz=one.mz[kept], intensity=one.intensity[kept]))
    path = folder / f"{search.name}_{share}_{seed}.mgf"
    write_mgf(spectra, path)
    return path


def our_search(
    search: Search, peak_list: Path, folder: Path, **settings: int
) -> pd.DataFrame:
    """The crosslinks that our search finds, unless `folder` has them."""
    table = folder / f"{search.label}_{peak_list.name}.csv"
    if not table.exists():
        fasta = folder / f"{search.label}.fasta"
        _write_fasta(_targets(search), fasta)
        found = xirtlike.search_spectra(
            peak_list,
            fasta=fasta,
            crosslinker=search.linker,
            config={
                "search": {"missed_cleavages": search.missed_cleavages, **settings}
            },
        )
        found[is_crosslink(found)].to_csv(table, index=False)
    return read_matches(table)


def reference(name: str) -> pd.DataFrame:
    """The published matches of a set, without those that have a variable modification."""
    known = pd.read_csv(SPECTRA / name / "reference.tsv", sep="\t")
    modifications = known["mods1"].fillna("") + known["mods2"].fillna("")
    known = known[~modifications.str.contains("oxidation|(?<!carbamido)methyl|deamid")]
    table = known[["run", "scan"]].assign(
        Charge=known["charge"],
        PepSeq1=known["peptide1"].str.replace("C", "Ccm"),
        PepSeq2=known["peptide2"].astype("str").str.replace("C", "Ccm"),
        LinkPos1=known["site1"],
        LinkPos2=known["site2"],
        Score=1,
    )
    return read_matches(table)


def answers(matches: pd.DataFrame, search: Search) -> tuple[np.ndarray, np.ndarray]:
    """Which targets count as right, and which are known to be wrong.

    In a library, the pots decide. Elsewhere a match is wrong if it has a foreign
    protein, or another pair than was published for its spectrum.
    """
    folder = SPECTRA / search.name
    is_wrong = np.zeros(len(matches), bool)
    for column in ("Protein1", "Protein2"):
        proteins = matches[column].str.split(";")
        is_wrong |= [all(FOREIGN in name for name in names) for names in proteins]
    if (folder / "library_groups.tsv").exists():
        groups = pd.read_csv(folder / "library_groups.tsv", sep="\t")
        is_wrong = ~library_verdicts(matches, groups)["right"].to_numpy()
    elif search.name == "ecoli_bs3":
        published = pair_keys(reference(search.name).set_index(["run", "scan"]))
        spectra = join_spectra(matches, search.mgf).table
        expected = published.reindex(pd.MultiIndex.from_frame(spectra[["run", "scan"]]))
        differs = expected.to_numpy(object) != pair_keys(matches).to_numpy(object)
        is_wrong |= differs & expected.notna().to_numpy()
    is_target = matches["isTT"].to_numpy()
    return is_target & ~is_wrong, is_target & is_wrong
