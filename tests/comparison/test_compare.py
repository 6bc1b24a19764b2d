"""The whole job on a simulated study, and on real results of two engines."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import xirtlike
from benchmarks.compare import with_truth
from tests.report.runs import saved
from xirtlike.comparison.study_links import LINK, linear_matches
from xirtlike.jobs.pooling import one_list, read_folders
from xirtlike.runtime.record import recording

pytestmark = pytest.mark.slow


def test_ratios_and_findings_agree_with_the_truth(study, compared):
    changes = with_truth(compared.changes, study.truth)
    assert len(changes) >= 50
    in_both = changes[np.isfinite(changes["true"])]
    assert (in_both["log2_ratio"] - in_both["true"]).abs().median() < 0.2
    expected = changes["true"].map(
        {2: "up", -2: "down", 0: "no change shown", -np.inf: "only in the reference"}
    )
    assert (changes["finding"] != expected).sum() <= 2
    assert changes["log2_ratio"][np.isinf(changes["true"])].isna().all()


def test_missing_values_are_recovered_and_marked(study, compared):
    cells = with_truth(compared.links_by_sample, study.truth)
    cells = cells[np.isfinite(cells["true"])]
    missing = cells[cells["spectra"] == 0]
    assert len(missing) > 100 and missing["intensity"].notna().mean() > 0.9
    assert missing["transferred"].equals(missing["intensity"].notna())


def test_the_folder_holds_what_was_returned(compared, study_folder):
    out = study_folder / "out"
    by_sample = pd.read_csv(out / "links_by_sample.csv")
    assert {*LINK, "sample", "condition", "spectra", "intensity", "transferred"} <= set(
        by_sample
    )
    assert len(by_sample) == 6 * len(compared.links)
    accepted = xirtlike.read_results(study_folder / "fdr").accepted("residue_pairs")
    assert by_sample["spectra"].sum() == accepted["spectra"].sum()
    summary = json.loads((out / "summary.json").read_text())
    assert summary["amounts"]["normalised_on"] == "linear"
    assert sum(summary["findings"]["treated"].values()) == len(compared.changes)


def test_one_replicate_gives_ratios_and_no_p_values(study, study_folder):
    sheet = study.sheet.assign(sample=study.sheet["condition"])
    spectra = [study_folder / "control1.mzML", study_folder / "treated1.mzML"]
    comparison = xirtlike.compare(study_folder / "fdr", samples=sheet, spectra=spectra)
    assert comparison.changes["log2_ratio"].count() > 25
    assert comparison.changes["p_value"].isna().all()
    assert any("control2" in warning for warning in comparison.summary.warnings)


def test_without_ms1_there_are_counts_and_a_filter_for_replicates(study, study_folder):
    comparison = xirtlike.compare(
        study_folder / "fdr", samples=study.sheet, min_replicates=2
    )
    assert comparison.links_by_sample["intensity"].isna().all()
    assert comparison.changes["log2_ratio"].isna().all()
    found = (
        comparison.links_by_sample.query("spectra > 0")
        .groupby([*LINK, "condition"])
        .size()
    )
    assert found.groupby(LINK).max().min() == 2
    assert (
        comparison.links["kept"].tolist()
        == (comparison.links["replicates"] >= 2).tolist()
    )
    assert not comparison.links["kept"].all()
    with pytest.raises(xirtlike.InputError, match="no condition has more than 3"):
        xirtlike.compare(study_folder / "fdr", samples=study.sheet, min_replicates=4)


def test_folders_are_pooled_to_one_fdr_and_a_sheet_is_offered(study, cli, tmp_path):
    # Both runs have one name, as when each replicate was exported as `result`.
    two = study.matches[study.matches["run"].isin(["control1", "treated1"])]
    for name, matches in two.groupby("run"):
        saved(xirtlike.control_fdr(matches.assign(run="result")), tmp_path / name)
    folders = [tmp_path / "control1", tmp_path / "treated1"]
    out = tmp_path / "out"
    assert cli("compare", *folders, "-o", out).status == 0
    together = xirtlike.control_fdr(two).accepted("residue_pairs")
    links = pd.read_csv(out / "links.csv")
    assert sorted(links["q_value"]) == pytest.approx(sorted(together["q_value"]))
    assert len(xirtlike.read_results(out / "pooled").csms) == len(two)

    sheet = pd.read_csv(out / "samples.csv")
    assert sheet["run"].tolist() == ["result@control1", "result@treated1"]
    sheet.assign(condition=["<b>before", "after"]).to_csv(
        out / "samples.csv", index=False
    )
    done = cli("compare", *folders, "--samples", out / "samples.csv", "-o", out)
    assert "presence and counts" in done.err
    assert set(pd.read_csv(out / "changes.csv")["reference"]) == {"<b>before"}
    assert "<b>before" not in (out / "report.html").read_text()
    assert (out / "samples.csv").exists()


def test_folders_rescored_apart_are_rescored_again_without_their_old_scores(study):
    config = xirtlike.load_config({"dimensions": {"rp": "ignore"}})
    halves = study.matches.groupby(study.matches["run"].str.startswith("control"))
    finished = [xirtlike.rescore(matches, config=config) for _, matches in halves]
    with recording("compare", []) as record:
        pooled, _ = one_list(read_folders(finished, config), config, record)
    assert pooled.summary.command == "rescore"
    assert list(pooled.features) == list(
        xirtlike.rescore(study.matches, config=config).features
    )


def test_searches_of_the_same_spectra_are_compared_and_not_pooled(study, tmp_path):
    first = study.matches
    right = first.index[(first["Score"] > 11) & (first["PepSeq2"] != "")]
    second = first.drop(right[:3])
    second.loc[right[3:5], "LinkPos1"] += 1
    other = [name for name in first if name.endswith("2")]
    second.loc[right[5], other] = first.loc[right[-1], other]
    swapped = {name: name.translate(str.maketrans("12", "21")) for name in second}
    searches = [first, second[second["PepSeq2"] != ""].rename(columns=swapped)]
    finished = [xirtlike.control_fdr(matches, fdr=0.02) for matches in searches]
    comparison = xirtlike.compare(finished, tmp_path)
    agreement = comparison.spectra_by_engine.set_index(["run", "scan"])["agreement"]
    changed = pd.MultiIndex.from_frame(first.loc[right[:7], ["run", "scan"]])
    expected = (
        ["only in one"] * 3 + ["same peptides, other sites"] * 2 + ["disagree", "agree"]
    )
    assert agreement[changed].tolist() == expected
    assert comparison.summary.agreement["links"]["disagree"] >= 3
    assert "Neither their union" in (tmp_path / "report.html").read_text()
    assert not (tmp_path / "pooled").exists()


def test_two_engines_name_one_real_run_differently(shared):
    folder = shared / "data" / "library-dss"
    fasta = shared / "spectra" / "cas9_dss" / "cas9_plus10.fasta"
    finished = [
        xirtlike.control_fdr(folder / name, fasta=fasta)
        for name in ("annika_r1_CSMs.xlsx", "plink2_r1.csv.gz")
    ]
    comparison = xirtlike.compare(finished)
    spectra = comparison.summary.agreement["spectra"]
    assert comparison.spectra_by_engine["run"].nunique() == 1
    assert spectra["agree"] > 10 * spectra.get("disagree", 1)
    assert comparison.summary.agreement["links"]["agree"] > 20


def test_a_stored_folder_of_the_last_release_is_compared():
    comparison = xirtlike.compare(
        Path(__file__).parents[1] / "stored" / "4327797" / "run",
        fdr=0.05,
        config={"dimensions": {"scx": "ignore", "hsax": "ignore", "rp": "ignore"}},
    )
    assert comparison.summary.links["crosslink"] > 50


def test_the_report_draws_the_chosen_links_chromatograms(compared, study_folder):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    absent = compared.changes.query("finding == 'only in the reference'").iloc[0]
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=chromium).new_page()
        page.goto((study_folder / "out" / "report.html").as_uri())
        assert page.locator("#figure-volcano_1, #figure-change_map_1").count() == 2
        page.fill("#link-browser input", " ".join([*absent[LINK], "only"]))
        page.click("#link-browser tbody button")
        assert page.locator(".chromatograms polyline").count() == 6
        assert page.locator(".chromatograms rect").count() == 3
        assert (
            page.locator(".chromatograms").inner_text().count("treated: no peak") == 3
        )


def test_mono_links_are_compared_by_their_site(study):
    linear = study.matches[study.matches["PepSeq2"] == ""]
    hydrolysed, amidated = (
        linear.assign(PepSeq1=linear["PepSeq1"].str.replace("K", f"K{token}", n=1))
        for token in ("bs3oh", "bs3nh2")
    )
    decoys = hydrolysed.head(8).assign(
        PepSeq1=lambda rows: "G" + rows["PepSeq1"],
        Protein1=lambda rows: "REV_" + rows["Protein1"],
        Decoy1=True,
        isTT=False,
        isTD=True,
        Score=np.linspace(1, 4, 8),
    )
    matches = pd.concat([study.matches, hydrolysed, amidated, decoys])
    matches = matches.drop(columns="PSMID").assign(scan=range(1, len(matches) + 1))
    comparison = xirtlike.compare(xirtlike.control_fdr(matches), samples=study.sheet)
    mono_links = comparison.links.query("type == 'mono-link'")
    assert (
        not mono_links.duplicated(LINK).any() and (mono_links["Protein2"] == "").all()
    )
    assert mono_links["spectra"].sum() == 2 * len(linear)
    assert (comparison.changes["type"] == "mono-link").sum() == len(mono_links)


def test_the_cautions_of_one_folder_reach_its_comparison(study_folder):
    comparison = xirtlike.compare(study_folder / "fdr", fdr=0.01)
    assert any("measure an FDR of 1%" in text for text in comparison.summary.warnings)


def test_linear_peptides_are_judged_by_the_searchs_decoy_ratio(study):
    linear = study.matches[study.matches["PepSeq2"] == ""].assign(isTT=True, Score=5.0)
    decoys = linear.head(len(linear) // 20).assign(isTT=False, run="other")
    matches = pd.concat([linear, decoys], ignore_index=True)
    assert linear_matches(matches).empty
    assert len(linear_matches(matches.assign(DecoysPerTarget=10))) == len(linear)
