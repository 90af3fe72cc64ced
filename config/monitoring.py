"""What an operator watches: request ids, the access log, readiness and metrics."""

import logging
import os
import re
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module

from django.conf import settings
from django.db import DatabaseError, InterfaceError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from accounts.models import Organisation
from config.logs import request_id, route_of
from core.actor import Actor
from core.commands.base import has_pending_migrations
from evaluation.api.pending import PendingAnswer

access_log = logging.getLogger("precedent.access")

USABLE_ID = re.compile(r"[\w.-]{1,64}", re.ASCII)
# Keys in a request's environment. The server gives the first, so that latency includes the wait for a thread, and
# reads the second, to share its threads fairly.
ARRIVED, ORG_ID = "precedent.arrived", "precedent.org_id"


def observe(get_response: Callable[[HttpRequest], HttpResponseBase]) -> Callable[[HttpRequest], HttpResponseBase]:
    count = import_module("config.metrics").count_response if settings.METRICS_TOKEN else None

    def middleware(request: HttpRequest) -> HttpResponseBase:
        given = request.META.get("HTTP_X_REQUEST_ID", "")
        own_id = given if USABLE_ID.fullmatch(given) else os.urandom(12).hex()
        request_id.set(own_id)
        started = request.META.get(ARRIVED) or time.monotonic()
        response = get_response(request)
        response["X-Request-Id"] = own_id
        if isinstance(actor := vars(request).get("auth") or vars(request).get("actor"), Actor):
            request.META[ORG_ID] = actor.org_id
        if isinstance(response, PendingAnswer) and not response.is_complete:
            response.when_complete.append(partial(note, request, response, started))
        else:
            note(request, response, started)
        return response

    def note(request: HttpRequest, response: HttpResponseBase, started: float) -> None:
        seconds, route = time.monotonic() - started, route_of(request)
        if count:
            count(route, response.status_code, seconds)
        if access_log.isEnabledFor(logging.INFO):
            fields = {"method": request.method, "route": route, "status": response.status_code}
            access_log.info("request", extra={"fields": {**fields, "ms": round(seconds * 1000, 1)}})

    return middleware


class _Readiness:
    is_migrated = False  # once true it stays so, and finding out is slow

    def problem(self) -> str | None:
        try:
            self.is_migrated = self.is_migrated or not has_pending_migrations()
            if not self.is_migrated:
                return "The database has not been migrated."
            Organisation.objects.exists()
        except (DatabaseError, InterfaceError):
            return "The database cannot be reached."
        return None


_readiness = _Readiness()


@require_safe
@never_cache
def ready(request: HttpRequest) -> HttpResponse:
    """Whether this server can decide. Redis is no part of that."""
    if problem := _readiness.problem():
        return JsonResponse({"detail": problem}, status=503)
    return JsonResponse({"status": "ready"})


@require_safe
@never_cache
def metrics(request: HttpRequest) -> HttpResponse:
    if not settings.METRICS_TOKEN:
        raise Http404
    if not constant_time_compare(request.headers.get("Authorization", ""), f"Bearer {settings.METRICS_TOKEN}"):
        return JsonResponse({"detail": "Not authenticated."}, status=401, headers={"WWW-Authenticate": "Bearer"})
    return HttpResponse(import_module("config.metrics").exposition(), "text/plain; version=0.0.4; charset=utf-8")
