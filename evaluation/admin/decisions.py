from typing import Any

from django.contrib import admin, messages
from django.db.models import Exists, OuterRef
from django.http import HttpRequest, HttpResponse
from django.utils.html import format_html, format_html_join
from django.views.decorators.http import require_POST

from core.console.access import actor_of, may
from core.console.filters import ChoiceFilter, TimeFilter
from core.console.forms import go_back, reported
from core.console.listing import Empty
from core.console.markup import badge, exact_moment
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from evaluation.admin.examples import PinForm
from evaluation.admin.explanation import annotations_of
from evaluation.labels.services.labelling import decision_mark
from evaluation.models import Decision, Label, Marking
from evaluation.services.decision_queries import decisions_with, versions_of
from evaluation.services.stored_events import rule_hits, stored_events
from rules.admin.filters import RuleFilter
from rules.admin.markup import outcome_badge
from rules.models import Outcome, Rule

NONE = "none"  # outcomes are upper case and labels are chosen by id, so this is neither
RULES_NAMED = 3
VERSIONS_SHOWN = 50


class OutcomeFilter(ChoiceFilter):
    title = "outcome"
    parameter_name = "outcome"

    def options(self, org_id: int) -> Any:
        return [*Outcome.objects.for_org(org_id).values_list("name", "name"), (NONE, "No match")]

    def narrow(self, queryset: Any, value: str) -> Any:
        return queryset.filter(resolved_outcome=None if value == NONE else value)


class MatchedFilter(RuleFilter):
    parameter_name = "rule"

    def narrow(self, queryset: Any, value: str) -> Any:
        return decisions_with(queryset, rule_hits(self.org_id, int(value)))


class LabelFilter(ChoiceFilter):
    title = "label"
    parameter_name = "label"

    def options(self, org_id: int) -> Any:
        return [*Label.objects.for_org(org_id).order_by("name").values_list("id", "name"), (NONE, "No label")]

    def narrow(self, queryset: Any, value: str) -> Any:
        markings = Marking.standing(self.org_id)
        if value == NONE:
            return queryset.exclude(Exists(markings.filter(decision=OuterRef("pk"))))
        return decisions_with(queryset, markings.filter(label_id=int(value)))


class DecidedFilter(TimeFilter):
    field = "decided_at"


@admin.register(Decision)
class DecisionAdmin(TenantAdmin):
    menu = Menu(Section.DECISIONS, "Decisions", "fact_check", 10)
    view_permission = Permission.VIEW_RULES

    intro = "Every event that was decided, newest first."
    empty = Empty(
        "No decisions yet", "They appear here once a service sends events to /api/v2/evaluate with an API key."
    )
    newest_first_by = "decided_at"
    list_display = ["transaction", "outcome", "matched_rules", "label", "decided"]
    list_filter = [OutcomeFilter, MatchedFilter, LabelFilter, DecidedFilter]
    search_fields = ["transaction_id"]
    search_help_text = "A whole transaction id"
    sortable_by = ()
    change_list_template = "evaluation/decisions.html"
    change_form_template = "evaluation/decision.html"

    def transaction(self, decision: Decision) -> str:
        notes = [f"version {decision.event_version}"] * (decision.event_version > 1)
        notes += ["not current"] * (not decision.is_current)
        notes += ["a rule was skipped"] * bool(decision.rule_errors)
        return format_html('{} <span class="aside">{}</span>', decision.transaction_id, ", ".join(notes))

    def outcome(self, decision: Any) -> Any:
        return decision.badge

    def matched_rules(self, decision: Any) -> str:
        names = [rule.name for rule in decision.stored.triggered_rules]
        more = [f"{len(names) - RULES_NAMED} more"] * (len(names) > RULES_NAMED)
        return format_html_join(", ", "{}", zip([*names[:RULES_NAMED], *more]))

    def label(self, decision: Any) -> str:
        return badge(decision.stored.label, "brand") if decision.stored.label else ""

    def decided(self, decision: Decision) -> str:
        return exact_moment(decision.decided_at)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> Any:
        """Find the decisions with exactly this transaction id, which an index can answer.

        The term is tried with and without the spaces around it: an id may have them, but pasting often adds some.
        """
        return versions_of(queryset, {search_term, search_term.strip()}) if search_term else queryset, False

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        for decision, stored in zip(rows, stored_events(actor_of(request).org_id, rows), strict=True):
            decision.stored, decision.badge = stored, outcome_badge(request, decision.resolved_outcome)

    def get_urls(self) -> list[Any]:
        return [*super().get_urls(), self.route("<int:object_id>/label/", require_POST(self.mark), "label")]

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        versions = self.get_queryset(request).filter(transaction_id=obj.transaction_id).defer("payload")
        matched = Rule.objects.for_org(obj.org_id).filter(pk__in=[match.rule_id for match in obj.matches])
        present_logic = dict(matched.values_list("id", "logic"))
        ran, doubt = annotations_of(actor_of(request), obj.pk)
        matches = [(rule, present_logic.get(rule.id), ran.pop(rule.id, None)) for rule in obj.stored.triggered_rules]
        return {
            "title": obj.transaction_id,
            "decision": obj,
            "matches": matches,
            "silent": list(ran.values()),
            "skipped_ids": {rule.id for rule in obj.skipped_rules},
            "doubt": doubt,
            "pin_form": PinForm(None, obj) if may(request, Permission.MODIFY_RULE) else None,
            "labels": Label.objects.for_org(obj.org_id).order_by("name"),
            "versions": list(versions.order_by("-event_version")[:VERSIONS_SHOWN]),
        }

    def mark(self, request: HttpRequest, object_id: int) -> HttpResponse:
        actor, decision = actor_of(request), self.fetch(request, object_id)
        actor.require(Permission.CREATE_LABEL)
        version = {"transaction_id": decision.transaction_id, "event_version": decision.event_version}
        with reported(request):
            marking = decision_mark(actor, label=request.POST.get("label", ""), **version)
            messages.success(request, f"{decision.transaction_id} is labelled {marking}.")
        return go_back(request, self.url("change", decision.pk))
