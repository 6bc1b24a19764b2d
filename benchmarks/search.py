"""What the search finds in real spectra.

python -m benchmarks.search                  reference pairs ranked first
python -m benchmarks.search exhaustive       exhaustive first hits that the index finds
python -m benchmarks.search sites            link sites, with any residue allowed
python -m benchmarks.search second_pass      one pass and two, among foreign proteins
python -m benchmarks.search decoys           wrong targets and decoys, down the list
python -m benchmarks.search thinned [FOLDER] weakened spectra in the E. coli proteome
python -m benchmarks.search unseen [FOLDER]  sets that are kept out of all tuning

FOLDER is another checkout, which then does the searching.
"""

import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import SHARED, measure
from xirtlike.fdr.qvalues import best_q_values
from xirtlike.formats.reference.decoy_accessions import target_accession
from xirtlike.formats.reference.fasta import Protein, read_fasta, write_fasta
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import Spectrum, read_spectra, spectrum_files, write_mgf
from xirtlike.jobs.search import search_spectra
from xirtlike.matches import bare, decoy_count, is_crosslink, pair_keys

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
UNSEEN = {
    "mito_dsso": Case("mito_dsso", "mito_dsso/mito.fasta.gz", "DSSO"),
    "bsa_dss": Case("bsa_dss", "bsa_dss/bsa.fasta", "DSS"),
}
THINNED_COPIES = {"ecoli_bs3": 8, "ecoli_dsso": 20, "cas9_dss": 3}

_FOREIGN = "FOREIGN_"
_PEPTIDE_MASS_STEP = 1.0005  # daltons between the clusters in which peptides lie
_ECOLI_RUN = "B190704"  # among the albumin spectra
_FROM_CHECKOUT = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); "
    "runpy.run_module('xirtlike', run_name='__main__')"
)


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


def reference_pairs(name: str) -> pd.DataFrame:
    reference = pd.read_csv(SPECTRA / name / "reference.tsv", sep="\t")
    links = reference[reference["peptide2"].notna() & ~reference["decoy"]]
    return links.rename(columns={"peptide1": "PepSeq1", "peptide2": "PepSeq2"})


def agreement(matches: pd.DataFrame, name: str) -> tuple[int, int]:
    """(reference crosslinks that rank first, reference crosslinks)"""
    reference = reference_pairs(name)
    return same_pair(matches, reference).sum(), len(reference)


def counted_q_values(links: pd.DataFrame) -> np.ndarray:
    ratios = (float(np.max(links.get("DecoysPerTarget", 1))),)
    return best_q_values(links["Score"].to_numpy(), decoy_count(links), None, ratios)[0]


def accepted_links(matches: pd.DataFrame, cut: float) -> pd.DataFrame:
    """The target crosslinks that pass an FDR cut by their search score."""
    links = matches[is_crosslink(matches)]
    passes = counted_q_values(links) <= cut
    return links[passes & links["isTT"]]


def foreign_accepted(matches: pd.DataFrame) -> int:
    """E. coli spectra among the albumin crosslinks accepted at 5% FDR."""
    return accepted_links(matches, 0.05)["run"].str.startswith(_ECOLI_RUN).sum()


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
    confident[links] = counted_q_values(complete[links]) <= 0.01
    for name, rows in (
        ("all", np.ones_like(links)),
        ("crosslinks", links),
        ("at 1% FDR", confident),
    ):
        print(
            f"exhaustive first hits, {name}: the index finds {found[rows].sum()} of {rows.sum()}"
        )


