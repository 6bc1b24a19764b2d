"""What the process can draw on: files, packaged data and processor cores."""

import os
from collections.abc import Sequence
from pathlib import Path

Paths = str | Path | Sequence[str | Path]  # one file or folder, or several

_PACKAGE = Path(__file__).resolve().parents[1]


def packaged(folder: str) -> Path:
    """`configs` or `models`: inside the package in a wheel, beside it in a checkout."""
    inside = _PACKAGE / folder
    if inside.is_dir():
        return inside
    return _PACKAGE.parent / folder


def thread_count(requested: int | None) -> int:
    """None takes every core that we may run on."""
    if requested:
        return requested
    if hasattr(os, "sched_getaffinity"):  # Linux
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
