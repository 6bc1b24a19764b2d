"""Jobs as processes: the queue, cancelling, crashes and restarts."""

import os
import re
import shutil
import signal
from pathlib import Path

import pytest

from benchmarks.app import start_page

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
MATCHES = ROOT / "data" / "matches.csv"
STORED = ROOT / "tests" / "stored" / "4327797" / "run"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def endless_job(server, **values):
    settings = {"retention.epochs": "10000"}
    number = server.submit(
        "rescore", settings, results=MATCHES, pretrained="none", **values
    )
    server.wait(number, lambda job: job["messages"])
    return number


def test_cancelling_leaves_earlier_output_whole_and_the_next_job_runs(server, tmp_path):
    earlier = shutil.copytree(STORED, tmp_path / "earlier")
    running = endless_job(server, output=earlier)
    # No shell is involved, so these are only odd names.
    odd = tmp_path / "a; $(b) `c` & d.csv"
    dropped = server.submit("convert", results=MATCHES, to="csv")
    last = server.submit("convert", results=MATCHES, to="csv", output=odd)
    assert [
        job["state"] for job in server.request("/api/jobs").content["jobs"][:3]
    ] == [
        "waiting",
        "waiting",
        "running",
    ]
    for number in (dropped, running):
        server.request(f"/api/jobs/{number}/cancel", {})
    assert [server.wait(number)["state"] for number in (running, dropped, last)] == [
        "cancelled",
        "cancelled",
        "done",
    ]
    assert contents(earlier) == contents(STORED)
    assert server.request(f"/api/jobs/{last}/output").content == odd.read_bytes()
    assert not Path(server.wait(dropped)["output"]).exists()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_restart_keeps_the_history_and_says_what_was_cut_off(start_server, ending):
    server = start_server()
    endless_job(server)
    server.submit("demo")
    server.process.send_signal(ending)
    server.process.wait(60)
    again = start_server()
    assert again.token != server.token
    jobs = again.request("/api/jobs").content["jobs"]
    assert [(job["command"], job["state"]) for job in jobs] == [
        ("demo", "cut off"),
        ("rescore", "cut off"),
    ]


def test_a_second_start_shows_the_running_page(server):
    second, address = start_page(server.home)
    second.communicate(timeout=60)
    assert (address, second.returncode) == (server.address, 0)


def test_a_crash_gives_a_log(server):
    number = endless_job(server)
    log = server.request(f"/api/jobs/{number}/log").content.decode()
    os.kill(int(re.search(r"Process (\d+)", log)[1]), signal.SIGABRT)
    assert server.wait(number)["state"] == "crashed"
    log = server.request(f"/api/jobs/{number}/log").content.decode()
    assert "Aborted" in log and "rescore.py" in log
