"""Our exports in the programs that read them: python -m benchmarks.exports [PART...]

MZIDENTML_READER and XIFDR_PYTHON name the Python of an environment with
mzidentml-reader, and of one with xifdr. A part whose program is missing is skipped.
"""

import json
import logging
import math
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd

import xirtlike
from benchmarks.measure import SHARED, run_parts
from xirtlike.formats.exports.linker_mass import linker_masses
from xirtlike.formats.text.tables import read_table, write_table
from xirtlike.matches import bare

HERE = Path(__file__).parent
LOADER = HERE.parent / "tests" / "formats" / "exports" / "load_with_reader.py"
SAMPLE_ROWS = 10  # the reader is slow

SEARCHES = {
    "hsa_sda": ("hsa_sda.mgf.gz", "hsa.fasta", "SDA"),
    "ribosome_dsso": ("*.mzML.gz", "ribosome.fasta", "DSSO"),
}
XIFDR_INPUTS = (
    "library-dss/r1.kojak.txt",
    "library-dsso/xisearch2_r1.tsv.gz",
)


def peer_python(variable: str) -> str | None:
    python = os.environ.get(variable)
    if not python:
        print(f"skipped: {variable} is not set")
    return python


def load(python: str, root: Path) -> dict[str, dict]:
    """Run `process_dataset -v` on `result.mzid` of each subfolder."""
    subprocess.run([python, "-I", LOADER, root], check=True, capture_output=True)
    files = sorted(root.glob("*/loaded.json"))
    return {file.parent.name: json.loads(file.read_text()) for file in files}


def samples(scratch: Path) -> None:
    """Rows of every sample result as mzIdentML, in mzidentml-reader."""
    if not (python := peer_python("MZIDENTML_READER")):
        return
    for path in sorted((SHARED / "formats").glob("*/**/*.*")):
        try:
            matches = xirtlike.convert(path)
        except xirtlike.InputError:
            continue  # no table of matches
        name = f"{path.parent.name}-{path.name}"
        masses = linker_masses(matches)
        if masses[matches["LinkPos2"].notna()].hasnans:
            print(f"{name}: asks for --crosslinker")
            masses = masses.fillna(138.068)
        step = math.ceil(len(matches) / SAMPLE_ROWS)
        rows = matches.assign(CrosslinkerModMass=masses).iloc[::step]
        xirtlike.convert(rows, scratch / name / "result.mzid")
    loaded = load(python, scratch)
    for name, tables in loaded.items():
        if not tables["valid"]:
            print(f"{name}: {tables['messages']}")
    valid = sum(tables["valid"] for tables in loaded.values())
    print(f"{valid} of {len(loaded)} pass")


def chain(scratch: Path) -> None:
    """search, rescore and convert, then mzidentml-reader with the peak list."""
    if not (python := peer_python("MZIDENTML_READER")):
        return
    accepted = {}
    for name, (pattern, fasta, linker) in SEARCHES.items():
        source = SHARED / "spectra" / name
        (peak_list,) = source.glob(pattern)
        deposit = scratch / "deposits" / name
        deposit.mkdir(parents=True)
        shutil.copy(peak_list, deposit)
        found = scratch / name / "search"
        rescored = scratch / name / "rescored"
        xirtlike.search_spectra(
            peak_list, found, fasta=source / fasta, crosslinker=linker
        )
        csms = xirtlike.rescore(found, rescored).csms
        xirtlike.convert(rescored, deposit / "result.mzid")
        accepted[name] = f"{(csms['q_value'] <= 0.01).sum()} of {len(csms)}"
    for name, tables in load(python, scratch / "deposits").items():
        if not tables["valid"]:
            print(f"{name}: {tables['messages']}")
            continue
        passing = [match for match in tables["matches"] if match["pass_threshold"]]
        print(
            f"{name}: valid; we accept {accepted[name]} matches, the reader "
            f"{len(passing)} of {len(tables['matches'])}; "
            f"scores: {', '.join(json.loads(passing[0]['scores']))}"
        )


def xifdr(scratch: Path) -> None:
    """Distinct target matches at 1% FDR after rescoring, by us and by xiFDR."""
    if not (python := peer_python("XIFDR_PYTHON")):
        return
    export = scratch / "xifdr.csv"
    for name in XIFDR_INPUTS:
        results = xirtlike.rescore(SHARED / "data" / name)
        ours = results.summary.fdr.estimates["csms"]
        print(f"{name}: {ours['self'].TT} self, {ours['heteromeric'].TT} heteromeric")
        every_row = results.csms.drop(columns="excluded")
        for label, source in {"the run": results, "every row": every_row}.items():
            xirtlike.convert(source, export, to="xifdr")
            print(f"  xiFDR on {label}: ", end="", flush=True)
            subprocess.run([python, HERE / "peer_xifdr.py", export], check=True)


def mono_links(scratch: Path) -> None:
    """Mono-links at 1% FDR in the DSS library. A peptide outside it is a known error."""
    folder = SHARED / "data" / "library-dss"
    peptides = pd.read_csv(folder / "groups.csv")["peptide"]
    library = " ".join(peptides).replace("I", "L")
    for name in ("r1.kojak.txt", "plink2_r1.csv.gz"):
        links = xirtlike.control_fdr(folder / name).mono_loop_links
        links = links[links["type"] == "mono-link"]
        sequences = bare(links["PepSeq1"]).str.replace("I", "L")
        is_foreign = ~sequences.map(library.__contains__) & links["isTT"]
        is_accepted = links["isTT"] & (links["q_value"] <= 0.01)
        print(
            f"{name}: {is_accepted.sum()} pass, {is_foreign[is_accepted].sum()} of "
            f"them foreign; without a cut, {is_foreign.sum()} foreign targets and "
            f"{links['Decoy1'].sum()} decoys"
        )


def repeats(scratch: Path) -> None:
    """One real list, whole, in pieces and twice: the accepted links must not change."""
    whole = read_table(SHARED / "data" / "library-dss" / "plink2_r1.csv.gz")
    third = len(whole) // 3
    unnamed = whole.drop(columns="run")
    ways = {
        "whole": [whole],
        "thirds": [whole[:third], whole[third : 2 * third], whole[2 * third :]],
        "overlapping": [unnamed[:1200], unnamed[900:]],
        "twice": [whole, whole.assign(run="again")],
    }
    for name, pieces in ways.items():
        files = [scratch / f"{name}{number}.csv" for number in range(len(pieces))]
        for piece, file in zip(pieces, files, strict=True):
            write_table(piece, file)
        run = xirtlike.control_fdr(files)
        print(name, len(run.accepted("csms")), len(run.accepted("residue_pairs")))


if __name__ == "__main__":
    logging.getLogger("xirtlike").setLevel(logging.ERROR)
    run_parts(__doc__, samples, chain, xifdr, mono_links, repeats)
