from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from analytics.models import QualityPair
from analytics.services import quality_pairs
from core.console.access import actor_of
from core.console.buttons import delete_button, switch_buttons
from core.console.forms import offer, posted
from core.console.listing import Empty
from core.console.markup import badge
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from rules.admin.markup import outcome_badge


class PairForm(forms.Form):
    outcome = forms.ChoiceField(label="When a rule returns")
    label = forms.ChoiceField(label="It is right if the label is")


@admin.register(QualityPair)
class PairAdmin(TenantAdmin):
    menu = Menu(Section.INSIGHTS, "Quality pairs", "join_inner", 20)
    view_permission = Permission.VIEW_ROLES
    add_permission = Permission.MANAGE_PERMISSIONS
    buttons = (
        *switch_buttons(
            Permission.MANAGE_PERMISSIONS, quality_pairs.pair_update, "active", on="Activate", off="Deactivate"
        ),
        delete_button(
            Permission.MANAGE_PERMISSIONS, quality_pairs.pair_delete, "Past reports keep their scores.", in_rows=True
        ),
    )

    intro = "Which label each outcome ought to predict. Rule quality scores the active pairs."
    add_label = "New pair"
    empty = Empty("No pairs yet", "Say that HOLD ought to predict FRAUD, and every rule that holds gets a score.")
    has_page = False
    list_display = ["returned", "ought_to_predict", "state", "created_by", "created_at"]
    sortable_by = ()

    @admin.display(description="outcome")
    def returned(self, pair: Any) -> Any:
        return pair.badge

    def ought_to_predict(self, pair: QualityPair) -> str:
        return badge(pair.label, "brand")

    @admin.display(description="status")
    def state(self, pair: QualityPair) -> str:
        return badge("Active", "good") if pair.active else badge("Inactive")

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        for pair in rows:
            pair.badge = outcome_badge(request, pair.outcome)

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        form, options = PairForm(posted(request)), quality_pairs.pair_options(actor_of(request).org_id)
        offer(form, "outcome", [(name, name) for name in options.outcomes])
        offer(form, "label", [(name, name) for name in options.labels])
        return form

    def create(self, request: HttpRequest, values: dict[str, Any]) -> QualityPair:
        return quality_pairs.pair_create(actor_of(request), **values)
