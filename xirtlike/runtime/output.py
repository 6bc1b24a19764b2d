"""Writing outputs, so that no file of the user's is lost and no two runs mix.

A job calls `check_output_file` or `claim_folder` before its work, and names everything
that it reads. It then writes inside `atomic_file` or `OutputFolder.staged`, so that an
interruption leaves earlier outputs whole.
"""

import filecmp
import itertools
import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import overload

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import (
    MANIFEST,
    Manifest,
    WrittenFile,
    checksum,
    read_manifest,
    write_manifest,
)

SEARCH_FOLDER = "search"  # where `run` keeps the search's own result

# These commands add to a finished run. The others begin a new one.
_ADDING = ("explain", "validate")
# The report keeps the sections of every check that was ever run, so their files stay
# too.
_CUMULATIVE = ("validate",)
_NAMES_SHOWN = 6


def check_output_file(output: str | Path | None, inputs: object) -> None:
    """Refuse, before the work, an output that is an input or cannot be written.

    Args:
        output: The file to write; None if there is none.
        inputs: All that the job reads: paths in any nesting of lists. Other values are
            passed over. A folder stands for the files in it.

    Raises:
        InputError: The file cannot be written without loss.
    """
    if output is None:
        return
    path = Path(output)
    if path.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Name a file with -o.")
    _check_place(path.parent, path)
    if not path.exists():
        return
    for place in _existing_paths(inputs):
        if place.samefile(path) or place.samefile(path.parent):
            raise InputError(
                f"{path} is among the inputs and would be overwritten. Name another "
                "file with -o."
            )
    for folder in path.resolve().parents[:2]:
        name = path.resolve().relative_to(folder).as_posix()
        if name in read_manifest(folder).files:
            raise InputError(
                f"{path} belongs to a finished run and would be overwritten. Name "
                "another file with -o."
            )


@contextmanager
def atomic_file(path: str | Path) -> Iterator[Path]:
    """Yield a path to write, which replaces a file if the block ends well.

    Args:
        path: The file to make or replace.
    """
    path = Path(path)
    with _scratch(path.parent, path) as scratch:
        yield scratch / path.name
        (scratch / path.name).replace(path)


