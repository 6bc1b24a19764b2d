"""The page as a user meets it, in Chromium."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored" / "4327797" / "run"
TABLES = ("csms.csv", "peptide_pairs.csv", "residue_pairs.csv", "ppis.csv")
PATIENCE = 300_000  # milliseconds


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=PATIENCE)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser, server):
    """Afterwards it fails on any error of a script, and on any request to elsewhere."""
    context = browser.new_context(viewport={"width": 1280, "height": 620})
    context.set_default_timeout(PATIENCE)
    faults = []
    ours = (f"http://127.0.0.1:{server.port}/", "data:", "blob:")
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("request", lambda sent: sent.url.startswith(ours) or faults.append(sent))
    opened = context.new_page()
    opened.goto(server.address)
    opened.wait_for_selector("h1")
    yield opened
    assert opened.evaluate("document.documentElement.scrollWidth") <= 1280
    context.close()
    assert faults == []


def open_form(page, title):
    page.get_by_role("navigation").get_by_role("link", name=title).click()
    expect(page.locator("h1")).to_have_text(title)


def start_and_wait(page, state="done"):
    page.get_by_role("button", name="Start").click()
    expect(page.locator("h1 .state")).to_have_text(re.compile("done|refused|crashed"))
    assert page.locator("h1 .state").inner_text() == state, page.inner_text("main")


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name, exact=True).click()
    return Path(download.value.path()).read_bytes()


def drop(page, name, text):
    page.evaluate(
        """([name, text]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([text], name));
            document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        [name, text],
    )


def test_real_results_go_from_a_pasted_path_to_the_commands_own_tables(
    page, shared, tmp_path, cli
):
    lines = (shared / "data" / "library-dss" / "r1.kojak.txt").read_text().splitlines()
    fifth = tmp_path / "r1.kojak.txt"
    fifth.write_text("\n".join(lines[:2] + lines[2::5]))
    open_form(page, "Rescore results")
    page.fill("#field-results", f'"{fifth}"')
    recognised = page.locator("[data-field=results] .recognised")
    expect(recognised).to_contain_text("Kojak")
    assert re.search(
        r"Decoys\s+[\d,]+ of the crosslinks\s+Runs\s+r1", recognised.inner_text()
    )
    page.fill("#field-fdr", "5%")
    start_and_wait(page)
    expect(page.locator(".counts")).to_contain_text("Accepted at 5% FDR")

    _, *arguments, _ = shlex.split(page.text_content("#command"))
    assert cli(*arguments, tmp_path / "out").status == 0
    for name in TABLES:
        assert downloaded(page, name) == (tmp_path / "out" / name).read_bytes()
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="Open the report").click()
    opened.value.locator("#link-map tr.pickable").first.click()
    expect(opened.value.locator("#link-map tr[aria-current]").first).to_be_visible()


def test_real_spectra_are_searched_with_an_own_linker(page, shared):
    folder = shared / "spectra" / "hsa_bs3"
    open_form(page, "Search spectra")
    page.fill("#field-spectra", str(folder))
    page.fill("#field-fasta", str(folder / "hsa.fasta"))
    page.get_by_role("button", name="Define your own").click()
    page.fill("#linker-name", "<b>Mine")
    page.fill("#linker-sites", "K nterm")
    page.keyboard.press("Enter")
    expect(page.locator("#linker-mass-refusal")).to_have_text("Fill this in.")
    page.keyboard.type("138,06808\n")
    expect(page.locator("#field-crosslinker")).to_have_value("<b>Mine")
    expect(page.locator("[data-field=fasta] .recognised")).to_contain_text("Proteins1")
    start_and_wait(page)
    assert downloaded(page, "csms.csv").count(b",<b>Mine,") > 5
    settings = yaml.safe_load(downloaded(page, "config.yaml"))
    assert settings["search"]["decoys_per_target"] > 1
    assert settings["fdr"]["decoys_per_target"] is None  # or other results would get it
    assert downloaded(page, "accepted.xlsx").startswith(b"PK")


