"""The folder in which the page keeps its history, its linkers and its results."""

import hashlib
import json
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from xirtlike.app.more_settings import FieldRefusal, typed_value
from xirtlike.chemistry.crosslinkers import find_crosslinker
from xirtlike.config import explained
from xirtlike.runtime.output import atomic_file
from xirtlike.search.settings import CustomCrosslinker
from xirtlike.stored.versions import StoredFormat

LINKERS_FORMAT = StoredFormat()

_MASS_LISTS = ("mono_links", "stubs")
_NOT_IN_A_NAME = re.compile(r'[\\/:*?"<>|\x00-\x1f]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def plain_file_name(name: str) -> str:
    """A name that every system allows, and that leads out of no folder."""
    plain = _NOT_IN_A_NAME.sub("_", name)[-150:].strip(". ") or "file"
    return f"_{plain}" if _WINDOWS_DEVICE.match(plain) else plain


@dataclass(frozen=True)
class AppHome:
    path: Path

    @property
    def jobs(self) -> Path:
        return self.path / "history"

    @property
    def uploads(self) -> Path:
        return self.path / "dropped"

    def new_output(self, name: str, ending: str, taken: Container[str]) -> Path:
        """A path that neither exists nor is promised to a job."""
        stem = plain_file_name(name)
        stems = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        paths = (self.path / f"{each}{ending}" for each in stems)
        return next(one for one in paths if not one.exists() and str(one) not in taken)

    def settings_file(self, settings: Mapping[str, Any]) -> Path:
        """Keep settings under a name of their content, so that a command stays true."""
        text = yaml.safe_dump(dict(settings), allow_unicode=True)
        digest = hashlib.sha256(text.encode()).hexdigest()[:10]
        path = self.path / "settings" / f"{digest}.yaml"
        if not path.exists():
            path.parent.mkdir(exist_ok=True)
            with atomic_file(path) as staged:
                staged.write_text(text, "utf-8")
        return path

    def linkers(self) -> dict[str, dict[str, Any]]:
        """The user's own crosslinkers, by name."""
        path = self.path / "linkers.json"
        return LINKERS_FORMAT.read(path)["linkers"] if path.exists() else {}

    def keep_linker(self, texts: Mapping[str, str]) -> str:
        """Check and keep a crosslinker, in place of one of its name. Returns the name."""
        try:
            linker = CustomCrosslinker.model_validate(_linker_values(texts))
        except ValidationError as error:
            fault = error.errors()[0]
            is_empty = fault["type"] == "missing"
            message = "Fill this in." if is_empty else explained(error, with_hint=False)
            raise FieldRefusal(str(next(iter(fault["loc"]), "name")), message) from None
        if known := find_crosslinker(linker.name):
            raise FieldRefusal(
                "name", f"{known.name} is built in. Choose another name."
            )
        linkers = self.linkers() | {linker.name: linker.model_dump(mode="json")}
        stored = {"format": LINKERS_FORMAT.version, "linkers": linkers}
        with atomic_file(self.path / "linkers.json") as staged:
            staged.write_text(json.dumps(stored, indent=1), "utf-8")
        return linker.name


def _linker_values(texts: Mapping[str, str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, text in texts.items():
        if not text.strip():
            continue
        if key in _MASS_LISTS:
            # A comma before a space parts two masses; one between digits is a point.
            masses = re.split(r"[,;]?\s+|;", text.strip(" []"))
            values[key] = [typed_value(key, mass) for mass in masses]
        elif key in ("mass", "label_shift"):
            values[key] = typed_value(key, text)
        else:
            values[key] = text.strip()
    return values
