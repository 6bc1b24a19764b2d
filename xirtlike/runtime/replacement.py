"""What becomes of each file of a folder when a new run's files move in.

What the same command wrote before is replaced or deleted, and another command's run
moves to a subfolder. An input or a file of the user's stays, and is renamed if it is
in the way.
"""

import filecmp
import itertools
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import (
    MANIFEST,
    Manifest,
    WrittenFile,
    checksum,
    read_manifest,
    write_manifest,
)
from xirtlike.runtime.moves import Move

# These commands add to a finished run, whose report keeps all that they ever added. The
# others begin a new one.
ADDING = ("explain", "validate")
_NAMES_SHOWN = 6


@dataclass
class Replacement:
    """The moves that bring a run into a folder, and what to tell the user."""

    moves: list[Move] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def plan_replacement(
    folder: Path,
    command: str,
    inputs: Iterable[Path],
    staged: Path,
    written: list[str],
    discarded: Path,
) -> Replacement:
    """Decide what becomes of each file, without touching any in `folder`.

    Args:
        folder: As an earlier run and the user have left it.
        command: The one that is running.
        inputs: What it read.
        staged: Holds the new files, and gets their manifest.
        written: Their paths inside it.
        discarded: A new folder, to which the files go that are to be deleted.
    """
    earlier = read_manifest(folder)
    inputs = list(filter(Path.exists, inputs))
    outdated = [
        name for name in earlier.files if name in written or command not in ADDING
    ]
    going = [name for name in outdated if _may_go(folder, name, earlier, inputs)]
    deleted = [name for name in going if _is_superseded(earlier, name, command)]
    archived = {name: earlier.files[name] for name in going if name not in deleted}

    plan = Replacement()
    discarded.mkdir()
    if (folder / MANIFEST).exists():
        plan.moves.append((folder / MANIFEST, discarded / "manifest"))
    if archived:
        _archive(Manifest(earlier.command, archived), folder, discarded, plan)
    for name in _in_the_way(folder, written, going):
        if _is_same_file(folder / name, staged / name):
            deleted.append(name)
        else:
            _keep(folder / name, inputs, plan)
    for number, name in enumerate(deleted):
        plan.moves.append((folder / name, discarded / str(number)))
    if left := [name for name in outdated if name not in (*going, *written)]:
        plan.warnings.append(
            f"{folder} still holds {_listed(left)} of an earlier run, since inputs "
            "and changed files are never removed."
        )

    write_manifest(_new_manifest(earlier, going, command, staged, written), staged)
    plan.moves += [(staged / name, folder / name) for name in (*written, MANIFEST)]
    return plan


def would_be_overwritten(path: Path) -> InputError:
    return InputError(
        f"{path} is among the inputs and would be overwritten. Name another folder "
        "with -o."
    )


def _new_manifest(
    earlier: Manifest, going: list[str], command: str, staged: Path, written: list[str]
) -> Manifest:
    files = {name: about for name, about in earlier.files.items() if name not in going}
    adding = command in ADDING
    for name in written:
        # A figure that `explain` draws again still belongs to the run.
        is_redrawn = adding and name in earlier.files
        owner = earlier.files[name].command if is_redrawn else command
        files[name] = WrittenFile(owner, checksum(staged / name))
    return Manifest(earlier.command if adding else command, files)


def _is_superseded(earlier: Manifest, name: str, command: str) -> bool:
    """Whether an outdated file is of the job that is run again, and can be deleted."""
    about = earlier.files[name]
    if not about.sha256:  # nothing shows that the user has not changed it
        return False
    if command in ADDING:
        return True
    belongs_to_the_job = about.command in (command, *ADDING)
    return earlier.command == command and belongs_to_the_job


def _may_go(folder: Path, name: str, earlier: Manifest, inputs: list[Path]) -> bool:
    """Whether a listed file is still as we wrote it, and is no input."""
    path = folder / name
    for place in inputs:
        in_subfolder = "/" in name and place.samefile(path.parent)
        if place.samefile(path) or in_subfolder:
            return False
    return earlier.files[name].sha256 in ("", checksum(path))


def _in_the_way(folder: Path, written: list[str], going: list[str]) -> list[str]:
    """What has the name of a new file, or is a file named like a new subfolder."""
    subfolders = {up.as_posix() for name in written for up in Path(name).parents}
    taken = [name for name in sorted(subfolders) if (folder / name).is_file()]
    taken += [name for name in written if os.path.lexists(folder / name)]
    return [name for name in taken if name not in going]


def _is_same_file(old: Path, new: Path) -> bool:
    are_files = old.is_file() and new.is_file() and not old.is_symlink()
    return are_files and filecmp.cmp(old, new, shallow=False)


def _archive(run: Manifest, folder: Path, scratch: Path, plan: Replacement) -> None:
    """Move an earlier run to the first free subfolder `earlier1`, `earlier2`..."""
    archive = _first_free(folder, "earlier")
    write_manifest(run, scratch)
    plan.moves += [(folder / name, archive / name) for name in run.files]
    plan.moves.append((scratch / MANIFEST, archive / MANIFEST))
    plan.warnings.append(
        f"What an earlier run wrote ({_listed(run.files)}) was moved to {archive}."
    )


def _keep(path: Path, inputs: list[Path], plan: Replacement) -> None:
    """Give a file that is in the way a free name, such as `report.kept1.html`."""
    # An input stays, but editing a run's own configuration is how the run is redone.
    is_input = path.exists() and any(map(path.samefile, inputs))
    if is_input and path.suffix != ".yaml":
        raise would_be_overwritten(path)
    kept = _first_free(path.parent, f"{path.stem}.kept", path.suffix)
    plan.moves.append((path, kept))
    plan.warnings.append(
        f"{path} is an input, or is not as xirtlike wrote it; it is kept as "
        f"{kept.name}."
    )


def _first_free(folder: Path, stem: str, ending: str = "") -> Path:
    paths = (folder / f"{stem}{number}{ending}" for number in itertools.count(1))
    return next(path for path in paths if not os.path.lexists(path))


def _listed(names: Iterable[str]) -> str:
    """The files and subfolders that these paths begin with, subfolders first."""
    tops = {"".join(name.partition("/")[:2]) for name in names}
    in_order = sorted(tops, key=lambda top: (not top.endswith("/"), top))
    more = ", ..." if len(in_order) > _NAMES_SHOWN else ""
    return ", ".join(in_order[:_NAMES_SHOWN]) + more
