import http.client
import json
import time
from types import SimpleNamespace
from urllib.parse import parse_qs, urlencode, urlsplit

import pytest

from benchmarks.app import start_page


class Server:
    """`xirtlike app` in a process of its own."""

    def __init__(self, home):
        self.home = home
        self.process, self.address = start_page(home)
        parts = urlsplit(self.address)
        self.port = parts.port
        (self.token,) = parse_qs(parts.query)["token"]

    def request(self, path, body=None, method=None, headers=None, **query):
        if isinstance(body, dict):
            body = json.dumps(body)
        method = method or ("GET" if body is None else "POST")
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        target = f"{path}?{urlencode({'token': self.token} | query)}"
        connection.request(method, target, body, headers or {})
        answer = connection.getresponse()
        content = answer.read()
        connection.close()
        is_json = answer.headers["content-type"] == "application/json"
        content = json.loads(content) if is_json else content
        return SimpleNamespace(
            status=answer.status, headers=answer.headers, content=content
        )

    def submit(self, command, settings=None, **values):
        values = {name: str(value) for name, value in values.items()}
        filled = {"command": command, "values": values, "settings": settings or {}}
        return self.request("/api/jobs", filled).content["number"]

    def wait(self, number, until=lambda job: job["ended"]):
        for _ in range(3000):
            job = self.request(f"/api/jobs/{number}").content
            if until(job):
                return job
            time.sleep(0.1)
        raise TimeoutError(job)

    def stop(self):
        self.process.terminate()
        self.process.communicate(timeout=60)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    started = Server(tmp_path_factory.mktemp("home"))
    yield started
    started.stop()


@pytest.fixture
def start_server(tmp_path):
    started = []

    def start():
        started.append(Server(tmp_path / "home"))
        return started[-1]

    yield start
    for one in started:
        one.stop()
