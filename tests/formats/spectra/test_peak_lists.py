import base64
import gzip
import re

import numpy as np
import pytest

from tests.formats.spectra.invented import ions, mzml, param, scan
from xirtlike.formats.spectra import (
    Spectrum,
    mgf,
    read_spectra,
    spectrum_files,
    write_mgf,
)
from xirtlike.runtime.errors import InputError

MGF = """BEGIN IONS
TITLE=rün.v1.7.7.3 File:"x.raw"
PEPMASS=500.25 1000
CHARGE=3+
RTINSECONDS=90
200.5 10
100.5 20.5
END IONS
"""


def read(tmp_path, content, name="a.mgf", **options):
    (tmp_path / name).write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return list(read_spectra(tmp_path / name, **options))


def facts(one):
    head = (
        one.run,
        one.scan,
        one.retention_time,
        one.precursor_mz,
        one.charge,
        one.activation,
    )
    return (*head, one.mz.tolist(), one.intensity.tolist())


@pytest.mark.parametrize(
    "content",
    [
        MGF,
        gzip.compress(MGF.encode(), mtime=0),
        *(
            MGF.encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")
        ),
        MGF.replace("\n", "\r\n"),
        MGF.replace("\n", "\r"),
        MGF.replace("\n", " \n\n"),
        MGF.lower(),
        MGF.replace(".5", ",5").replace(".25", ",25"),
        MGF.replace(" 10\n", "\t10\t2+\n# a=b\n"),
        "Exported today\nCHARGE=3+\n" + MGF.replace("CHARGE=3+\n", ""),
    ],
)
def test_mgf_as_users_save_it(tmp_path, content):
    assert [facts(one) for one in read(tmp_path, content)] == [
        ("rün.v1", 7, 1.5, 500.25, 3, None, [100.5, 200.5], [20.5, 10])
    ]


@pytest.mark.parametrize(
    ("header", "scan"), [("TITLE=x scan=12", 12), ("SCANS=34-36", 34), ("TITLE=x", 1)]
)
def test_mgf_without_the_usual_title(tmp_path, header, scan):
    text = f"BEGIN IONS\n{header}\nCHARGE=2+ and 3+\n100 1\nEND IONS\n"
    assert facts(read(tmp_path, text, "my.run.MGF")[0])[:5] == (
        "my.run",
        scan,
        None,
        None,
        None,
    )


def test_mgf_round_trip_across_read_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(mgf, "_READ_CHARACTERS", 7)
    peaks = np.array([100.25, 300.5]), np.array([3.0, 4e7])
    spectra = [Spectrum(run, 5, 2, 0.5, 400.125, 4, "EThcD", *peaks) for run in "ab"]
    write_mgf(spectra, tmp_path / "a.mgf")
    assert list(map(facts, read_spectra(tmp_path / "a.mgf"))) == list(
        map(facts, spectra)
    )


@pytest.mark.parametrize(
    "damage", [("200.5", "2oo"), ("200.5", "nan"), ("500.25", "?"), ("END IONS", "")]
)
def test_a_damaged_mgf_spectrum_is_named_and_skipped(tmp_path, caplog, damage):
    assert len(read(tmp_path, MGF + MGF.replace(*damage) + MGF)) == 2
    assert "a.mgf, line 9" in caplog.text


@pytest.mark.parametrize(
    "odd",
    ["", "\n5 6\n", "5 6 2+\n", " 5  6\n", "9 1\n5 6\n", "5\t6\n", "5 6\n# 7 8\n"],
)
def test_an_odd_spectrum_shifts_no_peak_of_its_neighbours(tmp_path, odd):
    texts = ["1 2\n3 4\n", odd, "2 7\n"]
    text = "".join(f"BEGIN IONS\nPEPMASS=9\n{peaks}END IONS\n" for peaks in texts)
    first, middle, last = read(tmp_path, text)
    assert (first.mz.tolist(), last.mz.tolist()) == ([1, 3], [2])
    assert middle.intensity[:1].tolist() == [6] * bool(odd)


