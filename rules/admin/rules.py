from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html
from unfold.decorators import display
from unfold.widgets import UnfoldAdminTextareaWidget

from accounts.admin.base import Button, TenantAdmin, actor_of
from accounts.permissions import Permission
from rules.models import Rule, Status
from rules.services import lifecycle, rules

STATUS_COLOURS = {Status.ACTIVE: "success", Status.DRAFT: "info", Status.PAUSED: "warning"}


def _is(*statuses: Status) -> Callable[[Rule], bool]:
    return lambda rule: rule.status in statuses


class RuleForm(forms.ModelForm[Rule]):
    logic = forms.CharField(
        strip=False,
        widget=UnfoldAdminTextareaWidget(attrs={"class": "font-mono", "spellcheck": "false"}),
        help_text="For example: if $amount > 1000: return !HOLD",
    )
    description = forms.CharField(widget=UnfoldAdminTextareaWidget(attrs={"rows": 2}))
    based_on = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["based_on"] = self.instance.revision

    def clean_logic(self) -> str:
        return str(self.cleaned_data["logic"]).replace("\r\n", "\n")


@admin.register(Rule)
class RuleAdmin(TenantAdmin):
    view_permission = Permission.VIEW_RULES
    add_permission = Permission.CREATE_RULE
    change_permission = Permission.MODIFY_RULE
    delete_permission = Permission.DELETE_RULE

    form = RuleForm
    list_display = ["name", "description", "badge", "lane", "execution_order", "revised_at"]
    list_filter = ["status", "lane"]
    search_fields = ["name", "description", "logic"]
    buttons = (
        Button(
            "promote",
            "Promote",
            Permission.PROMOTE_RULES,
            lifecycle.rule_promote,
            "The rule is in service.",
            _is(Status.DRAFT),
            "primary",
        ),
        Button(
            "resume",
            "Resume",
            Permission.PROMOTE_RULES,
            lifecycle.rule_resume,
            "The rule is in service.",
            _is(Status.PAUSED),
            "primary",
        ),
        Button(
            "pause", "Pause", Permission.PAUSE_RULES, lifecycle.rule_pause, "The rule is paused.", _is(Status.ACTIVE)
        ),
        Button(
            "archive",
            "Archive",
            Permission.MODIFY_RULE,
            lifecycle.rule_archive,
            "The rule is archived.",
            _is(Status.DRAFT, Status.ACTIVE, Status.PAUSED),
        ),
    )

    def get_fields(self, request: HttpRequest, obj: Rule | None = None) -> list[Any]:
        content = ["name", "description", "logic", "lane"]
        if obj is None:
            return content
        return [*content, "badge", "decisions", *(["based_on"] if self.has_change_permission(request) else [])]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return ["name", "badge", "decisions"] if obj else []

    @display(description="Status", ordering="status", label=STATUS_COLOURS)
    def badge(self, rule: Rule) -> str:
        return rule.status

    @display(description="Decisions")
    def decisions(self, rule: Rule) -> str:
        url = reverse("admin:evaluation_decision_changelist", query={"rule": rule.pk})
        return format_html('<a class="text-link" href="{}">See the decisions in which it matched</a>', url)

    def create(self, request: HttpRequest, values: dict[str, Any]) -> Rule:
        del values["based_on"]
        return rules.rule_create(actor_of(request), **values)

    def update(self, request: HttpRequest, obj: Rule, values: dict[str, Any]) -> Rule:
        return rules.rule_update(actor_of(request), obj.pk, **values)

    def remove(self, request: HttpRequest, obj: Rule) -> None:
        lifecycle.rule_delete(actor_of(request), obj.pk)

    def response_post_save_add(self, request: HttpRequest, obj: Rule) -> Any:
        return self._stay(obj)

    def response_post_save_change(self, request: HttpRequest, obj: Rule) -> Any:
        return self._stay(obj)

    def _stay(self, rule: Rule) -> HttpResponse:
        """On the rule's page, since promoting is usually the next step."""
        return redirect(self.url("change", rule.pk))
