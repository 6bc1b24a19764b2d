"""What the page may ask for. Every request has passed `guard` first."""

import asyncio
import base64
import hashlib
import json
import secrets
import shutil
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, Response
from starlette.routing import Route

from xirtlike.app.browsing import folder_listing
from xirtlike.app.command_line import (
    CommandLine,
    FilledForm,
    as_typed,
    blamed_field,
    command_line,
)
from xirtlike.app.forms import FORMS
from xirtlike.app.home import AppHome, plain_file_name
from xirtlike.app.job_queue import JobQueue, QueuedJob
from xirtlike.app.more_settings import more_settings, setting_fields
from xirtlike.app.recognition import start_recognition
from xirtlike.chemistry.crosslinkers import CROSSLINKERS
from xirtlike.runtime.errors import InputError
from xirtlike.runtime.paths import input_path
from xirtlike.runtime.version import __version__
from xirtlike.search.settings import CustomCrosslinker

MAX_UPLOAD_BYTES = 200_000_000
MAX_FORM_BYTES = 1_000_000

_PAGE = Path(__file__).parent / "page"
# Joined in this order into one script.
_SCRIPTS = ("elements", "picker", "linker", "form", "result", "job", "start", "views")
# A report runs its own script, but as a stranger to this page and to the network.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads; default-src 'none'; img-src data: blob:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; form-action 'none'"
)

Sent = TypeVar("Sent")


def page_application(home: AppHome, queue: JobQueue) -> Starlette:
    """Routes that are not `async` run in a thread, so that a slow drive stalls no other."""
    routes = [
        Route("/", page),
        Route("/api/setup", setup),
        Route("/api/folder", folder),
        Route("/api/upload", upload, methods=["PUT"]),
        Route("/api/linkers", keep_linker, methods=["POST"]),
        Route("/api/check", check, methods=["POST"]),
        Route("/api/recognise", recognise, methods=["POST"]),
        Route("/api/jobs", history),
        Route("/api/jobs", submit, methods=["POST"]),
        Route("/api/jobs/{number:int}", job),
        Route("/api/jobs/{number:int}/cancel", cancel, methods=["POST"]),
        Route("/api/jobs/{number:int}/log", job_log),
        Route("/api/jobs/{number:int}/output", job_output),
        Route("/api/result", result),
        Route("/api/result/{name}", result_file),
    ]
    application = Starlette(routes=routes, exception_handlers={InputError: refuse})
    application.state.home = home
    application.state.queue = queue
    return application