def test_mzml(tmp_path):
    trap = param(1000133) + param(1000512, "ITMS + c NSI")
    text = mzml(
        scan(1, level=1),
        scan(2, params=trap),
        scan(3, params=param(1000598) + param(1002678)),
    )
    first, second = read(tmp_path, gzip.compress(text.encode(), mtime=0), "a.mzML.gz")
    assert facts(first) == ("a", 2, 1.5, 500.25, 3, "CID", [100.5, 200.5], [1, 2])
    assert (first.ion_trap, second.ion_trap, second.activation) == (
        True,
        False,
        "EThcD",
    )
    assert [one.scan for one in read_spectra(tmp_path / "a.mzML.gz", (1,))] == [1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_mzml_in_any_spelling_of_xml(tmp_path, encoding):
    text = mzml(scan("index=0", params=param(1000796, "rün&amp;.7.7.3")))
    text = text.replace("<spectrum ", "<!-- <spectrum id='x'> --><spectrum\n")
    text = text.replace("<binary>", "<binary>\n  ").replace('"', "'")
    text = re.sub(r"<(/?)(?=\w)", r"<\1m:", text)
    text = text.replace("<m:mzML", '<m:mzML xmlns:m="http://psi.hupo.org/ms/mzml"')
    text = f'<?xml version="1.0" encoding="utf-8"?>\n<!-- saved again -->{text}'
    assert [facts(one) for one in read(tmp_path, text.encode(encoding), "a.mzML")] == [
        ("rün&", 7, 1.5, 500.25, 3, None, [100.5, 200.5], [1, 2])
    ]


def test_profile_scans_are_centroided(tmp_path):
    mz = np.arange(499.98, 500.02, 0.002)
    profile = scan(1, 2, param(1000128), mz, np.exp(-(((mz - 500.0007) / 0.004) ** 2)))
    assert read(tmp_path, mzml(profile), "a.mzML")[0].mz == pytest.approx(
        [500.0007], abs=1e-5
    )


@pytest.mark.parametrize("damage", [("<binary>", "<binary>AAAA"), ("500.25", "x")])
def test_a_damaged_mzml_spectrum_is_named_and_skipped(tmp_path, damage):
    problems = []
    text = mzml(scan(1), scan(2).replace(*damage), scan(3))
    assert [
        one.scan for one in read(tmp_path, text, "a.mzML", unreadable=problems.append)
    ] == [1, 3]
    assert len(problems) == 1 and "a.mzML, line 8" in problems[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"<mzXML>", "neither MGF nor mzML"),
        (gzip.compress(MGF.encode(), mtime=0)[:-20], "incomplete"),
        ('<!DOCTYPE mzML [<!ENTITY a "b">]>' + mzml(scan(1)), "DOCTYPE"),
        (
            b"\x01\xa1" + "Finnigan".encode("utf-16-le") + bytes(99),
            "Thermo raw file.*msconvert",
        ),
        (mzml(scan(1))[:-40], "ends inside"),
        (mzml(scan(1), scan(2).replace("</scan>", "")), "damaged.*line 13"),
        (mzml(scan(1).replace("<binary>", "<binary>\0")), "(?s)damaged.*line 5"),
        (mzml(scan(1).replace('1000521"', '1003780"')), "zstd.*msconvert"),
    ],
)
def test_unusable_files(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_folders_are_expanded(tmp_path):
    with pytest.raises(InputError, match="no MGF or mzML"):
        spectrum_files(tmp_path)
    for name in ("b.mgf", "a.MGF", "._a.mgf", "b.raw", "notes.txt"):
        (tmp_path / name).write_text(MGF, "utf-8")
    assert [file.name for file in spectrum_files([tmp_path, tmp_path / "b.mgf"])] == [
        "a.MGF",
        "b.mgf",
    ]


def test_real_mzml_agrees_with_the_mgf_of_the_same_scans(shared):
    *converted, listed = spectrum_files(shared / "spectra" / "ecoli_dsso")
    expected = {(one.run, one.scan): one for one in read_spectra(listed)}
    spectra = [one for file in converted for one in read_spectra(file)]
    assert len(spectra) == len(expected) == 22
    for one in spectra:
        twin = expected[one.run, one.scan]
        assert one.charge == twin.charge and one.retention_time == pytest.approx(
            twin.retention_time
        )
        assert one.mz[one.intensity.argmax()] == pytest.approx(
            twin.mz[twin.intensity.argmax()], rel=2e-5
        )


@pytest.mark.parametrize(
    ("lines", "scan_number", "minutes"),
    [
        ("SCANS[0]=410\nRTINSECONDS[0]=600\nSCANS[1]=7\nRTINSECONDS[1]=6", 410, 10),
        ("SCANS=810,814\nRTINSECONDS=1200.0,1203.5", 810, 20),
        ("SCANS=810-814\nRTINSECONDS=1200,1203", 810, 20),
        ("RTINSECONDS=1200-1203", 1, 20),
        ("RTINSECONDS=1200,6", 1, 20.01),
        ("RTINSECONDS=9.6e-01", 1, 0.016),
        ("RTINMINUTES=12.5\nSCANS=-1", 1, 12.5),
        ("RTINSECONDS=\nSCANS=MS: 100 MSMS: 104", 104, None),
    ],
)
def test_mgf_scans_and_times(tmp_path, lines, scan_number, minutes):
    (spectrum,) = read(tmp_path, ions("Spectrum 9", more=lines))
    assert (spectrum.scan, spectrum.retention_time) == (
        scan_number,
        pytest.approx(minutes),
    )


@pytest.mark.parametrize(
    ("title", "lines", "activation"),
    [
        ("tuning_ETD_off.1.1.3", "", None),
        ('a.1.1.3 File:"my ETD run.raw"', "", None),
        ("a_ETD.1.1.3", "ACTIVATION=HCD", "HCD"),
        ("x", "ACTIVATION=ETD+HCD", "EThcD"),
        ("x", "INSTRUMENT=ETD-TRAP", "ETD"),
        ("x", "INSTRUMENT=ESI-TRAP", None),
        ("File:a_HCD.mzXML Scans:3 Fragmentation:cid", "", "CID"),
        ("FTMS + c NSI d Full ms2 665.69@etd50.00@cid25.00", "", "ETciD"),
    ],
)
def test_mgf_activation_comes_from_a_field(tmp_path, title, lines, activation):
    assert (
        read(tmp_path, ions(title, more=lines), "ETD.mgf")[0].activation == activation
    )


@pytest.mark.parametrize(
    ("terms", "activation"),
    [
        ([1003294], "ETD"),
        ([1000250, 1000133], "ETciD"),
        ([1002631], "EThcD"),
        ([1000133, 1000422], "HCD"),
        ([1000433], "CID"),
        ([1001880], None),
    ],
)
def test_mzml_activation(tmp_path, terms, activation):
    text = mzml(scan(1, params="".join(map(param, terms))))
    assert read(tmp_path, text, "ETD.mzML")[0].activation == activation


def test_the_analyser_is_that_of_the_scans_configuration(tmp_path):
    analysers = {"A": [1000083], "B": [1000083, 1000484]}
    configurations = "".join(
        f'<instrumentConfiguration id="{name}"><analyzer>{"".join(map(param, terms))}</analyzer>'
        "</instrumentConfiguration>"
        for name, terms in analysers.items()
    )
    text = mzml(
        scan(1),
        scan(2).replace("<scan>", '<scan instrumentConfigurationRef="B">'),
        scan(3, params=param(1000512, "FTMS + c NSI")),
        header=f"<instrumentConfigurationList>{configurations}</instrumentConfigurationList>",
    )
    assert [one.ion_trap for one in read(tmp_path, text, "a.mzML")] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("unit", "minutes"),
    [
        ('unitAccession="UO:0000028"', 0.0015),
        ('unitName="hour"', 5400),
        ('unitName="seconds"', 1.5),
    ],
)
def test_mzml_units_of_time(tmp_path, unit, minutes):
    text = mzml(scan(1)).replace('unitAccession="UO:0000010"', unit)
    assert read(tmp_path, text, "a.mzML")[0].retention_time == pytest.approx(minutes)


