from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils import timezone

from core.console.downloads import download
from core.console.pages import Fragment, route
from core.permissions import Permission
from evaluation.models import Decision
from evaluation.services.decision_export import FORMATS, decisions_export


@route("decision_export", "decisions/export/")
class DecisionExport(Fragment):
    """Downloads decisions as a file. It takes `format`, and the decision list's own search and filters."""

    permissions = (Permission.VIEW_RULES,)

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:  # type: ignore[override]
        filters, form = request.GET.copy(), request.GET.get("format")
        if form not in FORMATS:
            return redirect("admin:evaluation_decision_changelist")
        del filters["format"]
        vars(request)["GET"] = filters
        try:
            listing = admin.site.get_model_admin(Decision).get_changelist_instance(request)
        except IncorrectLookupParameters:
            return redirect("admin:evaluation_decision_changelist")
        pieces = decisions_export(self.actor, listing.queryset, form=form)
        return download(f"decisions-{timezone.now():%Y-%m-%d}.{form}", (text for text, _ in pieces))
