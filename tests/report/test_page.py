import json
import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from tests.report.runs import CONFIG, finished, heteromeric, rescored
from xirtlike.report.coefficients import coefficient_blocks
from xirtlike.report.listing import listing
from xirtlike.report.methods import methods_section
from xirtlike.report.mono_loop_links import mono_loop_section
from xirtlike.report.overview import overview
from xirtlike.report.page import write_report
from xirtlike.report.page_parts import Check, Section, Text
from xirtlike.report.rescoring import rescoring_section
from xirtlike.retention.summary import RetentionSummary
from xirtlike.simulate.matches import simulate_matches
from xirtlike.stored.result_folder import read_results

pytestmark = pytest.mark.slow

V1 = Path(__file__).parents[1] / "stored" / "v1"


@pytest.fixture(scope="module")
def run():
    return rescored()


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_report(run, CONFIG, folder, folder)
    return folder


@pytest.fixture
def nothing():
    """A run whose every score ties, so that no link passes and no table has an accepted row."""
    return finished(heteromeric(simulate_matches(20)[0]).assign(Score=1.0))


def page(results, folder, extras=None):
    write_report(results, CONFIG, folder, folder, extras)
    return (folder / "report.html").read_text("utf-8")


def findings(results, outcome):
    return " ".join(
        check.text
        for check in overview(results.summary, []).checks
        if check.outcome == outcome
    )


def test_every_figure_is_saved_as_svg_with_its_numbers(folder):
    names = re.findall(
        r'<figure id="figure-(\w+)"', (folder / "report.html").read_text("utf-8")
    )
    assert len(names) == 6
    for name in names:
        assert (
            ElementTree.parse(folder / "figures" / f"{name}.svg")
            .getroot()
            .tag.endswith("svg")
        )
        assert len(pd.read_csv(folder / "figures" / f"{name}.csv"))


def test_the_curves_pass_through_the_counts_of_the_summary(run, folder):
    curves = pd.read_csv(folder / "figures" / "accepted_by_fdr.csv").query(
        "fdr == 0.01"
    )
    assert len(curves) == 7
    for curve in curves.itertuples():
        counts = run.summary["counts"][curve.level]
        assert (curve.before, curve.after) == tuple(
            counts[side][curve.group]["TT"] for side in counts
        )


def test_confusion_matrices_and_run_errors_hold_the_confident_matches(run, folder):
    confident = run.csms[run.csms["isTT"] & (run.csms["q_value_search"] <= 0.01)]
    cells = pd.read_csv(folder / "figures" / "observed_against_predicted.csv").query(
        "dimension == 'scx'"
    )
    assert cells["matches"].sum() == len(confident)
    right = cells.query("observed == predicted")["matches"].sum()
    assert right == (confident["scx"] == confident["scx_predicted"]).sum()
    errors = pd.read_csv(folder / "figures" / "errors_by_run.csv").query(
        "dimension == 'rp'"
    )
    expected = (
        (confident["rp"] - confident["rp_predicted"]).groupby(confident["run"]).mean()
    )
    assert errors["mean_error"].to_numpy() == pytest.approx(
        expected[errors["run"]].to_numpy()
    )


def test_the_first_screen_gives_both_sides_and_no_self_protein_pairs(run):
    counts, shown = run.summary["counts"], overview(run.summary, [])
    heteromeric = shown.counts["Matches"][1]
    assert heteromeric.before == f"{counts['csms']['before']['heteromeric']['TT']:,}"
    assert heteromeric.after == f"{counts['csms']['after']['heteromeric']['TT']:,}"
    assert not heteromeric.doubtful
    assert counts["ppis"]["after"]["self"]["TT"] > 0
    assert shown.counts["Protein pairs"][0].after == ""


def test_small_groups_are_marked_and_cautioned_of_once():
    small = finished(simulate_matches(120)[0])
    assert sum("Too few" in warning for warning in small.summary.warnings) == 2
    shown = overview(small.summary, [])
    assert all(cell.doubtful for cell in shown.counts["Matches"])
    texts = [check.text for check in shown.checks]
    assert sum("Too few" in text for text in texts) == 2
    (marked,) = [text for text in texts if "†" in text]
    assert "self protein" not in marked


def test_a_stages_other_cautions_and_warnings_are_shown_once():
    summary = finished(simulate_matches(120)[0], cut=0.5).summary
    summary["warnings"] += ["Look here."] * 2
    texts = " ".join(check.text for check in overview(summary, []).checks)
    assert texts.count("For 1%, write 0.01") == texts.count("Look here.") == 1


def test_a_large_sound_run_passes_until_a_later_check_fails():
    sound = rescored(3000, heteromeric, self_share=0)
    assert overview(sound.summary, []).outcome == "passed"
    assert (
        overview(
            sound.summary, [Section("entrapment", "", [Check("failed", "Too many.")])]
        ).outcome
        == "failed"
    )


