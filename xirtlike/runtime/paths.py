"""From what a user typed or pasted to paths that can be read or written.

A name that exists is always taken as it is. Each job passes its paths through here
before it uses them, so that commands, functions and the page behave alike.
"""

import errno
import glob
import os
import re
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar, overload

from xirtlike.runtime.errors import InputError

Other = TypeVar("Other")

TEXT_ENDINGS = (".csv", ".tsv", ".txt", ".tab")
RESULT_ENDINGS = (*TEXT_ENDINGS, ".pin", ".xlsx", ".parquet", ".mzid", ".idxml")

# Windows puts marks of writing direction before a path copied from "Properties".
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\ufeff]")
_DOUBLE_QUOTES = '"\u201c\u201d\u201e'
# A file dropped on PowerShell becomes & 'C:\My data\a.csv'.
_SINGLE_QUOTED = re.compile("(?:& *)?['\u2018](.*)['\u2019]")
# "Copy as path" on several files gives each in quotes.
_SEVERAL_QUOTED = re.compile(r'(?:\s*"[^"]+"[\s,;]*){2,}')
_WILDCARD = re.compile(r"[*?\[]")
_OFFICE_LOCK = "~$"  # begins the hidden twin of a workbook that is open


@overload
def given_path(given: str | Path) -> Path: ...
@overload
def given_path(given: None) -> None: ...
def given_path(given: str | Path | None) -> Path | None:
    """One path that need not exist, such as an output, as the user meant it.

    Quotes, stray spaces and `file://` go; `~` and variables are expanded.
    """
    if given is None:
        return None
    text = os.fspath(given)
    if _exists(text):
        return Path(text)
    text = _INVISIBLE.sub("", text).strip()
    # cmd turns "C:\out\" into C:\out", so a double quote need not have a partner.
    text = text.strip(_DOUBLE_QUOTES).strip()
    if quoted := _SINGLE_QUOTED.fullmatch(text):
        text = quoted[1]
    if text.lower().startswith("file:/"):
        text = _path_of_address(text)
    text = os.path.expanduser(os.path.expandvars(text))  # noqa: PTH111 (never raises)
    # A terminal on macOS escapes spaces, and a Windows user writes backslashes.
    spellings = (text, re.sub(r"\\(\W)", r"\1", text), text.replace("\\", "/"))
    return Path(next(filter(_exists, spellings), text))


def input_paths(given: str | Path | Iterable[str | Path | Other]) -> list[Path | Other]:
    """The files and folders to read, with each pattern replaced by what fits it.

    Entries that are no paths, such as DataFrames, are passed on.

    Raises:
        InputError: Nothing fits a pattern.
    """
    entries = [given] if isinstance(given, str | os.PathLike) else given
    paths: list[Path | Other] = []
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            paths.append(entry)
            continue
        for name in _pasted_names(os.fspath(entry)):
            paths += _fitting(given_path(name))
    return paths


@overload
def input_path(given: str | Path) -> Path: ...
@overload
def input_path(given: None) -> None: ...
def input_path(given: str | Path | None) -> Path | None:
    """The one file or folder to read. A pattern must fit no other."""
    if given is None:
        return None
    paths: list[Path] = input_paths(given)
    if len(paths) > 1:
        raise InputError(
            f"{given} stands for {len(paths)} files, among them {paths[0].name} and "
            f"{paths[1].name}, but only one can be used. Name that one."
        )
    return paths[0]


def check_writable(folder: Path, target: Path) -> None:
    """Refuse a folder, which need not exist yet, in which `target` cannot be made."""
    places = (folder, *folder.absolute().parents)
    existing = next(filter(os.path.exists, places), None)
    if existing is None:
        raise InputError(f"Cannot write {target}: there is no such drive.")
    if not existing.is_dir():
        raise InputError(
            f"Cannot write {target}: {existing} is a file. Name a folder with -o."
        )
    is_writable = os.access(existing, os.W_OK)
    if not is_writable or shutil.disk_usage(existing).free == 0:
        raise InputError(
            f"Cannot write {target}: it is read-only or the disk is full. Choose "
            "another place."
        )


def write_failure(target: Path, error: OSError) -> InputError:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    remedy = "Free some space or choose" if is_full else "Choose"
    return InputError(
        f"Cannot write {target}: {error.strerror or error}. {remedy} another place; "
        "earlier outputs are unchanged."
    )


def _exists(text: str) -> bool:
    return os.path.lexists(text)  # unlike Path.exists, it never raises


def _path_of_address(address: str) -> str:
    from urllib.parse import urlsplit
    from urllib.request import url2pathname

    parts = urlsplit(address)
    server = "" if parts.netloc in ("", "localhost") else f"//{parts.netloc}"
    return url2pathname(server + parts.path)


def _pasted_names(text: str) -> list[str]:
    if _SEVERAL_QUOTED.fullmatch(text) and not _exists(text):
        return re.findall(r'"([^"]+)"', text)
    return [text]


def _fitting(path: Path) -> list[Path]:
    """What a pattern stands for. cmd, PowerShell and Python leave that to us."""
    pattern = str(path)
    if _exists(pattern) or not _WILDCARD.search(pattern):
        return [path]
    # Brackets are more often part of a folder's name than a choice of letters.
    with_plain_brackets = pattern.replace("[", "[[]")
    for spelling in (with_plain_brackets, pattern, pattern.replace("\\", "/")):
        found = map(Path, sorted(glob.glob(spelling, recursive=True)))  # noqa: PTH207
        fitting = [file for file in found if not file.name.startswith(_OFFICE_LOCK)]
        if fitting:
            return fitting
    raise InputError(f"No file fits {pattern}. Check the path.")
