"""The spectra of a report's viewer, kept for redrawing it without the peak lists."""

import base64
import json
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.stored.versions import StoredFormat

SPECTRA_FORMAT = StoredFormat()

_FILE = Path("report_sections", "spectra.json")


@dataclass(frozen=True)
class StoredSpectra:
    """The annotated spectrum of each accepted link's best match.

    Attributes:
        packed: From `pack_spectrum`, by PSMID. The most important link comes first.
        links: How many links were accepted.
        skipped: How many best matches could not be annotated, by reason.
    """

    packed: dict[str, str]
    links: int
    skipped: dict[str, int]


def pack_spectrum(spectrum: dict[str, Any]) -> str:
    """Deflate one spectrum alone, so that a browser unpacks only what it shows."""
    text = json.dumps(spectrum, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode())).decode()


def write_annotated_spectra(spectra: StoredSpectra, run_id: str, staged: Path) -> None:
    """Store the spectra of a run in its staged result folder."""
    path = staged / _FILE
    path.parent.mkdir(exist_ok=True)
    stored = {"format": SPECTRA_FORMAT.version, "run_id": run_id, **asdict(spectra)}
    path.write_text(json.dumps(stored), "utf-8")


def read_annotated_spectra(folder: Path, run_id: str) -> StoredSpectra | None:
    """None if the folder has none, has those of another run, or cannot be read."""
    path = folder / _FILE
    if not path.is_file():
        return None
    try:
        stored = SPECTRA_FORMAT.read(path)
        if stored["run_id"] != run_id:
            return None
        return TypeAdapter(StoredSpectra).validate_python(stored)
    except (OSError, InputError, KeyError, ValidationError):
        log.warning(
            "%s is damaged or from a newer xirtlike, so the report has no spectra. "
            "Run rescore again.",
            path,
        )
        return None