def test_poor_retention_and_a_loss_of_matches_are_cautions(run):
    retention = run.summary["retention"] | {
        "accuracy": {"rp": {"pairs": 9, "r2": 0.1, "mae": 9}}
    }
    assert "poorly" in findings(
        replace(run, summary=run.summary | {"retention": retention}), "caution"
    )
    matches = simulate_matches(500)[0]
    noise = np.random.default_rng(0).normal(0, 0.3, len(matches))
    assert "fewer matches" in findings(finished(matches, noise), "caution")


def test_no_decoys_fail_and_a_filtered_list_is_noted():
    matches = simulate_matches(500)[0]
    without_decoys = finished(matches[matches["isTT"]].reset_index(drop=True))
    assert "No decoy" in findings(without_decoys, "failed")
    assert (
        findings(without_decoys, "caution") == findings(without_decoys, "passed") == ""
    )
    assert "filtered already" in findings(
        finished(matches[matches["Score"] > 8.5].reset_index(drop=True)), "note"
    )


def test_our_own_search_is_never_taken_for_filtered():
    matches = simulate_matches(500)[0].query("Score > 8.5").reset_index(drop=True)
    results = finished(matches)
    results.summary["engines"] = ["xirtlike"]
    assert results.summary.fdr.looks_filtered
    assert "filtered already" not in findings(results, "note")


def test_a_gain_on_a_filtered_list_is_a_caution():
    matches = simulate_matches(500)[0].query("Score > 8.5").reset_index(drop=True)
    assert "change is uncertain" in findings(
        finished(matches, np.zeros(len(matches))), "caution"
    )


def test_a_run_that_accepts_nothing_says_so(nothing, tmp_path):
    text = page(nothing, tmp_path)
    assert "Do not publish" in text
    assert "No target passes 1% FDR" in text
    assert "No target link has a q-value of 5% or less" in text


def test_a_fallback_gives_its_reason_and_claims_no_rescoring(run):
    fallback = {"applied": False, "reason": "Too few decoys.", "features": []}
    results = replace(run, summary=run.summary | {"rescoring": fallback})
    assert "Too few decoys." in findings(results, "note")
    assert not overview(results.summary, []).rescored
    assert "SVM" not in methods_section(results, CONFIG).blocks[1].text


def test_the_methods_paragraph_has_this_runs_numbers(run):
    paragraph = (
        methods_section(run, "fdr: {lower_cut: 0.2, boost: true}").blocks[1].text
    )
    for words in (
        f"{run.summary['counts']['csms']['after']['all']['TT']:,} CSMs",
        "at 20% FDR",
        "optimised",
    ):
        assert words in paragraph


def test_the_methods_paragraph_counts_crosslinks_only():
    matches = simulate_matches(100)[0]
    matches.loc[:29, "PepSeq2"] = ""
    paragraph = methods_section(finished(matches), CONFIG).blocks[1].text
    assert f"n = {len(matches) - 30}," in paragraph
    assert "30 further matches" in paragraph


def test_the_methods_say_where_scores_could_not_be_summed():
    matches = simulate_matches(100)[0]
    assert (
        "decoys lacked" not in methods_section(finished(matches), CONFIG).blocks[1].text
    )
    matches.loc[~matches["isTT"], ["PepPos1", "PepPos2"]] = ""
    assert "decoys lacked" in methods_section(finished(matches), CONFIG).blocks[1].text


def test_the_page_says_what_the_rescoring_used_and_left_out(run):
    rescoring = run.summary["rescoring"] | {
        "groups": {
            "self": {"applied": False, "reason": "Too few decoys.", "features": []},
            "heteromeric": {"applied": True, "reason": None, "features": ["a"]},
        },
        "blocks": {"engine": ["a"], "context": ["b"]},
        "columns": ["Andromeda"],
        "dropped": {"Rank": "it favours targets"},
        "context": True,
        "level_scores": {"heteromeric": {"residue_pairs": "best match", "ppis": "svm"}},
    }
    fdr = run.summary["fdr"] | {"decoys_per_target": 3.0}
    results = replace(run, summary=run.summary | {"rescoring": rescoring, "fdr": fdr})
    paragraph = methods_section(results, CONFIG).blocks[1].text
    for words in (
        "columns were Andromeda",
        "fused with its target",
        "self links kept",
        "k = 3",
        "folded by protein pair",
        "for heteromeric protein pairs, a further SVM",
        "Such peptide pairs and protein pairs then competed",
        "isotonic",
    ):
        assert words in paragraph
    assert "protein context. The self links keep" in findings(results, "note")
    assert rescoring_section(results).blocks[2].rows == [["Rank", "it favours targets"]]


def test_the_methods_of_a_stored_run_claim_nothing_that_came_later():
    config = read_results(V1).config_yaml
    paragraph = methods_section(read_results(V1), config).blocks[1].text
    assert "Retention in SCX" in paragraph and "summed squares" in paragraph
    for later in ("context", "blended", "copy of itself", "competed", "isotonic"):
        assert later not in paragraph


@pytest.mark.parametrize(
    ("fine_tune", "said", "not_said"),
    [("none", "Gaussian process", "blended"), ("all", "blended", "Gaussian")],
)
def test_the_methods_say_how_the_network_was_adapted(run, fine_tune, said, not_said):
    retention = run.summary["retention"] | {"pretrained": "a", "fine_tune": fine_tune}
    results = replace(run, summary=run.summary | {"retention": retention})
    section = methods_section(results, "retention: {blend_linear: true}")
    assert said in section.blocks[1].text
    assert not_said not in section.blocks[1].text