def page(request: Request) -> Response:
    script = "\n".join((_PAGE / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
    html = (_PAGE / "index.html").read_text("utf-8")
    html = html.replace("/* style */", (_PAGE / "style.css").read_text("utf-8"))
    html = html.replace("/* script */", script)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; script-src 'sha256-{digest}'; style-src 'unsafe-inline'; "
        "connect-src 'self'; img-src data:; form-action 'none'; base-uri 'none'"
    )
    return HTMLResponse(html, headers={"Content-Security-Policy": policy})


def setup(request: Request) -> Response:
    home = request.app.state.home
    forms = {
        command: asdict(form) | {"more": [asdict(one) for one in more_settings(form)]}
        for command, form in FORMS.items()
    }
    return _json(
        version=__version__,
        home=str(home.path),
        forms=forms,
        linkers=list(CROSSLINKERS),
        own_linkers=home.linkers(),
        linker_fields=[asdict(one) for one in setting_fields(CustomCrosslinker)],
        upload_limit=MAX_UPLOAD_BYTES,
    )


def folder(request: Request) -> Response:
    path = request.query_params.get("path", "")
    return _json(**folder_listing(path, request.app.state.home.path))


async def upload(request: Request) -> Response:
    """Keep a dropped file, whose path a browser does not tell."""
    name = plain_file_name(request.query_params.get("name", ""))
    path = request.app.state.home.uploads / secrets.token_hex(4) / name
    refusal = (
        f"{name} is over {MAX_UPLOAD_BYTES // 10**6} MB, too large to drop. Choose it "
        "with Browse, which copies nothing."
    )
    try:
        path.parent.mkdir(parents=True)
        with path.open("wb") as file:
            await _receive(request, file.write, MAX_UPLOAD_BYTES, refusal)
    except BaseException as error:
        shutil.rmtree(path.parent, ignore_errors=True)
        if isinstance(error, OSError):
            raise InputError(f"Cannot keep {name}: {error.strerror}.") from error
        raise
    return _json(path=str(path))


async def keep_linker(request: Request) -> Response:
    texts = await _sent(request, dict[str, str])
    return _json(name=request.app.state.home.keep_linker(texts))


async def check(request: Request) -> Response:
    _, command = await _checked(request)
    output = str(command.output or "")
    return _json(
        command=as_typed(command.arguments), output=output, refusals=command.refusals
    )


async def recognise(request: Request) -> Response:
    filled, command = await _checked(request)
    process = start_recognition(filled.command, command.words)
    if process is None:
        return _json()
    answer = asyncio.ensure_future(run_in_threadpool(process.communicate))
    try:
        # The page gives up on a look as soon as the user changes the inputs.
        while not answer.done() and not await request.is_disconnected():
            await asyncio.wait([answer], timeout=0.2)
    finally:
        process.kill()
    output, _ = await answer
    return _json(**json.loads(output) if process.returncode == 0 else {})


async def submit(request: Request) -> Response:
    filled, command = await _checked(request)
    if command.refusals or command.output is None:
        return _json(422, refusals=command.refusals)
    queue = request.app.state.queue
    queued = queue.submit(filled.model_dump(), command.arguments, command.output)
    return _json(number=queued.number)


def history(request: Request) -> Response:
    return _json(jobs=[_headline(one) for one in request.app.state.queue.jobs()])


def job(request: Request) -> Response:
    queue = request.app.state.queue
    queued = queue.job(request.path_params["number"])
    events = queue.events(queued.number)

    def texts(kind: str) -> list[str]:
        return [event["text"] for event in events if event["kind"] == kind]

    refusals = {}
    for message in texts("refused"):
        filled = FilledForm(**queued.filled)
        refusals[blamed_field(message, filled, queued.arguments)] = message
    steps = [event for event in events if event["kind"] == "progress"]
    return _json(
        **_headline(queued),
        typed=as_typed(queued.arguments),
        progress=steps[-1] if steps else None,
        messages=texts("message"),
        warnings=list(dict.fromkeys(texts("warning"))),
        refusals=refusals,
    )


def cancel(request: Request) -> Response:
    request.app.state.queue.cancel(request.path_params["number"])
    return _json()


def job_log(request: Request) -> Response:
    queue = request.app.state.queue
    number = queue.job(request.path_params["number"]).number
    return _download(queue.log_file(number), f"xirtlike-job-{number}.txt")


def job_output(request: Request) -> Response:
    queued = request.app.state.queue.job(request.path_params["number"])
    if queued.state != "done":
        raise InputError("This job wrote no file.")
    return _download(Path(queued.output), Path(queued.output).name)


def result(request: Request) -> Response:
    from xirtlike.app.result_view import result_view

    return _json(**result_view(_result_folder(request)))


def result_file(request: Request) -> Response:
    from xirtlike.app.result_view import result_files

    folder = _result_folder(request)
    name = request.path_params["name"]
    if name not in result_files(folder):
        raise InputError(f"{name} is none of the results in {folder}.")
    if name == "report.html" and "save" not in request.query_params:
        return FileResponse(
            folder / name, headers={"Content-Security-Policy": _REPORT_POLICY}
        )
    return _download(folder / name, name)


def refuse(request: Request, error: Exception) -> Response:
    return _json(422, refusals={getattr(error, "field", ""): str(error)})


def _json(status: int = 200, /, **content: Any) -> Response:
    # Escaped to ASCII, a file name that is not UTF-8 survives the journey.
    return Response(json.dumps(content), status, media_type="application/json")


def _download(path: Path, name: str) -> Response:
    if not path.is_file():
        raise InputError(f"{path} is no longer there.")
    return FileResponse(path, filename=name, media_type="application/octet-stream")


def _result_folder(request: Request) -> Path:
    path = input_path(request.query_params.get("folder", "")).absolute()
    return path.parent if path.is_file() else path


def _headline(queued: QueuedJob) -> dict[str, Any]:
    return asdict(queued) | {"command": queued.arguments[0]}


async def _checked(request: Request) -> tuple[FilledForm, CommandLine]:
    filled = await _sent(request, FilledForm)
    state = request.app.state
    return filled, await run_in_threadpool(
        command_line, filled, state.home, state.queue.outputs()
    )


async def _sent(request: Request, kind: type[Sent]) -> Sent:
    body = bytearray()
    await _receive(request, body.extend, MAX_FORM_BYTES, "The form is too long.")
    try:
        return TypeAdapter(kind).validate_python(json.loads(body))
    except (ValidationError, ValueError, RecursionError):
        raise InputError("The request is not one of this page. Reload it.") from None


async def _receive(
    request: Request, keep: Callable[[bytes], object], limit: int, refusal: str
) -> None:
    """Take a request's body, unless it says or turns out that it is past `limit` bytes."""
    if int(request.headers.get("content-length", 0)) > limit:
        raise InputError(refusal)
    size = 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise InputError(refusal)
        keep(chunk)
