"""Every benchmark in turn, each in a process of its own."""

import os
import subprocess
import sys

BENCHMARKS = [
    *(
        ["retention"],
        ["learning_curve"],
        ["single_peptides"],
        ["short_lists"],
        ["rescoring"],
        ["compare"],
        ["app"],
        ["boosting"],
        ["formats"],
        ["exports"],
        ["report"],
        ["studies"],
        ["demo"],
    ),
    ["evidence", "simulated"],
    ["evidence", "speed"],
    ["search"],
    ["search", "exhaustive"],
    ["spectra"],
    ["fragments", "angles"],
    ["fragments", "speed"],
    ["evidence", "sites"],
    ["search", "second_pass"],
    ["search", "decoys"],
    ["search", "unseen"],
    ["search_speed", "scale", "10000", "100000"],
    ["search_speed", "human"],
]
if "OPENPEPXL_PYTHON" in os.environ:
    BENCHMARKS.append(["search_speed", "peer", os.environ["OPENPEPXL_PYTHON"]])

for name, *arguments in BENCHMARKS:
    print("====", name, *arguments, flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=True)
