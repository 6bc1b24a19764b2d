"""Starting the page, on this computer alone."""

import os
import secrets
import socket
import threading
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path

import uvicorn

from xirtlike.app.guard import RequestGuard
from xirtlike.app.home import AppHome
from xirtlike.app.job_queue import JobQueue
from xirtlike.app.routes import page_application
from xirtlike.runtime.console import log
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import check_writable, given_path
from xirtlike.runtime.writer_lock import sole_writer

_LOOPBACK = "127.0.0.1"


def serve(port: int, home_path: Path | None, opens_browser: bool) -> None:
    """Serve until Ctrl-C. If this home has a page already, only show that one."""
    path = given_path(home_path) or Path.home() / "xirtlike-results"
    home = AppHome(path.absolute())
    check_writable(home.jobs, home.path)
    address_file = home.jobs / "address.txt"
    with ExitStack() as leaving:
        try:
            leaving.enter_context(sole_writer(home.jobs))
        except InputError:
            if not address_file.is_file():
                raise
            log.info("The page of %s is running already.", home.path)
            _announce(address_file.read_text("utf-8"), opens_browser)
            return
        listener = leaving.enter_context(_listening(port))
        port = listener.getsockname()[1]
        token = secrets.token_urlsafe(24)
        address = f"http://{_LOOPBACK}:{port}/?token={token}"
        _write_privately(address_file, address)
        leaving.callback(address_file.unlink, missing_ok=True)
        queue = JobQueue(home.jobs)
        leaving.callback(queue.close)

        application = RequestGuard(page_application(home, queue), token, port)
        # A log of requests would hold the token.
        settings = uvicorn.Config(
            application,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        _announce(address, opens_browser)
        log.info(
            "Results go to %s. Keep this window open; Ctrl-C ends the page.", home.path
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(settings).run([listener])


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        raise InputError(
            f"Cannot use port {port}: it is taken, or not allowed. Leave --port out, and "
            "a free one is chosen."
        ) from error


def _write_privately(path: Path, text: str) -> None:
    path.unlink(missing_ok=True)
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    with os.fdopen(descriptor, "w", encoding="utf-8") as file:
        file.write(text)


def _announce(address: str, opens_browser: bool) -> None:
    print(address, flush=True)
    if opens_browser:
        # Some browsers do not return until they are closed.
        threading.Thread(target=webbrowser.open, args=(address,)).start()
