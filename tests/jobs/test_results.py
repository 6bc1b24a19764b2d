"""What people take away from a finished run: the workbook, `Results`, another cut."""

import html
import json
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import xirtlike
from xirtlike import InputError
from xirtlike.formats.exports.workbook import write_workbook
from xirtlike.formats.text.numbers import fdr_fraction
from xirtlike.jobs.cut import cut_results
from xirtlike.jobs.options import with_options
from xirtlike.jobs.results import read_results
from xirtlike.runtime.console import log

EXAMPLE = Path(__file__).parents[2] / "data" / "matches.csv"
SHEETS = {
    "csms": "Matches",
    "peptide_pairs": "Peptide pairs",
    "residue_pairs": "Residue pairs",
    "ppis": "Protein pairs",
}


@pytest.fixture(scope="module")
def matches():
    return pd.read_csv(EXAMPLE).head(600)


@pytest.fixture(scope="module")
def finished(matches, tmp_path_factory):
    """At 5%, with a warning that holds at any cut."""
    folder = tmp_path_factory.mktemp("finished")
    return xirtlike.control_fdr(matches, folder, fdr="5%", fragment_tolerance="5ppm")


@pytest.mark.parametrize("given", [0.05, "0.05", "0,05", "5%", " 5 % "])
def test_an_fdr_is_a_fraction_or_a_percentage(given):
    assert fdr_fraction(given) == 0.05


@pytest.mark.parametrize("given", [1, "5", "0", "nan", "150%", "five"])
def test_any_other_fdr_is_refused(given):
    with pytest.raises(InputError, match="FDR"):
        fdr_fraction(given)


def test_the_workbook_has_the_accepted_targets_and_the_cautions(finished):
    workbook = openpyxl.load_workbook(finished.folder / "accepted.xlsx", read_only=True)
    about = list(workbook.worksheets[0].values)
    for level, name in SHEETS.items():
        count = finished.summary.counts[level].after["all"].TT
        assert count == workbook[name].max_row - 1 == len(finished.accepted(level)) > 0
        assert next(row[3] for row in about if row[0] == name) == count
    cautions = [row[1] for row in about if row[0] == "Caution"]
    assert cautions == finished.summary.warnings
    assert any(row[0] == "Method" and "5%" in row[1] for row in about)