def sites() -> None:
    """Search as if one end of the linker took any residue; the right site is a lysine."""
    linker = {
        "name": "any",
        "mass": 138.06808,
        "sites": "K nterm",
        "other_sites": "any",
    }
    cases = {
        "cas9_dss": replace(SETS["cas9_dss"], fasta="cas9_dss/cas9_plus10.fasta"),
        "ecoli_bs3": SMALL_LYSATE,
    }
    for name, case in cases.items():
        matches = search_set(case, crosslinker=linker)
        reference = reference_pairs(name)
        spectra = reference.loc[same_pair(matches, reference), ["run", "scan"]]
        right = matches.merge(spectra)
        found = pd.concat(by_peptide(right, "PepSeq", "LinkPos", "SiteProbability"))
        found["residue"] = [
            sequence[int(site) - 1]
            for sequence, site in zip(
                bare(found["PepSeq"]), found["LinkPos"], strict=True
            )
        ]
        is_right = found["residue"] == "K"
        counts = [f"{is_right.sum()} of {len(found)} sites right"]
        for low, high in ((0, 0.6), (0.6, 0.9), (0.9, 1.1)):
            rows = found["SiteProbability"].between(low, high, "left")
            counts.append(f"from {low}: {is_right[rows].sum()} of {rows.sum()}")
        print(f"{name}:", "; ".join(counts))


def by_peptide(links: pd.DataFrame, *names: str) -> list[pd.DataFrame]:
    """For each of the two peptides, `Score` and these columns without their numbers."""
    return [
        links[["Score", *(name + side for name in names)]].set_axis(
            ["Score", *names], axis=1
        )
        for side in "12"
    ]


def with_foreign_proteins(
    case: Case, folder: Path, foreign: str = SETS["ecoli_dsso"].fasta
) -> Path:
    """A FASTA file of a set's proteins and those of E. coli, marked as foreign."""
    proteins = list(read_fasta(SPECTRA / case.fasta))
    for protein in read_fasta(SPECTRA / foreign):
        proteins.append(Protein(_FOREIGN + protein.accession, protein.sequence))
    write_fasta(proteins, folder / "proteins.fasta")
    return folder / "proteins.fasta"


def known_errors(matches: pd.DataFrame) -> str:
    """The accepted crosslinks, and those with a peptide of foreign proteins only."""
    counts = []
    for cut in (0.01, 0.05):
        links = accepted_links(matches, cut)
        is_foreign = links["Protein1"].str.startswith(_FOREIGN)
        is_foreign |= links["Protein2"].str.startswith(_FOREIGN)
        counts.append(f"{len(links)} at {cut:.0%} FDR ({is_foreign.sum()} foreign)")
    return ", ".join(counts)


def second_pass() -> None:
    for name, case in {"hsa_sda": SETS["hsa_sda"], **UNSEEN}.items():
        with tempfile.TemporaryDirectory() as folder:
            among = replace(case, fasta=str(with_foreign_proteins(case, Path(folder))))
            for twice in (False, True):
                matches = search_set(among, second_pass=twice)
                if name == "hsa_sda":  # some of its spectra do come from E. coli
                    matches = matches[~matches["run"].str.startswith(_ECOLI_RUN)]
                print(f"{name}, second_pass={twice}: {known_errors(matches)}")


def with_wrong_precursors(spectra: list[Spectrum], copies: int) -> list[Spectrum]:
    """The spectra, then copies whose precursors are off by 20 to 200 nominal masses."""
    rng = np.random.default_rng(0)
    moved = []
    for spectrum in spectra * copies:
        daltons = rng.choice([-1, 1]) * rng.integers(20, 200) * _PEPTIDE_MASS_STEP
        precursor_mz = spectrum.precursor_mz + daltons / spectrum.charge
        moved.append(replace(spectrum, precursor_mz=precursor_mz))
    return [replace(one, scan=at) for at, one in enumerate(spectra + moved, 1)]


def foreign_choices(matches: pd.DataFrame) -> pd.DataFrame:
    """`Score` and `Decoy` of each distinct foreign peptide of a crosslink, at its best."""
    links = matches[is_crosslink(matches)]
    sides = by_peptide(links, "PepSeq", "Protein", "Decoy")
    peptides = pd.concat(sides).sort_values("Score", ascending=False)
    is_foreign = peptides["Protein"].map(target_accession).str.startswith(_FOREIGN)
    return peptides[is_foreign].drop_duplicates("PepSeq")


