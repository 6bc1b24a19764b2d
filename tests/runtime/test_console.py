"""Warnings, progress and cancelling belong to a job."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from xirtlike.runtime.console import (
    Cancelled,
    Event,
    log,
    progress,
    recorded_warnings,
    watching,
    worker_pool,
)


def test_two_jobs_at_once_keep_their_own_warnings_and_those_of_their_workers():
    both_recording = threading.Barrier(2, timeout=30)

    def job(name):
        with recorded_warnings() as warnings:
            both_recording.wait()
            log.warning("%s itself", name)
            with worker_pool(1) as pool:
                pool.submit(log.warning, "a worker of %s", name).result()
            both_recording.wait()
        return warnings

    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(job, "AB")
    assert first == ["A itself", "a worker of A"]
    assert second == ["B itself", "a worker of B"]


def test_a_job_gets_the_warnings_of_its_parts_once():
    with recorded_warnings() as whole:
        log.warning("early")
        with recorded_warnings() as part:
            log.warning("late")
            log.warning("late")
    log.warning("afterwards")
    assert (whole, part) == (["early", "late"], ["late"])


def test_a_program_can_read_the_progress():
    events = []
    with watching(events.append), progress("Counting", 4) as advance:
        advance(1)
        advance(2)
    shares = [event for event in events if event.kind == "progress"]
    assert shares == [
        Event("progress", "Counting", share) for share in (0, 0.25, 0.75, 1)
    ]


def test_cancelling_stops_that_job_alone():
    cancel = threading.Event()
    with watching(lambda event: None, cancel), progress("Counting", 4) as advance:
        advance(1)
        cancel.set()
        with pytest.raises(Cancelled):
            advance(1)
    events = []
    with watching(events.append), progress("Another job", 1) as advance:
        advance(1)
    assert events[-1].share == 1
