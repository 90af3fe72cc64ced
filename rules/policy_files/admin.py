from typing import Any

from django.http import HttpRequest, HttpResponseBase

from core.console.downloads import download
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from rules.policy_files.services.exporting import READING, policy_export


@route("policy_export", "policy/export/")
class PolicyExport(Fragment):
    """Shows the export panel or, with `download` in the query string, sends the policy file."""

    permissions = READING
    panel = Panel(Slot.SETTINGS, "The policy as a file", 90)
    template_name = "rules/policy_files/export.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:  # type: ignore[override]
        return download("policy.yaml", policy_export(self.actor)) if "download" in request.GET else self.show()
