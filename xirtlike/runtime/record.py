"""What a summary says of the run itself: inputs, versions, timings and warnings."""

import platform
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xirtlike.runtime.console import recorded_warnings
from xirtlike.runtime.file_names import readable
from xirtlike.runtime.version import __version__

_LIBRARIES = ("numpy", "pandas", "tensorflow", "sklearn")


@dataclass
class RunRecord:
    """The account of one command, filled in while it runs.

    Attributes:
        command: Its name.
        inputs: The names of its input files.
        warnings: Those logged so far, each once.
        timings: Seconds, by stage.
    """

    command: str
    inputs: list[str]
    warnings: list[str]
    timings: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Time the block, under this key of `timings`."""
        start = time.perf_counter()
        yield
        self.timings[name] = round(time.perf_counter() - start, 2)

    def summary(self) -> dict[str, Any]:
        """The account as keys of summary.json."""
        versions = {"xirtlike": __version__, "python": platform.python_version()}
        for name in _LIBRARIES:
            if name in sys.modules:
                versions[name] = sys.modules[name].__version__
        return {
            "command": self.command,
            "versions": versions,
            "inputs": self.inputs,
            "warnings": self.warnings,
            "timings": self.timings,
        }


@contextmanager
def recording(command: str, sources: object) -> Iterator[RunRecord]:
    """Keep the account of the command that runs in the block, on paths or DataFrames."""
    entries = sources if isinstance(sources, list | tuple) else [sources]
    names = [
        readable(Path(entry).name) if isinstance(entry, str | Path) else "a DataFrame"
        for entry in entries
    ]
    with recorded_warnings() as warnings:
        yield RunRecord(command, names, warnings)
