"""As a library, xirtlike leaves its caller's process as it was."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# The finder speaks on standard error while TensorFlow is being imported, as another thread might.
CALLER = """
import json, os, sys

class Finder:
    def find_spec(self, name, path=None, target=None):
        if name == "tensorflow.python":
            os.write(2, b"the caller speaks\\n")

sys.meta_path.insert(0, Finder())
import xirtlike
from xirtlike.cli import main

xirtlike.predict("data/matches.csv", sys.argv[1], model="ecoli-dsso")
import xirtlike.runtime.tensor  # as training does; prediction needs no TensorFlow

try:
    main(["config"])
except SystemExit:
    pass
import tensorflow as tf

tf.keras.layers.Dense(1)
print(json.dumps(sorted(set(os.environ) & set(sys.argv[2:]))))
"""
VARIABLES = [
    "OPENBLAS_NUM_THREADS",
    "TF_ENABLE_ONEDNN_OPTS",
    "TF_FORCE_GPU_ALLOW_GROWTH",
]


def python(*arguments):
    environment = {
        name: value for name, value in os.environ.items() if name not in VARIABLES
    }
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=ROOT, env=environment
    )


@pytest.mark.slow
def test_a_script_keeps_its_process_and_gets_the_numbers_of_the_silent_command(
    tmp_path,
):
    script = python("-c", CALLER, tmp_path / "script.csv", *VARIABLES)
    assert script.returncode == 0, script.stderr
    assert "the caller speaks" in script.stderr
    variables_left = json.loads(script.stdout.splitlines()[-1])
    assert variables_left == []

    arguments = [
        "data/matches.csv",
        "--model",
        "ecoli-dsso",
        "-o",
        tmp_path / "command.csv",
        "--quiet",
    ]
    command = python("-m", "xirtlike", "predict", *arguments)
    assert (command.returncode, command.stdout) == (0, "")
    (only_line,) = command.stderr.splitlines()
    assert only_line.startswith("Warning: The model does not fit this table")
    assert "rp_predicted" in (tmp_path / "command.csv").read_text()
    assert (tmp_path / "command.csv").read_text() == (
        tmp_path / "script.csv"
    ).read_text()


@pytest.mark.slow
def test_the_command_line_starts_tensorflow_silently():
    done = python(
        "-c",
        "from xirtlike.runtime.process import claim_process; claim_process();"
        "from xirtlike.runtime.tensor import tf; print(int(tf.constant(2) + 1))",
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "3\n", "")
