"""Clicks through reports in a browser, offline, each mailed away from its folder."""

import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from tests.report.runs import CONFIG, finished, rescored
from xirtlike.jobs.rescore import control_fdr
from xirtlike.report.page import write_report
from xirtlike.simulate.matches import simulate_matches
from xirtlike.stored.annotated_spectra import write_annotated_spectra
from xirtlike.stored.result_folder import read_results

pytestmark = pytest.mark.slow
playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

V1 = Path(__file__).parents[1] / "stored" / "v1"
PROTEIN = "<b class=marked>P1</b></script><!--"
RUN = "<i class=marked>$run$</i> & 'co'"


def with_markup(matches):
    for column in ("Protein1", "Protein2"):
        matches[column] = matches[column].str.replace("SIM0001", PROTEIN)
    matches["run"] = matches["run"].replace(matches["run"].mode()[0], RUN)
    return matches


@pytest.fixture(scope="module")
def run():
    results = rescored(600, with_markup)
    results.summary.update(inputs=[PROTEIN], warnings=[RUN])
    return results


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    write_report(run, f"{CONFIG}# {PROTEIN}", folder, folder)
    shutil.rmtree(folder / "figures")
    return folder


@pytest.fixture
def page(visit, folder):
    return visit(folder)


def column(page, table, number):
    return page.locator(f"#{table} tbody td:nth-child({number})").all_text_contents()


def targets(table, cut=0.01):
    return table[table["isTT"] & (table["q_value"] <= cut)]


def saved_svg(page, panel):
    with page.expect_download() as download:
        page.click(f"#{panel} .save")
    return ElementTree.parse(download.value.path()).getroot()


def test_the_verdict_is_on_the_first_screen_and_nothing_overflows(page):
    box = page.locator(".verdict").bounding_box()
    assert box["y"] + box["height"] < 768
    assert page.evaluate("document.documentElement.scrollWidth") <= 1366
    assert page.locator("figure svg").count() == 6
    assert page.locator("#spectrum-viewer").count() == 0
    assert "Mike Bostock" in page.text_content("footer")


def test_markup_in_names_shows_as_text_also_in_a_saved_figure(page):
    page.fill("#runs input", "$run$")
    assert column(page, "runs", 2) == [RUN]
    page.fill("#link-search", "class=marked")
    page.press("#link-search", "Enter")
    assert page.inner_text("#sequences h3").startswith("<b class=")
    assert PROTEIN in "".join(saved_svg(page, "sequences").itertext())
    assert PROTEIN in page.inner_text("h1")
    assert RUN in page.inner_text(".verdict")
    assert page.locator(".marked").count() == 0


def test_the_network_holds_the_accepted_pairs_at_any_cut(page, run):
    edges = page.locator("#network .edges > g")
    heteromeric = run.ppis[run.ppis["fdrGroup"] == "heteromeric"]
    expect(edges).to_have_count(len(targets(heteromeric)))
    page.fill("#link-cut", "5")
    expect(edges).to_have_count(len(targets(heteromeric, 0.05)))
    gained = targets(heteromeric, 0.05).query("not q_value_search <= 0.05")
    assert page.locator("#network .edges .diamond").count() == len(gained) > 0
    assert f"gained ({len(gained)})" in saved_svg(page, "network").itertext()


def test_the_links_filter_by_text_and_by_status(page, run):
    count = page.locator("#residue_pairs output")
    links = targets(run.residue_pairs)
    page.fill("#link-search", "sim0002")
    of_protein = links[
        (links["Protein1"] == "SIM0002") | (links["Protein2"] == "SIM0002")
    ]
    expect(count).to_contain_text(re.compile(f"of {len(of_protein)}$"))
    page.fill("#link-search", "no such protein")
    expect(count).to_have_text("No rows")
    page.click("#link-reset")
    page.select_option("#link-status", "gained")
    expect(count).to_have_text(
        f"1–8 of {len(links.query('not q_value_search <= 0.01'))}"
    )
    assert page.locator("#residue_pairs td.gained").count() == 8


def test_an_open_pair_follows_the_status_filter(page):
    page.locator("#ppis tbody tr").first.click()
    assert page.locator("#residue_pairs td.kept").count()
    page.select_option("#link-status", "gained")
    assert page.locator("#residue_pairs td.kept").count() == 0


def test_a_table_sorts_numbers_as_numbers_across_pages(page):
    for _ in range(2):
        page.click("#residue_pairs th:has-text('Site 1')")
    sites = column(page, "residue_pairs", 2)
    page.click("#residue_pairs .next")
    sites = list(map(int, sites + column(page, "residue_pairs", 2)))
    assert sites == sorted(sites, reverse=True)
    assert len(sites) == 16


