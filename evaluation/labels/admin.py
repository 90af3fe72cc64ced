from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from core.actor import Actor
from core.console.access import actor_of, may
from core.console.buttons import delete_button
from core.console.forms import posted
from core.console.listing import Empty
from core.console.markup import badge
from core.console.menus_and_panels import Menu, Section
from core.console.tenant_admin import TenantAdmin
from core.permissions import Permission
from evaluation.labels.services import catalogue
from evaluation.models import Label


class LabelForm(forms.Form):
    name = forms.CharField(max_length=255, widget=forms.TextInput({"placeholder": "FRAUD", "autofocus": True}))


def _delete(actor: Actor, label_id: int) -> None:
    catalogue.label_delete(actor, name=Label.objects.fetch(actor.org_id, pk=label_id).name)


@admin.register(Label)
class LabelAdmin(TenantAdmin):
    menu = Menu(Section.DECISIONS, "Labels", "label", 50)
    view_permission = Permission.VIEW_LABELS
    add_permission = Permission.CREATE_LABEL
    buttons = (delete_button(Permission.DELETE_LABEL, _delete, "A label that is on a decision is kept.", in_rows=True),)

    intro = "What an event turned out to be. Rules are scored against these."
    add_label = "New label"
    empty = Empty("No labels yet", "Add FRAUD and GENUINE, say, and then put them on decisions with one click.")
    has_page = False
    list_display = ["label"]
    ordering = ["name"]

    def label(self, label: Label) -> str:
        return badge(label.name, "brand")

    def decisions(self, label: Label) -> str:
        url = reverse("admin:evaluation_decision_changelist", query={"label": label.pk})
        return format_html('<a class="link" href="{}">See those with this label</a>', url)

    def get_list_display(self, request: HttpRequest) -> Any:
        return [*self.list_display, "decisions"] if may(request, Permission.VIEW_RULES) else self.list_display

    def build_form(self, request: HttpRequest, obj: Any) -> forms.BaseForm:
        return LabelForm(posted(request))

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Label:
        return catalogue.label_create(actor_of(request), **values)
