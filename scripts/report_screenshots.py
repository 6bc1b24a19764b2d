"""Remake the pictures of the report in docs/ from the demo's simulated experiment.

    python scripts/report_screenshots.py [FOLDER]

FOLDER is what `xirtlike demo` wrote. Without it, the demo is run first. Needs Chromium.
"""

import io
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Page, sync_playwright

import xirtlike

DOCS = Path(__file__).resolve().parents[1] / "docs"

_COLOURS = 128  # enough for these flat pictures, at a third of the size
_MARGIN = 12  # pixels


def take_screenshots(folder: Path) -> None:
    """Save the first screen, the link map, a spectrum and a gained match."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto((folder.resolve() / "report.html").as_uri())
        _save(page, "#summary", "#summary", "report.png")

        for _ in range(2):  # the pair with most spectra first
            page.click("#ppis th:has-text('Spectra')")
        page.locator("#ppis tbody tr").first.click()
        _save(page, "#link-map .filters", "#sequences", "report-link-map.png")
        page.wait_for_selector("#spectrum .residue")
        _save(page, "#spectrum", "#spectrum .drawing", "report-spectrum.png")

        page.select_option("#link-status", "gained")
        _save(page, "#match", "#match", "report-match.png")


def _save(page: Page, first: str, last: str, name: str) -> None:
    """Save the page from the top of the element `first` to the end of `last`."""
    page.mouse.move(0, 0)
    page.evaluate("window.scrollTo(0, 0)")
    top = page.locator(first).bounding_box()
    bottom = page.locator(last).bounding_box()
    clip = {
        "x": top["x"] - _MARGIN,
        "y": top["y"] - _MARGIN,
        "width": top["width"] + 2 * _MARGIN,
        "height": bottom["y"] + bottom["height"] - top["y"] + _MARGIN + 2,
    }
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True)))
    picture = picture.convert("RGB").quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    picture.save(DOCS / name, optimize=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        take_screenshots(Path(sys.argv[1]))
    else:
        with TemporaryDirectory() as scratch:
            xirtlike.demo(scratch)
            take_screenshots(Path(scratch))
