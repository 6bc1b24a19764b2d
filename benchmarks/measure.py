"""Wall time and peak memory of a whole process."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

SHARED = Path(__file__).resolve().parents[2] / "shared"


@dataclass(frozen=True)
class Measurement:
    seconds: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gigabytes:.2f} GB"


def measure(command: list, log: Path | None = None) -> Measurement:
    start = time.perf_counter()
    with log.open("w") if log else nullcontext() as output:
        process = subprocess.Popen(
            [str(word) for word in command], stdout=output, stderr=output
        )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    unit = 1 if sys.platform == "darwin" else 1024
    return Measurement(time.perf_counter() - start, usage.ru_maxrss * unit / 1e9)


def xirtlike(*arguments: object) -> Measurement:
    return measure([sys.executable, "-m", "xirtlike", *arguments, "--quiet"])


def run_parts(description: str | None, *parts: Callable[[Path], None]) -> None:
    """Run the parts named on the command line, or all, each in a scratch folder."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(by_name))
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    for name in names:
        print(f"== {name}: {by_name[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            by_name[name](Path(scratch))