def decoys(copies: str = "20") -> None:
    """A wrong peptide must be a decoy as often as the database has one, at every score."""
    for name in ("cas9_dss", "hsa_sda"):
        files = spectrum_files(SPECTRA / SETS[name].spectra)
        real = [one for file in files for one in read_spectra(file)]
        real = [one for one in real if not one.run.startswith(_ECOLI_RUN)]
        with tempfile.TemporaryDirectory() as folder:
            mgf = Path(folder, "spectra.mgf")
            write_mgf(with_wrong_precursors(real, int(copies)), mgf)
            case = replace(SETS[name], spectra=str(mgf))
            if name == "cas9_dss":  # its usual database holds E. coli proteins
                case = replace(case, fasta="cas9_dss/cas9_plus10.fasta")
            for foreign in (SMALL_LYSATE.fasta, SETS["ecoli_dsso"].fasta):
                fasta = with_foreign_proteins(case, Path(folder), foreign)
                matches = search_set(replace(case, fasta=str(fasta)))
                ratio = matches["DecoysPerTarget"].max()
                peptides = foreign_choices(matches)
                counts = []
                for least in (0, 6, 10):
                    is_decoy = peptides.loc[peptides["Score"] >= least, "Decoy"]
                    expected = is_decoy.sum() / ratio
                    counts.append(
                        f"from {least}: {(~is_decoy).sum()} to {expected:.0f}"
                    )
                print(f"{name}, wrong targets to decoys / {ratio}:", "; ".join(counts))


def search_command(
    spectra: Path, fasta: Path, crosslinker: str, output: Path, checkout: str | None
) -> list:
    """The command line of a search by this checkout, or by the one in a folder."""
    program = ["-m", "xirtlike"]
    if checkout:
        program = ["-c", _FROM_CHECKOUT, checkout]
    options = ["--fasta", fasta, "--crosslinker", crosslinker, "-o", output, "--quiet"]
    return [sys.executable, *program, "search", spectra, *options]


def unseen(checkout: str | None = None) -> None:
    for name, case in UNSEEN.items():
        with tempfile.TemporaryDirectory() as scratch:
            fasta = with_foreign_proteins(case, Path(scratch))
            output = Path(scratch, "out")
            spectra = SPECTRA / case.spectra
            measure(search_command(spectra, fasta, case.crosslinker, output, checkout))
            matches = read_matches(output / "csms.csv")
        print(f"{name} with the E. coli proteome: {known_errors(matches)}")


def thinned_spectra(name: str, copies: int) -> tuple[list[Spectrum], pd.DataFrame]:
    """(copies of the reference spectra with 60% of their peaks, the pair of each)"""
    rng = np.random.default_rng(0)
    real = {
        (spectrum.run, spectrum.scan): spectrum
        for file in spectrum_files(SPECTRA / SETS[name].spectra)
        for spectrum in read_spectra(file)
    }
    wanted = pd.concat([reference_pairs(name)] * copies, ignore_index=True)
    spectra = []
    for row in wanted.itertuples():
        whole = real[row.run, row.scan]
        kept = rng.random(len(whole.mz)) < 0.6
        peaks = {"mz": whole.mz[kept], "intensity": whole.intensity[kept]}
        spectra.append(replace(whole, scan=row.Index + 1, **peaks))
    return spectra, wanted.assign(scan=wanted.index + 1)


def thinned(checkout: str | None = None) -> None:
    for name, copies in THINNED_COPIES.items():
        spectra, wanted = thinned_spectra(name, copies)
        with tempfile.TemporaryDirectory() as scratch:
            mgf = Path(scratch, "thinned.mgf")
            write_mgf(spectra, mgf)
            fasta = with_foreign_proteins(SETS[name], Path(scratch))
            output = Path(scratch, "out")
            measure(
                search_command(mgf, fasta, SETS[name].crosslinker, output, checkout)
            )
            first = same_pair(read_matches(output / "csms.csv"), wanted).sum()
        print(f"{name}, thinned: {first} of {len(wanted)} first", flush=True)


if __name__ == "__main__":
    parts = (
        sensitivity,
        exhaustive,
        sites,
        second_pass,
        decoys,
        thinned,
        unseen,
    )
    part_name, *arguments = sys.argv[1:] or ["sensitivity"]
    {part.__name__: part for part in parts}[part_name](*arguments)
