from typing import Any

from django.http import HttpRequest, HttpResponseBase

from accounts.admin.downloads import download
from accounts.admin.pages import Fragment, route
from accounts.admin.places import Panel, Slot
from rules.services.policy_files.exporting import READING, policy_export


@route("policy_export", "policy/export/")
class PolicyExport(Fragment):
    """The panel or, with `download`, the file."""

    permissions = READING
    panel = Panel(Slot.SETTINGS, "The policy as a file", 90)
    template_name = "rules/policy_export.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:  # type: ignore[override]
        return download("policy.yaml", policy_export(self.actor)) if "download" in request.GET else self.show()
