"""Jobs, one after another, each as the command that a user would type."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.event_file import EVENTS_VARIABLE, cancel_file, read_events
from xirtlike.runtime.output import atomic_file
from xirtlike.runtime.version import __version__
from xirtlike.stored.versions import StoredFormat

JOB_FORMAT = StoredFormat()

JobState = Literal[
    "waiting", "running", "done", "refused", "crashed", "cancelled", "cut off"
]

# A cancelled job that has not stopped by then is ended by force. Outputs are staged, so
# earlier ones stay whole either way.
_PATIENCE_SECONDS = 15
_NICENESS = 5  # the page and the rest of the computer come first


@dataclass(frozen=True)
class QueuedJob:
    """One entry of the history.

    Attributes:
        filled: Its form, to run it again.
        submitted: In seconds since 1970, as are `started` and `ended`.
    """

    number: int
    filled: dict[str, Any]
    arguments: list[str]
    output: str
    state: JobState
    submitted: float
    started: float | None = None
    ended: float | None = None

    @property
    def is_open(self) -> bool:
        return self.state in ("waiting", "running")


def python_process(arguments: list[str], **options: Any) -> subprocess.Popen:
    """Start Python apart from the terminal's Ctrl-C, and at a lower priority."""
    # Without -P, a stray module in the working folder could replace one of ours.
    command = [sys.executable, "-P", "-X", "utf8", *arguments]
    if sys.platform == "win32":
        flags = (
            subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS
        )
        return subprocess.Popen(command, creationflags=flags, **options)
    process = subprocess.Popen(command, process_group=0, **options)
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
    return process


class JobQueue:
    """The history in a folder, and a thread that runs what waits in it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._changed = threading.Condition()
        self._jobs: dict[int, QueuedJob] = {}
        self._is_closed = False
        self._read_history()
        self._worker = threading.Thread(target=self._work, daemon=True)
        self._worker.start()

    def jobs(self) -> list[QueuedJob]:
        """The newest first."""
        with self._changed:
            return sorted(self._jobs.values(), key=lambda job: -job.number)

    def job(self, number: int) -> QueuedJob:
        if number not in self._jobs:
            raise InputError(f"There is no job {number} in the history.")
        return self._jobs[number]

    def outputs(self) -> set[str]:
        """Those of the jobs that have yet to write them."""
        return {job.output for job in self.jobs() if job.is_open}

    def events(self, number: int) -> list[dict[str, Any]]:
        return read_events(self._events_file(number))

    def log_file(self, number: int) -> Path:
        return self._folder / str(number) / "log.txt"

    def submit(
        self, filled: dict[str, Any], arguments: list[str], output: Path
    ) -> QueuedJob:
        with self._changed:
            numbers = [
                int(one.name) for one in self._folder.iterdir() if one.name.isdigit()
            ]
            number = max(numbers, default=0) + 1
            (self._folder / str(number)).mkdir()
            return self._keep(
                QueuedJob(
                    number, filled, arguments, str(output), "waiting", time.time()
                )
            )

    def cancel(self, number: int) -> None:
        with self._changed:
            job = self.job(number)
            if job.state == "waiting":
                self._keep(replace(job, state="cancelled", ended=time.time()))
            elif job.state == "running":
                self._cancel_file(job).touch()

    def close(self) -> None:
        """Stop the running job. It, and those that wait, count as cut off."""
        with self._changed:
            self._is_closed = True
            for job in self.jobs():
                if job.state == "running":
                    self.cancel(job.number)
            self._changed.notify_all()
        self._worker.join()

    def _events_file(self, number: int) -> Path:
        return self._folder / str(number) / "events.jsonl"

    def _cancel_file(self, job: QueuedJob) -> Path:
        return cancel_file(self._events_file(job.number))

    def _keep(self, job: QueuedJob) -> QueuedJob:
        with self._changed:
            self._jobs[job.number] = job
            self._changed.notify_all()
            stored = {"format": JOB_FORMAT.version, **asdict(job)}
            try:
                with atomic_file(self._folder / str(job.number) / "job.json") as staged:
                    staged.write_text(json.dumps(stored, indent=1), "utf-8")
            except InputError as error:  # a full disk must not stall the queue
                log.warning("%s", error)
        return job

    def _read_history(self) -> None:
        for path in self._folder.glob("*/job.json"):
            try:
                stored = JOB_FORMAT.read(path)
                del stored["format"]
                job = QueuedJob(**stored)
            except (InputError, OSError, TypeError):
                log.warning(
                    "%s cannot be read, so it is left out of the history.", path
                )
                continue
            self._jobs[job.number] = job
            if job.is_open:
                # Its process may have outlived the page, and even have finished.
                self._cancel_file(job).touch()
                self._keep(replace(job, state=self._last_word(job) or "cut off"))

    def _last_word(self, job: QueuedJob) -> JobState | None:
        kinds = [event["kind"] for event in self.events(job.number)]
        return next((kind for kind in kinds if kind in ("done", "refused")), None)

    def _work(self) -> None:
        while job := self._next():
            try:
                self._run(job)
            except OSError as error:
                log.warning("Job %d could not be run: %s", job.number, error)
            state = self._last_word(job) or "crashed"
            if state == "crashed" and self._cancel_file(job).exists():
                state = "cut off" if self._is_closed else "cancelled"
            self._keep(replace(job, state=state, ended=time.time()))

    def _next(self) -> QueuedJob | None:
        with self._changed:
            while not self._is_closed:
                if waiting := [job for job in self.jobs() if job.state == "waiting"]:
                    return self._keep(
                        replace(waiting[-1], state="running", started=time.time())
                    )
                self._changed.wait()
        return None

    def _run(self, job: QueuedJob) -> None:
        events = self._events_file(job.number)
        system = f"xirtlike {__version__}, Python {sys.version}, {sys.platform}"
        path = self.log_file(job.number)
        with path.open("a", encoding="utf-8", buffering=1) as log_file:
            log_file.write(f"{system}\n{job.arguments}\n\n")
            process = python_process(
                ["-X", "faulthandler", "-m", "xirtlike", *job.arguments],
                stdin=subprocess.DEVNULL,
                stdout=log_file,
                stderr=log_file,
                env=os.environ | {EVENTS_VARIABLE: str(events)},
            )
            log_file.write(f"Process {process.pid}\n")
            while process.poll() is None and not cancel_file(events).exists():
                time.sleep(0.1)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_PATIENCE_SECONDS)
            process.kill()
            status = process.wait()
            log_file.write(f"\nExit status {status}\n")
