"""Remake the pictures of the local page in docs/, from the simulated table in data/.

python -m scripts.app_screenshots [FOLDER]

With a folder, the pictures go there, and every other screen is added.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from benchmarks.app import start_page

ROOT = Path(__file__).resolve().parents[1]


def take_pictures(page: Page, work: Path, folder: Path, of_all: bool) -> None:
    def picture(name: str, is_in_docs: bool = False) -> None:
        if is_in_docs or of_all:
            page.screenshot(path=folder / f"app-{name}.png")

    page.wait_for_selector(".cards")
    picture("start", is_in_docs=True)
    page.click(".cards a")
    page.fill("#field-results", shutil.copy(ROOT / "data" / "matches.csv", work))
    page.wait_for_selector(".recognised dl")
    picture("form", is_in_docs=True)
    page.get_by_role("button", name="Browse for Search results").click()
    page.wait_for_selector("dialog li")
    picture("picker")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Start").click()
    page.wait_for_selector("main pre:has-text('Read')")
    picture("running")
    page.wait_for_selector(".counts")
    picture("result", is_in_docs=True)
    if not of_all:
        return
    for link in page.locator("nav a").all()[1:]:
        link.click()
        page.wait_for_timeout(1500)
        picture(link.inner_text().lower().replace(" ", "-"))
    page.get_by_role("link", name="Search spectra").click()
    page.get_by_role("button", name="Start").click()
    page.wait_for_selector("[aria-invalid=true]")
    picture("refusals")
    page.get_by_role("button", name="Define your own").click()
    picture("linker")
    page.keyboard.press("Escape")
    page.get_by_text("More", exact=True).click()
    page.locator("summary", has_text="Search").click()
    page.mouse.wheel(0, 600)
    page.wait_for_timeout(1500)
    picture("more")


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs"
    with tempfile.TemporaryDirectory(prefix="my-study-") as work:
        server, address = start_page(work)
        try:
            with sync_playwright() as driver:
                browser = driver.chromium.launch(
                    executable_path=shutil.which("chromium")
                )
                page = browser.new_page(viewport={"width": 1180, "height": 660})
                page.set_default_timeout(600_000)
                page.goto(address)
                take_pictures(page, Path(work), folder, of_all=bool(sys.argv[1:]))
        finally:
            server.terminate()
            server.wait()


if __name__ == "__main__":
    main()