@dataclass(frozen=True)
class OutputFolder:
    """A folder that a command may write to. `claim_folder` makes one."""

    path: Path
    command: str
    inputs: tuple[Path, ...] = ()

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Yield an empty folder, whose files move in if the block ends well.

        What the same command wrote before is replaced or deleted, and another command's
        run is moved to a subfolder. An input or a file of the user's stays, and is
        renamed if it is in the way.
        """
        with _scratch(self.path, self.path) as scratch:
            yield scratch
            plan = _plan(self, scratch)
            _check_inputs_stay(self, plan)
            write_manifest(plan.manifest, scratch)
            with _uninterrupted():
                _carry_out(plan, scratch, self.path)
        _warn_of_leftovers(self, plan)


@overload
def claim_folder(
    output: str | Path, command: str, inputs: object = (), writes: Sequence[str] = ()
) -> OutputFolder: ...
@overload
def claim_folder(
    output: None, command: str, inputs: object = (), writes: Sequence[str] = ()
) -> None: ...
def claim_folder(
    output: str | Path | None,
    command: str,
    inputs: object = (),
    writes: Sequence[str] = (),
) -> OutputFolder | None:
    """Check an output folder before the work, without creating it.

    Args:
        output: The folder to write to; None if there is none.
        command: The command that writes.
        inputs: All that the job reads: paths in any nesting of lists. Other values are
            passed over.
        writes: The outputs that could also be given as an input, such as `csms.csv` and
            `model`.

    Returns:
        The folder, or None if `output` is None.

    Raises:
        InputError: The folder cannot be written, or one of `writes` is an input.
    """
    if output is None:
        return None
    path = Path(output)
    _check_place(path, path)
    ours = read_manifest(path).files
    read = _existing_paths(inputs)
    for target in _existing_paths([path / name for name in writes]):
        # The user's own table is read with the folder that it lies in.
        is_table = target.is_file() and target.suffix == ".csv"
        with_its_folder = is_table and target.name not in ours
        ways_in = (target, target.parent) if with_its_folder else (target,)
        if any(place.samefile(way) for place in read for way in ways_in):
            raise _would_be_overwritten(target)
    return OutputFolder(path, command, tuple(read))


@dataclass(frozen=True)
class _Plan:
    """What becomes of the files of a folder, each named by its path inside it."""

    written: list[str]
    deleted: list[str]
    archived: Manifest  # an earlier run, which moves to a subfolder
    renamed: list[str]  # inputs and the user's files that are in the way
    left: list[str]  # outdated, but an input or changed by the user
    manifest: Manifest


def _plan(folder: OutputFolder, scratch: Path) -> _Plan:
    """Decide what becomes of each file, without touching any.

    Args:
        folder: The output folder, as an earlier run and the user have left it.
        scratch: Holds the new files.
    """
    new_files = sorted(filter(Path.is_file, scratch.rglob("*")))
    written = [path.relative_to(scratch).as_posix() for path in new_files]
    earlier = read_manifest(folder.path)
    command = folder.command

    deleted = []
    archived = {}
    left = []
    staying = dict(earlier.files)
    for name, about in earlier.files.items():
        if name not in written and not _is_stale(about, command):
            continue
        if not _may_go(folder, name, about):
            if name not in written:
                left.append(name)
            continue
        del staying[name]
        if _is_superseded(earlier, name, command):
            deleted.append(name)
        else:
            archived[name] = about

    renamed = []
    for name in written:
        is_ours = name in deleted or name in archived
        if not is_ours and _in_the_way(folder.path, scratch, name):
            renamed.append(name)

    adding = command in _ADDING
    for name in written:
        # A figure that `explain` draws again still belongs to the run.
        is_redrawn = adding and name in earlier.files
        owner = earlier.files[name].command if is_redrawn else command
        staying[name] = WrittenFile(owner, checksum(scratch / name))
    return _Plan(
        written=written,
        deleted=deleted,
        archived=Manifest(earlier.command, archived),
        renamed=renamed,
        left=left,
        manifest=Manifest(earlier.command if adding else command, staying),
    )


def _check_inputs_stay(folder: OutputFolder, plan: _Plan) -> None:
    """Refuse to put an output in the place of an input, whatever its name.

    A configuration is renamed instead, since editing a run's own is how it is redone.

    Args:
        folder: The output folder, with the job's inputs.
        plan: What would become of its files.
    """
    inputs = _existing_paths(folder.inputs)
    for path in _existing_paths([folder.path / name for name in plan.renamed]):
        if path.suffix != ".yaml" and any(map(path.samefile, inputs)):
            raise _would_be_overwritten(path)


def _would_be_overwritten(path: Path) -> InputError:
    return InputError(
        f"{path} is among the inputs and would be overwritten. Name another folder "
        "with -o."
    )


def _in_place_of_subfolders(folder: Path, written: list[str]) -> list[str]:
    """Find the user's files that are named like a subfolder that is needed.

    Args:
        folder: The output folder.
        written: The new files, by their paths inside it.
    """
    subfolders = {parent for name in written for parent in Path(name).parents}
    taken = [name for name in subfolders if (folder / name).is_file()]
    return sorted(name.as_posix() for name in taken)


def _is_stale(about: WrittenFile, command: str) -> bool:
    """Whether a file that the command does not write again describes what is gone.

    Args:
        about: What the manifest says of it.
        command: The one that is running.
    """
    if command not in _ADDING:
        return True
    return about.command == command and command not in _CUMULATIVE


def _is_superseded(earlier: Manifest, name: str, command: str) -> bool:
    """Whether an outdated file is of the job that is run again, and can go.

    Args:
        earlier: The folder's manifest.
        name: One of its files.
        command: The one that is running.
    """
    about = earlier.files[name]
    if not about.sha256:  # nothing shows that the user has not changed it
        return False
    if command in _ADDING:
        return True
    belongs_to_the_job = about.command in (command, *_ADDING)
    return earlier.command == command and belongs_to_the_job


def _may_go(folder: OutputFolder, name: str, about: WrittenFile) -> bool:
    """Whether a listed file is still as we wrote it, and is no input.

    Args:
        folder: The output folder, with the job's inputs.
        name: The file's path inside it.
        about: What the manifest says of it.
    """
    path = folder.path / name
    for place in filter(Path.exists, folder.inputs):
        in_subfolder = "/" in name and place.samefile(path.parent)
        if place.samefile(path) or in_subfolder:
            return False
    return about.sha256 in ("", checksum(path))


def _in_the_way(folder: Path, scratch: Path, name: str) -> bool:
    path = folder / name
    if path.is_file() and not path.is_symlink():
        return not filecmp.cmp(path, scratch / name, shallow=False)
    return os.path.lexists(path)


def _carry_out(plan: _Plan, scratch: Path, folder: Path) -> None:
    """Move the new files in, and the old ones aside or away.

    Args:
        plan: What becomes of each.
        scratch: Holds the new files and their manifest.
        folder: The output folder.
    """
    # Whatever needs room on the disk comes first, while the earlier run is still whole.
    for name in _in_place_of_subfolders(folder, plan.written):
        _rename(folder / name)
    for name in plan.written:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    if plan.archived.files:
        _archive(plan.archived, folder)
    for name in plan.renamed:
        _rename(folder / name)
    for name in [*plan.written, MANIFEST]:
        (scratch / name).replace(folder / name)
    for name in set(plan.deleted) - set(plan.written):
        (folder / name).unlink()
    for name in [*plan.deleted, *plan.archived.files]:
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):  # it still holds something
                (folder / parent).rmdir()


def _archive(run: Manifest, folder: Path) -> None:
    """Move an earlier run to the first free subfolder `earlier1`, `earlier2`...

    Args:
        run: Its files.
        folder: The output folder.
    """
    places = (folder / f"earlier{number}" for number in itertools.count(1))
    archive = next(place for place in places if not os.path.lexists(place))
    for name in run.files:
        (archive / name).parent.mkdir(parents=True, exist_ok=True)
    write_manifest(run, archive)
    for name in run.files:
        shutil.move(folder / name, archive / name)
    log.warning(
        "What an earlier run wrote (%s) was moved to %s.",
        _listed(list(run.files)),
        archive,
    )


def _rename(path: Path) -> None:
    """Give a file that is in the way the first free name such as `report.kept1.html`.

    Args:
        path: The file.
    """
    names = (
        path.with_name(f"{path.stem}.kept{number}{path.suffix}")
        for number in itertools.count(1)
    )
    free_names = (name for name in names if not os.path.lexists(name))
    kept = path.rename(next(free_names))
    log.warning(
        "%s is an input, or is not as xirtlike wrote it; it is kept as %s.",
        path,
        kept.name,
    )


def _warn_of_leftovers(folder: OutputFolder, plan: _Plan) -> None:
    """Warn of what the folder still holds of another run.

    Args:
        folder: The output folder.
        plan: What was done to it.
    """
    if plan.left:
        log.warning(
            "%s still holds %s of an earlier run, since inputs and changed files are "
            "never removed.",
            folder.path,
            _listed(plan.left),
        )
    search = folder.path / SEARCH_FOLDER
    if folder.command in _ADDING or not read_manifest(search).files:
        return
    read = [place.resolve() for place in folder.inputs]
    if not any(place.is_relative_to(search.resolve()) for place in read):
        log.warning("%s holds an earlier search, which this run did not read.", search)


def _listed(names: list[str]) -> str:
    """The files and subfolders that these paths begin with, subfolders first."""
    tops = {"".join(name.partition("/")[:2]) for name in names}
    in_order = sorted(tops, key=lambda top: (not top.endswith("/"), top))
    more = ", ..." if len(in_order) > _NAMES_SHOWN else ""
    return ", ".join(in_order[:_NAMES_SHOWN]) + more


def _existing_paths(inputs: object) -> list[Path]:
    """Collect the paths that exist.

    Args:
        inputs: Paths in any nesting of lists. Other values are passed over.
    """
    if isinstance(inputs, str | os.PathLike):
        exists = os.path.exists(inputs)  # noqa: PTH110 (it never raises)
        return [Path(inputs)] if exists else []
    if isinstance(inputs, list | tuple | set):
        return [path for entry in inputs for path in _existing_paths(entry)]
    return []


def _check_place(folder: Path, target: Path) -> None:
    """Refuse a folder in which nothing can be written.

    Args:
        folder: It need not exist yet.
        target: What is to be written, for the message.
    """
    places = (folder, *folder.absolute().parents)
    existing = _existing_paths(places)[0]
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


@contextmanager
def _scratch(folder: Path, target: Path) -> Iterator[Path]:
    """Yield a temporary folder out of which moving is atomic.

    Args:
        folder: It is made in here, so that it is on the same file system.
        target: What is being written, for messages.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(
            prefix=".xirtlike-partial-", dir=folder
        ) as scratch:
            yield Path(scratch)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Free some space or "
            "choose another place; earlier outputs are unchanged."
        ) from error


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination, so that a folder never mixes two runs."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda caught, _: held.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for caught in held:
            signal.raise_signal(caught)
