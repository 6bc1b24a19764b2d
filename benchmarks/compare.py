"""Comparing samples: simulated studies with known ratios, and real MS1 scans."""

import gzip
import os
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import xirtlike
from benchmarks import measure
from benchmarks.measure import SHARED, run_parts
from xirtlike.chemistry.crosslinkers import get_crosslinker
from xirtlike.chemistry.residues import PROTON
from xirtlike.comparison.ms1.envelopes import isotope_mz, isotope_shares
from xirtlike.comparison.ms1.precursors_sought import (
    LINEAR,
    SoughtPrecursors,
    list_precursors,
)
from xirtlike.comparison.ms1.quantification import quantify
from xirtlike.comparison.settings import ComparisonSettings
from xirtlike.comparison.study_links import LINK, linear_matches
from xirtlike.formats.spectra import read_spectra
from xirtlike.report.canvas import canvas
from xirtlike.simulate.mzml import write_mzml
from xirtlike.simulate.study import simulate_study

SPECTRA = SHARED / "spectra"
SETTINGS = ComparisonSettings()


def compared_study(scratch: Path, seed: int, **design):
    study = simulate_study(seed=seed, **design)
    files = [scratch / f"{run}.mzML" for run in study.sheet["run"]]
    for file in files:
        write_mzml(list(study.survey_scans(file.stem)), file)
    finished = xirtlike.control_fdr(study.matches)
    return study, xirtlike.compare(finished, samples=study.sheet, spectra=files)


