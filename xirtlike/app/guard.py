"""Keeps every other page in the browser, and every other user, away from this one."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class RequestGuard:
    """Lets a request through only with the token, and from this page itself.

    There is no cookie, since a browser would send it to every other port of this
    computer. `Host` is checked because another site's name can be made to lead here.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app = app
        self._token = token
        self._hosts = {f"127.0.0.1:{port}", f"localhost:{port}"}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        reason = self._reason_to_refuse(HTTPConnection(scope))
        answer = PlainTextResponse(reason, 403) if reason else self._app
        await answer(scope, receive, send_with_headers)

    def _reason_to_refuse(self, request: HTTPConnection) -> str:
        host = request.headers.get("host")
        if host not in self._hosts:
            return "This page answers only at the address that xirtlike printed."
        if request.headers.get("origin", f"http://{host}") != f"http://{host}":
            return "Another page may not use this one."
        token = request.query_params.get("token", "")
        if not secrets.compare_digest(token.encode(), self._token.encode()):
            return (
                "This address is incomplete, or from an earlier start. Open the one "
                "that xirtlike printed, or start xirtlike again."
            )
        return ""
