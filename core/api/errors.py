"""Turns exceptions into error answers. Each API words them in its own dialect."""

import logging
from collections import Counter
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, SuspiciousOperation, TooManyFieldsSent
from django.db import InterfaceError, OperationalError
from rest_framework import exceptions
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.settings import api_settings

from core import errors
from core.api.parsing import query_pairs
from core.api.serializers import UNKNOWN_FIELD, Data, ErrorAnswer, Faults, Serializer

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


class BadInput(Exception):
    """Carries all the faults of a request, as `Dialect.faults` takes them."""

    def __init__(self, items: list[Data]) -> None:
        super().__init__(items)
        self.items = items


class Dialect:
    """Words the errors of `/api/v2`, and describes them in OpenAPI. Each other API has a subclass."""

    tag: str | None = None  # the heading of its routes in the description; None groups them by path
    challenge: str | None = "Bearer"
    problem_schema: type[Serializer] = ErrorAnswer
    faults_schema: type[Serializer] = Faults
    faults_status = 422
    unused_statuses: frozenset[int] = frozenset()

    def problem(self, status: int, message: str) -> Data:
        return {"detail": message}

    def faults(self, items: list[Data]) -> Data:
        """Return the body for bad input. An item has `type`, `msg` and a `loc` that starts with path, query or body."""
        return {"detail": items}

    def error_response(self, error: Exception, context: Data) -> Response | None:
        """Return the answer to an error. None means our own fault, which Django logs and answers with a 500."""
        match error:
            case BadInput():
                return self._refuse(error.items)
            case errors.InvalidValue():
                return self._refuse([{"type": "invalid", "loc": ["body", *error.path], "msg": str(error)}])
            case exceptions.ValidationError():
                return self._refuse(list(flatten(error.detail)))
            case RequestDataTooBig():
                return self._fail(errors.TooLarge("The request body is over the limit."), 413)
            case TooManyFieldsSent() if items := _too_many_parameters(context["request"]):
                return self._refuse(items)
            case exceptions.ParseError() | exceptions.UnsupportedMediaType() | SuspiciousOperation():
                return self._refuse([{"type": "unreadable", "loc": ["body"], "msg": str(error)}])
            case errors.DomainError():
                return self._fail(error, next((n for kind, n in STATUSES.items() if isinstance(error, kind)), 400))
            case exceptions.APIException():
                return self._fail(error, error.status_code)
            case OperationalError() | InterfaceError():
                logger.error("The database failed: %s", error)
                return self._fail(errors.Unavailable("The database is unavailable; try again shortly."), 503)
        return None

    def _refuse(self, items: list[Data]) -> Response:
        return Response(self.faults(items), self.faults_status)

    def _fail(self, error: Exception, status: int) -> Response:
        response = Response({**self.problem(status, str(error)), **getattr(error, "facts", {})}, status)
        if status == 401 and self.challenge:
            response["WWW-Authenticate"] = self.challenge
        if isinstance(error, errors.Throttled | errors.Overloaded):
            response["Retry-After"] = str(error.retry_after)
        return response


def _too_many_parameters(request: Request) -> list[Data]:
    """Return a fault that names the commonest parameter of a query with too many. Empty if a form has too many."""
    limit = settings.DATA_UPLOAD_MAX_NUMBER_FIELDS
    if request.META.get("QUERY_STRING", "").count("&") < limit:
        return []
    commonest = [name for name, _ in Counter(name for name, _ in query_pairs(request)).most_common(1)] or [""]
    return [{"type": "too_many", "loc": ["query", *commonest], "msg": f"A query may have at most {limit} parameters."}]


def flatten(detail: Any, loc: tuple[str | int, ...] = ()) -> Iterator[Data]:
    """Yield one item for each message in DRF's nested errors."""
    if isinstance(detail, dict):
        for key, inner in detail.items():
            # A caller may send an unknown field that has the name of DRF's key for the whole object.
            is_whole = key == api_settings.NON_FIELD_ERRORS_KEY and inner != [UNKNOWN_FIELD]
            yield from flatten(inner, loc if is_whole else (*loc, key))
    elif isinstance(detail, list):
        for index, inner in enumerate(detail):
            yield from flatten(inner, loc if isinstance(inner, str) else (*loc, index))
    else:
        yield {"type": "missing" if detail.code == "required" else detail.code, "loc": list(loc), "msg": str(detail)}
