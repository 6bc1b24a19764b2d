"""How soon the page answers: at its start, and while a job uses every core."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np

from benchmarks.measure import run_parts

OPENER = build_opener(ProxyHandler({}))


def start_page(home: Path | str) -> tuple[subprocess.Popen, str]:
    """`xirtlike app` in a process of its own, and its address."""
    command = [sys.executable, "-m", "xirtlike", "app", "--no-browser", "--home", home]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    server = subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=environment
    )
    return server, server.stdout.readline().strip()


def ask(address: str, path: str, content: dict | None = None) -> bytes:
    body = json.dumps(content).encode() if content else None
    with OPENER.open(address.replace("/?", f"/{path}?"), body) as answer:
        return answer.read()


def answers(scratch: Path) -> None:
    """Seconds to the first screen, and each request's during the demo."""
    start = time.perf_counter()
    server, address = start_page(scratch)
    try:
        ask(address, "")
        ask(address, "api/setup")
        print(f"first screen: {time.perf_counter() - start:.2f} s")
        ask(address, "api/jobs", {"command": "demo"})
        seconds = []
        for _ in range(3000):
            start = time.perf_counter()
            job = json.loads(ask(address, "api/jobs/1"))
            seconds.append(time.perf_counter() - start)
            if job["ended"]:
                break
            time.sleep(0.2)
    finally:
        server.terminate()
        server.communicate()
    print(f"the demo is {job['state']} after {job['ended'] - job['started']:.0f} s")
    median, slowest = 1e3 * np.quantile(seconds, [0.5, 1])
    print(f"{len(seconds)} requests: median {median:.0f} ms, slowest {slowest:.0f} ms")


if __name__ == "__main__":
    run_parts(__doc__, answers)