def with_truth(table: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    swapped = truth.rename(columns=dict(zip(LINK, LINK[2:] + LINK[:2], strict=True)))
    either = pd.concat([truth, swapped]).drop_duplicates(LINK)
    return table.merge(either.rename(columns={"log2_ratio": "true"}), on=LINK)


def simulated(scratch: Path) -> None:
    """3 against 3, 200 links, a tenth changed fourfold and a twentieth absent."""
    changes = []
    cells = []
    for seed in range(int(os.environ.get("SEEDS", 5))):
        study, comparison = compared_study(scratch, seed, absent_share=0.05)
        changes.append(with_truth(comparison.changes, study.truth))
        cells.append(with_truth(comparison.links_by_sample, study.truth))
    changes = pd.concat(changes)
    cells = pd.concat(cells)
    both = changes[np.isfinite(changes["true"])]
    error = (both["log2_ratio"] - both["true"]).abs()
    is_changed = both["true"] != 0
    is_called = both["q_value"] <= 0.05
    print(
        f"median error {error.median():.3f}; of the changed {error[is_changed].median():.3f}"
    )
    print(f"changed found: {(is_called & is_changed).sum()} of {is_changed.sum()}")
    print(f"false: {(is_called & ~is_changed).sum()} of {is_called.sum()}")
    is_absent = np.isinf(cells["true"]) & (cells["condition"] == "treated")
    missing = cells[(cells["spectra"] == 0) & ~is_absent]
    print(f"missing values recovered: {missing['intensity'].count()} of {len(missing)}")
    print(
        f"amounts for absent links: {cells['intensity'][is_absent].count()} of {is_absent.sum()}"
    )


def unchanged(scratch: Path) -> None:
    """The same with nothing changed."""
    called = []
    for seed in range(100, 100 + int(os.environ.get("SEEDS", 20))):
        _, comparison = compared_study(scratch, seed, changed_share=0)
        called.append(int((comparison.changes["q_value"] <= 0.05).sum()))
    print(f"nothing reported in {called.count(0)} of {len(called)} studies: {called}")


def albumin_precursors(scratch: Path) -> tuple[SoughtPrecursors, dict[str, Path]]:
    folder = SPECTRA / "no_crosslinker"
    files = {}
    for packed in sorted(folder.glob("*.mzML.gz")):
        file = scratch / packed.stem
        file.write_bytes(gzip.decompress(packed.read_bytes()))
        files[file.stem] = file
    matches = xirtlike.search_spectra(
        list(files.values()), fasta=folder / "bsa.fasta", crosslinker="DSS"
    )
    return list_precursors(
        linear_matches(matches).assign(link=LINEAR), files, None
    ), files


def real_areas(scratch: Path) -> None:
    """Albumin's linear peptides beside OpenMS (OPENPEPXL_PYTHON), and their transfer."""
    sought, files = albumin_precursors(scratch)
    start = time.perf_counter()
    measured = quantify(sought, files, SETTINGS)
    print(f"ours: {time.perf_counter() - start:.2f} s for both files")
    print(measured.runs.round(2).to_string())
    peaks = measured.peaks.join(measured.precursors, on="precursor")
    hidden_identifications(sought, files, peaks)
    if "OPENPEPXL_PYTHON" not in os.environ:
        return
    script = Path(__file__).with_name("peer_feature_finder.py")
    pairs = []
    for run, file in enumerate(files.values()):
        command = [os.environ["OPENPEPXL_PYTHON"], script, file, scratch / "peer.csv"]
        print("OpenMS:", measure.measure(command, scratch / "log"))
        features = pd.read_csv(scratch / "peer.csv")
        both = peaks[peaks["run"] == run].merge(features, on="charge")
        ppm = 1e6 * ((both["mz"] - PROTON) * both["charge"] / both["mass"] - 1)
        is_same = (ppm.abs() < 10) & both["minutes"].between(both["start"], both["end"])
        best_first = both[is_same].sort_values("intensity", ascending=False)
        pairs.append(best_first.drop_duplicates("precursor"))
    logs = np.log(pd.concat(pairs)[["area", "intensity"]])
    correlation = logs["area"].corr(logs["intensity"])
    print(f"{len(logs)} of our {len(peaks)} peaks are features; r = {correlation:.3f}")


def hidden_identifications(sought, files, peaks: pd.DataFrame) -> None:
    """Hide a few identifications at a time, and see whether transfer finds their peaks."""
    identified = peaks[~peaks["transferred"]]
    in_both = identified[identified.duplicated("precursor", keep=False)]
    outcomes = []
    for part in range(8):
        hidden = in_both[part::8]
        times = sought.times.copy()
        times[hidden["precursor"], hidden["run"]] = np.nan
        again = quantify(replace(sought, times=times), files, SETTINGS).peaks
        found = hidden.merge(
            again, "left", ["precursor", "run"], suffixes=("", "_again")
        )
        is_same = found["time_again"].between(found["start"], found["end"])
        is_missing = found["time_again"].isna()
        outcomes += np.select(
            [is_missing, is_same], ["none", "the same"], "another"
        ).tolist()
    print("peak found by transfer:", pd.Series(outcomes).value_counts().to_dict())


def reference_links(scratch: Path) -> None:
    """Envelopes of the published links. FIGURES names a folder for their pictures."""
    for name, linker in (("ribosome_dsso", "DSSO"), ("openms_dss_d0d12", "DSS-d0/d12")):
        reference = pd.read_csv(SPECTRA / name / "reference.tsv", sep="\t")
        matches = xirtlike.convert(
            reference.filter(regex="^(run|scan|charge|peptide.|site.|score)$")
        )
        for side in "12":
            matches[f"PepSeq{side}"] = matches[f"PepSeq{side}"].str.replace(
                "C(cm)?", "Ccm", regex=True
            )
        files = {matches["run"][0]: next((SPECTRA / name).glob("*.mzML.gz"))}
        times = {one.scan: one.retention_time for one in read_all(files)}
        matches = matches.assign(link=0, rp=matches["scan"].map(times))
        measured = quantify(
            list_precursors(matches, files, get_crosslinker(linker)), files, SETTINGS
        )
        table = measured.precursors.join(measured.peaks.set_index("precursor"))
        columns = [
            "PepSeq2",
            "charge",
            "label",
            "area",
            "similarity",
            "ppm",
            "transferred",
        ]
        print(table[columns].round(2).to_string())
        if "FIGURES" in os.environ:
            draw_envelopes(table, files, Path(os.environ["FIGURES"], f"{name}.png"))


def read_all(files, ms_levels=(2,)):
    return [one for file in files.values() for one in read_spectra(file, ms_levels)]


def draw_envelopes(table: pd.DataFrame, files, picture: Path) -> None:
    """The scan nearest each peak's centre, and the expected envelope as dots."""
    scans = read_all(files, (1,))
    with canvas(len(table), 1, height=1.5 * len(table)) as sheet:
        for axis, ion in zip(sheet.panels, table.itertuples(), strict=True):
            time = ion.time if pd.notna(ion.time) else table["time"].median()
            scan = min(scans, key=lambda one: abs(one.retention_time - time))
            (mz,) = isotope_mz(np.array([ion.mass]), np.array([ion.charge]))
            (shares,) = isotope_shares(np.array([ion.mass]))
            near = (scan.mz > mz[0] - 0.5) & (scan.mz < mz[-1] + 1)
            top = scan.intensity[near].max(initial=1)
            axis.vlines(scan.mz[near], 0, scan.intensity[near])
            axis.plot(
                mz, top * shares / shares.max(), "o", color="orange", markersize=4
            )
            axis.set_title(f"{ion.PepSeq2} {ion.charge}+ {ion.label}")
        sheet.figure.savefig(picture, dpi=80)


def write_large_run(study, run: str, file: Path) -> None:
    write_mzml(list(study.survey_scans(run, noise_peaks=14_500)), file)


def scale(scratch: Path) -> None:
    """5,000 links in 3, 6 and 12 runs of 1 GB. The runs are links to one file."""
    study = simulate_study(5000, replicates=1, minutes=120)
    run = study.sheet["run"][0]
    # A command inherits the peak memory of the process that starts it.
    with ProcessPoolExecutor(1) as apart:
        apart.submit(write_large_run, study, run, scratch / "one.mzML").result()
    print(f"each run has {(scratch / 'one.mzML').stat().st_size / 1e9:.2f} GB")
    everything = study.matches.drop_duplicates(["PepSeq1", "PepSeq2", "Charge"])
    is_right = study.ions["PepSeq1"].notna() & (study.ions["run"] == run)
    right = study.ions[is_right].assign(Score=14.0).reindex(columns=everything.columns)
    wrong = everything[everything["Score"] < 7]
    for count in map(int, os.environ.get("RUNS", "3 6 12").split()):
        folder = scratch / f"{count}"
        folder.mkdir()
        tables = []
        for number in range(count):
            (folder / f"r{number}.mzML").hardlink_to(scratch / "one.mzML")
            half = pd.concat([right, wrong]).sample(frac=0.5, random_state=number)
            tables.append(half.assign(run=f"r{number}", scan=range(1, len(half) + 1)))
        xirtlike.control_fdr(pd.concat(tables).drop(columns="PSMID"), folder / "fdr")
        names = [f"r{number}" for number in range(count)]
        sheet = {"run": names, "sample": names, "condition": np.arange(count) % 2}
        pd.DataFrame(sheet).to_csv(folder / "samples.csv", index=False)
        taken = measure.xirtlike(
            *("compare", folder / "fdr", "--samples", folder / "samples.csv"),
            *("--spectra", folder, "-o", folder / "out"),
        )
        links = len(pd.read_csv(folder / "out" / "links.csv"))
        report = (folder / "out" / "report.html").stat().st_size / 1e6
        print(f"{count} runs, {links} links: {taken}; the report has {report:.0f} MB")


if __name__ == "__main__":
    run_parts(__doc__, simulated, unchanged, real_areas, reference_links, scale)
