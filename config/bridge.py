"""Hands ASGI HTTP requests to Django's WSGI handler in one thread hop.

Django's own ASGI handler changes thread for each middleware and opens a database connection per request, which
costs several times what a decision does.
"""

import asyncio
import re
import sys
from collections.abc import Awaitable, Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler, WSGIRequest
from django.db import DatabaseError, close_old_connections
from django.http import HttpResponse

from accounts.errors import DomainError
from config.errors import dialect_error
from config.middleware import body_limit
from config.views import refusal

Message = Mapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

DECISION_PATHS = re.compile(r"/api/v2/evaluate|/rules-engine/tenant/.*/evaluate|/rule/solve/.*")
# Most clients read the answer only once they have sent everything, so a body somewhat too large is still received.
DRAINED_BYTES = 16 * 1024 * 1024


class WsgiBridge:
    def __init__(self, handler: WSGIHandler) -> None:
        self.handler = handler
        # Decisions have threads of their own, so that slow pages and reports cannot make them queue.
        self.decision_threads = ThreadPoolExecutor(settings.DECISION_THREADS, "decision")
        self.web_threads = ThreadPoolExecutor(settings.WEB_THREADS, "web")

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        loop = asyncio.get_running_loop()

        def send_from_thread(message: Message) -> None:
            async def relay() -> None:
                await send(message)

            asyncio.run_coroutine_threadsafe(relay(), loop).result()

        with SpooledTemporaryFile(settings.DATA_UPLOAD_MAX_MEMORY_SIZE) as body:
            limit = body_limit(scope["path"])
            is_stranger = False
            if limit > settings.DATA_UPLOAD_MAX_MEMORY_SIZE:  # only a member may fill the disk with an upload
                is_stranger = not await loop.run_in_executor(self.web_threads, _is_member, _environ(scope, body, 0))
                limit = settings.DATA_UPLOAD_MAX_MEMORY_SIZE if is_stranger else limit
            length = await _receive_body(receive, body, limit)
            if length is None:
                return
            threads = self.decision_threads if DECISION_PATHS.fullmatch(scope["path"]) else self.web_threads
            environ = _environ(scope, body, length)
            refused = _refusal(environ, limit, is_stranger) if length > limit else None
            for message in refused or await loop.run_in_executor(threads, self._respond, environ, send_from_thread):
                await send(message)

    def _respond(self, environ: dict[str, Any], send: Callable[[Message], None]) -> list[Message]:
        """Return the messages still to be sent. A stream is sent from here, since its cursor belongs to this thread."""
        start: dict[str, Any] = {"type": "http.response.start"}

        def start_response(status: str, headers: Iterable[tuple[str, str]], *_: Any) -> Any:
            start["status"] = int(status[:3])
            start["headers"] = _encoded(headers)

        response: Any = self.handler(environ, start_response)
        try:
            if not response.streaming:
                return [start, {"type": "http.response.body", "body": response.content}]
            send(start)
            for chunk in response:
                send({"type": "http.response.body", "body": chunk, "more_body": True})
            return [{"type": "http.response.body", "body": b""}]
        finally:
            response.close()


def _is_member(environ: dict[str, Any]) -> bool:
    from analytics.services.live import session_actor  # this module is imported before Django has its models

    try:
        session_actor(WSGIRequest(environ).COOKIES.get(settings.SESSION_COOKIE_NAME))
    except (DomainError, DatabaseError):
        return False
    finally:
        close_old_connections()
    return True


def _refusal(environ: dict[str, Any], limit: int, is_stranger: bool) -> list[Message] | None:
    """The 413 for a stranger's upload, or of an API that words its errors in its own way. Else the middleware's."""
    request = WSGIRequest(environ)
    response: HttpResponse | None
    if is_stranger:
        response = refusal(request, 413, "Sign in before you upload a file.")
    else:
        response = dialect_error(request, 413, f"The request body is over the limit of {limit // 1024} KiB.")
    if response is None:
        return None
    start = {"type": "http.response.start", "status": 413, "headers": _encoded(response.items())}
    return [start, {"type": "http.response.body", "body": response.content}]


def _encoded(headers: Iterable[tuple[str, str]]) -> list[tuple[bytes, bytes]]:
    return [(name.encode("latin-1"), value.encode("latin-1").strip()) for name, value in headers]


async def _receive_body(receive: Receive, body: IO[bytes], limit: int) -> int | None:
    """Return the length received, which tells the middleware if it is over the limit; None if the client left."""
    length = 0
    while length <= limit + DRAINED_BYTES:
        message = await receive()
        if message["type"] == "http.disconnect":
            return None
        chunk = message.get("body", b"")
        length += len(chunk)
        if length <= limit:
            body.write(chunk)
        if not message.get("more_body"):
            break
    body.seek(0)
    return length


def _environ(scope: Message, body: IO[bytes], length: int) -> dict[str, Any]:
    host, port = scope["server"]
    environ: dict[str, Any] = {
        "REQUEST_METHOD": scope["method"],
        "SCRIPT_NAME": "",
        "PATH_INFO": scope["path"].encode().decode("latin-1"),
        "QUERY_STRING": scope["query_string"].decode("latin-1"),
        "SERVER_NAME": host,
        "SERVER_PORT": str(port),
        "SERVER_PROTOCOL": f"HTTP/{scope['http_version']}",
        "REMOTE_ADDR": scope["client"][0],
        "CONTENT_LENGTH": str(length),
        "wsgi.url_scheme": scope["scheme"],
        "wsgi.input": body,
        "wsgi.errors": sys.stderr,
    }
    for raw_name, raw_value in scope["headers"]:
        if b"_" in raw_name:  # X_Forwarded_For would otherwise pass for the header that a proxy sets
            continue
        name, value = "HTTP_" + raw_name.decode("latin-1").upper().replace("-", "_"), raw_value.decode("latin-1")
        separator = "; " if name == "HTTP_COOKIE" else ","
        environ[name] = environ[name] + separator + value if name in environ else value
    environ["CONTENT_TYPE"] = environ.pop("HTTP_CONTENT_TYPE", "")
    return environ
