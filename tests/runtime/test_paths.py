from pathlib import Path

import pytest

from xirtlike import InputError
from xirtlike.runtime.paths import given_path, input_path, input_paths


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    names = (
        "a b/r1.csv",
        "a b/r2.csv",
        "a b/~$r1.csv",
        "x[1]/r.csv",
        "'q'",
        "r[2].csv",
    )
    for name in (*names, "r2.csv"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()


@pytest.mark.parametrize(
    "pasted",
    [
        '"a b/r1.csv"',
        ' "a b/r1.csv"\r\n',
        "\u201ca b/r1.csv\u201d",
        "& 'a b/r1.csv'",
        "\u202aa b/r1.csv",
        'a b/r1.csv"',
        "a b\\r1.csv",
        "a\\ b/r1.csv",
        "~/a b/r1.csv",
        "a b/*1.csv",
    ],
)
def test_a_path_is_found_as_it_is_pasted(pasted):
    assert input_path(pasted).samefile("a b/r1.csv")


def test_a_browsers_address_is_a_path():
    path = Path("a b/r1.csv").absolute()
    assert given_path(path.as_uri()) == path


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("a b/*.csv", ["a b/r1.csv", "a b/r2.csv"]),
        ('"a b/r2.csv"\n"r2.csv"', ["a b/r2.csv", "r2.csv"]),
        ("a b/r[12].csv", ["a b/r1.csv", "a b/r2.csv"]),
        ("**/r.csv", ["x[1]/r.csv"]),
        ("x[1]/*.csv", ["x[1]/r.csv"]),
        (["r[2].csv", "'q'"], ["r[2].csv", "'q'"]),
    ],
)
def test_patterns_stand_for_files_and_names_for_themselves(given, meant):
    assert input_paths(given) == list(map(Path, meant))


def test_a_pattern_that_fits_too_little_or_too_much_is_named():
    with pytest.raises(InputError, match=r"No file fits \*\.tsv"):
        input_paths("*.tsv")
    with pytest.raises(InputError, match="2 files"):
        input_path("a b/r?.csv")
