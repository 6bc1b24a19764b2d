import gzip

import pytest

from tests.formats.spectra.invented import ions, mzml, param, scan
from xirtlike.formats.spectra import distinct_peak_lists, read_spectra
from xirtlike.formats.spectra.titles import run_and_scan


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        (
            'a.5.5.3 File:"b.raw", NativeID:"controllerType=0 controllerNumber=1 scan=5"',
            ("a", 5),
        ),
        ('Locus:1.1.1.1204.2 File:"liver.wiff"', ("liver", 1204002)),
        ("sample=1 period=1 cycle=1204 experiment=2", ("", 1204002)),
        ("sample=2 period=1 cycle=1204 experiment=2", ("", 100001204002)),
        (
            'l...3 File:"l.wiff", NativeID:"sample=1 period=1 cycle=7 experiment=3"',
            ("l", 7003),
        ),
        (
            'l.9.9.3 File:"l.wiff", NativeID:"sample=1 period=1 cycle=7 experiment=3"',
            ("l", 9),
        ),
        (
            "File: my l.wiff, Sample: l (sample number 1), Elution: 2.26 min, Period: 1, Cycle(s): 92, 94 "
            "(Experiment 4)",
            ("my l", 92004),
        ),
        ("function=2 process=0 scan=17", ("", 2000017)),
        (
            'w.17.17.2 File:"w.raw", NativeID:"function=3 process=0 scan=17"',
            ("w", 3000017),
        ),
        ("frame=31 scan=400", ("", 310400)),
        ("merged=12 frame=31 scanStart=400 scanEnd=425", ("", None)),
        (
            "Cmpd 16, +MS2(948.5056), 63.0eV, 52.60-52.61min, 1/K0=1.409 #26317-26323",
            ("", 16),
        ),
        ("scanId=4711", ("", 4711)),
        (
            r'File: "D:\data\x_SCX03.raw"; SpectrumID: "1"; scans: "500"',
            ("x_SCX03", 500),
        ),
        ("File3 Spectrum12 scans: 88", ("", 88)),
        (r"7: Scan 1440 (rt=17.7) [C:\data\a b.RAW]", ("a b", 1440)),
        (
            r"7: Sum of 2 scans in range 1441 (rt=17.7) to 1651 (rt=19.1) [C:\data\a.RAW]",
            ("a", 1441),
        ),
        ("RawFile: a.b Index: 77 Precursor: 0 _multi_", ("a.b", 77)),
        ("RawFile: a.raw FinneganScanNumber: 549 _sil_", ("a", 549)),
        ("mzspec=/data/a.raw: controllerType=0 controllerNumber=1 scan=6", ("a", 6)),
        ("mzspec:PXD000001:a:scan:6", ("a", 6)),
        ("query=4", ("", None)),
        ("MS/MS of 500.25 2+ at 12.3 mins", ("", None)),
    ],
)
def test_titles_of_all_vendors(title, expected):
    assert run_and_scan(title) == expected


def identities(*paths):
    return [
        (one.run, one.scan)
        for file in distinct_peak_lists(paths)
        for one in read_spectra(file)
    ]


def test_an_mzml_made_from_a_peak_list_keeps_its_scans(save):
    text = mzml(
        scan("index=0", params=param(1000796, "r1.20.20.3")),
        scan("index=1", params=param(1000797, "50-52")),
        scan("index=2"),
    )
    spectra = list(read_spectra(save(text, "a.mzML")))
    assert [(one.run, one.scan, one.scan_is_position) for one in spectra] == [
        ("r1", 20, False),
        ("a", 50, False),
        ("a", 3, True),
    ]


@pytest.mark.parametrize(
    "others", [({"seconds": 1}, {"seconds": 2}), ({"peak": 101}, {"peak": 102})]
)
def test_different_spectra_never_share_a_scan(save, caplog, others):
    path = save("".join(ions("scan=5", **other) for other in ({}, *others)), "a.mgf")
    assert identities(path) == [("a", 5), ("a", 10_000_005), ("a", 20_000_005)]
    assert "2 spectra have the same run and scan" in caplog.text


def test_a_scan_listed_for_two_precursors_is_one_spectrum(save, caplog):
    path = save(
        ions("a.5.5.3.0.dta", 500.1, 60) + ions("a.5.5.2.1.dta", 500.9, 60, peak=101),
        "a.mgf",
    )
    assert identities(path) == [("a", 5), ("a", 5)]
    assert not caplog.text


def test_namesakes_in_two_folders_stay_two_runs(save, caplog):
    first = save(mzml(scan(5)), "rep1/F1.mzML")
    second = save(mzml(scan(5, selected=700, seconds=200)), "rep2/F1.mzML")
    assert identities(first, second) == [("F1@rep1", 5), ("F1@rep2", 5)]
    assert "different spectra under the run name 'F1'" in caplog.text


