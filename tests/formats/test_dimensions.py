import pytest

from xirtlike.formats.results.reading import read_matches
from xirtlike.formats.spectra.run_names import fractions_from_run, run_from_file
from xirtlike.formats.spectra.titles import run_and_scan
from xirtlike.runtime.errors import InputError


def peak_list(*titles_and_seconds):
    return "".join(
        f"BEGIN IONS\nTITLE={title}\nPEPMASS=500\nCHARGE=3+\nRTINSECONDS={seconds}\n100 1\nEND IONS\n"
        for title, seconds in titles_and_seconds
    )


@pytest.mark.parametrize(
    ("name", "fractions"),
    [
        ("lysate_SCX17_hSAX06_rep1", {"scx": 17, "hsax": 6}),
        ("x_scx25t27", {"scx": 25}),
        ("x-SCX_F3", {"scx": 3}),
        ("SCX_20240105_a", {}),
        ("noscx4", {}),
    ],
)
def test_fractions_in_run_names(name, fractions):
    assert fractions_from_run(name) == fractions


@pytest.mark.parametrize(
    ("title", "expected"),
    [
        ("a.b.7.7.3", ("a.b", 7)),
        ("run.1.1.690.690.4.4.dta", ("run.1.1", 690)),
        ('run.12.14.2 File:"x.raw"', ("run", 12)),
        ("controllerType=0 scan=505", ("", 505)),
        ("index=3", ("", None)),
    ],
)
def test_titles(title, expected):
    assert run_and_scan(title) == expected


def test_a_run_is_a_file_name_without_endings():
    assert run_from_file(r"C:\data\a,b.2024.mzML.gz") == "a,b.2024"


def test_run_names_give_fractions_only_where_the_table_has_none(read):
    matches = read(
        "sequence,run,scx\nAK,x_SCX3_hSAX1,9\nGK,x_SCX3_hSAX1,\nSK,x_SCX4,\n"
    )
    assert matches[["scx", "hsax"]].fillna(0).to_numpy().tolist() == [
        [9, 1],
        [0, 1],
        [4, 0],
    ]


def test_a_table_of_runs_gives_fractions(read, save, table, caplog):
    runs = save("Run;SCX\nRUN1.raw;12\n", "runs.csv")
    assert read(table, runs=runs)["scx"].fillna(0).tolist() == [12, 12, 0]
    assert "lacks 1 of 2 runs, such as 'run2'" in caplog.text
    with pytest.raises(InputError, match=r"line 3.*listed twice"):
        read(table, runs=save("run,scx\nrun1,1\nrun1,2\n", "runs.csv"))


def test_a_row_without_a_run_gives_no_fraction_to_unlisted_runs(read, save, table):
    runs = save("run,scx\nrun1,3\n,17\n", "runs.csv")
    with pytest.raises(InputError, match=r"line 3.*the run is missing"):
        read(table, runs=runs)


@pytest.mark.parametrize(
    ("header", "value", "settings", "minutes", "warned"),
    [
        ("RT", 30, {}, 30, True),
        ("RT", 1800, {}, 30, True),
        ("RT", 300, {"time_unit": "seconds"}, 5, False),
        ("Retention time (s)", 300, {}, 5, False),
        ("RT [min]", 30, {}, 30, False),
        ("rp", 1800, {}, 1800, True),
    ],
)
def test_a_unit_of_time_is_never_guessed_silently(
    read, caplog, header, value, settings, minutes, warned
):
    assert read(f"sequence,{header}\nPEPK,{value}\n", **settings)["rp"][0] == minutes
    assert ("input.time_unit" in caplog.text) == warned


def test_a_time_mapped_to_another_dimension_is_not_rp(read):
    matches = read("sequence,RT\nPEPK,7.5\n", columns={"scx": "RT"})
    assert matches["scx"][0] == 7.5 and "rp" not in matches


def test_times_are_looked_up_in_spectra_and_the_lost_counted(save, table, caplog):
    results = save(table.replace(",rp", ",other").replace("run1", '"a,b.mgf"'))
    spectra = save(peak_list(("a,b.1345.1345.3", 600), ("a,b.17.17.3", 60)), "a,b.mgf")
    assert read_matches(results, spectra=[spectra])["rp"].fillna(0).tolist() == [
        10,
        0,
        0,
    ]
    assert "2 of 3 matches were not found" in caplog.text


def test_spectra_of_other_runs_are_refused(save, table):
    spectra = save(peak_list(("x.1345.1345.3", 600)), "x.mgf")
    with pytest.raises(InputError, match=r"named like 'run1'.*like 'x'"):
        read_matches(save(table.replace(",rp", ",other")), spectra=[spectra])
