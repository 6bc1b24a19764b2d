"""Our mzIdentML in the real mzidentml-reader, which loads files for xiVIEW and PRIDE.

`make test` installs it in an environment of its own. MZIDENTML_READER names that environment's Python.
"""

import json
import math
import os
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import xirtlike
from xirtlike.formats.reference.fasta import read_fasta
from xirtlike.matches import bare

pytestmark = pytest.mark.slow

DSS, DSSO, DSBSO, EDC = 138.0681, 158.0038, 308.0388, -18.0106
ROWS = 8  # of each file, since the reader is slow

# A file of each engine, and the mass of the linker that it was searched with.
SAMPLES = {
    "xisearch2": ("xisearch2/*", DSSO),
    "plink2": ("plink2/*20.csv", DSS),
    "plink3-loops": ("plink3/*loop-linked*", DSBSO),
    "kojak": ("kojak/*", DSS),
    "openpepxl": ("openpepxl/OpenPepXL_output.idXML", DSS),
    "msannika": ("msannika/*DSS_CSMs.xlsx", DSS),
    "xlinkx": ("xlinkx/*.xlsx", DSBSO),
    "merox": ("merox/ecoli*", DSSO),
    "scout": ("scout/*unfiltered*", DSBSO),
    "maxlynx": ("maxlynx/*", DSS),
    "prospector": ("proteinprospector/*", DSSO),
    "mzidentml": ("mzidentml/1.3/Xlink*", EDC),
}


