"""What a reader saves, sends and searches, in Chromium."""

import io
import shutil
import subprocess
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from tests.report.runs import rescored
from xirtlike.report.page import write_report

pytestmark = pytest.mark.slow
expect = pytest.importorskip("playwright.sync_api").expect

SVG = "{http://www.w3.org/2000/svg}"
CAUTION = "The third run looks different"
LENGTH = 9000


def with_a_group(matches):
    """ONE shares its peptides with TWIN, and no site of VAGUE is settled."""
    between = matches[matches["isTT"] & (matches["Protein1"] != matches["Protein2"])]
    busiest = between.nlargest(200, "Score")["Protein1"].value_counts().index[:3]
    names = dict(zip(busiest, ("VAGUE", "ONE;TWIN", "=1+1"), strict=True))
    for side in "12":
        matches[f"Protein{side}"] = matches[f"Protein{side}"].replace(names)
        matches.loc[matches[f"Protein{side}"] == "ONE;TWIN", f"PepPos{side}"] += ";7"
        site = matches[f"LinkPos{side}"]
        in_doubt = matches[f"Protein{side}"] == "VAGUE"
        both = site.astype("str") + ";" + (site + 1).astype("str")
        matches[f"SiteProbability{side}"] = np.where(in_doubt, 0.55, 0.99)
        matches[f"SiteCandidates{side}"] = both.where(in_doubt, site.astype("str"))
    return matches


@pytest.fixture(scope="module")
def run():
    results = rescored(400, with_a_group)
    results.summary.update(inputs=["csms.csv"], warnings=[CAUTION], retention=None)
    links = results.residue_pairs
    genes = {
        f"Gene{side}": links[f"Protein{side}"].map({"ONE;TWIN": "tufA;tufB"})
        for side in "12"
    }
    return replace(results, residue_pairs=links.assign(**genes))


