"""What `explain` and `validate` added to a report, kept for its next redrawing."""

import json
from pathlib import Path
from typing import Any

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.stored.versions import StoredFormat

SECTIONS_FORMAT = StoredFormat()


def write_sections(staged: Path, name: str, run_id: str, sections: list[Any]) -> None:
    """Store what `explain`, or the check `name` of `validate`, adds to a report."""
    path = _path(staged, name)
    path.parent.mkdir(exist_ok=True)
    stored = {"format": SECTIONS_FORMAT.version, "run_id": run_id, "sections": sections}
    path.write_text(json.dumps(stored), "utf-8")


def read_sections(folder: Path, name: str, run_id: str) -> list[Any]:
    """No sections if they are of another run, or unreadable, which is logged."""
    path = _path(folder, name)
    if not path.is_file():
        return []
    try:
        stored = SECTIONS_FORMAT.read(path)
        return stored["sections"] if stored["run_id"] == run_id else []
    except (OSError, InputError, KeyError):
        warn_of_unreadable_sections(folder, name)
        return []


def warn_of_unreadable_sections(folder: Path, name: str) -> None:
    """Tell the user which command restores some sections."""
    command = "explain" if name == "explain" else "validate"
    log.warning(
        "%s is damaged or from a newer xirtlike, so the report leaves it out. "
        "Run %s again.",
        _path(folder, name),
        command,
    )


def _path(folder: Path, name: str) -> Path:
    return folder / "report_sections" / f"{name}.json"
