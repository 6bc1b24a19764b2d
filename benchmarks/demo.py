"""The demo's time and memory on a first run, when the search's kernels have yet to be compiled."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import measure

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(scratch, "kernels"))
        print(
            measure(
                [sys.executable, "-m", "xirtlike", "demo", "-o", Path(scratch, "demo")]
            )
        )
