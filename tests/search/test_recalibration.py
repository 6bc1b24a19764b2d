from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.search.synthetic import (
    random_crosslinks,
    random_proteins,
    write_inputs,
)
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.jobs.search import search_spectra
from xirtlike.search import stream

BS3 = CROSSLINKERS["BS3"].mass
LINK = ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2"]


def off_by(ppm, spectra, fragment_ppm=None):
    """Each is one offset, or one for each spectrum."""
    if fragment_ppm is None:
        fragment_ppm = ppm
    factors = [
        np.broadcast_to(1 + np.multiply(offset, 1e-6), len(spectra))
        for offset in (ppm, fragment_ppm)
    ]
    return [
        replace(one, mz=one.mz * fragments, precursor_mz=one.precursor_mz * precursor)
        for one, precursor, fragments in zip(spectra, *factors, strict=True)
    ]


@pytest.fixture
def search(tmp_path):
    def run(spectra, output=None, **settings):
        mgf, fasta = write_inputs(tmp_path, spectra)
        config = {"search": {"crosslinker": "BS3", **settings}}
        return search_spectra(mgf, output, fasta=fasta, config=config)

    return run


@pytest.mark.parametrize(
    ("precursors", "fragments"),
    [(-8, -8), (17, 17), (40, 0), (-35, -35), (0, 65), (100, 100), (-100, 70)],
)
def test_a_run_that_is_off_loses_nothing(search, caplog, precursors, fragments):
    spectra, _ = random_crosslinks(28, BS3, seen=0.6)
    clean = search(spectra)
    assert not caplog.text
    shifted = off_by(precursors, spectra, fragments)
    corrected = search(shifted)
    assert len(clean) == 28 and corrected[LINK].equals(clean[LINK])
    assert corrected["Score"].tolist() == pytest.approx(
        clean["Score"].tolist(), abs=0.5
    )
    is_notable = max(abs(precursors), abs(fragments)) > 20
    assert ("calibration checked" in caplog.text) == is_notable
    assert (
        search(shifted, recalibrate=False)["Score"].sum() < 0.9 * clean["Score"].sum()
    )


@pytest.mark.parametrize("block", [4096, 50])
@pytest.mark.parametrize(
    "ppm",
    [
        np.repeat([0, 18], [71, 49]),
        np.repeat([2, -80, 2], [41, 38, 41]),
        np.linspace(-20, 25, 120),
    ],
    ids=["jump", "lock mass lost for a while", "drift"],
)
def test_the_error_is_followed_along_the_run(search, monkeypatch, block, ppm):
    monkeypatch.setattr(stream, "_BLOCK", block)
    spectra, pairs = random_crosslinks(120, BS3)
    matches = search(off_by(ppm, spectra))
    right = [
        {row.PepSeq1, row.PepSeq2} == set(pairs[row.scan - 1])
        for row in matches.itertuples()
    ]
    assert sum(right) >= 117
    assert matches["PrecursorErrorPpm"].abs().median() < 1.5


@pytest.mark.slow
def test_what_was_found_is_listed_and_drawn(search, tmp_path):
    spectra, _ = random_crosslinks(40, BS3)
    search(off_by(np.repeat([0, 18], 20), spectra), tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "calibration.csv")
    expected = np.where(table["scan"] > 20, 18, 0)
    assert table["precursor_offset_ppm"].tolist() == pytest.approx(expected, abs=0.1)
    assert table["fragment_offset_ppm"].tolist() == pytest.approx(expected, abs=0.5)
    assert "run: precursors" in (tmp_path / "out" / "calibration.svg").read_text(
        "utf-8"
    )


def test_each_run_of_a_file_has_its_own_offset(search):
    high = off_by(8, random_crosslinks(20, BS3, run="high")[0])
    low = off_by(-66, random_crosslinks(20, BS3, run="low")[0])
    matches = search(high + low)
    assert len(matches) == 40 and matches["PrecursorErrorPpm"].abs().max() < 0.1


def test_a_later_block_keeps_the_offset_of_its_run(search, monkeypatch):
    monkeypatch.setattr(stream, "_BLOCK", 20)
    matches = search(off_by(15, random_crosslinks(21, BS3)[0]))
    assert len(matches) == 21 and matches["PrecursorErrorPpm"].abs().max() < 0.1


def test_one_misfit_that_comes_again_and_again_is_no_jump(search, caplog):
    spectra, _ = random_crosslinks(20, BS3)
    misfits = [replace(spectra[0], scan=scan) for scan in range(21, 29)]
    matches = search(spectra + off_by(-28, misfits, 0))
    assert "calibration" not in caplog.text
    assert matches["Score"][matches["scan"] > 20].sum() < matches["Score"][0]


def test_chance_matches_recalibrate_nothing(search):
    foreign, _ = random_crosslinks(29, BS3, random_proteins(60, seed=5), noise=200)
    assert search(foreign).equals(search(foreign, recalibrate=False))
