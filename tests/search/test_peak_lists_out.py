"""The peak lists that a search writes, and the matches that point at them."""

from dataclasses import replace

import pandas as pd
import pytest

from tests.search.synthetic import random_crosslinks, write_inputs
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.formats.spectra import read_spectra
from xirtlike.jobs.search import search_spectra


def pointed_at(folder):
    matches = pd.read_csv(folder / "csms.csv")
    listed = {
        (file.name, one.native_id): one
        for file in (folder / "peak_lists").iterdir()
        for one in read_spectra(file)
    }
    for match in matches.itertuples():
        one = listed[match.PeakListFileName, match.spectrumID]
        assert (one.run, one.scan) == (match.run, match.scan)
        assert one.precursor_mz == pytest.approx(match.PrecursorMz, abs=2e-6)
        yield one


@pytest.mark.slow
def test_they_are_recalibrated_and_the_exports_point_at_them(tmp_path, cli):
    spectra, _ = random_crosslinks(20, CROSSLINKERS["BS3"].mass)
    high = [
        replace(one, mz=one.mz * 1.00006, precursor_mz=one.precursor_mz * 1.00006)
        for one in spectra
    ]
    unsearched = replace(high[0], scan=0, precursor_mz=None)
    mgf, fasta = write_inputs(tmp_path, [unsearched, *high], name="high.mgf")
    out = tmp_path / "out"
    config = {"search": {"crosslinker": "BS3", "peak_lists": "all"}}
    returned = search_spectra(mgf, out, fasta=fasta, config=config)
    for written, true in zip(pointed_at(out), spectra, strict=True):
        assert written.mz == pytest.approx(true.mz, rel=1e-6)
        assert written.precursor_mz == pytest.approx(true.precursor_mz, rel=1e-7)
    assert (
        returned["PrecursorMz"].tolist()
        == pd.read_csv(out / "csms.csv")["PrecursorMz"].tolist()
    )
    done = cli("convert", out / "csms.csv", "--to", "mzid", "-o", tmp_path / "a.mzid")
    assert (
        done.status == 0
        and 'spectrumID="index=20"' in (tmp_path / "a.mzid").read_text()
    )

    search_spectra(mgf, out, fasta=fasta, crosslinker="BS3")
    assert not list(out.glob("peak_lists/*"))


def test_raw_data_get_them_without_being_asked(shared, tmp_path):
    _, fasta = write_inputs(tmp_path, [])
    raw = [
        shared / "spectra" / "thermo_raw" / "fusion_hcd_ethcd.raw",
        shared / "spectra" / "timstof" / "ddaPASEF.d",
    ]
    matches = search_spectra(raw, tmp_path / "out", fasta=fasta, crosslinker="BS3")
    assert len(list(pointed_at(tmp_path / "out"))) == len(matches) > 0
    written = sorted((tmp_path / "out" / "peak_lists").iterdir())
    assert [len(list(read_spectra(file))) for file in written] == [1, 28]


def test_mobility_becomes_a_cross_section_only_where_spectra_state_it(tmp_path):
    (one, other), _ = random_crosslinks(2, CROSSLINKERS["BS3"].mass)
    mobile, fasta = write_inputs(tmp_path, [replace(one, mobility=1.0)], name="a.mgf")
    plain, _ = write_inputs(tmp_path, [other], name="b.mgf")
    matches = search_spectra([mobile, plain], fasta=fasta, crosslinker="BS3")
    # For a heavy ion of charge 3, about 200 square ångströms for each charge.
    assert matches["ccs"][0] == pytest.approx(603, abs=3) and pd.isna(matches["ccs"][1])
    assert "ccs" not in search_spectra(plain, fasta=fasta, crosslinker="BS3")
