import math
from dataclasses import replace

import pytest

from tests.search.synthetic import (
    random_crosslinks,
    random_proteins,
    write_inputs,
)
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.jobs.search import search_spectra
from xirtlike.search import stream
from xirtlike.search.recalibration import MassErrors, mass_offsets

BS3 = CROSSLINKERS["BS3"].mass


def off_by(ppm, spectra):
    factor = 1 + ppm * 1e-6
    return [
        replace(one, mz=one.mz * factor, precursor_mz=one.precursor_mz * factor)
        for one in spectra
    ]


@pytest.fixture
def search(tmp_path):
    def run(spectra, **settings):
        mgf, fasta = write_inputs(tmp_path, spectra)
        config = {"search": {"crosslinker": "BS3", **settings}}
        return search_spectra(mgf, fasta=fasta, config=config)

    return run


@pytest.mark.parametrize("ppm", [8, -8, 17])
def test_a_run_that_is_off_loses_nothing(search, ppm):
    spectra, _ = random_crosslinks(30, BS3, seen=0.6)
    clean = search(spectra)
    corrected = search(off_by(ppm, spectra))
    columns = ["PepSeq1", "PepSeq2", "LinkPos1", "LinkPos2"]
    assert len(clean) == 30 and corrected[columns].equals(clean[columns])
    assert corrected["Score"].tolist() == pytest.approx(
        clean["Score"].tolist(), abs=0.5
    )
    uncorrected = search(off_by(ppm, spectra), recalibrate=False)
    assert uncorrected["Score"].sum() < 0.9 * clean["Score"].sum()


def test_each_run_of_a_file_has_its_own_offset(search):
    high = off_by(8, random_crosslinks(20, BS3, run="high")[0])
    low = off_by(-6, random_crosslinks(20, BS3, run="low")[0])
    matches = search(high + low)
    assert len(matches) == 40 and matches["PrecursorErrorPpm"].abs().max() < 0.1


def test_a_later_block_keeps_the_offset_of_its_run(search, monkeypatch):
    monkeypatch.setattr(stream, "_BLOCK", 20)
    matches = search(off_by(15, random_crosslinks(21, BS3)[0]))
    assert len(matches) == 21 and matches["PrecursorErrorPpm"].abs().max() < 0.1


def test_chance_matches_recalibrate_nothing(search):
    foreign, _ = random_crosslinks(60, BS3, random_proteins(60, seed=5), noise=200)
    assert search(foreign).equals(search(foreign, recalibrate=False))


def test_few_or_scattered_errors_give_no_offset():
    assert mass_offsets({"a": [MassErrors(5, 5)] * 4}) == {}
    scattered = [MassErrors(ppm, math.nan) for ppm in (-20, -10, 4, 15, 28)]
    assert mass_offsets({"a": scattered}) == {"a": (0, 0)}


def test_a_run_without_matches_takes_the_offset_of_its_file():
    offsets = mass_offsets({"a": [MassErrors(5, 2)] * 6, "b": []})
    assert offsets == {"a": (5, 2), "b": (5, 2)}