@pytest.fixture(scope="module")
def written(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    fasta = folder / "proteins.fasta"
    fasta.write_text(f">VAGUE\n{'A' * LENGTH}\n")
    write_report(run, f"input:\n  fasta: {fasta}\n", folder, folder)
    return folder


@pytest.fixture(scope="module")
def mailed(written, tmp_path_factory):
    folder = tmp_path_factory.mktemp("mailed")
    shutil.copy(written / "report.html", folder)
    return folder


@pytest.fixture
def page(visit, mailed):
    return visit(mailed)


def saved(page, button):
    """The text of the file that a click downloads."""
    with page.expect_download() as download:
        page.click(button)
    return Path(download.value.path()).read_bytes().decode("utf-8-sig")


def links_of(run, protein):
    links = run.accepted()
    return links[(links["Protein1"] == protein) | (links["Protein2"] == protein)]


def shown(page):
    names = ("#sequences h3", "#residue_pairs output", "#link-matches h3", "#match h3")
    controls = ("#link-search", "#link-cut", "#link-status")
    return [
        *(page.inner_text(name) for name in names if page.is_visible(name)),
        *(page.input_value(name) for name in controls),
    ]


def test_a_search_finds_any_gene_a_psmid_or_a_modified_peptide(page, run):
    count = page.locator("#residue_pairs output")
    page.fill("#link-search", "tufb")
    expect(count).to_contain_text(f"of {len(links_of(run, 'ONE;TWIN'))}")

    matches = run.accepted("csms")
    matches = matches[
        matches["residue_pair_id"].isin(run.accepted()["residue_pair_id"])
    ]
    match = matches[matches["PepSeq1"].str.contains("Mox")].iloc[0]
    page.fill("#link-search", match["PSMID"])
    page.press("#link-search", "Enter")
    expect(page.locator("#match h3")).to_have_text(f"Match {match['PSMID']}")
    for notation in ("Mox", "M(ox)", "M[+15.99]", "M"):
        page.click("#link-reset")
        page.fill("#link-search", match["PepSeq1"].replace("Mox", notation))
        page.press("#link-search", "Enter")
        found = page.inner_text("#link-matches tbody")
        assert match["PepSeq1"] in found.translate(str.maketrans("", "", "[]?"))


def test_the_filtered_table_is_saved_whole_with_its_doubts(page, run):
    page.fill("#link-search", "vague")
    links = links_of(run, "VAGUE")
    expect(page.locator("#residue_pairs output")).to_contain_text(f"of {len(links)}")
    table = pd.read_csv(io.StringIO(saved(page, "#residue_pairs .save-table")))
    assert len(table) == len(links) > 8
    for ours, theirs in {"Spectra": "spectra", "Runs": "runs"}.items():
        assert sorted(table[ours]) == sorted(links[theirs])
    assert (table.filter(like="Site probability").min(axis=1) < 0.9).all()

    page.click("#link-reset")
    text = saved(page, "#ppis .save-table")
    assert "'=1+1" in text and ",=1+1" not in text and "\n=1+1" not in text


def test_back_a_reload_and_a_sent_address_give_the_same_view(page, visit, mailed):
    start = shown(page)
    page.select_option("#link-status", "gained")
    filtered = shown(page)
    page.locator("#ppis tbody tr").first.click()
    page.select_option("#link-status", "accepted")
    page.locator("#residue_pairs tbody tr").last.click()
    chosen = shown(page)
    assert start != filtered != chosen
    page.click("nav a[href='#fdr']")
    page.wait_for_function("() => location.hash.startsWith('#fdr?')")
    address = page.evaluate("location.hash")
    assert shown(page) == chosen

    page.evaluate("history.go(-4)")
    page.wait_for_function("() => location.hash == '#link-map?status=gained'")
    assert shown(page) == filtered
    page.reload()
    assert shown(page) == filtered
    page.evaluate("history.back()")
    expect(page.locator("#link-status")).to_have_value("accepted")
    assert shown(page) == start

    page.goto("about:blank")
    assert shown(visit(mailed, address)) == chosen
    page.goto("about:blank")
    assert shown(visit(mailed, "#x?status=no&cut=%&protein=no&link=-5")) == start


def test_a_protein_shows_its_length_its_doubts_and_only_accepted_partners(
    visit, written, run, tmp_path
):
    pairs = run.ppis.copy()
    links = links_of(run, "VAGUE")
    between = links[links["fdrGroup"] == "heteromeric"]
    rejected = between["ppi_id"].mode()[0]
    pairs.loc[pairs["ppi_id"] == rejected, "q_value"] = 0.04
    config = f"input:\n  fasta: {written / 'proteins.fasta'}\n"
    summary = run.summary | {"rescoring": None}  # which spares its figures
    write_report(replace(run, ppis=pairs, summary=summary), config, tmp_path, tmp_path)
    accepted_pairs = pairs["ppi_id"][pairs["q_value"] <= 0.01]
    left_out = (~between["ppi_id"].isin(accepted_pairs)).sum()

    page = visit(tmp_path, "#link-map?protein=VAGUE")
    count = page.locator("#residue_pairs output")
    expect(count).to_contain_text(f"of {len(links) - left_out}")
    assert f"Left out: {left_out} link" in page.inner_text("#sequences .note-on-view")
    assert str(LENGTH) in page.text_content("#sequences .bars")
    drawn = page.locator("#sequences .links > g")
    assert drawn.count() == page.locator("#sequences .links .unsettled").count() > 0
    assert "?" in page.inner_text("#residue_pairs tbody tr")
    support = page.inner_text("#link-matches .support")
    assert "It rests on" in support and "is not settled (probability 0.55)" in support
    picture = saved(page, "#sequences .save")
    assert "paint-order" not in picture
    assert all(text in picture for text in ("Left out", "not settled", CAUTION))

    page.check("#link-doubted")
    expect(count).to_contain_text(f"of {len(links)}")


def test_the_saved_network_names_every_protein_without_overlap(page):
    millimetres = 85
    page.fill("#figure-width", str(millimetres))
    text = saved(page, "#network .save")
    svg = ElementTree.fromstring(text)
    assert svg.get("width") == f"{millimetres}mm"
    words = " ".join(svg.itertext())
    assert CAUTION in words and "gained (" in words and "q-value ≤ 1%" in words
    nodes = svg.find(f"{SVG}g[@class='nodes']")
    assert len(nodes) == page.locator("#network .protein").count() > 20
    boxes = [
        [float(box.get(name)) for name in ("x", "y", "width", "height")]
        for box in nodes.iter(f"{SVG}rect")
    ]
    for (x, y, width, height), other in combinations(boxes, 2):
        apart_in_x = x + width <= other[0] or other[0] + other[2] <= x
        assert apart_in_x or abs(y - other[1]) >= height
    page_width = float(svg.get("viewBox").split()[2])
    assert all(x >= 0 and x + width <= page_width for x, _, width, _ in boxes)

    if shutil.which("rsvg-convert"):
        command = ["rsvg-convert", "--width", str(round(4 * page_width))]
        drawn = subprocess.run(command, input=text.encode(), capture_output=True)
        grey = np.asarray(Image.open(io.BytesIO(drawn.stdout)).convert("L"))
        for x, y, width, height in (4 * np.array(boxes)).astype(int):
            assert grey[y + 6 : y + height - 6, x + 6 : x + width - 6].min() < 100


def test_a_mailed_report_saves_its_figures_and_fits_a_small_window(page, written, run):
    assert page.locator("a[href]:not([href^='#'])").count() == 0
    figure = "#figure-accepted_by_fdr"
    numbers = (written / "figures" / "accepted_by_fdr.csv").read_bytes()
    assert saved(page, f"{figure} .save-numbers") == numbers.decode("utf-8-sig")
    assert ElementTree.fromstring(saved(page, f"{figure} .save-svg")).tag == f"{SVG}svg"
    assert page.inner_text("h1").startswith(f"Crosslinks in {run.csms['run'].min()}")

    page.locator("#ppis tbody tr").first.click()
    for width in (900, 500):
        page.set_viewport_size({"width": width, "height": 600})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("#sequences svg").bounding_box()["width"] >= 800
        expect(page.locator("nav a").first).to_be_in_viewport()
