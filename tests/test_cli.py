import re
import subprocess
import sys
from pathlib import Path

import pytest

from xirtlike.cli import COMMANDS, _repeat_options

ROOT = Path(__file__).resolve().parents[1]


def python(*arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, cwd=ROOT)


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"pandas", "numpy"}),
        (["fdr", "data/matches.csv", "-o"], {"tensorflow", "sklearn", "numba"}),
    ],
)
def test_light_commands_load_no_heavy_library(tmp_path, arguments, unwanted):
    done = python("-X", "importtime", "-m", "xirtlike", *arguments, tmp_path)
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert done.returncode == 0 and "typer" in loaded and not loaded & unwanted


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_every_command_takes_the_common_options(cli, command):
    assert {"--config", "--preset", "--seed", "--threads", "--quiet"} <= set(
        cli(command, "--help").out.split()
    )


def test_spectra_takes_several_files():
    given = ["a.csv", "--spectra", "x", "y", "z", "-o", "out", "b.csv"]
    assert " ".join(_repeat_options(given)) == "a.csv --spectra x --spectra y --spectra z -o out b.csv"
