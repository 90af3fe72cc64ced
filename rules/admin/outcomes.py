from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest

from core.actor import Actor
from core.console.access import actor_of
from core.console.buttons import delete_button
from core.console.forms import posted
from core.console.markup import mono
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from rules.admin.markup import outcome_badge
from rules.models import Outcome, RuntimeSettings
from rules.services import outcomes


class OutcomeForm(forms.Form):
    name = forms.CharField(
        max_length=255,
        widget=forms.TextInput({"placeholder": "REVIEW", "autofocus": True}),
        help_text="Letters, digits and underscores. It starts as the least severe.",
    )


def _delete(actor: Actor, outcome_id: int) -> None:
    outcomes.outcome_delete(actor, name=Outcome.objects.fetch(actor.org_id, pk=outcome_id).name)


@admin.register(Outcome)
class OutcomeAdmin(TenantAdmin):
    menu = Menu(Section.POLICY, "Outcomes", "flag", 50)
    view_permission = Permission.VIEW_OUTCOMES
    add_permission = Permission.CREATE_OUTCOME
    reorder_permission = Permission.MANAGE_PERMISSIONS
    buttons = (
        delete_button(
            Permission.DELETE_OUTCOME,
            _delete,
            "Active rules go on returning it, but no rule that uses it can be saved.",
            applies=lambda outcome: not (outcome.is_neutral or outcome.is_for_errors),
            in_rows=True,
        ),
    )

    intro = "What rules can return, most severe first. When rules disagree, the one nearest the top decides."
    add_label = "New outcome"
    has_page = False
    list_display = ["outcome", "rank", "in_a_rule", "note"]
    sortable_by = ()

    def outcome(self, outcome: Any) -> Any:
        return outcome.badge

    def in_a_rule(self, outcome: Outcome) -> str:
        return mono(f"return !{outcome.name}")

    def note(self, outcome: Any) -> str:
        uses = {
            "Neutral: what allowlist rules return": outcome.is_neutral,
            "Joins the outcomes when a rule is skipped": outcome.is_for_errors,
        }
        return ". ".join(use for use, applies in uses.items() if applies)

    def prepare_rows(self, request: HttpRequest, rows: list[Any]) -> None:
        settings = RuntimeSettings.of(actor_of(request).org_id)
        for outcome in rows:
            outcome.is_neutral = outcome.name == settings.neutral_outcome
            outcome.is_for_errors = outcome.name == settings.error_outcome
            outcome.badge = outcome_badge(request, outcome.name)

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return OutcomeForm(posted(request))

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Outcome:
        return outcomes.outcome_create(actor_of(request), **values)

    def reorder(self, request: HttpRequest, ids: list[int]) -> None:
        outcomes.outcomes_reorder(actor_of(request), outcome_ids=ids)
