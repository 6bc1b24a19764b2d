"""What the spectra add to another engine's matches, and how fast they are scored.

python -m benchmarks.evidence openpepxl PYTHON FOLDER [SET...]
    Right and wrong matches. PYTHON has pyopenms; FOLDER keeps the searches for reuse.
python -m benchmarks.evidence simulated
    The true error on a search of simulated spectra that is large enough to show it.
python -m benchmarks.evidence speed
    Matches a second, and memory as the peak list grows.
"""

import logging
import random
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import xirtlike
from benchmarks.evidence_searches import FOREIGN, SEARCHES, SPECTRA, Search, searched
from benchmarks.judge import library_verdicts
from benchmarks.measure import measure
from xirtlike.evidence.examine import examine_spectra
from xirtlike.formats.reference.fasta import write_fasta
from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra import read_spectra, write_mgf
from xirtlike.formats.spectra.join import join_spectra
from xirtlike.matches import COLUMNS, is_crosslink, pair_keys
from xirtlike.simulate.check import true_errors
from xirtlike.simulate.spectra import simulate_spectra

MATCHES = 20_000
OUR_NAMES = {
    "peptide1": "PepSeq1",
    "peptide2": "PepSeq2",
    "site1": "LinkPos1",
    "site2": "LinkPos2",
}


def openpepxl(python: str, folder: str, *labels: str) -> None:
    """Count right and wrong target matches by each ranking."""
    for search in SEARCHES:
        if labels and search.label not in labels:
            continue
        matches = read_matches(searched(search, Path(folder), python))
        matches = matches[is_crosslink(matches)].reset_index(drop=True)
        is_right, is_wrong = _answers(matches, search)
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


def _answers(matches: pd.DataFrame, search: Search) -> tuple[np.ndarray, np.ndarray]:
    """Which targets are known to be right, and which wrong. Some may be neither."""
    is_foreign = np.zeros(len(matches), bool)
    for column in ("Protein1", "Protein2"):
        proteins = matches[column].str.split(";")
        is_foreign |= [all(FOREIGN in name for name in names) for names in proteins]
    if search.name == "cas9_dss":
        groups = pd.read_csv(SPECTRA / search.name / "library_groups.tsv", sep="\t")
        is_right = library_verdicts(matches, groups)["right"].to_numpy()
        is_wrong = ~is_right
    elif search.name == "ecoli_bs3":
        published = pair_keys(_reference().set_index(["run", "scan"]))
        spectra = join_spectra(matches, search.mgf).table
        expected = published.reindex(pd.MultiIndex.from_frame(spectra[["run", "scan"]]))
        is_right = expected.to_numpy(object) == pair_keys(matches).to_numpy(object)
        is_wrong = ~is_right & (is_foreign | expected.notna().to_numpy())
    else:
        is_right = ~is_foreign
        is_wrong = is_foreign
    is_target = matches["isTT"].to_numpy()
    return is_target & is_right, is_target & is_wrong


def _reference() -> pd.DataFrame:
    known = pd.read_csv(SPECTRA / "ecoli_bs3" / "reference.tsv", sep="\t")
    return known.rename(columns=OUR_NAMES)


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
    known = _reference()
    modifications = known["mods1"].fillna("") + known["mods2"].fillna("")
    known = known[~modifications.str.contains("oxidation")]
    known = known.iloc[np.arange(MATCHES) % len(known)]
    peak_list = read_spectra(SPECTRA / "ecoli_bs3" / "ecoli_bs3.mgf.gz")
    by_scan = {(one.run, one.scan): one for one in peak_list}
    spectra = [by_scan[key] for key in zip(known["run"], known["scan"], strict=True)]
    matches = known[["run", *OUR_NAMES.values()]].copy()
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
    if rng.random() < 0.5:
        peptide = "".join(rng.sample(peptide, len(peptide)))
    return peptide.replace("C", "Ccm")


def score(table: str, peak_list: str) -> None:
    """The part of `speed` that runs in a process of its own."""
    matches = read_matches(table)
    examine_spectra(matches[:100], peak_list)  # loads the kernels
    start = time.perf_counter()
    cpu_start = time.process_time()
    scored = examine_spectra(matches, peak_list).features["lead"].count()
    seconds = time.perf_counter() - start
    cpu_seconds = time.process_time() - cpu_start
    print(
        f"  {scored:,} matches in {seconds:.2f} s ({cpu_seconds:.2f} s of CPU): "
        f"{scored / seconds:,.0f} a second, reading included"
    )


if __name__ == "__main__":
    logging.getLogger("xirtlike").setLevel(logging.ERROR)
    globals()[sys.argv[1]](*sys.argv[2:])
