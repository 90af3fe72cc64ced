import re
from collections.abc import Callable
from functools import lru_cache

from csp.middleware import CSPMiddleware
from django.conf import settings
from django.http import HttpRequest, HttpResponseBase
from django.template.response import SimpleTemplateResponse
from django.urls import resolve

from config.errors import error_for
from core.errors import Overloaded

Handler = Callable[[HttpRequest], HttpResponseBase]

GROUPED_PATHS = ("/api/v2/evaluate", "/api/v2/evaluate/batch")
DECISION_PATHS = re.compile(rf"{'|'.join(GROUPED_PATHS)}|/rules-engine/tenant/.*/evaluate|/rule/solve/.*")
# The key in a request's environment under which the server says how much of a body it would keep.
BODY_LIMIT = "precedent.body_limit"
# Likewise, that a decision has waited too long for its turn.
IS_OVERDUE = "precedent.is_overdue"


def body_limit(path: str) -> int:
    """Return the most bytes that a request may carry. Only the console's upload pages take large files."""
    is_upload_page = path.startswith("/admin/") and path.endswith("/upload/")
    limit: int = settings.MAX_UPLOAD_BYTES if is_upload_page else settings.DATA_UPLOAD_MAX_MEMORY_SIZE
    return limit


def limit_body(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        length = request.META.get("CONTENT_LENGTH") or ""
        limit = request.META.get(BODY_LIMIT) or body_limit(request.path)
        if str(length).isdecimal() and int(length) > limit:
            return error_for(request, 413, f"The request body is over the limit of {limit // 1024} KiB.")
        return get_response(request)

    return middleware


def decide_directly(get_response: Handler) -> Handler:
    """Take a decision straight to its view. The middleware below is for pages, and costs a fifth of a decision."""
    resolved = lru_cache(maxsize=1024)(resolve)

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if not DECISION_PATHS.fullmatch(request.path_info):
            return get_response(request)
        match = request.resolver_match = resolved(request.path_info)
        if request.META.get(IS_OVERDUE):
            refusal = error_for(request, 503, str(Overloaded()))
            refusal["Retry-After"] = Overloaded.retry_after
            return refusal
        response: HttpResponseBase = match.func(request, **match.kwargs)
        return response.render() if isinstance(response, SimpleTemplateResponse) else response

    return middleware


def content_policy(get_response: Handler) -> Handler:
    """Add the content security policy to pages. django-csp's own middleware would build it for every decision too."""
    add_header = CSPMiddleware(get_response).process_response

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        return add_header(request, response) if response.get("Content-Type", "").startswith("text/html") else response

    return middleware
