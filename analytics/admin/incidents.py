from typing import Any

from django.contrib import admin
from django.db.models import Exists, OuterRef
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from analytics.models import Alert, Incident
from analytics.services.incidents import incident_acknowledge
from analytics.services.periods import duration_in_words
from cases.models import AlertLink
from core.console.access import actor_of, may
from core.console.buttons import Button
from core.console.filters import ChoiceFilter
from core.console.listing import Empty
from core.console.markup import badge, captioned, moment
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from core.times import write_time
from rules.admin.markup import outcome_badge


class IncidentStatusFilter(ChoiceFilter):
    title = "status"
    parameter_name = "status"

    def options(self, org_id: int) -> Any:
        return Incident.Status.choices

    def narrow(self, queryset: Any, value: str) -> Any:
        return queryset.filter(acknowledged_at__isnull=value == Incident.Status.OPEN)


class AlertFilter(ChoiceFilter):
    title = "alert"
    parameter_name = "alert"

    def options(self, org_id: int) -> Any:
        return Alert.objects.for_org(org_id).order_by("name").values_list("id", "name")


@admin.register(Incident)
class IncidentAdmin(TenantAdmin):
    menu = Menu(Section.INSIGHTS, "Incidents", "crisis_alert", 50)
    view_permission = Permission.VIEW_ALERTS
    buttons = (
        Button(
            "acknowledge",
            "Acknowledge",
            Permission.VIEW_ALERTS,
            incident_acknowledge,
            "The incident of {} is acknowledged.",
            applies=lambda incident: incident.status == Incident.Status.OPEN,
            in_rows=True,
            in_bulk=True,
        ),
    )

    intro = "Each time that an alert's threshold was passed. Acknowledge one to tell your colleagues that it is seen."
    empty = Empty("No incidents", "One opens when the threshold of an alert is passed.")
    has_page = False
    newest_first_by = "triggered_at"
    list_display = ["incident", "final_outcome", "decisions", "cases", "state", "triggered_at"]
    list_filter = [IncidentStatusFilter, AlertFilter]
    sortable_by = ()

    @admin.display(description="alert")
    def incident(self, incident: Incident) -> str:
        window = duration_in_words(round((incident.window_end - incident.window_start).total_seconds()))
        return captioned(incident.alert.name, f"More than {incident.threshold:,} in {window}")

    def final_outcome(self, incident: Any) -> Any:
        return incident.badge

    def decisions(self, incident: Any) -> str:
        count = f"{incident.observed_count:,}"
        if not incident.is_linked:
            return count
        window = {"since": write_time(incident.window_start), "until": write_time(incident.window_end)}
        url = reverse("admin:evaluation_decision_changelist", query={"outcome": incident.outcome, **window})
        return format_html('<a class="link" href="{}">{}</a>', url, count)

    def cases(self, incident: Any) -> str:
        if not incident.has_cases:
            return ""
        url = reverse("admin:cases_case_changelist", query={"alert_incident_id": incident.pk})
        return format_html('<a class="link" href="{}">See the cases</a>', url)

    @admin.display(description="status")
    def state(self, incident: Incident) -> str:
        if incident.status == Incident.Status.OPEN:
            return badge("Open", "bad")
        by, at = incident.acknowledged_by, moment(incident.acknowledged_at)
        return format_html('{}<span class="caption">{}, {}</span>', badge("Acknowledged"), by, at)

    def get_queryset(self, request: HttpRequest) -> Any:
        links = AlertLink.objects.for_org(actor_of(request).org_id).filter(incident_id=OuterRef("pk"))
        return super().get_queryset(request).select_related("alert").annotate(has_cases=Exists(links))

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        for incident in rows:
            incident.badge = outcome_badge(request, incident.outcome)
            incident.is_linked = may(request, Permission.VIEW_RULES)
            incident.has_cases &= may(request, Permission.VIEW_CASES)