def test_a_dropped_file_is_recognised_and_its_names_stay_text(page):
    table = "run,PepSeq1,PepSeq2,LinkPos1,LinkPos2,Score\n<img src=x onerror=alert(1)>,AKAAR,GKGGR,2,2,5\n"
    drop(page, "mine & <b>.csv", table)
    expect(page.locator("h1")).to_have_text("Rescore results")
    expect(page.locator("#field-results-refusal")).to_contain_text("decoy")
    copy = page.input_value("#field-results")
    open_form(page, "Export")
    page.fill("#field-results", copy)
    expect(page.locator("[data-field=results] dl")).to_contain_text("<img src=x")
    assert page.locator("main img, main b").count() == 0


def test_refusals_stand_beside_their_fields(page, tmp_path):
    open_form(page, "Validate")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#field-folder-refusal")).to_have_text("Fill this in.")
    expect(page.locator("#field-folder")).to_be_focused()
    page.keyboard.type(str(shutil.copytree(STORED, tmp_path / "run")))
    (tmp_path / "broken.pdb").write_text("no atoms")
    page.fill("#field-structure", str(tmp_path / "broken.pdb"))
    start_and_wait(page, "refused")
    expect(page.locator("#field-structure-refusal")).to_contain_text("broken.pdb")
    assert page.input_value("#field-folder") == str(tmp_path / "run")


def test_back_and_reload_keep_what_was_typed(page):
    open_form(page, "Rescore results")
    page.fill("#field-fdr", "2%")
    page.get_by_text("More", exact=True).click()
    page.locator("summary", has_text="Retention").click()
    page.fill("[id='setting-retention.folds']", "1")
    expect(page.locator("[id='setting-retention.folds-refusal']")).to_contain_text("2")
    page.reload()
    expect(page.locator("[id='setting-retention.folds']")).to_have_value("1")
    page.get_by_role("link", name="History").click()
    expect(page.locator("h1")).to_have_text("History")
    page.go_back()
    expect(page.locator("#field-fdr")).to_have_value("2%")


def test_a_folder_is_opened_and_exported_by_keyboard_alone(page):
    def press(text):
        for _ in range(80):
            if page.evaluate("document.activeElement.textContent").strip() == text:
                return page.keyboard.press("Enter")
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {text}")

    expect(page.locator("h1")).to_be_focused()
    press("Open a result folder…")
    expect(page.get_by_label("Folder", exact=True)).not_to_have_value("")
    page.keyboard.press("Control+a")
    page.keyboard.type(f"{STORED.parent}\n")
    expect(page.locator("dialog ul")).to_contain_text("paper_model")
    press("run \u203a")
    expect(page.locator("dialog ul")).to_contain_text("summary.json")
    press("Choose this folder")
    expect(page.locator(".counts")).to_contain_text("Residue pairs")
    assert "Too few" in page.inner_text(".cautions")

    page.locator(".actions a").first.focus()
    page.keyboard.press("Enter")
    expect(page.locator("#field-results")).to_have_value(str(STORED))
    page.select_option("#field-to", "xiview")
    start_and_wait(page)
    assert b"PepSeq1" in downloaded(page, "Save run-xiview.csv")
    page.get_by_role("link", name="Run again with changes").click()
    expect(page.locator("#field-to")).to_have_value("xiview")
    expect(page.locator("#field-output")).to_have_attribute(
        "placeholder", re.compile("xiview-2.csv$")
    )


def test_the_demo_is_one_click_and_outlives_its_tab(page, server):
    page.get_by_role("button", name="Run the demo").click()
    expect(page.locator("main pre")).to_contain_text("Simulating")
    page.goto("about:blank")
    page.goto(server.address)
    page.get_by_role("link", name=re.compile(r"\d+\. Demo")).click()
    expect(page.locator("h1 .state")).to_have_text("running")
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator("h1 .state")).to_have_text("cancelled")
