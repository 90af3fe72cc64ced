from copy import copy
from functools import partial
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.html import format_html_join

from core.console.access import actor_of
from core.console.buttons import Button, delete_button
from core.console.forms import posted, reported
from core.console.listing import Empty
from core.console.markup import badge, captioned, mono
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from jobs.models import Job
from rules.admin.feature_form import FeatureForm
from rules.admin.feature_graph import graph_in_words, types_without_fields
from rules.admin.feature_window import window_in_words
from rules.admin.markup import status_badge
from rules.admin.preflight import preflight_guard
from rules.models import Feature
from rules.services import features
from rules.services.checking import dependants
from rules.services.editing import known_fields
from rules.services.feature_jobs import feature_activation_start, feature_update_start, open_jobs
from rules.services.feature_switch import feature_switch

# By the name of its button, which is also the name of the option.
SWITCHES: dict[str, dict[str, Any]] = {
    "inclusion_policy": {"inclusion_policy": Feature.Inclusion.RECEIVED.value},
    "empty_value": {"empty_value": 0},
}
WARNINGS = {"inclusion_policy": "Misses bursts", "empty_value": "No empty value"}


def in_a_sentence(feature: Feature) -> str:
    source = "" if feature.aggregation_type in Feature.WITHOUT_SOURCE else f" of {feature.source_field}"
    window = window_in_words(feature.window_seconds)
    if feature.is_graph:
        return f"{graph_in_words(feature)} over {window}"
    filtered = ", filtered" if feature.filters else ""
    return f"{feature.get_aggregation_type_display()}{source} by {feature.entity_key} over {window}{filtered}"


def _switch_button(option: str, label: str, *, question: str, done: str) -> Button:
    return Button(
        option,
        label,
        Permission.MODIFY_FEATURES,
        partial(feature_switch, **SWITCHES[option]),
        done,
        applies=lambda feature: option in _lacks(feature) and not _is_indexing(feature),
        confirm=f"{question} Rules that read it get the new values at once.",
        preview="feature_switch_impact",
        guard=preflight_guard,
    )


@admin.register(Feature)
class FeatureAdmin(TenantAdmin):
    menu = Menu(Section.POLICY, "Features", "functions", 40)
    view_permission = Permission.VIEW_FEATURES
    add_permission = change_permission = Permission.MODIFY_FEATURES
    buttons = (
        Button(
            "activate",
            "Activate",
            Permission.MODIFY_FEATURES,
            feature_activation_start,
            "{} is active, and rules can use it.",
            applies=lambda feature: not feature.is_active and not _is_indexing(feature),
            variant="primary",
        ),
        Button(
            "deprecate",
            "Deprecate",
            Permission.MODIFY_FEATURES,
            features.feature_deprecate,
            "{} is deprecated.",
            applies=lambda feature: feature.is_active and not feature.dependants,
        ),
        delete_button(
            Permission.DELETE_FEATURE,
            features.feature_delete,
            "Past decisions keep the values that they used.",
            applies=lambda feature: not feature.dependants,
        ),
        _switch_button(
            "inclusion_policy",
            "Count every event",
            question="Make {} count every event received?",
            done="{} now counts every event received.",
        ),
        _switch_button("empty_value", "Start at 0", question="Make {} start at 0?", done="{} now starts at 0."),
    )

    intro = "Figures from an entity's earlier events, such as what a card has spent today."
    add_label = "New feature"
    empty = Empty("No features yet", "Define one, preview it on your traffic, and activate it for rules to use.")
    list_display = ["feature", "in_a_rule", "state", "used_by", "updated_at"]
    list_filter = ["status"]
    search_fields = ["name", "entity", "feature_name"]
    search_help_text = "Search by name"
    change_form_template = "rules/feature.html"

    @admin.display(ordering="name")
    def feature(self, feature: Feature) -> str:
        return captioned(feature.name, in_a_sentence(feature))

    def in_a_rule(self, feature: Feature) -> str:
        return mono(feature.reference)

    @admin.display(description="status", ordering="status")
    def state(self, feature: Any) -> str:
        badges = [status_badge(feature.status), *(badge(WARNINGS[option], "warn") for option in _lacks(feature))]
        if types_without_fields(feature):
            badges.append(badge("No graph field", "warn"))
        if _is_indexing(feature):
            badges.append(badge("Indexing", "info"))
        elif feature.job and feature.job.status == Job.Status.FAILED:
            badges.append(badge("Indexing failed", "bad"))
        return format_html_join(" ", "{}", ((each,) for each in badges))

    def used_by(self, feature: Any) -> str:
        count = len(feature.dependants)
        return f"{count} rule{'s' * (count > 1)}" if count else ""

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        org_id = actor_of(request).org_id
        users, jobs = dependants(org_id), open_jobs(org_id, rows)
        for feature in rows:
            feature.dependants = users.get(feature.stat, [])
            feature.job = jobs.get(feature.pk)

    def press(self, request: HttpRequest, object_id: int, button_name: str) -> HttpResponse:
        """Run a button. Activate differs from the others, since it may only have started a job."""
        if button_name != "activate":
            return super().press(request, object_id, button_name)
        button, feature = self._button(request, button_name), self.fetch(request, object_id)
        with reported(request):
            if not isinstance(button.service(actor_of(request), feature.pk), Job):
                messages.success(request, button.done.format(feature))
        return redirect(self.url("change", feature.pk))

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        form = FeatureForm(posted(request), instance=copy(obj))
        for field in form.fields.values():
            field.disabled = _is_frozen(obj) and not form.is_bound
        return form

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        offers = self.offers(request, obj) if obj else []
        context = {
            "offers": [offer for offer in offers if offer.button.name not in SWITCHES],
            "switches": {name: [offer for offer in offers if offer.button.name == name] for name in SWITCHES},
            "lacks": _lacks(obj) if obj else {},
            "types_without_fields": types_without_fields(obj) if obj else [],
            "usual_windows": map(window_in_words, Feature.Window.values),
            "known_fields": known_fields(actor_of(request).org_id).items(),
            "intro": in_a_sentence(obj) if obj else "",
        }
        return {**context, "is_frozen": True, "is_editable": False} if _is_frozen(obj) else context

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Feature:
        return features.feature_create(actor_of(request), **values)

    def submit(self, request: HttpRequest, obj: Any, form: forms.BaseForm) -> HttpResponse:
        if obj is None:
            return super().submit(request, obj, form)
        saved = feature_update_start(actor_of(request), obj.pk, **form.cleaned_data)
        if not isinstance(saved, Job):
            messages.success(request, f"{saved} was saved.")
        return redirect(self.url("change", obj.pk))


def _lacks(feature: Feature) -> dict[str, Any]:
    return {} if feature.status == Feature.Status.DEPRECATED else feature.missing_safe_options


def _is_indexing(feature: Any) -> bool:
    return bool(feature.job and not feature.job.is_finished)


def _is_frozen(feature: Any) -> bool:
    return bool(feature and ((feature.is_active and feature.dependants) or _is_indexing(feature)))
