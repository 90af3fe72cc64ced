"""The audit routes. Each lists one subject's entries from the same table, so they are declared as data."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Count, QuerySet
from django.urls import URLPattern, path
from django_filters import FilterSet

from audit.api import rows
from audit.models import AuditEntry, Subject
from core.api import ApiView, Data, Serializer, fields, operation
from core.api.filters import IntegerFilter, IsoTimeFilter, TextFilter
from core.permissions import Permission


@dataclass(frozen=True)
class Trail:
    path: str
    subject: Subject
    total: str
    filters: dict[str, Any] = field(default_factory=dict)


def _by(name: str) -> dict[str, Any]:
    return {name: IntegerFilter("key")}


RULE_SETS = Trail("config", Subject.RULE_SET, "total_config_versions", _by("config_id"))
TRAILS: list[tuple[Trail, type[Serializer]]] = [
    (Trail("rules", Subject.RULE, "total_rule_versions", _by("rule_id")), rows.RuleAuditRow),
    (Trail("user-lists", Subject.LIST, "total_user_list_actions", _by("list_id")), rows.ListAuditRow),
    (Trail("outcomes", Subject.OUTCOME, "total_outcome_actions"), rows.OutcomeAuditRow),
    (Trail("labels", Subject.LABEL, "total_label_actions"), rows.LabelAuditRow),
    (Trail("users", Subject.USER, "total_user_account_actions", _by("user_id")), rows.UserAuditRow),
    (Trail("roles", Subject.ROLE, "total_role_permission_actions", _by("role_id")), rows.RoleAuditRow),
    (
        Trail("field-types", Subject.FIELD_TYPE, "total_field_type_actions", {"field_name": TextFilter("key")}),
        rows.FieldTypeAuditRow,
    ),
    (Trail("features", Subject.FEATURE, "total_feature_definition_actions", _by("fd_id")), rows.FeatureAuditRow),
    (Trail("api-keys", Subject.KEY, "total_api_key_actions"), rows.KeyAuditRow),
    (
        Trail(
            "ai-rule-authoring", Subject.AI_DRAFT, "total_ai_rule_authoring_actions", {"action": TextFilter("action")}
        ),
        rows.AiDraftAuditRow,
    ),
    (Trail("strict-mode", Subject.STRICT_MODE, "total_strict_mode_actions"), rows.StrictModeAuditRow),
]
TOTALS = {trail.subject: trail.total for trail in (RULE_SETS, *(trail for trail, _ in TRAILS))}


def listed_entries(org_id: int) -> QuerySet[AuditEntry]:
    """Return the entries that the audit routes show: all but the creation of rules, which only the chain has."""
    return AuditEntry.objects.for_org(org_id).exclude(subject=Subject.RULE, action="created")


class PeriodFilters(FilterSet):
    start_date = IsoTimeFilter("changed", "gte")
    end_date = IsoTimeFilter("changed", "lte")


class AuditPaging(Serializer):
    limit = fields.Integer(min_value=1, max_value=100, default=50)
    offset = fields.Offset()


class AuditPage(Serializer):
    total = fields.Integer()
    limit = fields.Integer()
    offset = fields.Integer()


def trail_route(
    trail: Trail, row: type[Serializer], render: Callable[[QuerySet[AuditEntry]], Iterable[Any]] = list
) -> URLPattern:
    """Return the route that lists one subject's entries. `render` turns a page of them into what `row` serialises."""
    page = type(f"{row.__name__}Page", (AuditPage,), {"items": row(many=True)})
    filter_set = type(f"{row.__name__}Filters", (PeriodFilters,), dict(trail.filters))

    class TrailView(ApiView):
        @operation(Permission.ACCESS_AUDIT_TRAIL, query=AuditPaging, filters=filter_set, answer=page)
        def get(self, query: Data, filters: FilterSet) -> Data:
            """List audit entries, newest first."""
            entries = filters.filter_queryset(listed_entries(self.org_id).filter(subject=trail.subject))
            return {"total": entries.count(), "items": render(entries[query["offset"] :][: query["limit"]]), **query}

    return path(f"audit/{trail.path}", TrailView.as_view())


AuditSummary = type(
    "AuditSummary",
    (Serializer,),
    {name: fields.Integer() for name in (*TOTALS.values(), "rules_with_changes", "configs_with_changes")},
)


class SummaryView(ApiView):
    @operation(Permission.ACCESS_AUDIT_TRAIL, answer=AuditSummary)
    def get(self) -> Data:
        """Count the audit entries of each kind."""
        entries = listed_entries(self.org_id).order_by()
        totals = dict(entries.values_list("subject").annotate(n=Count("*")))
        return {
            **{name: totals.get(subject, 0) for subject, name in TOTALS.items()},
            "rules_with_changes": entries.filter(subject=Subject.RULE).values("key").distinct().count(),
            "configs_with_changes": entries.filter(subject=Subject.RULE_SET).values("key").distinct().count(),
        }