@pytest.fixture(scope="module")
def load():
    """Load `result.mzid` of every subfolder; returns the reader's tables by the subfolder's name."""
    python = os.environ.get("MZIDENTML_READER")
    if not python or not shutil.which("xmllint"):
        assert not os.environ.get("CI"), (
            "CI has to install mzidentml-reader and xmllint"
        )
        pytest.skip("needs mzidentml-reader, which `make test` installs, and xmllint")

    def run(root):
        script = Path(__file__).with_name("load_with_reader.py")
        done = subprocess.run(
            [python, "-I", script, root], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        loaded = {
            path.parent.name: json.loads(path.read_text())
            for path in root.glob("*/loaded.json")
        }
        for name, tables in loaded.items():
            assert tables["valid"], f"{name}: {tables['messages']}"
        return loaded

    return run


def accepted_links(csms, cut):
    links = set()
    passing = csms["q_value"] <= cut if "q_value" in csms else True
    for row in csms[csms["isTT"] & (csms["PepSeq2"] != "") & passing].to_dict(
        "records"
    ):
        first, second = (
            [
                (protein, int(start) + row[f"LinkPos{side}"] - 1)
                for protein, start in zip(
                    row[f"Protein{side}"].split(";"),
                    row[f"PepPos{side}"].split(";"),
                    strict=False,
                )
                if start
            ]
            for side in "12"
        )
        links |= {(*one, *other) for one in first for other in second}
    return links


def assert_loaded_as_written(loaded, csms, cut, linker_mass):
    csms = csms[csms["PepSeq1"] != ""].reset_index(drop=True)
    theirs = (
        pd.DataFrame(loaded["matches"])
        .set_index("id")
        .loc[[f"item{row}_1" for row in csms.index]]
    )
    assert len(loaded["matches"]) == len(csms)
    theirs = theirs.reset_index()
    linked = csms["LinkPos2"].notna()
    assert theirs["peptide1"].tolist() == bare(csms["PepSeq1"]).tolist()
    assert theirs["peptide2"].fillna("").tolist() == bare(csms["PepSeq2"]).tolist()
    assert theirs["site1"][linked].tolist() == csms["LinkPos1"][linked].tolist()
    second_sites = (
        theirs["site2"].astype(float).fillna(theirs["loop_site"].astype(float))
    )
    assert second_sites[linked].tolist() == csms["LinkPos2"][linked].tolist()
    assert theirs["linker_mass"][linked].tolist() == pytest.approx(
        [linker_mass] * linked.sum(), abs=1e-3
    )

    scores = pd.DataFrame(theirs["scores"].map(json.loads).tolist())
    terms = {
        "Score": "xi:score",
        "rescored": "percolator:score",
        "q_value": "percolator:Q value",
    }
    for column in terms.keys() & set(csms):
        assert scores[terms[column]].tolist() == pytest.approx(
            csms[column].tolist(), nan_ok=True
        )
    passing = (
        (csms["q_value"] <= cut).tolist() if "q_value" in csms else [True] * len(csms)
    )
    assert theirs["pass_threshold"].astype(bool).tolist() == passing
    assert {tuple(link.values()) for link in loaded["links"]} == accepted_links(
        csms, cut
    )
    return theirs


def test_every_engine_arrives_with_its_links_scores_and_thresholds(
    load, shared, tmp_path
):
    written = {}
    for name, (pattern, _) in SAMPLES.items():
        (path,) = (shared / "formats").glob(pattern)
        matches = xirtlike.convert(path)
        if not matches["isTT"].all():
            matches = xirtlike.control_fdr(matches).csms.sort_values("q_value")
        written[name] = matches.iloc[:: math.ceil(len(matches) / ROWS)]
        xirtlike.convert(
            written[name],
            tmp_path / name / "result.mzid",
            config={"fdr": {"cut": 0.05}},
        )
    loaded = load(tmp_path)
    for name, (_, linker_mass) in SAMPLES.items():
        print(name)
        assert_loaded_as_written(loaded[name], written[name], 0.05, linker_mass)
    for name in ("xisearch2", "plink2", "kojak", "scout"):
        assert {match["pass_threshold"] for match in loaded[name]["matches"]} == {0, 1}


def test_a_rescored_run_arrives(load, rescored_folder, tmp_path):
    csms = xirtlike.read_results(rescored_folder).csms.iloc[::80]
    assert not csms["rescored"].equals(csms["Score"])
    xirtlike.convert(csms, tmp_path / "run" / "result.mzid", crosslinker="DSS")
    loaded = load(tmp_path)["run"]
    linker_mass = loaded["matches"][0]["linker_mass"]
    assert_loaded_as_written(loaded, csms, 0.01, linker_mass)
    assert json.loads(loaded["protocols"][0]["threshold"]) == {
        "PSM:FDR threshold": 0.01
    }


def test_our_search_is_valid_beside_its_peak_lists(load, cli, shared, tmp_path):
    source = shared / "spectra" / "ecoli_dsso"
    fasta = source / "ecoli_dsso.fasta"
    runs = {}
    for name, pattern in {"mgf": "*.mgf.gz", "mzml": "*.mzML.gz"}.items():
        deposit = tmp_path / name
        deposit.mkdir()
        peak_lists = [shutil.copy(path, deposit) for path in source.glob(pattern)]
        found = tmp_path / f"{name}-search"
        run = tmp_path / f"{name}-run"
        options = "--crosslinker DSSO --fragment-tolerance 12ppm --missed-cleavages 2"
        for command in (
            ["search", *peak_lists, "--fasta", fasta, *options.split(), "-o", found],
            ["fdr", found, "-o", run],
            ["convert", run, "--to", "mzid", "-o", deposit / "result.mzid"],
        ):
            done = cli(*command)
            assert done.status == 0, done.err
        assert "Warning" not in done.err
        runs[name] = xirtlike.read_results(run).csms

    # Another engine's result names its spectra by scan alone.
    shutil.copytree(tmp_path / "mzml", tmp_path / "joined")
    runs["joined"] = runs["mzml"].loc[:, :"Score"]
    xirtlike.convert(
        runs["joined"],
        tmp_path / "joined" / "result.mzid",
        spectra=peak_lists,
        fasta=fasta,
    )

    sequences = {protein.sequence for protein in read_fasta(fasta)}
    loaded = load(tmp_path)
    for name, csms in runs.items():
        theirs = assert_loaded_as_written(loaded[name], csms, 0.01, DSSO)
        assert len(loaded[name]["links"]) >= 10
        assert theirs["precursor_mz"].tolist() == pytest.approx(
            theirs["exp_mz"].tolist(), abs=1e-4
        )
        known = {
            protein["accession"]: protein["sequence"]
            for protein in loaded[name]["proteins"]
        }
        assert {known[link["protein1"]] for link in loaded[name]["links"]} <= sequences
    assert loaded["mzml"]["enzymes"] == [{"name": "Trypsin/P", "missed_cleavages": 2}]
    (protocol,) = loaded["mgf"]["protocols"]
    assert (protocol["frag_tol"], protocol["frag_tol_unit"]) == (12, "ppm")
    carbamidomethyl = {"mass": 57.021464, "residues": "C", "fixed_mod": 1}
    assert carbamidomethyl in loaded["mgf"]["modifications"]
