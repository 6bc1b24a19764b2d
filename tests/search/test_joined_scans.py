"""MS3 scans and second activations count towards one match."""

from dataclasses import replace

import numpy as np
import pytest

from tests.search.synthetic import FIRST, SECOND, spectrum, write_inputs
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.formats.spectra import Spectrum
from xirtlike.jobs.search import search_spectra
from xirtlike.search.preparation.joined_scans import with_scans_joined
from xirtlike.search.records import MAX_PEAKS
from xirtlike.simulate.mzml import write_mzml

DSSO = CROSSLINKERS["DSSO"]
PAIR = (FIRST, 6), (SECOND, 5)


def scan(number, activation="CID", mz=500.0, level=2, peaks=5, **more):
    values = np.arange(300.0, 300 + peaks)
    return Spectrum(
        "a", number, level, number / 100, mz, 3, activation, values, values, **more
    )


def groups(*scans):
    orphans = []
    joined = list(with_scans_joined(scans, orphans))
    return [
        [one.scan, *(other.scan for other in one.joined)] for one in joined
    ], orphans


def test_only_another_activation_of_the_same_precursor_is_joined():
    assert groups(
        scan(1),
        scan(2, mz=600.0),
        scan(3, "ETD"),
        scan(4, mz=600.0),
        scan(5, None, mz=600.0),
        scan(90, "HCD"),
    ) == ([[1, 3], [2], [4], [5], [90]], [])


def test_ms3_goes_to_the_scan_that_it_names_or_that_has_its_precursor():
    assert groups(
        scan(1, peaks=20),
        scan(2, mz=600.0),
        scan(3, level=3, mz=301.0, parent_scan=1),
        scan(4, level=3, mz=315.0),
        scan(5, level=3, mz=301.0, parent_scan=99),
    ) == ([[1, 3, 4], [2]], [5])


def test_joined_scans_share_the_room_for_peaks():
    (one,) = with_scans_joined([scan(1, peaks=900), scan(2, "ETD", peaks=300)], [])
    assert [len(one.mz), len(one.joined[0].mz)] == [MAX_PEAKS - 300, 300]


def further_scans(kind):
    if kind == "ETD":
        return [spectrum(*PAIR, DSSO.mass, scan=2, activation="ETD")]
    stubbed = [
        f"{text[:site]}({DSSO.stubs[0]:+.5f}){text[site:]}" for text, site in PAIR
    ]
    return [
        replace(
            spectrum((text, None), scan=number, charge=2, jitter=0.08),
            ms_level=3,
            ion_trap=True,
            parent_scan=1,
        )
        for number, text in enumerate(stubbed, 2)
    ]


@pytest.mark.parametrize(("kind", "scans"), [("ETD", "2"), ("MS3", "2;3")])
def test_a_weak_scan_is_identified_with_the_others(tmp_path, kind, scans):
    weak = spectrum(*PAIR, DSSO.mass, stubs=DSSO.stubs, activation="CID", seen=0.08)
    _, fasta = write_inputs(tmp_path, [])
    write_mzml([weak, *further_scans(kind)], tmp_path / "a.mzML")
    joined, apart = (
        search_spectra(
            tmp_path / "a.mzML",
            fasta=fasta,
            config={"search": {"crosslinker": "DSSO", "join_scans": join}},
        )
        for join in (True, False)
    )
    (match,) = joined.itertuples()
    assert (match.scan, match.JoinedScans) == (1, scans)
    assert {match.PepSeq1, match.PepSeq2} == {FIRST, SECOND}
    assert "JoinedScans" not in apart
    assert match.Score > apart["Score"][apart["scan"] == 1].sum() + 5


def test_real_ms3_scans_join_their_ms2_scan(shared):
    folder = shared / "spectra" / "bsa_dsso_etd"
    matches = search_spectra(folder, fasta=folder / "bsa.fasta", crosslinker="DSSO")
    joined = matches.dropna(subset="JoinedScans")
    assert joined[["run", "scan", "JoinedScans"]].to_numpy().tolist() == [
        ["10226", 2, "4;5;6;7"],
        ["ms2mixed_bsa_xlink", 2, "3"],
    ]
