"""Thermo and Bruker data are read whole, or refused with the remedy."""

import os
import shutil
import sqlite3
import struct
import sys
from contextlib import closing

import pandas as pd
import pytest

from tests.formats.spectra.invented import mzml, param, scan
from xirtlike.formats.spectra import read_spectra, spectrum_files, write_mgf
from xirtlike.formats.spectra.mobility import cross_sections
from xirtlike.formats.spectra.peak_lists import read_peaks
from xirtlike.formats.spectra.thermo import SIGNATURE
from xirtlike.formats.spectra.thermo_events import scan_events
from xirtlike.runtime.errors import InputError


def test_a_fusion_file_reads_as_the_vendors_library_reads_it(shared):
    file = shared / "spectra" / "thermo_raw" / "fusion_hcd_ethcd.raw"
    expected = pd.read_csv(file.with_suffix(".tsv"), sep="\t")
    expected = expected.astype(object).fillna(0)
    for one, row in zip(read_spectra(file, None), expected.itertuples(), strict=True):
        assert (one.scan, one.ms_level, one.charge or 0, one.activation or 0) == (
            row.scan,
            row.ms_level,
            row.charge,
            row.activation,
        )
        assert one.retention_time == pytest.approx(row.minutes, abs=1e-5)
        assert (one.precursor_mz or 0) == pytest.approx(row.precursor_mz, abs=1e-4)
        assert not one.ion_trap and 0.9 * row.peaks <= len(one.mz) <= row.peaks


def invented_raw_file(path, events, missing_bytes=0):
    """Only what `scan_events` reads. An event is a level, an analyser and reactions."""
    stream = bytes(4)
    for level, analyser, reactions in events:
        settings = bytearray(136)
        settings[6], settings[40] = level, analyser
        stream += settings + struct.pack("<I", len(reactions))
        for mz, method in reactions:
            stream += struct.pack("<d16xB31x", mz, 2 * method + 1)
        calibration = 7 if analyser else 0
        stream += struct.pack(f"<I16xI{8 * calibration}x12x", 1, calibration)
    end = 8000 + len(stream) + missing_bytes
    header = struct.pack("<7376xI68xQQ8xQ", len(events), 8000, end, 100)
    opening = struct.pack("<50xQ42x", 100)
    path.write_bytes((opening + header).ljust(8000, b"\0") + stream)
    return path


def test_events_of_any_size_are_read_and_must_fill_their_place(tmp_path):
    events = [
        (1, 4, []),
        (2, 4, [(800.5, 4), (800.5, 5)]),
        (3, 0, [(800.5, 4), (612.25, 0)]),
    ]
    file = invented_raw_file(tmp_path / "a.raw", events)
    assert [event[:4] for event in scan_events(file, 3)] == [
        (1, None, None, False),
        (2, 800.5, "EThcD", False),
        (3, 612.25, "CID", True),
    ]
    with pytest.raises(ValueError, match="no scan event for each scan"):
        list(scan_events(file, 4))
    with pytest.raises(ValueError, match="do not fill"):
        list(scan_events(invented_raw_file(file, events, missing_bytes=8), 3))


def test_a_damaged_event_refuses_the_file_before_any_scan(shared, tmp_path):
    content = bytearray(
        (shared / "spectra/thermo_raw/fusion_hcd_ethcd.raw").read_bytes()
    )
    content[1822878 - 16 - 56] = 6  # the length of the last event's calibration
    (tmp_path / "a.raw").write_bytes(content)
    with pytest.raises(InputError, match=r"cannot be read whole.*msconvert"):
        next(read_spectra(tmp_path / "a.raw"))


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a script")
def test_an_installed_converter_reads_what_we_cannot(save, tmp_path, monkeypatch):
    source = save(mzml(scan(7)), "made.mzML")
    script = f"#!{sys.executable}\nimport shutil, sys\nshutil.copy({str(source)!r}, sys.argv[2][3:])"
    save(script, "bin/ThermoRawFileParser").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    spectra = read_spectra(save(SIGNATURE + bytes(99), "my run.raw"))
    assert [(one.run, one.scan) for one in spectra] == [("my run", 7)]


def test_timstof_spectra_are_those_of_timsrust(shared):
    folder = shared / "spectra" / "timstof"
    expected = pd.read_csv(folder / "expected.tsv", sep="\t")
    spectra = [one for run in spectrum_files(folder) for one in read_spectra(run)]
    for one, row in zip(spectra, expected.itertuples(), strict=True):
        assert (f"{one.run}.d", one.scan, one.charge, len(one.mz)) == (
            row.folder,
            row.precursor_id,
            row.charge,
            row.peaks,
        )
        assert one.intensity.sum() == row.total_intensity
        assert one.precursor_mz == pytest.approx(row.precursor_mz, abs=1e-4)
        assert one.mobility == pytest.approx(row.inverse_mobility, rel=0.025)
        assert one.retention_time * 60 == pytest.approx(row.seconds, abs=1e-5)


def test_the_stored_calibration_puts_the_precursor_where_it_was_selected(
    shared, tmp_path
):
    (folder,) = spectrum_files(shared / "spectra/timstof/ddaPASEF.d/analysis.tdf")
    (one,) = read_spectra(folder)
    assert one.mz[one.intensity.argmax()] == pytest.approx(one.precursor_mz, rel=4e-6)
    # An ion of Agilent's tuning mix, whose cross section is 282.2 square ångströms.
    assert cross_sections(one.mobility, one.precursor_mz, 1) == pytest.approx(
        282, rel=0.02
    )
    write_mgf([one], tmp_path / "a.mgf")
    assert next(read_spectra(tmp_path / "a.mgf")).mobility == round(one.mobility, 5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("UPDATE Frames SET MsMsType = 9 WHERE MsMsType = 8", "diaPASEF.*ddaPASEF"),
        ("UPDATE Frames SET MsMsType = 0", "no ddaPASEF frames"),
        ("DROP TABLE Precursors", "cannot be read whole.*scanSumming"),
        ("UPDATE Frames SET TimsId = 999999", "cannot be read whole"),
    ],
)
def test_other_timstof_data_is_refused(shared, tmp_path, change, message):
    folder = tmp_path / "my run #1.d"
    shutil.copytree(
        shared / "spectra/timstof/simulated.d", folder, copy_function=shutil.copyfile
    )
    folder.chmod(0o755)
    assert len(list(read_spectra(folder))) == 3
    with closing(sqlite3.connect(folder / "analysis.tdf")) as tables, tables:
        tables.execute(change)
    with pytest.raises(InputError, match=message):
        list(read_spectra(folder))


def test_single_mobility_scans_are_summed_for_each_precursor(save):
    def single(frame, number, selected, mz, seconds):
        mobility = param(1002815, number / 400)
        name = f"frame={frame} scan={number}"
        return scan(name, 2, mobility, [mz], [2], selected, seconds)

    text = mzml(
        single(1, 400, 500.5, 200.000, 60),
        single(1, 600, 700.5, 250, 60),
        single(2, 402, 500.5, 200.002, 60.1),
        single(2, 404, 500.5, 300, 60.1),
        single(900, 400, 500.5, 200, 160),
    )
    file = save(text, "a.mzML")
    first, *others = read_spectra(file)
    assert [one.scan for one in (first, *others)] == [10400, 10600, 9000400]
    assert first.mz == pytest.approx([200.001, 300]) and first.intensity.tolist() == [
        4,
        2,
    ]
    assert first.mobility == pytest.approx(1.005)
    ((_, (mz, _)),) = read_peaks(file, [1])
    assert mz.tolist() == first.mz.tolist()
