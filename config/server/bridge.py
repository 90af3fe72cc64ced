"""Hands ASGI HTTP requests to Django's WSGI handler in one thread hop.

Django's own ASGI handler changes thread for each middleware and opens a database connection per request, which
costs several times what a decision does.
"""

import asyncio
import sys
from concurrent.futures import ThreadPoolExecutor
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings
from django.core.handlers.wsgi import WSGIHandler
from django.db import DatabaseError, connection
from django.http import parse_cookie

from accounts.backends import session_actor
from config.middleware import BODY_LIMIT, DECISION_PATHS, body_limit
from config.server.exchanges import DecisionExchange, Exchange, Message, Receive, Send, decisions_run, exchanges_run
from config.server.fair_pool import FairPool
from core.errors import DomainError

# Most clients read the answer only once they have sent everything, so a body somewhat too large is still received.
DRAINED_BYTES = 16 * 1024 * 1024
# A thread that has waited for the database must then wait this long for a busy one to let go of the interpreter.
# Python's 5 ms, a dozen times in a request, would let one organisation's load slow every other.
SWITCH_SECONDS = 0.0005


class WsgiBridge:
    def __init__(self, handler: WSGIHandler) -> None:
        self.handler = handler
        # Decisions have threads of their own, so that slow pages and reports cannot make them queue.
        self.decisions = FairPool("decision", settings.DECISION_THREADS, decisions_run)
        self.others = FairPool("web", settings.WEB_THREADS, exchanges_run)
        self.session_reader = ThreadPoolExecutor(1, "session")
        sys.setswitchinterval(SWITCH_SECONDS)

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        with SpooledTemporaryFile(settings.DATA_UPLOAD_MAX_MEMORY_SIZE) as body:
            environ = _environ(scope, body)
            limit, usual_limit = body_limit(scope["path"]), settings.DATA_UPLOAD_MAX_MEMORY_SIZE
            loop = asyncio.get_running_loop()
            if limit > usual_limit and not await loop.run_in_executor(self.session_reader, _is_member, environ):
                limit = usual_limit  # only a member may fill the disk with an upload
            length = await _receive_body(receive, body, limit, declared=int(environ.pop("HTTP_CONTENT_LENGTH", 0)))
            if length is None:
                return
            environ |= {"CONTENT_LENGTH": str(length), BODY_LIMIT: limit}
            exchange: Exchange
            if DECISION_PATHS.fullmatch(scope["path"]):
                self.decisions.submit(exchange := DecisionExchange(self.handler, environ, receive, send))
            else:
                self.others.submit(exchange := Exchange(self.handler, environ, receive, send))
            await exchange.finished
            for message in exchange.messages:
                await send(message)


def _is_member(environ: dict[str, Any]) -> bool:
    try:
        session_actor(parse_cookie(environ.get("HTTP_COOKIE", "")).get(settings.SESSION_COOKIE_NAME))
    except (DomainError, DatabaseError):
        return False
    finally:
        connection.close()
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
