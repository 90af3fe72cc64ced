"""The switch that makes a logic rule write to the decision log."""

from typing import Any

from django.http import HttpRequest, HttpResponse

from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.permissions import Permission
from rules.models import Rule
from rules.services.decision_logging import rule_decision_logging_set


@route("rule_audit_logging", "rules/rule/<int:rule_id>/logging/")
class DecisionLoggingPanel(Fragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.RULE, "Decision log", 90)
    template_name = "rules/decision_logging.html"

    def load(self, **kwargs: Any) -> None:
        self.rule = Rule.objects.fetch(self.org_id, pk=kwargs["rule_id"])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {"rule": self.rule}

    def post(self, request: HttpRequest, rule_id: int) -> HttpResponse:
        self.rule = rule_decision_logging_set(self.actor, rule_id, enabled=request.POST.get("logging") == "on")
        return self.show()
