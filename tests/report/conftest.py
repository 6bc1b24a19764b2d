import re
import shutil

import numpy as np
import pytest

from tests.report.runs import finished
from xirtlike.formats.spectra import write_mgf
from xirtlike.report.links.viewer_spectra import annotate_best_matches
from xirtlike.search.settings import SearchSettings
from xirtlike.simulate.spectra import simulate_spectra


@pytest.fixture(scope="session")
def with_spectra(tmp_path_factory):
    """A run of 30 simulated links, all accepted, and the annotation of all spectra but one."""
    acquisition = simulate_spectra(30, proteins=5, repeats=1.5)
    matches = acquisition.truth.assign(Score=np.linspace(5, 15, len(acquisition.truth)))
    results = finished(matches)
    last = matches.iloc[-1]  # the best of all, and so of its link
    kept = [
        each
        for each in acquisition.spectra
        if (each.run, each.scan) != (last["run"], last["scan"])
    ]
    path = tmp_path_factory.mktemp("peaks") / "simulated.mgf"
    write_mgf(kept, path)
    spectra = annotate_best_matches(results, [path], SearchSettings())
    return results, spectra, acquisition


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a report, and afterwards fails on any error of its scripts and on any request."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on(
        "request",
        lambda request: (
            re.match("data:|blob:|about:|file:.*html(#.*)?$", request.url)
            or faults.append(request)
        ),
    )

    def go(folder, view=""):
        page.goto((folder / "report.html").as_uri() + view)
        return page

    yield go
    page.close()
    assert faults == []
