"""Leads from `/cases`, which notifications link to because ezrules' web app has its list there, to the console's."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.views.decorators.http import require_safe

from core.console.access import may
from core.permissions import Permission


@require_safe
def cases_link_follow(request: HttpRequest) -> HttpResponse:
    """Redirect to the list, with the filters. Someone who may see an incident but not its cases gets the incidents."""
    if "alert_incident_id" in request.GET and may(request) and not may(request, Permission.VIEW_CASES):
        return redirect("alerts")
    return redirect(reverse("admin:cases_case_changelist", query=request.GET))
