from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from analytics.models import Alert, Incident
from analytics.models.alert import DEFAULT_COOLDOWN, LARGEST_SETTING
from analytics.services import alerts
from analytics.services.periods import duration_in_words
from core.console.access import actor_of
from core.console.buttons import switch_buttons
from core.console.forms import offer, posted
from core.console.listing import Empty
from core.console.markup import badge
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from rules.admin.markup import outcome_badge
from rules.models import Outcome

HOUR = 3600
DURATIONS = (60, 300, 600, 900, 1800, HOUR, 2 * HOUR, 6 * HOUR, 12 * HOUR, 24 * HOUR, 7 * 24 * HOUR)


def _durations(*seconds: int) -> list[tuple[int, str]]:
    return [(each, duration_in_words(each) if each else "No pause") for each in sorted({*DURATIONS, *seconds})]


class AlertForm(forms.Form):
    name = forms.CharField(max_length=255, widget=forms.TextInput({"placeholder": "Too many holds"}))
    outcome = forms.ChoiceField(label="Final outcome")
    threshold = forms.IntegerField(label="More decisions than", min_value=1, max_value=LARGEST_SETTING)
    window_seconds = forms.TypedChoiceField(label="Within", coerce=int)
    cooldown_seconds = forms.TypedChoiceField(
        label="Pause between incidents", coerce=int, help_text="Meanwhile the last incident's count is kept up to date."
    )
    enabled = forms.BooleanField(required=False)

    def __init__(self, request: HttpRequest, alert: Alert | None) -> None:
        """Fill in the choices, always including the alert's present values.

        The lists could lack those, since the API takes any duration and an outcome can be deleted.
        """
        shown = alert or Alert(window_seconds=HOUR, cooldown_seconds=DEFAULT_COOLDOWN)
        super().__init__(posted(request), initial={name: getattr(shown, name) for name in alerts.SETTINGS})
        names = Outcome.objects.for_org(actor_of(request).org_id).values_list("name", flat=True)
        offer(self, "outcome", [(name, name) for name in dict.fromkeys([*names, shown.outcome]) if name])
        offer(self, "window_seconds", _durations(shown.window_seconds))
        offer(self, "cooldown_seconds", _durations(0, shown.cooldown_seconds))


@admin.register(Alert)
class AlertAdmin(TenantAdmin):
    menu = Menu(Section.INSIGHTS, "Alerts", "notifications_active", 40)
    view_permission = Permission.VIEW_ALERTS
    add_permission = change_permission = Permission.MANAGE_ALERTS
    buttons = switch_buttons(Permission.MANAGE_ALERTS, alerts.alert_update, "enabled", on="Enable", off="Disable")

    intro = "An alert opens an incident, and rings the bell, when one outcome comes too often."
    add_label = "New alert"
    empty = Empty("No alerts yet", "Be told when there are more than 100 holds in an hour, say.")
    list_display = ["name", "watches", "opens_an_incident_at", "state", "updated_at"]
    change_form_template = "analytics/alert.html"

    def watches(self, alert: Any) -> Any:
        return alert.badge

    def opens_an_incident_at(self, alert: Alert) -> str:
        return f"More than {alert.threshold:,} in {duration_in_words(alert.window_seconds)}"

    @admin.display(description="status", ordering="enabled")
    def state(self, alert: Alert) -> str:
        return badge("Enabled", "good") if alert.enabled else badge("Disabled")

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        for alert in rows:
            alert.badge = outcome_badge(request, alert.outcome)

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return AlertForm(request, obj)

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        return {"incidents": Incident.objects.for_org(obj.org_id).filter(alert=obj)[:10]} if obj else {}

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Alert:
        return alerts.alert_create(actor_of(request), **values)

    def update(self, request: HttpRequest, obj: Alert, values: dict[str, Any]) -> Alert:
        outcome = None if values["outcome"] == obj.outcome else values["outcome"]
        return alerts.alert_update(actor_of(request), obj.pk, **{**values, "outcome": outcome})
