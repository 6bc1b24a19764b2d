"""The report's spectrum in a browser."""

from dataclasses import replace

import numpy as np
import pytest

from tests.report.runs import CONFIG, finished
from xirtlike.formats.spectra import write_mgf
from xirtlike.report.links.viewer_spectra import annotate_best_matches
from xirtlike.report.page import write_report
from xirtlike.search.settings import SearchSettings
from xirtlike.simulate.spectra import simulate_spectra
from xirtlike.stored.annotated_spectra import write_annotated_spectra

pytestmark = pytest.mark.slow
expect = pytest.importorskip("playwright.sync_api").expect

# The top and bottom of all that a layer draws.
EXTENT = "layer => [layer.getBBox().y, layer.getBBox().y + layer.getBBox().height]"


@pytest.fixture
def viewer(visit, tmp_path):
    """Too few DSSO matches to judge the predictions by, so those are always drawn."""

    def show(activation):
        simulated = simulate_spectra(
            6, crosslinker="DSSO", activations=[activation or "HCD"]
        )
        spectra = [replace(one, activation=activation) for one in simulated.spectra]
        write_mgf(spectra, tmp_path / "a.mgf")
        results = finished(simulated.truth.assign(Score=np.arange(5.0, 11)))
        annotated = annotate_best_matches(results, tmp_path / "a.mgf", SearchSettings())
        write_annotated_spectra(annotated, results.summary.run_id, tmp_path)
        write_report(results, CONFIG, tmp_path, tmp_path)
        panel = visit(tmp_path).locator("#spectrum-viewer")
        expect(panel.locator(".peaks path").first).to_be_attached()
        return panel

    return show


def test_the_prediction_hangs_below_peaks_whose_stubs_are_named(viewer):
    panel = viewer(None)
    _, baseline = panel.locator(".peaks").evaluate(EXTENT)
    top, bottom = panel.locator(".predicted").evaluate(EXTENT)
    assert top == pytest.approx(baseline, abs=0.2) and bottom > baseline + 10
    labels = panel.locator(".ion-labels").text_content()
    assert "+S54" in labels and "+S86" in labels
    title = panel.locator(".ladders").text_content()
    assert "read as b and y ions" in title and "HCD" not in title


def test_an_etd_spectrum_has_no_prediction(viewer):
    panel = viewer("ETD")
    assert "ETD" in panel.locator(".ladders").text_content()
    assert panel.locator(".predicted path").count() == 0
    assert "Predicted" not in panel.locator("svg").text_content()
