"""What the spectra add to another engine's matches, and how fast they are scored.

python -m benchmarks.evidence openpepxl PYTHON FOLDER [SET...]
    Right and wrong matches. PYTHON has pyopenms; FOLDER keeps the searches for reuse.
python -m benchmarks.evidence sites|searched_sites
    How often a site is right, by its claimed probability.
python -m benchmarks.evidence consecutive
    How often one long peptide passes for a crosslink of its two halves.
python -m benchmarks.evidence simulated
    The true error on a search of simulated spectra that is large enough to show it.
python -m benchmarks.evidence speed
    Matches a second, and memory as the peak list grows.
"""

import logging
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import xirtlike
from benchmarks.evidence_searches import (
    OUR_SEARCHES,
    SEARCHES,
    SPECTRA,
    Search,
    answers,
    reference,
    searched,
    thinned,
)
from benchmarks.measure import measure
from xirtlike.evidence.examine import examine_spectra
from xirtlike.formats.reference.fasta import write_fasta
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import read_spectra, write_mgf
from xirtlike.matches import COLUMNS, bare, both_peptides, is_crosslink, peptide_lengths
from xirtlike.search.settings import SearchSettings
from xirtlike.simulate.check import true_errors
from xirtlike.simulate.spectra import simulate_spectra

MATCHES = 20_000


def openpepxl(python: str, folder: str, *labels: str) -> None:
    """Count right and wrong target matches by each ranking."""
    for search in SEARCHES:
        if labels and search.label not in labels:
            continue
        matches = read_matches(searched(search, Path(folder), python))
        matches = matches[is_crosslink(matches)].reset_index(drop=True)
        is_right, is_wrong = answers(matches, search)
        decoys = (~matches["isTT"]).sum()
        print(
            f"{search.label}: {is_right.sum()} right, {is_wrong.sum()} wrong, "
            f"{decoys} decoys"
        )
        if not decoys:
            print("  Without a decoy there is no FDR, and nothing to rescore.")
            continue
        for name, csms in _rankings(matches, search):
            print(f"  {name:38}", _counts(csms, is_right, is_wrong), flush=True)


def _rankings(matches: pd.DataFrame, search: Search):
    """`score only` stands for an engine that, like pLink, gives no other evidence."""
    yield "OpenPepXL's score", xirtlike.control_fdr(matches).csms
    score_only = matches[[*COLUMNS, "rp", "spectrum_reference"]]
    for kind, table in (("all columns", matches), ("score only", score_only)):
        yield f"{kind}, rescored without spectra", xirtlike.rescore(table).csms
        with_spectra = xirtlike.rescore(table, spectra=search.mgf)
        yield f"{kind}, rescored with spectra", with_spectra.csms
    evidence = examine_spectra(matches, search.mgf).features["evidence_worse"]
    by_evidence = matches.assign(Score=evidence)
    yield "evidence_worse alone", xirtlike.control_fdr(by_evidence).csms


def _counts(csms: pd.DataFrame, is_right: np.ndarray, is_wrong: np.ndarray) -> str:
    counts = []
    for cut in (0.01, 0.05):
        is_accepted = csms["q_value"] <= cut
        right = (is_accepted & is_right).sum()
        wrong = (is_accepted & is_wrong).sum()
        counts.append(f"{cut:.0%} FDR: {right} right, {wrong} wrong")
    best_wrong = csms["rescored"][is_wrong].max()
    above = (csms["rescored"][is_right] > best_wrong).sum()
    return "; ".join([*counts, f"{above} right above the best wrong"])


