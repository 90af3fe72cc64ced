"""The headers with which a caller labels and traces its records in the decision log."""

import uuid
from typing import Any

from django.http import HttpRequest
from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request

from audit.models.decision_log import MAX_CORRELATION_ID_LENGTH

CORRELATION_HEADER = "X-Correlation-Id"
CALL_HEADERS = [
    OpenApiParameter(CORRELATION_HEADER, location="header", description="Labels the records; made up when absent"),
    OpenApiParameter(CORRELATION_HEADER, location="header", response=[200], description="The label of the records"),
    OpenApiParameter("X-Debug", location="header", description="`true` stores a trace with each record"),
]


def is_on(request: Request, header: str) -> bool:
    return request.headers.get(header, "").strip().lower() == "true"


def correlate(request: Request | HttpRequest, answer_headers: Any, fallback: str = "") -> str:
    """The request's correlation id, which is also put among the answer's headers.

    One that a filter could not find, or a header could not carry, is passed over.
    """
    sent = request.META.get("HTTP_X_CORRELATION_ID", "")
    try:  # WSGI reads every header as Latin-1, but a filter's query string will be UTF-8
        own = sent.encode("latin-1").decode()
    except UnicodeError:
        own = sent
    for text, header in ((own, sent), (fallback, fallback.encode().decode("latin-1"))):
        if text.strip() and len(text) <= MAX_CORRELATION_ID_LENGTH and "," not in text and text.isprintable():
            answer_headers[CORRELATION_HEADER] = header
            return str(text.strip())
    answer_headers[CORRELATION_HEADER] = made = str(uuid.uuid4())
    return made
