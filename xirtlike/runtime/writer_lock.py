"""One writer at a time in a folder, which says so for as long as it is not finished.

The lock is the operating system's, on a note that people can read. A job that is
killed thus frees the folder, and leaves the note behind.
"""

import errno
import functools
import inspect
import os
import sys
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, ParamSpec, TypeVar

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import changed_files, read_manifest
from xirtlike.runtime.moves import JOURNAL, clear_work
from xirtlike.runtime.paths import check_writable, given_path, write_failure

UNFINISHED = "xirtlike-unfinished.txt"
_NOTE = (
    b"xirtlike is writing to this folder, or was stopped before it had finished.\r\n"
    b"Any results here are those of an earlier run. Run the command again.\r\n"
)
_TAKEN = (errno.EACCES, errno.EAGAIN, errno.EDEADLK)

_held: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


def writes_folder(job: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make a job the only writer of the folder `output`, from its start to its end."""

    @functools.wraps(job)
    def alone(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Returned:
        output = inspect.signature(job).bind(*args, **kwargs).arguments.get("output")
        if output is None:
            return job(*args, **kwargs)
        with sole_writer(given_path(output)):
            return job(*args, **kwargs)

    return alone


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Keep other jobs out of a folder. A job may enter again what it holds."""
    check_writable(folder, folder)
    place = folder.resolve()
    if place in _held.get():
        yield
        return
    with ExitStack() as leaving:
        missing = [path for path in (place, *place.parents) if not path.exists()]
        leaving.callback(_remove_empty, missing)
        was_cut_off = (folder / UNFINISHED).exists()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            note = _locked_note(folder)
            leaving.callback(_release, note, folder)
            clear_work(folder)
        except OSError as error:
            raise write_failure(folder, error) from error
        if was_cut_off and read_manifest(folder).files:
            log.warning("The last job in %s was stopped before it finished.", folder)
        leaving.callback(_held.reset, _held.set(_held.get() | {place}))
        yield


def check_whole(folder: Path, names: Collection[str]) -> None:
    """Refuse to read a folder that is between two runs, and warn of any other doubt.

    Args:
        folder: Any; one that xirtlike did not write passes.
        names: The files that will be read. People filter tables on purpose, so a
            changed one is read all the same.
    """
    if (folder / JOURNAL).exists():
        raise InputError(
            f"{folder} is incomplete: a job is replacing its files, or was stopped "
            "while it did. Wait for that job, or run it again."
        )
    if (folder / UNFINISHED).exists() and folder.resolve() not in _held.get():
        log.warning(
            "A job that writes to %s has not finished, or was stopped. The results "
            "there are those of the run before it.",
            folder,
        )
    for name in changed_files(folder, names):
        log.warning(
            "%s has been %s since xirtlike wrote it. If rows were filtered out, the "
            "counts and the FDR of the run no longer describe it.",
            folder / name,
            "changed" if (folder / name).exists() else "removed",
        )


def _locked_note(folder: Path) -> BinaryIO:
    path = folder / UNFINISHED
    note = path.open("ab", buffering=0)
    try:
        _lock(note)
        # The job before may have deleted the note between our opening and locking it.
        is_taken = not os.path.samestat(os.fstat(note.fileno()), path.stat())
    except OSError as error:
        # Some network drives have no locks. The work must go on there, unguarded.
        is_taken = error.errno in (*_TAKEN, errno.ENOENT)
    if is_taken:
        note.close()
        raise InputError(
            f"Another xirtlike job is writing to {folder}. Wait for it to finish, or "
            "name another folder with -o."
        )
    if not os.fstat(note.fileno()).st_size:
        note.write(_NOTE)
    return note


def _lock(note: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        note.seek(1 << 20)  # past the text, which others could not read if locked
        msvcrt.locking(note.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(note, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _release(note: BinaryIO, folder: Path) -> None:
    # Windows deletes no open file; elsewhere the lock must outlast the name.
    if sys.platform == "win32":
        note.close()
    with note, suppress(OSError):
        if not (folder / JOURNAL).exists():
            (folder / UNFINISHED).unlink()


def _remove_empty(folders: list[Path]) -> None:
    """A job that is refused leaves no trace."""
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