def sites() -> None:
    """The published sites are the truth, and either end may bind any residue.

    So the fragments alone must find them. Each site is also reported wrongly once.
    """
    anywhere = {"name": "any", "mass": 138.06808, "sites": "any"}
    bins = [0, 0.1, 0.5, 0.9, 1.001]
    with tempfile.TemporaryDirectory() as folder:
        for search, share in product(OUR_SEARCHES[:2], (1, 0.4)):
            peak_list = thinned(search, Path(folder), share)
            right = reference(search.name)
            length = peptide_lengths(right)[0]
            moved = right.assign(LinkPos1=right["LinkPos1"] % length + 1)
            print(f"{search.name}, {share:.0%} of the peaks")
            for linker in ("DSS", anywhere):
                settings = SearchSettings(crosslinker=linker)
                found, shifted = (
                    examine_spectra(
                        table, peak_list, settings, with_features=False
                    ).matches
                    for table in (right, moved)
                )
                reported = both_peptides(found, "SiteProbability") >= 0.9
                misplaced = shifted["SiteProbability1"] >= 0.9
                print(
                    f"  {settings.linker().name}: {reported.mean():.0%} of the right sites "
                    f"are settled, and {misplaced.mean():.1%} of their neighbours"
                )
            residues = pd.DataFrame(
                {
                    "site": both_peptides(found, "LinkPos"),
                    "residue": both_peptides(found, "SiteCandidates").str.split(";"),
                    "claimed": both_peptides(found, "SiteProbabilities").str.split(";"),
                }
            )
            residues = residues.explode(["residue", "claimed"]).astype(float)
            residues["right"] = residues["site"] == residues["residue"]
            by_bin = residues.groupby(pd.cut(residues["claimed"], bins, right=False))
            shares = by_bin[["claimed", "right"]].mean().assign(residues=by_bin.size())
            print(shares[1:].round(2).to_string(header=False, index_names=False))


def searched_sites() -> None:
    """Our search of the DSS library, with any residue allowed on one side.

    Its own probabilities are taken away. The right site is a lysine.
    """
    linker = {
        "name": "anyDSS",
        "mass": 138.06808,
        "sites": "K nterm",
        "other_sites": "any",
    }
    settings = {"crosslinker": linker, "missed_cleavages": 3}
    cas9 = SEARCHES[0]
    fasta = SPECTRA / cas9.sample_fasta
    found = xirtlike.search_spectra(cas9.mgf, fasta=fasta, config={"search": settings})
    found = read_matches(found.loc[is_crosslink(found) & found["isTT"], list(COLUMNS)])
    found, _ = examine_spectra(
        found, cas9.mgf, SearchSettings(**settings), with_features=False
    )
    peptides = bare(both_peptides(found, "PepSeq"))
    places = zip(peptides, both_peptides(found, "LinkPos"), strict=True)
    is_right = np.array(
        [text[site - 1] == "K" and site < len(text) for text, site in places]
    )
    is_settled = both_peptides(found, "SiteProbability") >= 0.9
    print(
        f"{is_right.mean():.0%} of {len(is_right)} sites are right; {is_settled.mean():.0%} "
        f"are settled, and {is_right[is_settled].mean():.1%} of those are right"
    )


def consecutive() -> None:
    """Real single peptides with a missed cleavage, passed off as two linked ones.

    A link that takes away water gives both the same mass. Every place is tried as the
    two sites, and the best is kept, as a search engine would.
    """
    known = reference("hsa_sda")
    rows = []
    for match in known[~is_crosslink(known)].itertuples():
        residues = re.findall("[A-Z][a-z]*", match.PepSeq1)
        cuts = [at for at in range(4, len(residues) - 3) if residues[at - 1] in "KR"]
        for cut in cuts[:1]:
            first, second = "".join(residues[:cut]), "".join(residues[cut:])
            for places in product(range(1, cut), range(1, len(residues) - cut)):
                rows.append((match.run, match.scan, first, second, *places, 1, cut + 1))
    columns = [
        "run",
        "scan",
        "PepSeq1",
        "PepSeq2",
        "LinkPos1",
        "LinkPos2",
        "PepPos1",
        "PepPos2",
    ]
    table = pd.DataFrame(rows, columns=columns).assign(
        Protein1="A", Protein2="A", Score=1
    )
    peak_list = SPECTRA / "hsa_sda" / "hsa_sda.mgf.gz"
    settings = SearchSettings(crosslinker="EDC")
    found, _ = examine_spectra(
        read_matches(table), peak_list, settings, with_features=False
    )
    best = found.groupby(["run", "scan"])["ConsecutiveDelta"].max()
    kept = (best >= np.log(100)).sum()
    print(
        f"{kept} of {best.count()} reach odds of 100; the median lead is {best.median():.0f}"
    )


