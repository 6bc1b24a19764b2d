"""Kernels give the same results from kept machine code as through Numba."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from xirtlike.runtime import kernels
from xirtlike.runtime.kernels import cached_kernel, kernel_part

ROOT = Path(__file__).resolve().parents[2]
PEAK = np.dtype([("charge", "i4"), ("mass", "f8")])


class Weights(NamedTuple):
    table: np.ndarray
    factor: float


@kernel_part
def weighted(weights, row):
    return weights.factor * weights.table[row, 1]


def total(peaks, weights, offset, negated):
    result = float(offset)
    for row in range(len(peaks)):
        result += peaks[row]["mass"] * peaks[row]["charge"] * weighted(weights, row)
    return -result if negated else result


def halves(number):
    return number // 2, number % 2


@pytest.mark.parametrize("keeps_machine_code", [True, False])
@pytest.mark.slow
def test_every_kind_of_argument_arrives(monkeypatch, keeps_machine_code):
    if not keeps_machine_code:
        monkeypatch.setattr(kernels, "_KEEPS_MACHINE_CODE", False)
    kernel = cached_kernel(total)
    peaks = np.array([(2, 100.0), (3, 10.0), (1, 1.0)], PEAK)
    table = np.array([[0.0, 1.0], [0.0, 2.0], [0.0, 4.0]])
    assert kernel(peaks, Weights(table, 0.5), 7, False) == 139
    backwards = Weights(np.asfortranarray(table), np.float32(0.5))
    assert kernel(peaks[::-1], backwards, np.uint8(7), np.True_) == -437.5


def test_a_result_that_machine_code_cannot_return_comes_through_numba():
    assert cached_kernel(halves)(7) == (3, 1)


KERNEL = """
import sys
from part import scaled
from xirtlike.runtime.kernels import cached_kernel

@cached_kernel
def kernel(number):
    return scaled(number)

print(kernel(7), "numba" in sys.modules)
"""
PART = """
from factor import FACTOR
from xirtlike.runtime.kernels import kernel_part

@kernel_part
def scaled(number):
    return FACTOR * number
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Numba keeps the code elsewhere")
@pytest.mark.slow
def test_kept_code_runs_without_numba_until_it_is_stale_or_damaged(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "part.py").write_text(PART)
    cache = tmp_path / "cache"

    def run(factor):
        (tmp_path / "factor.py").write_text(f"FACTOR = {factor}")
        settings = {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(cache)}
        command = [sys.executable, "-B", tmp_path / "kernel.py"]
        return subprocess.check_output(command, env=os.environ | settings, text=True)

    assert run(factor=2) == "14 True\n"
    assert run(factor=2) == "14 False\n"
    (kept,) = cache.iterdir()
    kept.write_bytes(kept.read_bytes()[:-50])
    assert run(factor=2) == "14 True\n"
    assert run(factor=3) == "21 True\n"
