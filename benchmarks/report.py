"""The figures of the report, of `explain` and of `validate`."""

import shutil
import statistics
import sys
from pathlib import Path

import pandas as pd

from benchmarks.measure import SHARED, measure, run_parts, xirtlike

ECOLI = SHARED / "data" / "ecoli-dsso"
LYSATE = SHARED / "data" / "ecoli-bs3" / "half.parquet"
ALBUMIN = SHARED / "spectra" / "hsa_sda"

_LOADS = 3

# In a process of its own, so that the imports that only the report needs are counted.
_WRITE_REPORT = """
import sys, time
from pathlib import Path
from xirtlike.stored.result_folder import read_results
folder = Path(sys.argv[1])
results = read_results(folder)
start = time.process_time()
from xirtlike.report.page import write_report
write_report(results, (folder / "config.yaml").read_text("utf-8"), folder, folder)
seconds = time.process_time() - start
print(f"report of {len(results.csms):,} matches written in {seconds:.1f} CPU seconds")
"""


def measure_page(folder: Path) -> None:
    """Print the time to write a report, its size, and the time until it is drawn."""
    from playwright.sync_api import sync_playwright

    measure([sys.executable, "-c", _WRITE_REPORT, folder])
    report = folder / "report.html"
    seconds = []
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(_LOADS):
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            tools = page.context.new_cdp_session(page)
            tools.send("Performance.enable", {"timeDomain": "threadTicks"})
            page.goto(report.as_uri())
            page.wait_for_selector("#network .protein")
            page.evaluate(
                "new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))"
            )
            metrics = tools.send("Performance.getMetrics")["metrics"]
            seconds += [
                one["value"] for one in metrics if one["name"] == "TaskDuration"
            ]
            contents = page.locator("#link-map > p.muted").last.inner_text()
            page.close()
    print(f"{report.stat().st_size / 1e6:.1f} MB. {contents}")
    print(f"opens in {statistics.median(seconds):.1f} CPU seconds (median of {_LOADS})")


def lysate(scratch: Path) -> None:
    """The page of a real, unfiltered lysate."""
    xirtlike("rescore", LYSATE, "-o", scratch)
    measure_page(scratch)


def spiked(scratch: Path) -> None:
    """The page of a run with retention, and the exactness of its explanation."""
    xirtlike("rescore", ECOLI / "spiked.csv", "-o", scratch)
    measure_page(scratch)
    print("explain:", xirtlike("explain", scratch))

    feature_shap = pd.read_csv(
        scratch / "explanation" / "feature_shap.csv", index_col="PSMID"
    )
    csms = pd.read_csv(scratch / "csms.csv", index_col="PSMID")
    gaps = feature_shap.drop(columns="svm").sum(axis=1) - csms["svm"]
    print(f"largest gap between SHAP sum and svm: {gaps.abs().max():.1e}")
    residues = pd.read_csv(scratch / "explanation" / "residue_shap.csv")
    pairs = residues.groupby(["PSMID", "dimension"])
    gaps = pairs["shap"].sum() + pairs["base_value"].first() - pairs["output"].first()
    print(f"largest gap between SHAP sum and network: {gaps.abs().max():.1e}")
    links = residues[residues["linked"]]
    is_first = links["position"].eq(1).rename("at position 1")
    by_place = links.groupby(["dimension", "residue", is_first])["shap"]
    print(by_place.agg(["size", "mean"]).round(2).to_string())
    types = pd.read_csv(scratch / "explanation" / "residue_types.csv")
    known = types.loc[types["known_to_delay"], ["dimension", "residue", "mean"]]
    print(known.round(2).to_string(index=False))
    print("adding a match:", xirtlike("explain", scratch, "--psm", "1"))


def entrapment(scratch: Path) -> None:
    """The error by entrapment in a real list."""
    xirtlike("rescore", ECOLI / "kojak.csv", "-o", scratch)
    xirtlike("validate", scratch)
    estimates = pd.read_csv(scratch / "validation" / "entrapment.csv")
    print(estimates[estimates["fdr"] == 0.01].round(4).to_string(index=False))


def distances(scratch: Path) -> None:
    """The links of albumin on its structure."""
    search = scratch / "search"
    run = scratch / "run"
    spectra = ALBUMIN / "hsa_sda.mgf.gz"
    xirtlike(
        "search",
        spectra,
        "--fasta",
        ALBUMIN / "hsa.fasta",
        "--crosslinker",
        "SDA",
        "-o",
        search,
    )
    xirtlike("fdr", search / "csms.csv", "-o", run)
    measure(
        [
            sys.executable,
            "-m",
            "xirtlike",
            "validate",
            run,
            "--structure",
            ALBUMIN / "1ao6.pdb.gz",
        ]
    )
    print(pd.read_csv(run / "validation" / "chains.csv").to_string(index=False))


if __name__ == "__main__":
    run_parts(__doc__, lysate, spiked, entrapment, distances)