def simulated() -> None:
    """Our search stands for an engine whose only evidence is a blurred score."""
    sample = simulate_spectra(
        8000, proteins=150, quality=(0.5, 0.2), foreign_share=0.35
    )
    without_retention = {"dimensions": dict.fromkeys(("scx", "hsax", "rp"), "ignore")}
    with tempfile.TemporaryDirectory() as folder:
        mgf = Path(folder, "spectra.mgf")
        fasta = Path(folder, "proteins.fasta")
        write_mgf(sample.spectra, mgf)
        write_fasta(sample.proteins, fasta)
        found = xirtlike.search_spectra(mgf, fasta=fasta, crosslinker="DSS")
        table = found.loc[is_crosslink(found), list(COLUMNS)]
        table["Score"] *= np.random.default_rng(0).lognormal(0, 0.3, len(table))
        for way, spectra in (("without", ()), ("with", mgf)):
            csms = xirtlike.rescore(
                table, spectra=spectra, config=without_retention
            ).csms
            print(f"Rescored {way} spectra, 1% FDR:")
            print(true_errors(csms, sample.truth, 0.01).to_string(index=False))


def speed() -> None:
    """Real E. coli spectra, repeated under new scans; half the peptides are shuffled."""
    known = reference("ecoli_bs3")
    known = known.iloc[np.arange(MATCHES) % len(known)]
    peak_list = read_spectra(SPECTRA / "ecoli_bs3" / "ecoli_bs3.mgf.gz")
    by_scan = {(one.run, one.scan): one for one in peak_list}
    spectra = [by_scan[key] for key in zip(known["run"], known["scan"], strict=True)]
    matches = known[["run", "PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2"]].copy()
    rng = random.Random(0)
    for column in ("PepSeq1", "PepSeq2"):
        matches[column] = [_perhaps_shuffled(text, rng) for text in matches[column]]

    peaks = np.mean([len(one.mz) for one in spectra])
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "matches.csv")
        mgf = Path(folder, "spectra.mgf")
        for copies in (1, 5):
            matches.assign(scan=np.arange(MATCHES) * copies).to_csv(table, index=False)
            scans = range(MATCHES * copies)
            write_mgf((replace(spectra[at // copies], scan=at) for at in scans), mgf)
            megabytes = mgf.stat().st_size / 1e6
            print(
                f"{len(scans):,} spectra of {peaks:.0f} peaks, {megabytes:.0f} MB:",
                flush=True,
            )
            command = [sys.executable, "-m", __spec__.name, "score", table, mgf]
            print("  whole process:", measure(command))
            if copies == 1 and shutil.which("msconvert"):
                print("The same as msconvert's mzML:", flush=True)
                convert = ["msconvert", mgf, "--zlib", "--outfile", "spectra.mzML"]
                subprocess.run(convert, cwd=folder, check=True, capture_output=True)
                command[-1] = mgf.with_suffix(".mzML")
                print("  whole process:", measure(command))


def _perhaps_shuffled(peptide: str, rng: random.Random) -> str:
    residues = re.findall("[A-Z][a-z]*", peptide)
    if rng.random() < 0.5:
        rng.shuffle(residues)
    return "".join(residues)


def score(table: str, peak_list: str) -> None:
    """The part of `speed` that runs in a process of its own."""
    matches = read_matches(table)
    examine_spectra(
        matches[:100], peak_list, with_intensities=True
    )  # loads the kernels
    for with_intensities in (False, True):
        start = time.perf_counter()
        cpu_start = time.process_time()
        found = examine_spectra(matches, peak_list, with_intensities=with_intensities)
        seconds = time.perf_counter() - start
        cpu_seconds = time.process_time() - cpu_start
        scored = found.features["lead"].count()
        print(
            f"  {'with' if with_intensities else 'without'} predicted intensities: "
            f"{scored:,} matches in {seconds:.2f} s ({cpu_seconds:.2f} s of CPU), "
            f"{scored / seconds:,.0f} a second, reading included"
        )


if __name__ == "__main__":
    logging.getLogger("xirtlike").setLevel(logging.ERROR)
    globals()[sys.argv[1]](*sys.argv[2:])