def test_text_stays_text_in_a_workbook(tmp_path):
    texts = [
        "=1+1",
        "SEPT2",
        "007",
        "1E5",
        "http://a.b",
        "<r><t>x</t></r>",
        "a&b",
        " ü ",
    ]
    table = pd.DataFrame({"Gene1": texts, "Score": [float("inf")] * len(texts)})
    write_workbook("About", [("Caution", "=A1")], {"Links": table}, tmp_path / "a.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "a.xlsx")
    cells = [workbook["About"]["B1"], *workbook["Links"]["A"][1:]]
    assert [cell.value for cell in cells] == ["=A1", *texts]
    assert {cell.data_type for cell in cells} == {"s"}


def test_each_caution_reaches_terminal_summary_and_report(
    matches, tmp_path, cli, monkeypatch
):
    from xirtlike.jobs import rescore as job

    details = job.with_link_details
    monkeypatch.setattr(
        job,
        "with_link_details",
        lambda *given: log.warning("A late caution.") or details(*given),
    )
    matches.head(40).to_csv(tmp_path / "few.csv", index=False)
    done = cli("fdr", tmp_path / "few.csv", "-o", tmp_path / "out")
    lines = done.err.splitlines()
    told = [line[len("Warning: ") :] for line in lines if line.startswith("Warning")]
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    report = html.unescape((tmp_path / "out" / "report.html").read_text("utf-8"))
    assert told == summary["warnings"] and "A late caution." in told
    assert "No target passes 1% FDR." in told  # the report's own finding
    assert all(caution in report for caution in told)


def test_another_cut_gives_what_a_new_run_would(finished, matches, tmp_path):
    folder = shutil.copytree(finished.folder, tmp_path / "out")
    cut = cut_results(folder, folder, fdr=0.02)
    new = xirtlike.control_fdr(matches, fdr=0.02, fragment_tolerance="5ppm")
    for key in ("fdr_cut", "counts", "fdr", "warnings"):
        assert cut.summary[key] == new.summary[key]
    assert cut.summary.counts != finished.summary.counts
    assert read_results(folder).accepted().equals(cut.accepted())
    assert xirtlike.load_config(folder / "config.yaml").fdr.cut == 0.02
    assert {path.name for path in folder.iterdir()} == {
        path.name for path in finished.folder.iterdir()
    }


def test_a_cut_keeps_the_scores_and_the_model(rescored_folder, matches, tmp_path):
    before = read_results(rescored_folder)
    cut_results(before, tmp_path, fdr="5%")
    after = read_results(tmp_path)
    assert after.csms["rescored"].equals(before.csms["rescored"])
    assert after.accepted("csms").index.equals(before.accepted("csms", "5%").index)
    assert len(after.svms) == len(before.svms) > 0
    pd.testing.assert_frame_equal(
        xirtlike.predict(matches.head(5), model=after.model),
        xirtlike.predict(matches.head(5), model=rescored_folder / "model"),
    )


def test_results_show_their_plots_and_themselves(finished):
    figure = finished.plots["accepted_by_fdr"]
    assert "<svg" in figure.svg and not figure.numbers.empty
    pairs = finished.residue_pairs.assign(Protein1="<script>")
    view = replace(finished, residue_pairs=pairs)._repr_html_()
    assert "5% FDR" in view and "&lt;script&gt;" in view and "<script>" not in view
    with pytest.raises(InputError, match="no level 'links'"):
        finished.accepted("links")


def test_functions_take_results_for_a_folder(finished):
    again = xirtlike.control_fdr(finished, fdr="5%")
    assert again.summary.counts == finished.summary.counts
    with pytest.raises(InputError, match="hold no model"):
        xirtlike.rescore(finished, pretrained=finished)


def test_a_finished_run_is_a_model_to_start_from(rescored_folder):
    config = with_options(pretrained=read_results(rescored_folder))
    assert config.retention.pretrained == str(rescored_folder)


def test_a_filtered_table_is_used_with_a_warning(finished, tmp_path, caplog):
    folder = shutil.copytree(finished.folder, tmp_path / "out")
    lines = (folder / "csms.csv").read_text().splitlines(keepends=True)
    (folder / "csms.csv").write_text("".join(lines[:50]))
    for read in (xirtlike.convert, lambda path: read_results(path).csms):
        caplog.clear()
        assert len(read(folder)) == 49
        assert caplog.text.count("csms.csv has been changed") == 1


@pytest.mark.parametrize(
    ("job", "options", "warning"),
    [
        (xirtlike.convert, {"to": "pin", "fdr": 0.1}, "--fdr has no effect"),
        (xirtlike.validate, {"max_distance": 20}, "--max-distance has no effect"),
        (xirtlike.validate, {"entrapment_ratio": 2}, "--entrapment-ratio has no"),
    ],
)
def test_an_option_that_changes_nothing_says_so(
    finished, job, options, warning, caplog
):
    job(finished, **options)
    assert warning in caplog.text


def test_a_searchs_decoy_ratio_stays_with_its_table(matches, tmp_path):
    matches = matches.head(150)
    ours = xirtlike.control_fdr(matches.assign(DecoysPerTarget=9), tmp_path / "ours")
    report = (ours.folder / "report.html").read_text("utf-8")
    assert "as (TD / k − DD / k²) / TT with k = 9" in report
    assert cut_results(ours.folder, fdr="5%").summary.fdr.decoys_per_target == 9
    assert set(xirtlike.convert(ours.folder)["DecoysPerTarget"]) == {9}

    theirs = xirtlike.control_fdr(matches, config=ours.folder / "config.yaml")
    assert theirs.csms["q_value"].equals(xirtlike.control_fdr(matches).csms["q_value"])
