"""Messages and progress, through which alone the stages talk to the user.

Both belong to a job, and not to the process: each thread has its own, and the threads
of a `worker_pool` share that of the thread which made the pool.
"""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Literal

from xirtlike.runtime.file_names import readable

log = logging.getLogger("xirtlike")


@dataclass(frozen=True)
class Event:
    """What a job tells a program that watches it.

    Attributes:
        text: The message, or for progress what is being done.
        share: How much of that is done, from 0 to 1; None if it is not known.
    """

    kind: Literal["message", "warning", "progress"]
    text: str
    share: float | None = None


class Cancelled(KeyboardInterrupt):
    """Unwinds a job as Ctrl-C does, so that its partial outputs are cleared away."""


@dataclass(frozen=True)
class _Audience:
    """Who listens to a job, and the switch by which they can stop it."""

    listeners: tuple[Callable[[Event], None], ...] = ()
    cancel: threading.Event = field(default_factory=threading.Event)


_NOBODY = _Audience()
_audience = ContextVar("audience", default=_NOBODY)


@contextmanager
def watching(
    listener: Callable[[Event], None], cancel: threading.Event | None = None
) -> Iterator[None]:
    """Follow the job that runs in the block.

    Args:
        listener: Gets its events, from any of its threads.
        cancel: Once this is set, the job's next step of progress raises `Cancelled`.
    """
    outer = _audience.get()
    inner = replace(outer, listeners=(*outer.listeners, listener))
    if cancel is not None:
        inner = replace(inner, cancel=cancel)
    token = _audience.set(inner)
    try:
        yield
    finally:
        _audience.reset(token)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect the job's distinct warnings, for the summary and the report."""
    warnings: list[str] = []

    def keep(event: Event) -> None:
        if event.kind == "warning" and event.text not in warnings:
            warnings.append(event.text)

    with watching(keep):
        yield warnings


def worker_pool(threads: int) -> ThreadPoolExecutor:
    """Threads whose warnings and progress count as those of the caller's job."""
    return ThreadPoolExecutor(
        threads, initializer=_audience.set, initargs=(_audience.get(),)
    )


@contextmanager
def progress(
    description: str, total: float | None
) -> Iterator[Callable[[float], None]]:
    """Report the progress of the block, which takes `total` steps if that is known.

    Yields:
        A function that advances by a number of steps. Any thread may call it.
    """
    audience = _audience.get()
    done = 0.0

    def advance(steps: float) -> None:
        nonlocal done
        if audience.cancel.is_set():
            raise Cancelled
        done += steps
        advance_bar(steps)
        share = min(done / total, 1.0) if total else None
        _tell(audience, Event("progress", description, share))

    with _terminal_bar(description, total) as advance_bar:
        advance(0)
        yield advance
    _tell(audience, Event("progress", description, 1.0))


def show_messages(quiet: bool = False) -> None:
    """Send messages to standard error; if `quiet`, only the warnings."""
    if not any(isinstance(handler, _StandardError) for handler in log.handlers):
        log.addHandler(_StandardError())
    log.setLevel(logging.WARNING if quiet else logging.INFO)


class _StandardError(logging.Handler):
    """Prints messages as the command line shows them."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        # Looked up each time: a live progress bar swaps the stream.
        print(prefix + readable(record.getMessage()), file=sys.stderr)


@contextmanager
def _terminal_bar(
    description: str, total: float | None
) -> Iterator[Callable[[float], None]]:
    """Off a terminal, the description is logged in place of a bar."""
    is_seen = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    if not is_seen:
        log.info("%s", description)
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True)) as bar:
        task = bar.add_task(escape(description), total=total)
        yield lambda steps: bar.advance(task, steps)
        bar.update(task, total=1, completed=1)


def _tell(audience: _Audience, event: Event) -> None:
    for listener in audience.listeners:
        listener(event)


def _pass_on(record: logging.LogRecord) -> bool:
    is_warning = record.levelno >= logging.WARNING
    event = Event("warning" if is_warning else "message", record.getMessage())
    _tell(_audience.get(), event)
    return True


# Not a handler: Python prints a script's warnings only while there is none.
log.addFilter(_pass_on)
