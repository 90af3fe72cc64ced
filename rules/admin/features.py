from copy import copy
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from core.console.access import actor_of
from core.console.buttons import Button, delete_button
from core.console.forms import posted
from core.console.listing import Empty
from core.console.markup import captioned, mono
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from rules.admin.feature_form import WINDOW_NAMES, FeatureForm
from rules.admin.markup import status_badge
from rules.models import Feature
from rules.services import features
from rules.services.checking import dependants
from rules.services.editing import known_fields


def in_a_sentence(feature: Feature) -> str:
    source = "" if feature.aggregation_type in Feature.WITHOUT_SOURCE else f" of {feature.source_field}"
    window = WINDOW_NAMES.get(feature.window_seconds, feature.window_label)
    filtered = ", filtered" if feature.filters else ""
    return f"{feature.get_aggregation_type_display()}{source} by {feature.entity_key} over {window}{filtered}"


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
            features.feature_activate,
            "{} is active, and rules can use it.",
            applies=lambda feature: not feature.is_active,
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
    def state(self, feature: Feature) -> str:
        return status_badge(feature.status)

    def used_by(self, feature: Any) -> str:
        count = len(feature.dependants)
        return f"{count} rule{'s' * (count > 1)}" if count else ""

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        users = dependants(actor_of(request).org_id)
        for feature in rows:
            feature.dependants = users.get(feature.stat, [])

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        form = FeatureForm(posted(request), instance=copy(obj))
        for field in form.fields.values():
            field.disabled = _is_frozen(obj) and not form.is_bound
        return form

    def form_context(self, request: HttpRequest, obj: Any) -> dict[str, Any]:
        context = {
            "known_fields": known_fields(actor_of(request).org_id).items(),
            "intro": in_a_sentence(obj) if obj else "",
        }
        return {**context, "is_frozen": True, "is_editable": False} if _is_frozen(obj) else context

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Feature:
        return features.feature_create(actor_of(request), **values)

    def update(self, request: HttpRequest, obj: Any, values: dict[str, Any]) -> Feature:
        return features.feature_update(actor_of(request), obj.pk, **values)


def _is_frozen(feature: Any) -> bool:
    return bool(feature and feature.is_active and feature.dependants)
