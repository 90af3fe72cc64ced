"""The switch that has a logic rule write to the decision log."""

from typing import Any

from django.http import HttpRequest, HttpResponse

from accounts.admin.pages import Fragment, route
from accounts.admin.places import Panel, Slot
from accounts.permissions import Permission
from rules.models import Rule
from rules.services.audit_logging import rule_audit_logging_set


@route("rule_audit_logging", "rules/rule/<int:rule_id>/logging/")
class AuditLogging(Fragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.RULE, "Decision log", 90)
    template_name = "rules/audit_logging.html"

    def load(self, **kwargs: Any) -> None:
        self.rule = Rule.objects.fetch(self.org_id, pk=kwargs["rule_id"])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {"rule": self.rule}

    def post(self, request: HttpRequest, rule_id: int) -> HttpResponse:
        self.rule = rule_audit_logging_set(self.actor, rule_id, enabled=request.POST.get("logging") == "on")
        return self.show()
