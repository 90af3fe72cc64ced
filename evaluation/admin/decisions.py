import json
from typing import Any

from django.contrib import admin
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.html import format_html, format_html_join
from unfold.decorators import display
from unfold.paginator import InfinitePaginator

from accounts.admin.base import TenantAdmin, actor_of
from accounts.permissions import Permission
from evaluation.models import Decision
from evaluation.services.stored_events import rule_hits, stored_events
from rules.models import Rule


class RuleFilter(admin.SimpleListFilter):
    title = "matching rule"
    parameter_name = "rule"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        return [
            (str(pk), name) for pk, name in Rule.objects.for_org(actor_of(request).org_id).values_list("id", "name")
        ]

    def queryset(self, request: HttpRequest, queryset: QuerySet[Decision]) -> QuerySet[Decision]:
        if (chosen := self.value()) is None:
            return queryset
        if chosen not in dict(self.lookup_choices):
            return queryset.none()
        return queryset.filter(pk__in=rule_hits(actor_of(request).org_id, int(chosen)).values("decision_id"))


@admin.register(Decision)
class DecisionAdmin(TenantAdmin):
    view_permission = Permission.VIEW_RULES

    list_display = ["transaction_id", "event_version", "resolved_outcome", "is_current", "decided_at"]
    list_filter = [RuleFilter]
    search_fields = ["transaction_id__exact"]
    sortable_by = ()
    paginator = InfinitePaginator
    fields = readonly_fields = [*list_display, "effective_at", "matched_rules", "event"]

    @display(description="Matched rules")
    def matched_rules(self, decision: Decision) -> str:
        (event,) = stored_events(decision.org_id, [decision])
        return format_html_join("", "<p>{}: {}</p>", ((rule.name, rule.outcome) for rule in event.triggered_rules))

    @display(description="Event")
    def event(self, decision: Decision) -> str:
        return format_html("<pre>{}</pre>", json.dumps(decision.event_data, indent=2, ensure_ascii=False))
