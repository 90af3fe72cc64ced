"""The page of failing rules and refused events, and their panels on the overview and on a rule's page."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from core.console.forms import reported
from core.console.menus_and_panels import Menu, Panel, Section, Slot
from core.console.pages import Fragment, Page, route
from core.console.paging import stream_slice, whole_number
from core.permissions import Permission
from evaluation.failures.services.counts import DEFAULT_HOURS, failing_rules, hours_ago, refusal_count
from evaluation.failures.services.periods import KEPT_DAYS, kept_days
from evaluation.failures.services.refused_events import MOST_KEPT, kept_events, refused_events_retry
from rules.models import Rule

RANGES = {1: "1 hour", DEFAULT_HOURS: "24 hours", 24 * KEPT_DAYS: "7 days"}
EVENTS_SHOWN = 25
RULES_ON_OVERVIEW = 3


@route("failures", "failures/")
class FailuresPage(Page):
    permissions = (Permission.VIEW_RULES,)
    menu = Menu(Section.DECISIONS, "Failures", "error", 25)
    title = "Failures"
    template_name = "evaluation/failures/failures.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        asked = whole_number(self.request.GET.get("hours"))
        hours = asked if asked and asked in RANGES else DEFAULT_HOURS
        since, kept = hours_ago(hours), kept_events(self.org_id)
        return {
            "hours": hours,
            "ranges": RANGES,
            "range": RANGES[hours],
            "refused": refusal_count(self.org_id, since),
            "rules": failing_rules(self.org_id, since),
            "present": set(Rule.objects.for_org(self.org_id).values_list("id", flat=True)),
            "kept": kept.count(),
            "page": stream_slice(self.request, kept, EVENTS_SHOWN, "id"),
            "most_kept": MOST_KEPT,
            "kept_days": kept_days(),
        }

    def post(self, request: HttpRequest) -> HttpResponse:
        self.actor.require(Permission.PROMOTE_RULES)
        with reported(request):
            report = refused_events_retry(self.actor)
            tell = messages.warning if report.refused else messages.success
            tell(request, f"The events were tried again: {report}.")
        return redirect(self.url())


@route("recent_failures", "overview/failures/")
class RecentFailures(Fragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.OVERVIEW, "Failures", -10, framed=False)
    template_name = "evaluation/failures/overview.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        rules = failing_rules(self.org_id, hours_ago())
        return {
            "rule_count": len({rule.id for rule in rules}),
            "rules": rules[:RULES_ON_OVERVIEW],
            "refused": refusal_count(self.org_id, hours_ago()),
            "kept": kept_events(self.org_id).count(),
        }


def _has_failed(rule: Rule) -> bool:
    return bool(failing_rules(rule.org_id, hours_ago(), rule_id=rule.pk))


@route("rule_failures", "rules/rule/<int:rule_id>/failures/")
class RuleFailures(Fragment):
    permissions = (Permission.VIEW_RULES,)
    # Left out when it would be empty, or the editor would move as it loads.
    panel = Panel(Slot.RULE_NOTICES, "Failures", 1, framed=False, applies=_has_failed)
    template_name = "evaluation/failures/rule.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        rule = Rule.objects.fetch(self.org_id, pk=context["rule_id"])
        return {"rules": failing_rules(self.org_id, hours_ago(), rule_id=rule.pk)}
