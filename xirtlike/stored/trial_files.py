"""Finished trials of `tune`, one small file each, so that an interrupted run resumes."""

import json
from pathlib import Path
from typing import Any

from xirtlike.runtime.output import atomic_file

TRIAL_FORMAT = 1


def read_trial(folder: Path, key: str) -> dict[str, Any] | None:
    """None if the trial has yet to run."""
    try:
        stored = json.loads((folder / "trials" / f"{key}.json").read_bytes())
        return dict(stored["figures"]) if stored["format"] == TRIAL_FORMAT else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def write_trial(folder: Path, key: str, figures: dict[str, Any]) -> None:
    with atomic_file(folder / "trials" / f"{key}.json") as path:
        path.write_text(json.dumps({"format": TRIAL_FORMAT, "figures": figures}), "utf-8")
