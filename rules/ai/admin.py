"""Drafting with a language model. A draft reaches the editor only when its user applies it."""

from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse

from core.console.access import may, may_any
from core.console.forms import CodeField, shown_on
from core.console.menus_and_panels import Panel, Slot
from core.console.pages import Fragment, route
from core.errors import DomainError
from core.permissions import Permission
from rules.ai.services import drafts
from rules.models import AiSettings, Lane, Rule, Status


class DraftForm(forms.Form):
    prompt = forms.CharField(
        label="What should the rule do?",
        widget=forms.Textarea({"rows": 3, "placeholder": "Hold payments over 1,000 from a country on the watch list"}),
        help_text="The provider gets this, the editor's text, and the names of your fields, lists and outcomes.",
    )
    logic = CodeField(required=False)
    description = forms.CharField(required=False)
    lane = forms.ChoiceField(choices=Lane.choices, required=False)


class ApplyForm(forms.Form):
    generation_id = forms.CharField()
    drafted = CodeField()


@route("rule_ai", "rules/rule/<int:rule_id>/ai/", "rules/rule/ai/")
class Drafting(Fragment):
    panel = Panel(Slot.RULE_TOOLS, "AI draft", 90, lambda rule: rule.status != Status.ARCHIVED, before_saving=True)
    template_name = "rules/ai/panel.html"

    @classmethod
    def allows(cls, request: HttpRequest) -> bool:
        return may(request, Permission.VIEW_RULES) and may_any(request, drafts.MODES.values())

    def load(self, rule_id: int | None = None, **kwargs: Any) -> None:
        self.rule_id = None if rule_id is None else Rule.objects.fetch(self.org_id, pk=rule_id).pk

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {"form": DraftForm(auto_id="ai_%s"), "is_ready": AiSettings.of(self.org_id).is_ready, **context}

    def post(self, request: HttpRequest, **kwargs: Any) -> HttpResponse:
        if (taken := ApplyForm(request.POST)).is_valid():
            return self._apply(**taken.cleaned_data)
        form = DraftForm(request.POST, auto_id="ai_%s")
        if form.is_valid():
            values = form.cleaned_data
            with shown_on(form):
                draft = drafts.draft_generate(
                    self.actor,
                    prompt=values["prompt"],
                    mode="edit" if self.rule_id else "create",
                    lane=values["lane"],
                    current_logic=values["logic"],
                    current_description=values["description"],
                    rule_id=self.rule_id,
                )
                return self.show(form=form, draft=draft, present=values["logic"])
        return self.show(form=form)

    def _apply(self, generation_id: str, drafted: str) -> HttpResponse:
        try:
            drafts.draft_apply(self.actor, generation_id=generation_id, rule_id=self.rule_id)
        except DomainError as error:
            return self.show(problem=str(error))
        return self.show(applied=drafted)
