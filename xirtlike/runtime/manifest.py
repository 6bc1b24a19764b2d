"""The hidden list of what xirtlike wrote into a folder. Nothing else is deleted."""

import hashlib
import json
import os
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
    """Compute the SHA-256 of a file.

    Args:
        path: The file.
    """
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def read_manifest(folder: Path) -> Manifest:
    """Read the manifest of a folder.

    Args:
        folder: Any path.

    Returns:
        The listed files that still exist. A missing or damaged manifest lists none.

    Raises:
        InputError: The manifest is of a newer format.
    """
    try:
        text = (folder / MANIFEST).read_text("utf-8")
        listed = _parsed(text, folder)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return Manifest()
    present = {
        name: about for name, about in listed.files.items() if _is_file_in(folder, name)
    }
    return Manifest(listed.command, present)


def write_manifest(manifest: Manifest, folder: Path) -> None:
    """Write the manifest of a folder.

    Args:
        manifest: What xirtlike wrote there.
        folder: One that exists.
    """
    stored = {"format": MANIFEST_FORMAT, **asdict(manifest)}
    text = json.dumps(stored, indent=1, sort_keys=True)
    (folder / MANIFEST).write_text(text, "utf-8")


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


def _is_file_in(folder: Path, name: str) -> bool:
    """Whether a listed name is a file inside the folder, and no way out of it.

    Args:
        folder: That of the manifest.
        name: As it is listed.
    """
    inside = PureWindowsPath(name)  # it knows both kinds of slash
    if inside.anchor or ".." in inside.parts:
        return False
    path = folder / name
    return os.path.isfile(path) and not path.is_symlink()  # noqa: PTH113 (never raises)
