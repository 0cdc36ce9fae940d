"""The page and its requests, on loopback and behind a token."""

import os
import secrets
import socket
from collections.abc import Awaitable, Callable
from typing import Any

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from pcad_stream.errors import UserError
from pcad_stream.review.backend import STORAGE_FAULTS, OneStar, ReviewBackend, Sending
from pcad_stream.review.mark_edit import Gone, MarkEdit, Stale
from pcad_stream.review.page import SERVED, render
from pcad_stream.review.selection import Query

_HOST = "127.0.0.1"
_PORTS = range(8650, 8700)
_OWN_NAMES = (_HOST, "localhost")  # At any port, so that a tunnel may change it.
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",  # The address holds the token.
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_Endpoint = Callable[[Request], Awaitable[Response]]


def listen(port: int | None) -> socket.socket:
    """Open the server's socket.

    By default it is at the same port as last time, where a browser may hold unsaved marks.
    """
    cause = ""
    for candidate in _PORTS if port is None else [port]:
        try:
            return socket.create_server((_HOST, candidate))
        except OSError as error:
            cause = f"{_HOST}:{candidate}: {os.strerror(error.errno or 0)}"
    raise UserError(f"cannot listen on {cause}; see --port")


def serve(
    listener: socket.socket, backend: ReviewBackend, title: str, population: str, announce: Callable[[str], None]
) -> None:
    """Serve the page until Ctrl-C or SIGTERM. `announce` is called with its address."""
    token = secrets.token_urlsafe(24)

    def page(request: Request) -> Response:
        data: dict[str, Any] = {
            "title": title,
            "population": population,
            "where": backend.where,
            "isLive": backend.is_live,
        }
        data["destinations"] = backend.follow_up.destinations
        return HTMLResponse(render(data | backend.overview(), SERVED))

    async def guard(request: Request, endpoint: _Endpoint) -> Response:
        refusal = _refusal(request, token)
        response = PlainTextResponse(refusal, 403) if refusal else await endpoint(request)
        response.headers.update(_HEADERS)
        return response

    routes = [
        Route("/", page),
        Route("/stars", _answering(Query, backend.listing), methods=["POST"]),
        Route("/marked", _answering(dict, backend.marked), methods=["POST"]),
        Route("/export", _answering(Query, backend.export), methods=["POST"]),
        Route("/card", _answering(OneStar, backend.card), methods=["POST"]),
        Route("/send", _answering(Sending, backend.send), methods=["POST"]),
        Route("/measurements", _answering(OneStar, backend.measurements), methods=["POST"]),
        Route("/figure", _answering(OneStar, backend.figure), methods=["POST"]),
        Route("/mark", _answering(MarkEdit, backend.change), methods=["POST"]),
    ]
    app = Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])
    config = uvicorn.Config(app, log_level="error", access_log=False, proxy_headers=False, lifespan="off", ws="none")
    announce(f"http://{_HOST}:{listener.getsockname()[1]}/?token={token}")
    uvicorn.Server(config).run([listener])


def _refusal(request: Request, token: str) -> str | None:
    host = request.headers.get("host", "")
    name, _, port = host.partition(":")
    # Another site can point its own name at this machine, or have a browser post here.
    if name not in _OWN_NAMES or not (port == "" or port.isdecimal()):
        return "This server answers only as 127.0.0.1 or localhost."
    if request.headers.get("origin", f"http://{host}") != f"http://{host}":
        return "This server answers only its own page."
    if not secrets.compare_digest(request.query_params.get("token", "").encode(), token.encode()):
        return "The token is missing or old. Open the address that `pcad review` printed."
    return None


def _answering(kind: type, answer: Callable[[Any], Any]) -> _Endpoint:
    async def endpoint(request: Request) -> Response:
        try:
            asked: Any = msgspec.json.decode(await request.body(), type=kind)
        except (msgspec.DecodeError, UnicodeError) as error:
            return PlainTextResponse(str(error), 400)
        try:
            answered = await run_in_threadpool(answer, asked)
        except Stale as stale:
            return _json(stale.now, 409)
        except STORAGE_FAULTS as fault:
            return PlainTextResponse(str(fault), 410 if isinstance(fault, Gone) else 503)
        return Response(answered, media_type="application/octet-stream") if type(answered) is bytes else _json(answered)

    return endpoint


def _json(value: Any, status: int = 200) -> Response:
    return Response(msgspec.json.encode(value), status, media_type="application/json")
