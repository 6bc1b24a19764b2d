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
def browsers():
    """Starts each browser when it is first asked for."""
    playwright = pytest.importorskip("playwright.sync_api")
    started = {}

    def browser(name):
        program = shutil.which(name) or shutil.which(f"{name}-browser")
        if not program:
            pytest.skip(f"{name} is not on PATH")
        if name not in started:
            # This channel drives an ordinary Firefox, not Playwright's own build.
            channel = "moz-firefox" if name == "firefox" else None
            kind = getattr(driver, name)
            started[name] = kind.launch(executable_path=program, channel=channel)
        return started[name]

    with playwright.sync_playwright() as driver:
        yield browser
        for each in started.values():
            each.close()


@pytest.fixture
def browser_name():
    return "chromium"


@pytest.fixture
def visit(browsers, browser_name):
    """Opens a report, and afterwards fails on any error of its scripts and on any request."""
    from playwright.sync_api import Error

    browser = browsers(browser_name)
    try:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
    except Error as error:
        # Playwright can be ahead of an ordinary Firefox, and send what that lacks.
        if "unknown command" not in str(error):
            raise
        pytest.skip(f"this Playwright cannot drive {browser_name} {browser.version}")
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
