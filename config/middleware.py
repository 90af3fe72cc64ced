from collections.abc import Callable

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, JsonResponse

Handler = Callable[[HttpRequest], HttpResponseBase]


def body_limit(path: str) -> int:
    """The most bytes that a request may carry. Only the console's upload pages take large files."""
    is_upload_page = path.startswith("/admin/") and path.endswith("/upload/")
    limit: int = settings.MAX_UPLOAD_BYTES if is_upload_page else settings.DATA_UPLOAD_MAX_MEMORY_SIZE
    return limit


def limit_body(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        length, limit = request.META.get("CONTENT_LENGTH") or "", body_limit(request.path)
        if str(length).isdecimal() and int(length) > limit:
            return JsonResponse({"detail": f"The request body is over the limit of {limit // 1024} KiB."}, status=413)
        return get_response(request)

    return middleware
