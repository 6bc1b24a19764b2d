"""Sections that `explain` and `validate` added to a report, kept so that the next command keeps them too."""

import json
from pathlib import Path
from typing import Any

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.stored.versions import StoredFormat

EXTRAS_FORMAT = StoredFormat()

_FOLDER = "report_sections"


def write_extra(staged: Path, name: str, run_id: str, sections: list[Any]) -> None:
    (staged / _FOLDER).mkdir(exist_ok=True)
    stored = {"format": EXTRAS_FORMAT.version, "run_id": run_id, "sections": sections}
    (staged / _FOLDER / f"{name}.json").write_text(json.dumps(stored), "utf-8")


def read_extra(folder: Path, name: str, run_id: str) -> list[Any]:
    """The stored sections; none if there are none, or if they describe another run's scores."""
    path = folder / _FOLDER / f"{name}.json"
    if not path.is_file():
        return []
    try:
        stored = EXTRAS_FORMAT.read(path)
        return stored["sections"] if stored["run_id"] == run_id else []
    except (OSError, InputError, KeyError):
        warn_of_unreadable_extra(folder, name)
        return []


def warn_of_unreadable_extra(folder: Path, name: str) -> None:
    log.warning(
        "%s is damaged or from a newer xirtlike, so the report leaves it out. Run %s again.",
        folder / _FOLDER / f"{name}.json",
        "explain" if name == "explain" else "validate",
    )
