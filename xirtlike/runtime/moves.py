"""Moving several files so that all of them move or none, even if the job is killed.

The moves are listed in a journal before the first is made. While that exists, the
folder is between two runs: readers refuse it, and the next writer takes the moves back.
"""

import json
import os
import shutil
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xirtlike.runtime.errors import InputError
from xirtlike.runtime.manifest import stays_inside

WORK_FOLDER = ".xirtlike-staged"  # holds new files, discarded ones and the journal
JOURNAL = Path(WORK_FOLDER, "moves.json")

# A virus scanner or OneDrive holds a new file for a moment.
_RETRY_SECONDS = (0.05, 0.2, 0.5)

Move = tuple[Path, Path]  # from, to


def move_all(moves: list[Move], folder: Path) -> None:
    """Make the moves, all inside `folder`, in order. No target may exist by then."""
    names = [[path.relative_to(folder).as_posix() for path in move] for move in moves]
    with _uninterrupted():
        (folder / JOURNAL).write_text(json.dumps(names), "utf-8")
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            move_file(source, target, held=source)
        (folder / JOURNAL).unlink()
        _remove_emptied([source for source, _ in moves], folder)


def clear_work(folder: Path) -> None:
    """Take back the moves of a job that did not finish them, and delete its files."""
    with _uninterrupted():
        moves = _journalled(folder)
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                source.parent.mkdir(parents=True, exist_ok=True)
                move_file(target, source, held=target)
            _remove_emptied([target], folder)
        if moves:
            (folder / JOURNAL).unlink()
        shutil.rmtree(folder / WORK_FOLDER, ignore_errors=True)


def move_file(source: Path, target: Path, held: Path) -> None:
    """Move one file. `held` is that of the two which the user may have open."""
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    try:
        source.replace(target)
    except PermissionError as error:
        raise held_open(held) from error


def held_open(path: Path) -> InputError:
    return InputError(
        f"Cannot replace {path}: it is open in another program, such as Excel, or is "
        "protected. Close it and try again; earlier outputs are unchanged."
    )


def _journalled(folder: Path) -> list[Move]:
    """A journal that was cut short lists nothing, and nothing had moved yet."""
    try:
        names = json.loads((folder / JOURNAL).read_bytes())
        moves = [(folder / source, folder / target) for source, target in names]
    except (OSError, ValueError, TypeError):
        return []
    # A folder may come from anyone, so its journal must not reach other files.
    is_inside = all(stays_inside(name) for pair in names for name in pair)
    places = {path.parent.resolve() for move in moves for path in move}
    if is_inside and all(place.is_relative_to(folder.resolve()) for place in places):
        return moves
    return []


def _remove_emptied(files: list[Path], folder: Path) -> None:
    for file in files:
        for parent in file.relative_to(folder).parents[:-1]:
            with suppress(OSError):  # it still holds something
                (folder / parent).rmdir()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination."""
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