def test_an_empty_charge_state_is_an_unknown_charge(tmp_path):
    text = mzml(scan(1)).replace(param(1000041, 3), param(1000041))
    assert [one.charge for one in read(tmp_path, text, "a.mzML")] == [None]


@pytest.mark.parametrize(
    ("method", "term"), [("linear", 1002312), ("pic", 1002313), ("slof", 1002314)]
)
def test_numpress(tmp_path, method, term):
    import pynumpress

    values = np.array([10.0, 2000.0, 31000.0])
    fixed_point = {"linear": [1e3], "pic": [], "slof": [6000.0]}[method]
    packed = getattr(pynumpress, f"encode_{method}")(values, *fixed_point).tobytes()
    plain = base64.b64encode(values.astype("<f4").tobytes()).decode()
    text = mzml(scan(1, mz=(1, 2, 3), intensity=values)).replace(
        plain, base64.b64encode(packed).decode()
    )
    text = text.replace(param(1000521), param(1000521) + param(term))
    assert read(tmp_path, text, "a.mzML")[0].intensity == pytest.approx(
        values, rel=1e-3
    )

    cut_short = text.replace(
        base64.b64encode(packed).decode(), base64.b64encode(packed[:-1]).decode()
    )
    problems = []
    assert not read(tmp_path, cut_short, "a.mzML", unreadable=problems.append)
    assert "cut short" in problems[0]


