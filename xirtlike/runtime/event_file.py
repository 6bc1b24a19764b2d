"""A command's progress as a file that another program can follow, and answer.

If `XIRTLIKE_EVENTS` names a file, each `Event` is appended to it as a line of JSON.
The last line has the kind `done` or `refused`, unless the command was stopped or
crashed. Creating that file's name with `.cancel` added stops the command as Ctrl-C
does. A file serves on every system, which a signal does not.
"""

import json
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from xirtlike.runtime.console import Event, watching
from xirtlike.runtime.file_names import readable

EVENTS_VARIABLE = "XIRTLIKE_EVENTS"

_SECONDS_APART = 0.2  # between two reports of progress, and two looks for a cancel


def cancel_file(events: Path) -> Path:
    return events.with_name(f"{events.name}.cancel")


def append_event(kind: str, text: str = "", share: float | None = None) -> None:
    """Add a line to the file, if one is asked for."""
    if path := os.environ.get(EVENTS_VARIABLE):
        line = json.dumps({"kind": kind, "text": readable(text), "share": share})
        with Path(path).open("a", encoding="utf-8") as file:
            file.write(line + "\n")


@contextmanager
def events_in_file() -> Iterator[None]:
    """Write the events of the block, and interrupt it once it is cancelled."""
    path = os.environ.get(EVENTS_VARIABLE)
    if not path:
        yield
        return
    cancel = threading.Event()
    ended = threading.Event()
    writing = threading.Lock()
    last_written = 0.0

    def write(event: Event) -> None:
        nonlocal last_written
        is_midway = event.share is not None and 0 < event.share < 1
        if is_midway and time.monotonic() - last_written < _SECONDS_APART:
            return
        with writing:
            last_written = time.monotonic()
            append_event(**asdict(event))

    def await_cancel() -> None:
        while not ended.wait(_SECONDS_APART):
            if cancel_file(Path(path)).exists():
                cancel.set()  # for the worker threads
                signal.raise_signal(signal.SIGTERM)  # for the main one
                return

    threading.Thread(target=await_cancel, daemon=True).start()
    try:
        with watching(write, cancel):
            yield
    finally:
        ended.set()


def read_events(path: Path) -> list[dict[str, Any]]:
    """The events so far, less a last line that is still being written."""
    try:
        *lines, _unfinished = path.read_text("utf-8").split("\n")
    except FileNotFoundError:
        return []
    return [json.loads(line) for line in lines]
