"""The panel that opens a change request from the editor's text."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse

from accounts.services.changes import change
from core.console.forms import CodeField, shown_on
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.errors import Conflict
from core.permissions import Permission
from rules.models import ChangeRequest, Lane, Rule, RuntimeSettings, Status
from rules.services.change_requests import change_request_open

REQUESTS_SHOWN = 10


class RequestForm(forms.Form):
    reason = forms.CharField(
        widget=forms.Textarea({"rows": 3, "placeholder": "What the reviewer should know, and what you checked"})
    )
    traffic_percent = forms.IntegerField(
        label="Roll out to this share, in %",
        min_value=1,
        max_value=100,
        required=False,
        help_text="Leave it empty to serve all traffic.",
    )
    based_on = forms.IntegerField(widget=forms.HiddenInput)
    # The editor adds these three as the form is sent.
    logic = CodeField(error_messages={"required": "Write some logic first."})
    description = forms.CharField(error_messages={"required": "Give the rule a description first."})
    lane = forms.CharField(required=False)

    def __init__(self, data: Any, rule: Rule) -> None:
        super().__init__(data, auto_id="request_%s")
        self.rule = rule
        if not (rule.is_active and rule.lane == Lane.MAIN):
            del self.fields["traffic_percent"]

    def clean_description(self) -> str:
        return str(self.cleaned_data["description"]).replace("\r\n", "\n")

    def clean_lane(self) -> None:
        if self.cleaned_data["lane"] not in ("", self.rule.lane):
            raise forms.ValidationError("A change request cannot move a rule to another lane. Save that first.")

    def editor_errors(self) -> list[Any]:
        return [error for name in ("logic", "description", "lane") for error in self[name].errors]


@route("rule_change_requests", "rules/rule/<int:rule_id>/requests/")
class RuleRequests(Fragment):
    permissions = (Permission.VIEW_RULES,)
    panel = Panel(Slot.RULE, "Change requests", 6, applies=lambda rule: rule.status != Status.ARCHIVED)
    template_name = "rules/request_panel.html"

    def load(self, **kwargs: Any) -> None:
        self.rule = Rule.objects.fetch(self.org_id, pk=kwargs["rule_id"])

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        waiting = ChangeRequest.objects.for_org(self.org_id).filter(rule=self.rule, status=ChangeRequest.Status.OPEN)
        return {
            "rule": self.rule,
            "waiting": waiting[:REQUESTS_SHOWN],
            "is_required": RuntimeSettings.of(self.org_id).approval_required,
            "form": RequestForm(None, self.rule),
            **context,
        }

    def post(self, request: HttpRequest, rule_id: int) -> HttpResponse:
        self.actor.require(Permission.MODIFY_RULE)
        form = RequestForm(request.POST.dict(), self.rule)
        if form.is_valid():
            values = {name: form.cleaned_data.get(name) for name in ("logic", "description", "traffic_percent")}
            with shown_on(form), change(self.actor):
                self._require_unchanged(form)
                opened = change_request_open(self.actor, rule_id, reason=form.cleaned_data["reason"], **values)
                messages.success(request, "The request is open, and those who can approve it have been told.")
                return self.show(opened=opened)
        return self.show(form=form)

    def _require_unchanged(self, form: RequestForm) -> None:
        """Raise Conflict if the rule has changed since the editor was opened.

        The request would otherwise undo an edit that its author never saw.
        """
        present = Rule.objects.fetch(self.org_id, pk=self.rule.pk)
        if present.revision != form.cleaned_data["based_on"]:
            form.data = {**form.data, "based_on": present.revision}
            raise Conflict(
                f"{present.revised_by} changed this rule after you opened it. Sending again asks to replace their text."
            )
