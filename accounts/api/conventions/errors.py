"""Turns exceptions into the error bodies of `/api/v2`."""

import logging
from collections.abc import Iterator
from typing import Any

from django.core.exceptions import SuspiciousOperation
from django.db import InterfaceError, OperationalError
from rest_framework import exceptions
from rest_framework.response import Response
from rest_framework.settings import api_settings

from accounts import errors

logger = logging.getLogger(__name__)

STATUSES: dict[type[errors.DomainError], int] = {
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.Throttled: 429,
    errors.UpstreamFailure: 502,
    errors.Unavailable: 503,
}


def error_response(error: Exception, context: dict[str, Any]) -> Response | None:
    """None for an error that is our own fault, which Django then logs and answers with a 500."""
    match error:
        case errors.InvalidValue():
            return _faults([{"type": "invalid", "loc": ["body", *error.path], "msg": str(error)}])
        case exceptions.ValidationError():
            return _faults(list(flatten(error.detail)))
        case exceptions.ParseError() | exceptions.UnsupportedMediaType() | SuspiciousOperation():
            return _faults([{"type": "unreadable", "loc": ["body"], "msg": str(error)}])
        case errors.DomainError():
            return _problem(error, next((code for kind, code in STATUSES.items() if isinstance(error, kind)), 400))
        case exceptions.APIException():
            return _problem(error, error.status_code)
        case OperationalError() | InterfaceError():
            logger.error("The database failed: %s", error)
            return _problem(errors.Unavailable("The database is unavailable; try again shortly."), 503)
    return None


def flatten(detail: Any, loc: tuple[str | int, ...] = ()) -> Iterator[dict[str, Any]]:
    """One item for each message in DRF's nested errors."""
    if isinstance(detail, dict):
        for key, inner in detail.items():
            yield from flatten(inner, loc if key == api_settings.NON_FIELD_ERRORS_KEY else (*loc, key))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from flatten(inner, loc if isinstance(inner, str) else (*loc, index))
    else:
        yield {"type": "missing" if detail.code == "required" else detail.code, "loc": list(loc), "msg": str(detail)}


def _faults(items: list[dict[str, Any]]) -> Response:
    return Response({"detail": items}, 422)


def _problem(error: Exception, status: int) -> Response:
    response = Response({"detail": str(error)}, status)
    if status == 401:
        response["WWW-Authenticate"] = "Bearer"
    if isinstance(error, errors.Throttled):
        response["Retry-After"] = str(error.retry_after)
    return response
