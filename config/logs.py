"""Formats the log as one JSON object a line, each with the id of the request that caused it."""

import json
import logging
import traceback
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime

from django.http import HttpRequest

# Never reset: Django logs a response after the middleware has returned, and the thread's next request replaces it.
request_id: ContextVar[str | None] = ContextVar("request_id", default=None)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": _message(record),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[1]:
            line["traceback"] = list(_chain(record.exc_info[1]))
        return json.dumps({name: value for name, value in line.items() if value is not None}, default=str)


def route_of(request: HttpRequest) -> str:
    """Return the request's URL pattern. Its path and query are not logged, since they can hold a name or a key."""
    return request.resolver_match.route if request.resolver_match else "other"


def _message(record: logging.LogRecord) -> str:
    """Return the record's message. Django ends its lines about a request with the path, so that becomes the pattern."""
    request = getattr(record, "request", None)
    if isinstance(request, HttpRequest) and isinstance(record.args, tuple) and str(record.msg).endswith(": %s"):
        return str(record.msg) % (*record.args[:-1], route_of(request))
    return record.getMessage()


def _chain(error: BaseException | None) -> Iterator[dict[str, object]]:
    """Yield the type and frames of an exception and of each of its causes.

    Messages are left out, since they may quote an event or a failing row.
    """
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        frames = [
            f"{frame.filename}:{frame.lineno} {frame.name}" for frame in traceback.extract_tb(error.__traceback__)
        ]
        system = {"errno": error.errno} if isinstance(error, OSError) else {}
        yield {"type": f"{type(error).__module__}.{type(error).__qualname__}", **system, "frames": frames}
        error = error.__cause__ or error.__context__