def test_runs_that_titles_name_alike_stay_apart(save):
    first = save(ions("run.5.5.3", 500, 60), "a.mgf")
    second = save(ions("run.5.5.3", 700, 90), "b.mgf")
    assert identities(first, second) == [("run@a", 5), ("run@b", 5)]


def test_a_run_split_over_files_stays_one(save, caplog):
    assert identities(
        save(ions("r.5.5.3"), "hcd.mgf"), save(ions("r.6.6.3"), "etd.mgf")
    ) == [
        ("r", 5),
        ("r", 6),
    ]
    assert not caplog.text


@pytest.mark.parametrize("name", ["a - Copy.mzML", "old/a.mzML", "a.mzML.gz"])
def test_a_copy_is_read_once(save, caplog, name):
    text = mzml(scan(5), scan(6, seconds=100))
    copy = save(
        gzip.compress(text.encode(), mtime=0) if name.endswith("gz") else text, name
    )
    assert identities(save(text, "a.mzML"), copy) == [("a", 5), ("a", 6)]
    assert "repeats 2 of its 2 spectra" in caplog.text


@pytest.mark.parametrize("title", ["a.5.5.3", "recal_a.5.5.3", "no scan"])
def test_a_run_given_as_mgf_and_mzml_is_read_from_the_mzml(save, title):
    listed = save(ions(title, 500.251, 90) + ions("b.5.5.3", 500.25, 90), "a.mgf")
    converted = save(mzml(scan(5), scan(6, seconds=100)), "a.mzML")
    assert identities(listed, converted) == [("b", 5), ("a", 5), ("a", 6)]


def test_a_real_folder_with_both_formats_is_read_once(shared):
    assert len(identities(shared / "spectra" / "ecoli_dsso")) == 22


def test_another_conversion_under_another_name_is_recognised_but_a_replicate_is_not(
    save,
):
    def run(name, intensity, delay=0):
        scans = [
            scan(n, selected=400 + n, seconds=10 * n + delay, intensity=intensity)
            for n in range(1, 13)
        ]
        return save(mzml(*scans), name)

    found = identities(
        run("a.mzML", (1, 2)), run("a_32bit.mzML", (1, 2.001)), run("b.mzML", (1, 2), 4)
    )
    assert [name for name, _ in found] == ["a"] * 12 + ["b"] * 12


def test_equal_spectra_that_titles_give_to_two_runs_are_both_read(save):
    assert identities(
        save(ions("a.5.5.3"), "a.mgf"), save(ions("b.5.5.3"), "b.mgf")
    ) == [("a", 5), ("b", 5)]


def run_of(title, numbers, timed=True):
    return "".join(
        ions(title.format(n=n), 400 + 7 * n, 10 * n if timed else None, peak=100 + n)
        for n in numbers
    )


@pytest.mark.parametrize(
    ("title", "numbers", "timed"),
    [
        ("a - Copy.{n}.{n}.3", range(1, 31), True),
        ("excerpt.{n}.{n}.3", range(12, 25), True),
        ("spectrum", range(12, 20), False),
    ],
)
def test_spectra_that_come_again_under_other_titles_are_read_once(
    save, caplog, title, numbers, timed
):
    whole = save(run_of("a.{n}.{n}.3", range(1, 31), timed), "a.mgf")
    again = save(run_of(title, numbers, timed), "b.mgf")
    assert identities(whole, again) == [("a", n) for n in range(1, 31)]
    assert f"repeats {len(numbers)} of its" in caplog.text


def test_a_peak_list_pasted_twice_into_one_file_gives_each_scan_twice(save, caplog):
    path = save(2 * run_of("untitled", [1, 2]), "a.mgf")
    assert identities(path) == [("a", 1), ("a", 2), ("a", 1), ("a", 2)]
    assert "2 spectra are copies" in caplog.text


def test_a_merged_mzml_keeps_its_runs(save):
    sources = "".join(f'<sourceFile id="{name}" name="x_{name}.raw"/>' for name in "ab")
    scans = [
        scan(5, seconds=ord(name)).replace('index="0"', f'sourceFileRef="{name}"')
        for name in "ab"
    ]
    text = mzml(*scans, header=f"<sourceFileList>{sources}</sourceFileList>")
    assert identities(save(text, "merged.mzML")) == [("x_a", 5), ("x_b", 5)]


def test_a_spectrum_that_openms_renumbered_keeps_the_number_of_its_id(save):
    text = mzml(scan("spectrum=52", params=param(1000796, "r1.3568.3568.3")))
    assert identities(save(text, "a.mzML")) == [("a", 52)]
