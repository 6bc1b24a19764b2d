"""Kernels are cached until something that they use changes, and run as plain Python."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.search.synthetic import FIRST, PROTEINS, SECOND, spectrum, write_inputs
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.jobs.search import search_spectra

pytestmark = pytest.mark.slow

ROOT = Path(__file__).resolve().parents[2]
KERNEL = """
from xirtlike.runtime.kernels import cached_kernel
from part import scaled

@cached_kernel
def kernel(number):
    return defined_later(number)

from xirtlike.runtime.kernels import inlined

@inlined
def defined_later(number):
    return scaled(number)

print(kernel(7), "cached" if kernel.stats.cache_hits else "compiled")
"""
PART = """
from factor import FACTOR
from xirtlike.runtime.kernels import kernel_part

@kernel_part
def scaled(number):
    return FACTOR {} number
"""


def python(*arguments, **settings):
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | settings
    return subprocess.check_output(
        [sys.executable, "-B", *arguments], env=environment, text=True
    )


def test_a_changed_helper_or_constant_in_another_file_is_compiled_anew(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(factor, operator):
        (tmp_path / "factor.py").write_text(f"FACTOR = {factor}")
        (tmp_path / "part.py").write_text(PART.format(operator))
        return python(tmp_path / "kernel.py", NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert run(2, "*") == "14 compiled\n"
    assert run(2, "*") == "14 cached\n"
    assert run(3, "*") == "21 compiled\n"
    assert run(3, "+") == "10 compiled\n"


def test_a_search_in_plain_python_gives_what_the_compiled_one_does(tmp_path):
    linker = CROSSLINKERS["BS3"].mass
    spectra = [
        spectrum((FIRST, 6), (SECOND, 5), linker),
        spectrum(("AVDELKbs3ohGFTYR", None), scan=2),
    ]
    mgf, fasta = write_inputs(tmp_path, spectra, PROTEINS[:2])
    search_spectra(mgf, tmp_path / "compiled", fasta=fasta, crosslinker="BS3")
    options = ["--fasta", fasta, "--crosslinker", "BS3", "-o", tmp_path / "plain"]
    strict = ["-W", "error::RuntimeWarning"]
    python(*strict, "-m", "xirtlike", "search", mgf, *options, NUMBA_DISABLE_JIT="1")

    compiled = pd.read_csv(tmp_path / "compiled/csms.csv")
    assert compiled["MatchType"].tolist() == ["crosslink", "mono-link"]
    plain = pd.read_csv(tmp_path / "plain/csms.csv")
    pd.testing.assert_frame_equal(plain, compiled, atol=0.01)
