from functools import cache
from http import HTTPStatus
from pathlib import Path

from django.contrib import admin
from django.contrib.staticfiles import finders
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

REDOC_BUNDLE = "drf_spectacular_sidecar/redoc/bundles/redoc.standalone.js"
REDOC_LOGO = b"https://cdn.redoc.ly/redoc/logo-mini.svg"

PAGES = {
    400: ("That request could not be read", "Part of the address or the form is not something that Precedent can use."),
    403: (
        "You do not have access to this",
        "An administrator of your organisation can give you a role that allows it.",
    ),
    404: ("There is nothing here", "It may have been deleted, or the address may be mistyped."),
    413: ("That is too much to send at once", ""),
    503: ("Precedent is too busy", ""),
    500: ("Something went wrong on our side", "The fault is in the server's log. Try again, or tell your operator."),
}


@require_safe
def ping(request: HttpRequest) -> HttpResponse:
    return JsonResponse({"status": "ok"})


@require_safe
@cache_control(max_age=3600)
def redoc_script(request: HttpRequest) -> HttpResponse:
    """Serve Redoc's script, without the logo that it would fetch from another host and has no option to leave out."""
    return HttpResponse(_redoc_bundle(), content_type="text/javascript; charset=utf-8")


@cache
def _redoc_bundle() -> bytes:
    return Path(str(finders.find(REDOC_BUNDLE))).read_bytes().replace(REDOC_LOGO, b"data:,")


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 400)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 403)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 404)


def server_error(request: HttpRequest) -> HttpResponse:
    return refusal(request, 500, "" if _wants_page(request) else "Internal server error")


def refusal(request: HttpRequest, status: int, detail: str = "") -> HttpResponse:
    """Return an error response: a page for a browser, and JSON for anything else."""
    if not _wants_page(request):
        return JsonResponse({"detail": detail or HTTPStatus(status).phrase}, status=status)
    title, advice = PAGES[status]
    context = {
        "code": status,
        "symbol": "lock" if status == 403 else "search_off",
        "title": title,
        "advice": detail or advice,
    }
    if status in (403, 404) and hasattr(request, "user") and request.user.is_authenticated:
        return render(request, "console/refusal.html", admin.site.each_context(request) | context, status=status)
    # This one needs no session and no database, either of which may be what failed.
    return HttpResponse(render_to_string("console/error.html", context), status=status)


def _wants_page(request: HttpRequest) -> bool:
    return "text/html" in request.headers.get("Accept", "") and not request.path.startswith("/api/")
