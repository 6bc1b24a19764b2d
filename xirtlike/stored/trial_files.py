"""Finished trials of `tune`, one file each, so that an interrupted run resumes."""

import json
from pathlib import Path
from typing import Any

from xirtlike.runtime.errors import InputError
from xirtlike.runtime.output import atomic_file
from xirtlike.stored.versions import StoredFormat

TRIAL_FORMAT = StoredFormat()


def read_trial(folder: Path, key: str) -> dict[str, Any] | None:
    """By a hash of the trial's data and settings; None if it must still be run."""
    try:
        stored = TRIAL_FORMAT.read(folder / "trials" / f"{key}.json")
        return dict(stored["figures"])
    except (OSError, InputError, ValueError, LookupError, TypeError):
        return None


def write_trial(folder: Path, key: str, figures: dict[str, Any]) -> None:
    stored = {"format": TRIAL_FORMAT.version, "figures": figures}
    with atomic_file(folder / "trials" / f"{key}.json") as path:
        path.write_text(json.dumps(stored), "utf-8")
