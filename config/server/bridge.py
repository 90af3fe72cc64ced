"""Hands ASGI HTTP requests to Django's WSGI handler in one thread hop.

Django's own ASGI handler changes thread for each middleware and opens a database connection per request, which
costs several times what a decision does.
"""

import asyncio
import sys
from collections.abc import Awaitable, Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.db import DatabaseError, close_old_connections
from django.http import parse_cookie

from accounts.backends import session_actor
from config.middleware import BODY_LIMIT, DECISION_PATHS, body_limit
from core.errors import DomainError

Message = Mapping[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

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
            environ = _environ(scope, body)
            limit, usual_limit = body_limit(scope["path"]), settings.DATA_UPLOAD_MAX_MEMORY_SIZE
            if limit > usual_limit and not await loop.run_in_executor(self.web_threads, _is_member, environ):
                limit = usual_limit  # only a member may fill the disk with an upload
            length = await _receive_body(receive, body, limit, declared=int(environ.pop("HTTP_CONTENT_LENGTH", 0)))
            if length is None:
                return
            environ |= {"CONTENT_LENGTH": str(length), BODY_LIMIT: limit}
            threads = self.decision_threads if DECISION_PATHS.fullmatch(scope["path"]) else self.web_threads
            for message in await loop.run_in_executor(threads, self._respond, environ, send_from_thread):
                await send(message)

    def _respond(self, environ: dict[str, Any], send: Callable[[Message], None]) -> list[Message]:
        """Return the messages still to be sent. A stream is sent from here, since its cursor belongs to this thread."""
        start: dict[str, Any] = {"type": "http.response.start"}

        def start_response(status: str, headers: Iterable[tuple[str, str]], *_: Any) -> Any:
            start["status"] = int(status[:3])
            start["headers"] = [(name.encode("latin-1"), value.encode("latin-1").strip()) for name, value in headers]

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
    try:
        session_actor(parse_cookie(environ.get("HTTP_COOKIE", "")).get(settings.SESSION_COOKIE_NAME))
    except (DomainError, DatabaseError):
        return False
    finally:
        close_old_connections()
    return True


async def _receive_body(receive: Receive, body: IO[bytes], limit: int, *, declared: int) -> int | None:
    """Return the length received, which tells the middleware if it is over the limit; None if the client left."""
    if declared > limit + DRAINED_BYTES:
        return declared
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


def _environ(scope: Message, body: IO[bytes]) -> dict[str, Any]:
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