def test_the_keyboard_leads_from_the_network_to_a_link(page):
    page.focus("#network svg")
    before = page.get_attribute("#network .protein", "transform")
    page.keyboard.press("+")
    assert page.get_attribute("#network .protein", "transform") != before
    for key in ("0", "Tab", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    second = page.locator("#network .protein").nth(1).get_attribute("aria-label")
    assert second.startswith(page.inner_text("#sequences h3"))
    page.focus("#sequences svg")
    for key in ("Tab", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    link = page.evaluate(
        "document.activeElement.getAttribute('aria-label')"
    ).rpartition(":")[0]
    assert page.inner_text("#link-matches h3") == f"Matches of {link}"


def test_the_wheel_scrolls_the_page_and_zooms_only_with_ctrl(page):
    drawing = page.locator("#network svg")
    zoom = "svg => d3.zoomTransform(svg).k"
    drawing.hover()
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    zoomed = drawing.evaluate(zoom)
    assert 1 < zoomed < 2
    with_drawing_in_view = page.evaluate("scrollY")
    page.mouse.wheel(0, -100)
    page.wait_for_function(f"() => scrollY < {with_drawing_in_view}")
    assert drawing.evaluate(zoom) == zoomed


def test_one_protein_opens_under_its_gene_and_shows_links_between_copies(
    visit, tmp_path
):
    fasta = tmp_path / "one.fasta"
    fasta.write_text(">sp|P02768|ALBU_HUMAN Albumin OS=Homo GN=ALB\nAAKAARLLRGGKGGR\n")
    matches = pd.DataFrame(
        {
            "PepSeq1": ["GGKGGR", "AAKAAR"],
            "PepPos1": [10, 1],
            "Score": [9, 8],
            "scan": [1, 2],
        }
    )
    matches = matches.assign(PepSeq2="AAKAAR", PepPos2=1, LinkPos1=3, LinkPos2=3)
    matches = matches.assign(Protein1="P02768", Protein2="P02768", Charge=3)
    matches = matches.assign(Decoy1=False, Decoy2=False)
    decoy = matches.head(1).assign(
        PepSeq1="GGGKGR", LinkPos1=4, Decoy1=True, Score=1, scan=3
    )
    config = {"input": {"fasta": str(fasta)}, "fdr": {"estimate": "counted"}}
    control_fdr(pd.concat([matches, decoy]), tmp_path / "run", config=config)

    page = visit(tmp_path / "run")
    expect(page.locator("#network")).to_be_hidden()
    assert page.inner_text("#sequences .about") == "ALB: P02768 Albumin."
    assert column(page, "residue_pairs", 2) == ["3", "3"]
    assert column(page, "residue_pairs", 5) == ["self", "two copies"]
    assert "Without a protein's sequence" not in page.inner_text("#sequences")
    assert "two copies (1)" in saved_svg(page, "sequences").itertext()
    page.select_option("#link-group", "two copies")
    assert column(page, "residue_pairs", 4) == ["3"]
    assert page.locator("#sequences .links > g .ring").count() == 1


def test_clicks_lead_from_a_protein_pair_to_what_moved_a_match(visit, tmp_path):
    write_report(stored := read_results(V1), CONFIG, tmp_path, V1)
    page = visit(tmp_path)
    page.locator("#ppis tbody tr").nth(1).click()
    proteins = set(page.inner_text("#sequences h3").split(" with "))
    links = targets(stored.residue_pairs, 0.05)
    links = links[
        [
            {first, second} == proteins
            for first, second in links[["Protein1", "Protein2"]].to_numpy()
        ]
    ]
    assert page.locator("#sequences .links > g").count() == len(links) > 1

    page.locator("#residue_pairs tbody tr").nth(1).click()
    sites = {int(column(page, "residue_pairs", number)[1]) for number in (2, 4)}
    page.locator("#link-matches tbody tr").last.click()
    match = stored.csms.set_index("PSMID").loc[column(page, "link-matches", 1)[-1]]
    assert {
        int(match[f"PepPos{side}"]) + match[f"LinkPos{side}"] - 1 for side in (1, 2)
    } == sites
    retention = page.text_content("#match .retention")
    assert (
        f"observed {match['scx']:.0f}, predicted {match['scx_predicted']:.0f}"
        in retention
    )
    assert f"to {match['svm']:+.3f} for this one".replace(
        "-", "−"
    ) in page.text_content("#match .contributions")


def test_the_viewer_steps_through_spectra_and_zooms(visit, with_spectra, tmp_path):
    results, spectra, _ = with_spectra
    write_annotated_spectra(spectra, results.summary.run_id, tmp_path)
    write_report(results, CONFIG, tmp_path, tmp_path)
    page = visit(tmp_path)
    for _ in range(2):
        match = results.csms.set_index("PSMID").loc[column(page, "link-matches", 1)[0]]
        residues = re.sub("[^A-Z]", "", match["PepSeq1"] + match["PepSeq2"])
        expect(page.locator("#spectrum-viewer .residue")).to_have_text(list(residues))
        assert page.locator("#spectrum-viewer .tick").count() > 3
        peaks = page.locator("#spectrum-viewer .peaks path").count()
        page.click("#spectrum-viewer .zoom-in")
        assert 0 < page.locator("#spectrum-viewer .peaks path").count() < peaks
        assert f"scan {match['scan']}," in "".join(
            saved_svg(page, "spectrum").itertext()
        )
        page.click("#spectrum-viewer .next-link")
        assert column(page, "link-matches", 1)[0] != match.name


def test_without_proteins_the_peptide_pairs_lead_to_their_matches(visit, tmp_path):
    matches = simulate_matches(150)[0].assign(
        Protein1="", Protein2="", PepPos1="", PepPos2=""
    )
    write_report(finished(matches), CONFIG, tmp_path, tmp_path)
    page = visit(tmp_path)
    expect(page.locator("#network")).to_be_hidden()
    page.locator("#peptide_pairs tbody tr").nth(2).click()
    assert column(page, "peptide_pairs", 1)[2] in page.inner_text("#link-matches h3")
