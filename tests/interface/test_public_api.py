"""The public API: what earlier releases promised, its types and its descriptions."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import xirtlike
from tests.interface import promises

HERE = Path(__file__).parent
ROOT = HERE.parents[1]

SCRIPT = """\
import xirtlike
from xirtlike import {names}

results = xirtlike.rescore("matches.csv", "out", config={{"seed": 1}})
print(results.csms, results.summary["rows"], xirtlike.load_config().fdr.cut + 1)
xirtlike.rescore("matches.csv", outptu="out")
results.cmss
xirtlike.rescroe
xirtlike.load_config().fdr.cutt
xirtlike.train("matches.csv").model.predcit
"""


def promised(*subjects):
    lines = {
        line
        for release in HERE.glob("release-*.txt")
        for line in release.read_text().splitlines()
    }
    facts = {line for line in lines if line.startswith(subjects)}
    assert facts
    return facts


def test_names_signatures_commands_flags_and_keys_of_earlier_releases_stay():
    present = {
        *promises.library_facts(),
        *promises.command_facts(),
        *promises.configuration_facts(),
    }
    assert sorted(promised("xirtlike.", "command ", "config.") - present) == []


def test_columns_and_attributes_of_earlier_releases_stay(rescored_folder, trained):
    present = set(
        promises.result_facts(xirtlike.read_results(rescored_folder), trained)
    )
    lost = promised("results.", "trained.") - present
    assert sorted(lost) == []


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs" / "python.md").read_text()
    for name in xirtlike.__all__:
        assert getattr(xirtlike, name).__name__ == name
        assert f"`{name}" in manual


def test_every_public_function_describes_its_arguments_result_and_errors():
    for name in xirtlike.__all__:
        public = getattr(xirtlike, name)
        if not inspect.isfunction(public):
            continue
        described = re.findall(r"^ *\**(\w+):", public.__doc__, re.MULTILINE)
        wanted = {*inspect.signature(public).parameters, "Returns", "Raises"}
        assert wanted - set(described) == set(), name


def test_importing_the_package_loads_no_library():
    script = "import sys, xirtlike; print(*{'pandas', 'numpy', 'tensorflow'} & set(sys.modules))"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT
    )
    assert (done.returncode, done.stdout.strip()) == (0, "")


@pytest.mark.slow
def test_mypy_finds_the_slips_in_a_users_script(tmp_path):
    # mypy takes a package on the path for an installed one, and reads its types only if it has py.typed.
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "xirtlike").symlink_to(ROOT / "xirtlike")
    (tmp_path / "analysis.py").write_text(
        SCRIPT.format(names=", ".join(xirtlike.__all__))
    )
    # Reading these libraries would take most of the time.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\n[mypy-numpy.*,numba.*,matplotlib.*,rich.*,tensorflow.*,keras.*,gemmi.*]\n"
        "follow_imports = skip\nfollow_imports_for_stubs = True\n"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    command = [sys.executable, "-m", "mypy", "analysis.py"]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=tmp_path, env=environment
    )
    errors = re.findall(
        r"^analysis.py:(\d+): error: .*\[([\w-]+)\]$", done.stdout, re.MULTILINE
    )
    assert errors == [
        ("6", "call-arg"),
        *((line, "attr-defined") for line in ("7", "8", "9", "10")),
    ], done.stdout
