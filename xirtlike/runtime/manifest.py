"""The hidden list of what xirtlike wrote into a folder. Nothing else is deleted."""

import hashlib
import json
import os
from collections.abc import Container
from dataclasses import asdict, dataclass, field
from pathlib import Path, PureWindowsPath

from xirtlike.runtime.errors import InputError

MANIFEST = ".xirtlike-files"
# Format 1 is one name to a line. Format 2 is JSON, and adds the command and the
# checksums.
MANIFEST_FORMAT = 2


@dataclass(frozen=True)
class WrittenFile:
    """What is known of one file. Format 1 knows neither field."""

    command: str = ""
    sha256: str = ""


@dataclass(frozen=True)
class Manifest:
    """The command whose run a folder holds, and its files by their path in it."""

    command: str = ""
    files: dict[str, WrittenFile] = field(default_factory=dict)


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def read_manifest(folder: Path) -> Manifest:
    """The listed files that still exist. A missing or damaged manifest lists none."""
    listed = _listed(folder)
    present = {
        name: about for name, about in listed.files.items() if _is_file(folder / name)
    }
    return Manifest(listed.command, present)


def changed_files(folder: Path, names: Container[str] | None = None) -> list[str]:
    """Those of our files, or of `names`, that are gone or not as we wrote them."""
    changed = []
    for name, about in _listed(folder).files.items():
        if not about.sha256 or (names is not None and name not in names):
            continue
        path = folder / name
        if not path.is_file() or checksum(path) != about.sha256:
            changed.append(name)
    return changed


def write_manifest(manifest: Manifest, folder: Path) -> None:
    stored = {"format": MANIFEST_FORMAT, **asdict(manifest)}
    text = json.dumps(stored, indent=1, sort_keys=True)
    (folder / MANIFEST).write_text(text, "utf-8")


def stays_inside(name: str) -> bool:
    """Whether a stored path cannot lead out of its folder, on any system."""
    path = PureWindowsPath(name)  # it knows both kinds of slash
    return not path.anchor and ".." not in path.parts


def _listed(folder: Path) -> Manifest:
    try:
        listed = _parsed((folder / MANIFEST).read_text("utf-8"), folder)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return Manifest()
    inside = {name: about for name, about in listed.files.items() if stays_inside(name)}
    return Manifest(listed.command, inside)


def _parsed(text: str, folder: Path) -> Manifest:
    if not text.startswith("{"):
        return Manifest(files=dict.fromkeys(text.splitlines(), WrittenFile()))
    stored = json.loads(text)
    if stored["format"] > MANIFEST_FORMAT:
        raise InputError(
            f"{folder} was written by a newer xirtlike. Upgrade, or choose another "
            "folder."
        )
    files = {name: WrittenFile(**about) for name, about in stored["files"].items()}
    return Manifest(stored["command"], files)


def _is_file(path: Path) -> bool:
    return os.path.isfile(path) and not path.is_symlink()  # noqa: PTH113 (never raises)
