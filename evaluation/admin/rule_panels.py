"""The panels that use stored decisions on the rule list and the rule page: testing, matches and hit counts."""

from datetime import timedelta
from math import ceil
from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from core.console.forms import CodeField, shown_on
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.permissions import Permission
from evaluation.models import Decision
from evaluation.sample_events import sample_decision, sample_text
from evaluation.services.decision_queries import recent_hit_counts, recent_matches
from evaluation.services.dry_runs import logic_try
from evaluation.services.stored_events import stored_events
from rules.models import Outcome, Rule

SAMPLES_OFFERED = 5
MATCHES_SHOWN = 10


class TestForm(forms.Form):
    sample = CodeField(rows=12, label="Event")
    logic = CodeField(error_messages={"required": "Write some logic first."})


@route("rule_test", "rules/rule/<int:rule_id>/test/", "rules/rule/test/")
class RuleTestPanel(Fragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.RULE_TOOLS, "Test", 10, before_saving=True)
    template_name = "evaluation/rule_test.html"

    def load(self, rule_id: int | None = None, **kwargs: Any) -> None:
        rule = None if rule_id is None else Rule.objects.fetch(self.org_id, pk=rule_id)
        self.matches = recent_matches(self.org_id, rule.pk, SAMPLES_OFFERED) if rule else []

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        newest = Decision.objects.for_org(self.org_id).defer("payload")[:SAMPLES_OFFERED]
        return {"samples": {"Matched by this rule": self.matches, "Newest": list(newest)}, **context}

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        source = self.matches[0] if self.matches and "decision" not in request.GET else sample_decision(request)
        return self.show(form=TestForm(initial={"sample": sample_text(source)}, auto_id="test_%s"), source=source)

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        form = TestForm(request.POST, auto_id="test_%s")
        if form.is_valid():
            with shown_on(form):
                returned = logic_try(self.actor, **form.cleaned_data)
                is_outcome = Outcome.objects.for_org(self.org_id).filter(name=returned).exists()
                return self.show(form=form, has_run=True, returned=returned, is_outcome=is_outcome)
        return self.show(form=form)


@route("rule_matches", "rules/rule/<int:rule_id>/matches/")
class RecentMatches(Fragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.RULE, "Recent matches", 50)
    template_name = "evaluation/rule_matches.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        rule = Rule.objects.fetch(self.org_id, pk=context["rule_id"])
        events = stored_events(self.org_id, recent_matches(self.org_id, rule.pk, MATCHES_SHOWN))
        rows = [(event, next(each for each in event.triggered_rules if each.id == rule.pk)) for event in events]
        return {"rule": rule, "rows": rows}


@route("rule_hit_counts", "rules/rule/hits/")
class HitCountsFragment(Fragment):
    permissions = (Permission.VIEW_RULES,)
    template_name = "evaluation/hit_counts.html"

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        counts, is_partial = recent_hit_counts(self.org_id, timedelta(days=1))
        most = max(counts.values(), default=1)
        rule_ids = Rule.objects.for_org(self.org_id).values_list("id", flat=True)
        return {"rows": [(pk, counts[pk], ceil(100 * counts[pk] / most)) for pk in rule_ids], "is_partial": is_partial}
