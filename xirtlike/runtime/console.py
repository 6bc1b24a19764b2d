"""Messages and progress bars, through which alone the stages talk to the user."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from xirtlike.runtime.file_names import readable

log = logging.getLogger("xirtlike")


class _StandardError(logging.Handler):
    """Prints messages as the command line shows them."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        # Looked up each time: a live progress bar swaps the stream.
        print(prefix + readable(record.getMessage()), file=sys.stderr)


class _Recorder(logging.Handler):
    """Keeps each distinct warning."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self.messages:
            self.messages.append(message)
        # Python shows a script's warnings only while no handler is set, and this one
        # must not count.
        is_only_handler = log.handlers == [self] and not logging.root.handlers
        if is_only_handler and logging.lastResort:
            logging.lastResort.handle(record)


def show_messages(quiet: bool = False) -> None:
    """Send messages to standard error.

    Args:
        quiet: Whether to show only warnings.
    """
    if not any(isinstance(handler, _StandardError) for handler in log.handlers):
        log.addHandler(_StandardError())
    log.setLevel(logging.WARNING if quiet else logging.INFO)


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect the warnings logged inside the block, for the summary and the report."""
    recorder = _Recorder()
    log.addHandler(recorder)
    try:
        yield recorder.messages
    finally:
        log.removeHandler(recorder)


@contextmanager
def progress(
    description: str, total: float | None
) -> Iterator[Callable[[float], None]]:
    """Show a progress bar during the block. Off a terminal, log the description.

    Args:
        description: What is being done.
        total: The number of steps; None if it is not known.

    Yields:
        A function that advances the bar by a number of steps.
    """
    is_watched = sys.stderr.isatty() and log.isEnabledFor(logging.INFO)
    if not is_watched:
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
