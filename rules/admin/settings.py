from abc import abstractmethod
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from core.actor import Actor
from core.console.forms import offer, shown_on
from core.console.menus_and_panels import Menu, Section
from core.console.pages import Page, route
from core.permissions import Permission
from rules.ai.services.settings import ai_settings_update
from rules.models import AiSettings, Mode, OnRuleError, Outcome, PreflightMode, RuntimeSettings
from rules.services.checking import invalid_allowlist_rules
from rules.services.settings import permission_to_set, settings_update


class SettingsForm(forms.Form):
    @property
    def is_editable(self) -> bool:
        return not all(field.disabled for field in self.fields.values())

    def changes(self) -> dict[str, Any]:
        """Return only the values that changed, since saving a setting needs its permission and is audited."""
        return {name: self.cleaned_data[name] for name in self.changed_data}

    @abstractmethod
    def save(self, actor: Actor) -> None: ...


class StoredSettingsForm(SettingsForm):
    """A form that edits RuntimeSettings. Its fields have the names of that model's fields."""

    def __init__(self, data: Any, actor: Actor) -> None:
        super().__init__(data, initial=vars(RuntimeSettings.of(actor.org_id)))
        for name, field in self.fields.items():
            field.disabled = not actor.can(permission_to_set(name))

    def save(self, actor: Actor) -> None:
        settings_update(actor, **self.changes())


class RuntimeForm(StoredSettingsForm):
    mode = forms.ChoiceField(label="Main lane", choices=Mode.choices, widget=forms.RadioSelect)
    neutral_outcome = forms.ChoiceField(help_text="The only outcome that allowlist rules may return.")
    auto_promote = forms.BooleanField(
        label="Edits of active rules serve at once",
        required=False,
        help_text="Otherwise, saving an active rule makes it a draft and takes it out of service.",
    )
    quality_lookback_days = forms.IntegerField(label="Days that rule quality looks back", min_value=1, max_value=3650)
    strict_mode = forms.BooleanField(
        required=False, help_text="Kept for API clients that set it. It has no effect: evaluation is always strict."
    )

    def __init__(self, data: Any, actor: Actor) -> None:
        super().__init__(data, actor)
        offer(self, "neutral_outcome", Outcome.objects.for_org(actor.org_id).values_list("name", "name"))


class SafetyForm(StoredSettingsForm):
    on_rule_error = forms.ChoiceField(label="When a rule fails", choices=OnRuleError.choices, widget=forms.RadioSelect)
    error_outcome = forms.TypedChoiceField(
        label="Outcome when a rule is skipped",
        required=False,
        empty_value=None,
        help_text="It joins the other rules' outcomes, and the most severe decides. Allowlist rules do not cause it.",
    )
    preflight = forms.ChoiceField(
        label="When a change fails on recent decisions",
        choices=PreflightMode.choices,
        widget=forms.RadioSelect,
        help_text="This is for the API and for imports. The console always asks first.",
    )

    def __init__(self, data: Any, actor: Actor) -> None:
        super().__init__(data, actor)
        offer(self, "error_outcome", [("", "None"), *Outcome.objects.for_org(actor.org_id).values_list("name", "name")])


class ApprovalForm(StoredSettingsForm):
    approval_required = forms.BooleanField(
        label="Putting logic into service takes a second person",
        required=False,
        help_text="Promoting, resuming and rolling out then go through a change request. Pausing stays immediate. "
        "Lists, settings and identity rules are not covered.",
    )


class AiForm(SettingsForm):
    enabled = forms.BooleanField(label="Offer AI drafts in the rule editor", required=False)
    model = forms.CharField(max_length=255, required=False, help_text="As your OpenAI-style provider names it.")
    api_key = forms.CharField(
        label="API key", max_length=2048, required=False, widget=forms.PasswordInput({"autocomplete": "new-password"})
    )
    clear_api_key = forms.BooleanField(label="Remove the stored key", required=False)

    def __init__(self, data: Any, actor: Actor) -> None:
        stored = AiSettings.of(actor.org_id)
        super().__init__(data, initial={"enabled": stored.enabled, "model": stored.model})
        if stored.has_key:
            self.fields["api_key"].help_text = "A key is stored. Leave this empty to keep it."
        else:
            self.fields["api_key"].help_text = "It is stored encrypted, and never shown again."
            del self.fields["clear_api_key"]
        for field in self.fields.values():
            field.disabled = not actor.can(Permission.MANAGE_PERMISSIONS)

    def save(self, actor: Actor) -> None:
        ai_settings_update(actor, **self.changes())


@route("settings", "settings/")
class Settings(Page):
    permissions = (Permission.VIEW_ROLES,)
    menu = Menu(Section.POLICY, "Settings", "tune", 90)
    title = "Settings"
    template_name = "rules/settings.html"

    def load(self, **kwargs: Any) -> None:
        def data(name: str) -> Any:
            return self.request.POST if self.request.POST.get("form") == name else None

        self.forms = {
            "runtime": RuntimeForm(data("runtime"), self.actor),
            "safety": SafetyForm(data("safety"), self.actor),
            "approval": ApprovalForm(data("approval"), self.actor),
            "ai": AiForm(data("ai"), self.actor),
        }

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return {**self.forms, "invalid_rules": invalid_allowlist_rules(self.org_id)}

    def post(self, request: HttpRequest) -> HttpResponse:
        if not any(form.is_editable for form in self.forms.values()):
            raise PermissionDenied
        for form in self.forms.values():
            if form.is_valid():
                with shown_on(form):
                    if form.has_changed():
                        form.save(self.actor)
                    messages.success(request, "The settings were saved." if form.has_changed() else "Nothing changed.")
                    return redirect(self.url())
        return self.show()
