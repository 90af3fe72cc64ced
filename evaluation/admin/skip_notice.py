"""Tells an organisation that one failing rule refuses its events, and offers to skip such rules instead."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse

from core.console.forms import go_back
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.permissions import Permission
from evaluation.failures.services.skip_impact import skip_impact
from rules.models import OnRuleError, RuntimeSettings
from rules.services.settings import settings_update

TITLE = "When a rule fails"


@route("skip_notice", "overview/skip-failing-rules/")
class SkipNotice(Fragment):
    permissions = (Permission.VIEW_ROLES,)
    panel = Panel(Slot.OVERVIEW, TITLE, 6, framed=False)
    template_name = "evaluation/skip_notice.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        if RuntimeSettings.of(self.org_id).on_rule_error == OnRuleError.SKIP:
            return {}
        impact = skip_impact(self.org_id) if self.actor.can(Permission.VIEW_RULES) else None
        return {"refuses": True, "impact": impact, "outcomes": impact and impact.outcomes.most_common()}

    def post(self, request: HttpRequest) -> HttpResponse:
        settings_update(self.actor, on_rule_error=OnRuleError.SKIP.value)
        messages.success(request, "From now on, a rule that fails is skipped, and the other rules decide.")
        return go_back(request, "admin:settings")


@route("skip_notice_in_settings", "settings/skip-failing-rules/")
class SkipNoticeInSettings(SkipNotice):
    panel = Panel(Slot.SETTINGS_NOTICES, TITLE, 1, framed=False)