def test_the_retention_coefficients_are_drawn_where_the_run_has_them(run):
    assert coefficient_blocks(run.summary.retention) == []
    retention = run.summary["retention"] | {"coefficients": {"rp": {"W": 6, "K": -2}}}
    (plot,) = coefficient_blocks(RetentionSummary.of(retention))
    assert plot.numbers.to_numpy().tolist() == [["rp", "W", 6], ["rp", "K", -2]]


def test_only_accepted_mono_and_loop_links_are_listed(nothing):
    assert mono_loop_section(nothing).blocks == []
    links = pd.DataFrame(
        {
            "type": ["mono-link", "loop-link", "mono-link", "mono-link"],
            "PepSeq1": ["AKR", "KAKR", "RKA", "GKR"],
            "isTT": [True, True, False, True],
            "q_value": [0, 0, 0, 0.3],
        }
    )
    links = links.assign(Protein1="P", ProteinLinkPos1="2", ProteinLinkPos2="")
    links = links.assign(matches=1, Score=9.0, pep=0.1)
    _, table = mono_loop_section(replace(nothing, mono_loop_links=links)).blocks
    columns = {column["name"]: column for column in table.columns}
    assert table.caption.startswith("1 mono-link and 1 loop-link at 1% FDR")
    assert columns["Peptide"]["labels"] == ["AKR", "KAKR"]
    assert not {"Gene", "Second site"} & set(columns)

    links = links.assign(ProteinLinkPos2=["", "5", "", ""])
    links = links.assign(
        SiteProbability2=[None, 0.6, None, None], SiteCandidates2="5;7"
    )
    _, table = mono_loop_section(replace(nothing, mono_loop_links=links)).blocks
    columns = {column["name"]: column for column in table.columns}
    assert columns["Second site"]["labels"] == ["", "5? (5, 7)"]


def test_the_methods_of_a_stored_run_describe_its_search():
    stored = read_results(V1.parent / "4327797" / "run")
    text = methods_section(stored, stored.config_yaml).blocks[1].text
    assert text.startswith("Spectra were searched with xirtlike 0.1.0")
    assert "1 decoy peptide for each" in text and "Pareto" not in text


def test_the_methods_describe_a_search_only_if_it_was_ours(run):
    config = """
    input: {fasta: 'C:\\data\\db.fasta'}
    search: {crosslinker: BS3, precursor_ppm: 7, fragment_tolerance: 17ppm,
             missed_cleavages: 3, decoys_per_target: 10}
    """
    ours = replace(run, summary=run.summary | {"engines": ["xirtlike"]})
    introduction, text = methods_section(ours, config).blocks[:2]
    assert "Add the search engine" not in introduction.text
    for words in (
        "against db.fasta",
        "10 decoy",
        "BS3",
        "trypsin",
        "3 missed",
        "7 ppm for",
    ):
        assert words in text.text
    assert "17 ppm for fragments" in text.text and "Oxidation (M)" in text.text

    theirs = replace(run, summary=run.summary | {"engines": ["Kojak"]})
    for results, settings in ((theirs, config), (ours, "search: {crosslinker: BS3}")):
        introduction, text = methods_section(results, settings).blocks[:2]
        assert "Add the search engine" in introduction.text
        assert "trypsin" not in text.text


def test_added_sections_stay_until_the_scores_change(nothing, tmp_path):
    page(
        nothing,
        tmp_path,
        {"structure": [Section("structure", "Structure", [Text("Measured & kept")])]},
    )
    assert "Measured &amp; kept" in page(nothing, tmp_path, {"explain": []})
    assert "Measured" not in page(
        replace(nothing, summary=nothing.summary | {"run_id": "b2"}), tmp_path
    )


@pytest.mark.parametrize(
    "stored", ["{", '{"format": 99}', '{"format": 1, "run_id": "a1", "sections": [3]}']
)
def test_an_unreadable_section_is_left_out_with_a_warning(
    nothing, tmp_path, caplog, stored
):
    (tmp_path / "report_sections").mkdir()
    (tmp_path / "report_sections" / "structure.json").write_text(stored)
    assert "Methods" in page(nothing, tmp_path)
    assert "structure.json is damaged" in caplog.text


def test_the_same_run_gives_the_same_page(run, folder, tmp_path):
    assert page(run, tmp_path) == (folder / "report.html").read_text("utf-8")


def test_a_long_table_is_cut_to_size_and_says_so():
    table = pd.DataFrame({"name": [f"<protein {n}>" for n in range(5000)], "q": np.nan})
    block = listing("long", "Links.", table, megabytes=0.02)
    assert block.columns[0]["labels"][0] == "<protein 0>"
    assert len(json.dumps(block.columns, allow_nan=False)) < 20_000
    assert f"Only {len(block.columns[0]['values'])} of 5,000 rows" in block.caption
