"""The computer's folders and drives, for choosing files."""

import os
import string
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from xirtlike.runtime.errors import InputError
from xirtlike.runtime.file_names import readable
from xirtlike.runtime.paths import given_path

MOST_ENTRIES = 2000

_USUAL_FOLDERS = ("Desktop", "Documents", "Downloads")
_MOUNT_POINTS = ("/Volumes", "/media", "/mnt")


def folder_listing(given: str, results: Path) -> dict[str, Any]:
    """List the folder at a path, or the nearest one above it; by default the user's."""
    path = given_path(given).absolute() if given.strip() else Path.home()
    folder = next(filter(os.path.isdir, (path, *path.parents)), Path.home())
    try:
        with os.scandir(folder) as found:
            entries = [
                _described(entry) for entry in found if entry.name[0] not in ".$"
            ]
    except OSError as error:
        raise InputError(f"Cannot open {folder}: {error.strerror}.") from error
    entries.sort(key=lambda entry: (not entry["is_folder"], entry["name"].casefold()))
    return {
        "path": str(folder),
        "parent": str(folder.parent) if folder.parent != folder else None,
        "entries": entries[:MOST_ENTRIES],
        "left_out": max(len(entries) - MOST_ENTRIES, 0),
        "places": _places(results),
    }


def _described(entry: os.DirEntry) -> dict[str, Any]:
    is_folder = False
    size = None
    with suppress(OSError):  # a broken link, or a file of the system
        is_folder = entry.is_dir()
        size = None if is_folder else entry.stat().st_size
    return {
        "name": readable(entry.name),
        "path": entry.path,
        "is_folder": is_folder,
        "size": size,
    }


def _places(results: Path) -> list[tuple[str, str]]:
    places = {"Results": results, "Home": Path.home()}
    places |= {name: Path.home() / name for name in _USUAL_FOLDERS}
    if sys.platform == "win32":
        for letter in string.ascii_uppercase:
            places[f"{letter}:"] = Path(f"{letter}:\\")
    else:
        places["Computer"] = Path("/")
        for mount_point in _MOUNT_POINTS:
            for drive in sorted(Path(mount_point).glob("*")):
                places[drive.name] = drive
    return [(name, str(path)) for name, path in places.items() if os.path.isdir(path)]  # noqa: PTH112
