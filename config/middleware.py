from collections.abc import Callable

from csp.middleware import CSPMiddleware
from django.conf import settings
from django.http import HttpRequest, HttpResponseBase

from config.errors import error_for

Handler = Callable[[HttpRequest], HttpResponseBase]

# The key in a request's environment under which the server says how much of a body it would keep.
BODY_LIMIT = "precedent.body_limit"


def body_limit(path: str) -> int:
    """The most bytes that a request may carry. Only the console's upload pages take large files."""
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


def content_policy(get_response: Handler) -> Handler:
    """For pages only. django-csp's own middleware builds the header even for what it excludes, every decision too."""
    add_header = CSPMiddleware(get_response).process_response

    def middleware(request: HttpRequest) -> HttpResponseBase:
        response = get_response(request)
        return add_header(request, response) if response.get("Content-Type", "").startswith("text/html") else response

    return middleware
