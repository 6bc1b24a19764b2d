"""A search that finds next to nothing names the likely cause."""

from dataclasses import replace

import pytest

from tests.search.synthetic import (
    PROTEINS,
    random_crosslinks,
    random_proteins,
    write_inputs,
)
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.jobs.search import search_spectra


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "ppm", "proteins", "cause"),
    [
        ({}, 0, PROTEINS, None),
        ({}, -240, PROTEINS, "an offset of about -250 ppm"),
        ({"crosslinker": "DSBU"}, 0, PROTEINS, "--crosslinker BS3"),
        ({"enzyme": "asp-n"}, 0, PROTEINS, "search.enzyme trypsin"),
        ({}, 0, random_proteins(3, seed=9), "likely cause is the database"),
    ],
)
def test_the_likely_cause_is_named(tmp_path, caplog, settings, ppm, proteins, cause):
    spectra, _ = random_crosslinks(30, CROSSLINKERS["BS3"].mass, PROTEINS[2:6])
    factor = 1 + ppm * 1e-6
    spectra = [
        replace(one, mz=one.mz * factor, precursor_mz=one.precursor_mz * factor)
        for one in spectra
    ]
    mgf, fasta = write_inputs(tmp_path, spectra, proteins[:6])
    config = {"search": {"crosslinker": "BS3", "decoys_per_target": 1} | settings}
    search_spectra(mgf, fasta=fasta, config=config)
    assert cause in caplog.text if cause else not caplog.text
