import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

import xirtlike
from xirtlike.cli import COMMANDS
from xirtlike.cli.arguments import repeat_spectra_option

ROOT = Path(__file__).resolve().parents[1]
JOBS = [one for one in COMMANDS if one.__name__ not in ("app", "config")]


def python(*arguments):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, cwd=ROOT
    )


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"pandas", "numpy"}),
        (["fdr", "tests/stored/v1/csms.csv", "-o"], {"tensorflow", "sklearn"}),
    ],
)
@pytest.mark.slow
def test_light_commands_load_no_heavy_library(tmp_path, arguments, unwanted):
    done = python("-X", "importtime", "-m", "xirtlike", *arguments, tmp_path)
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert done.returncode == 0 and "typer" in loaded and not loaded & unwanted


# The page takes its settings from its forms.
@pytest.mark.parametrize(
    "command", sorted({one.__name__ for one in COMMANDS} - {"app"})
)
def test_every_command_takes_the_common_options(cli, command):
    assert {"--config", "--preset", "--seed", "--threads", "--quiet"} <= set(
        cli(command, "--help").out.split()
    )


@pytest.mark.parametrize(
    ("given", "read_as"),
    [
        (
            "a.csv --spectra x y z -o out b.csv",
            "a.csv --spectra x --spectra y --spectra z -o out b.csv",
        ),
        ("--spectra x y A.CSV.gz -oout", "--spectra x --spectra y A.CSV.gz -oout"),
        ("--spectra=x y --quiet results", "--spectra=x --spectra y --quiet results"),
        ("--spectra x both results", "--spectra x --spectra both results"),
    ],
)
def test_spectra_takes_several_files_but_not_the_results(
    given, read_as, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name in ("results/a.csv", "both/a.csv", "both/a.mgf"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).touch()
    assert repeat_spectra_option(given.split(), {"--quiet"}) == read_as.split()


def test_results_that_spectra_took_are_named(cli):
    done = cli("rescore", "--spectra", "a.mgf", "matches", "-o", "out")
    assert done.status == 2 and "--spectra took a.mgf, matches" in done.err


@pytest.mark.parametrize(
    "error", [MemoryError(), RuntimeError("can't start new thread")]
)
def test_running_out_of_memory_ends_in_a_message(cli, monkeypatch, tmp_path, error):
    def fail(*arguments, **keywords):
        raise error

    monkeypatch.setattr("xirtlike.formats.results.reading.read_sources", fail)
    done = cli("convert", "a.csv", "-o", tmp_path / "out.csv")
    assert done.status == 2 and "ran out of memory" in done.err


FUNCTIONS = {
    "fdr": "control_fdr",
    "cut": "cut_results",
    "search": "search_spectra",
    "explain": "explain_results",
    "entrapment": "build_entrapment",
    "noncovalent": "flag_noncovalent",
    "fragmentation": "study_fragmentation",
}


@pytest.mark.parametrize("command", JOBS, ids=lambda command: command.__name__)
def test_each_option_is_a_keyword_of_the_commands_function(command):
    name = command.__name__
    options = set(inspect.signature(command).parameters) - {"quiet"}
    function = getattr(xirtlike, FUNCTIONS.get(name, name))
    assert options <= set(inspect.signature(function).parameters)
