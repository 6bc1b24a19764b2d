"""The figures of docs/report.md, docs/explain.md and docs/validate.md. Arguments choose parts."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measure import SHARED, measure, xirtlike
from xirtlike.simulate.matches import simulate_matches

ECOLI = SHARED / "data" / "ecoli-dsso"
ALBUMIN = SHARED / "spectra" / "hsa_sda"

# In a process of its own, so that the imports that only the report needs are counted.
_WRITE_REPORT = """
import sys, time
from pathlib import Path
from xirtlike.stored.result_folder import read_results
folder = Path(sys.argv[1])
results, start = read_results(folder), time.perf_counter()
from xirtlike.report.page import write_report
write_report(results, (folder / "config.yaml").read_text("utf-8"), folder, folder)
seconds, megabytes = time.perf_counter() - start, (folder / "report.html").stat().st_size / 1e6
print(f"report of {len(results.csms):,} matches: {seconds:.1f} s, {megabytes:.1f} MB")
"""


def spiked(scratch: Path) -> None:
    xirtlike("rescore", ECOLI / "spiked.csv", "-o", scratch)
    measure([sys.executable, "-c", _WRITE_REPORT, scratch])
    print("explain:", xirtlike("explain", scratch))
    features, csms = (
        pd.read_csv(scratch / name)
        for name in ("explanation/feature_shap.csv", "csms.csv")
    )
    total = features.set_index("PSMID").drop(columns="svm").sum(axis=1)
    print(
        f"largest gap between SHAP sum and svm: {(total - csms.set_index('PSMID')['svm']).abs().max():.1e}"
    )
    pairs = pd.read_csv(scratch / "explanation" / "residue_shap.csv").groupby(
        ["PSMID", "dimension"]
    )
    gaps = pairs["shap"].sum() + pairs["base_value"].first() - pairs["output"].first()
    print(f"largest gap between SHAP sum and network: {gaps.abs().max():.1e}")


def large(scratch: Path) -> None:
    simulate_matches(25_000)[0].to_csv(scratch / "simulated.csv", index=False)
    xirtlike("rescore", scratch / "simulated.csv", "-o", scratch / "run")
    measure([sys.executable, "-c", _WRITE_REPORT, scratch / "run"])


def chemistry(scratch: Path) -> None:
    xirtlike("train", ECOLI / "confident.csv", "-o", scratch)
    xirtlike("explain", scratch)
    types = pd.read_csv(scratch / "explanation" / "residue_types.csv")
    shown = types[types["known_to_delay"] | (types["residue"] == "K linked")]
    print(
        shown[["dimension", "residue", "count", "mean"]].round(2).to_string(index=False)
    )


def entrapment(scratch: Path) -> None:
    xirtlike("rescore", ECOLI / "kojak.csv", "-o", scratch)
    xirtlike("validate", scratch)
    estimates = pd.read_csv(scratch / "validation" / "entrapment.csv")
    print(estimates[estimates["fdr"] == 0.01].round(4).to_string(index=False))


def distances(scratch: Path) -> None:
    fasta, spectra = ALBUMIN / "hsa.fasta", ALBUMIN / "hsa_sda.mgf.gz"
    xirtlike(
        "search",
        spectra,
        "--fasta",
        fasta,
        "--crosslinker",
        "SDA",
        "-o",
        scratch / "search",
    )
    xirtlike("fdr", scratch / "search" / "csms.csv", "-o", scratch / "run")
    measure(
        [
            sys.executable,
            "-m",
            "xirtlike",
            "validate",
            scratch / "run",
            "--structure",
            ALBUMIN / "1ao6.pdb.gz",
        ]
    )
    print(
        pd.read_csv(scratch / "run" / "validation" / "chains.csv").to_string(
            index=False
        )
    )


PARTS = {
    part.__name__: part for part in (spiked, large, chemistry, entrapment, distances)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        print(f"== {name}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Path(folder))
