"""Writing outputs, so that no file of the user's is lost and no two runs mix.

Result folders, models and checkpoints follow one rule. They have one writer at a time
(`writer_lock`), are replaced as a whole (`moves`), and are checked when read.

A job calls `check_output_file` or `claim_folder` before its work, and names everything
that it reads. It then writes inside `atomic_file` or `OutputFolder.staged`.
"""

import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import overload

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import read_manifest
from xirtlike.runtime.moves import (
    WORK_FOLDER,
    clear_work,
    held_open,
    move_all,
    move_file,
)
from xirtlike.runtime.paths import (
    check_writable,
    given_path,
    input_paths,
    write_failure,
)
from xirtlike.runtime.replacement import (
    ADDING,
    Replacement,
    plan_replacement,
    would_be_overwritten,
)
from xirtlike.runtime.writer_lock import sole_writer

SEARCH_FOLDER = "search"  # where `run` keeps the search's own result


def check_output_file(output: str | Path | None, inputs: object) -> None:
    """Refuse, before the work, an output that is an input or cannot be written.

    Args:
        output: The file to write; None if there is none.
        inputs: All that the job reads: paths in any nesting of lists. Other values are
            passed over. A folder stands for the files in it.
    """
    if output is None:
        return
    path = given_path(output)
    if os.path.isdir(path):  # noqa: PTH112 (it never raises)
        raise InputError(f"Cannot write {path}: it is a folder. Name a file with -o.")
    check_writable(path.parent, path)
    if not os.path.exists(path):  # noqa: PTH110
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
    _check_closed(path)


@contextmanager
def atomic_file(path: str | Path) -> Iterator[Path]:
    """Yield a path to write, which replaces `path` if the block ends well."""
    path = given_path(path)
    # Not from `tempfile`: on Windows, files keep the owner-only rights of its folders.
    scratch = path.parent / f".xirtlike-partial-{secrets.token_hex(4)}"
    try:
        scratch.mkdir(parents=True)
        yield scratch / path.name
        move_file(scratch / path.name, path, held=path)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@dataclass(frozen=True)
class OutputFolder:
    """A folder that a command may write to. `claim_folder` makes one.

    Attributes:
        new_search: A finished search in a subfolder, which replaces that in
            `SEARCH_FOLDER` in the same step as the other files.
    """

    path: Path
    command: str
    inputs: tuple[Path, ...] = ()
    new_search: Path | None = None

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Yield an empty folder, whose files move in if the block ends well."""
        work = self.path / WORK_FOLDER
        staged = work / "new"
        with ExitStack() as held:
            held.enter_context(sole_writer(self.path))
            if self.new_search:
                held.enter_context(sole_writer(self.path / SEARCH_FOLDER))
            try:
                staged.mkdir(parents=True)
                yield staged
                plan = self._plan(staged, work)
                move_all(plan.moves, self.path)
            except OSError as error:
                raise write_failure(self.path, error) from error
            finally:
                clear_work(self.path)
        for warning in plan.warnings:
            log.warning("%s", warning)
        self._warn_of_other_search()

    def _plan(self, staged: Path, work: Path) -> Replacement:
        files = sorted(filter(Path.is_file, staged.rglob("*")))
        written = [path.relative_to(staged).as_posix() for path in files]
        plan = plan_replacement(
            self.path, self.command, self.inputs, staged, written, work / "old"
        )
        if self.new_search is None:
            return plan
        search = plan_replacement(
            self.path / SEARCH_FOLDER,
            "search",
            self.inputs,
            self.new_search,
            list(read_manifest(self.new_search).files),
            work / "old-search",
        )
        return Replacement(plan.moves + search.moves, plan.warnings + search.warnings)

    def _warn_of_other_search(self) -> None:
        search = self.path / SEARCH_FOLDER
        if self.command in ADDING or self.new_search or not read_manifest(search).files:
            return
        read = [place.resolve() for place in self.inputs]
        if not any(place.is_relative_to(search.resolve()) for place in read):
            log.warning(
                "%s holds an earlier search, which this run did not read.", search
            )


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
        output: The folder to write to; None gives None.
        command: The command that writes.
        inputs: As for `check_output_file`.
        writes: The outputs that could also be given as an input, such as `csms.csv` and
            `model`.
    """
    if output is None:
        return None
    path = given_path(output)
    with sole_writer(path):
        ours = read_manifest(path).files
    read = _existing_paths(inputs)
    for target in _existing_paths([path / name for name in writes]):
        # The user's own table is read with the folder that it lies in.
        is_table = target.is_file() and target.suffix == ".csv"
        with_its_folder = is_table and target.name not in ours
        ways_in = (target, target.parent) if with_its_folder else (target,)
        if any(place.samefile(way) for place in read for way in ways_in):
            raise would_be_overwritten(target)
    if command not in ADDING:
        for name in ours:
            _check_closed(path / name)
    return OutputFolder(path, command, tuple(read))


def _check_closed(path: Path) -> None:
    """Find out before a long job that Windows will not let a file be replaced."""
    if not path.is_file() or not os.access(path, os.W_OK):
        return
    try:
        path.open("r+b").close()
    except PermissionError as error:
        raise held_open(path) from error
    except OSError as error:
        raise write_failure(path, error) from error


def _existing_paths(inputs: object) -> list[Path]:
    """The paths that exist, out of any nesting of lists."""
    if isinstance(inputs, list | tuple | set):
        return [path for entry in inputs for path in _existing_paths(entry)]
    if isinstance(inputs, str | Path) and inputs:
        with suppress(InputError):  # nothing fits a pattern, which its reader will say
            return list(filter(os.path.exists, input_paths(inputs)))
    return []