@pytest.mark.parametrize(
    ("name", "vendor"), [("a.d/", "Bruker"), ("a.raw/", "Waters"), ("a.wiff", "Sciex")]
)
def test_other_vendors_get_the_conversion_command(tmp_path, name, vendor):
    path = tmp_path / name
    path.mkdir() if name.endswith("/") else path.touch()
    for given in (path, tmp_path):
        with pytest.raises(InputError, match=f'{vendor}.*msconvert "{path}" --mzML'):
            spectrum_files(given)


def test_a_raw_file_agrees_with_msconvert(shared):
    folder = shared / "spectra" / "thermo_raw"
    ours = list(read_spectra(folder / "small.RAW", None))
    theirs = list(read_spectra(folder / "small.mzML.gz", None))
    assert len(ours) == len(theirs) == 48
    for one, twin in zip(ours, theirs, strict=True):
        for name in (
            "run",
            "scan",
            "native_id",
            "ms_level",
            "charge",
            "activation",
            "ion_trap",
        ):
            assert getattr(one, name) == getattr(twin, name)
        assert one.retention_time == pytest.approx(twin.retention_time, abs=1e-5)
        assert one.precursor_mz == pytest.approx(twin.precursor_mz, abs=0.01)
        if not one.ion_trap:  # the instrument's centroids against those of the profile
            strongest = one.mz[np.argsort(-one.intensity)[:100]]
            errors = np.abs(twin.mz[:, None] / strongest - 1).min(axis=0)
            assert errors.max() < 0.4e-6
        else:
            assert one.mz == pytest.approx(twin.mz, rel=4e-7)
            assert one.intensity == pytest.approx(twin.intensity, rel=4e-7)


@pytest.mark.parametrize(
    "number",
    [
        "7",
        "7.",
        "0.1",
        "1234.56789012",
        "1.5e+03",
        "25E-2",
        "945.67718566523331234567",
        "1e25",
        ".5",
        "-3",
    ],
)
def test_numbers_are_read_as_python_reads_them(tmp_path, number):
    (spectrum,) = read(tmp_path, ions("x").replace("100 1", f"100 {number}"))
    assert spectrum.intensity.tolist() == pytest.approx([float(number)], rel=1e-15)
