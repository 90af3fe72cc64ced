"""The editor's form, which sends its text to the rule itself, to a shadow or to a rollout."""

from typing import Any

from django import forms
from django.http import HttpRequest

from core.actor import Actor
from core.console.forms import CodeField
from core.console.paging import whole_number
from core.permissions import Permission
from rules.admin.rule_buttons import ROLLOUT, SHADOW
from rules.models import Lane, Status
from rules.services import candidates, editing, rules
from rules.services.editing import Seen

SAVE = "save"
REQUEST = "request"  # sent by the panel of change requests
FIRST_SHARE = 10


class NewRuleForm(forms.Form):
    name = forms.CharField(
        max_length=255,
        help_text="It cannot be changed later.",
        widget=forms.TextInput({"placeholder": "LARGE_PAYMENT", "autofocus": True}),
    )
    description = forms.CharField(widget=forms.Textarea({"rows": 2, "placeholder": "What it catches, and why"}))
    lane = forms.ChoiceField(choices=Lane.choices, initial=Lane.MAIN, help_text="Allowlist runs first.")
    logic = CodeField()


class RuleForm(NewRuleForm):
    name = None  # type: ignore[assignment]
    send_to = forms.ChoiceField(choices=[(way, way) for way in (SAVE, SHADOW, ROLLOUT)])
    traffic_percent = forms.IntegerField(
        label="Share of transactions, in %", min_value=1, max_value=100, required=False
    )
    based_on = forms.IntegerField(widget=forms.HiddenInput)
    candidate = forms.IntegerField(widget=forms.HiddenInput, required=False)

    def __init__(self, data: Any, rule: Any) -> None:
        shown = rule.candidate or rule
        initial = {"logic": shown.logic, "description": shown.description, "lane": rule.lane, **seen_values(rule)}
        initial["traffic_percent"] = getattr(shown, "traffic_percent", None) or FIRST_SHARE
        super().__init__(data, initial=initial)
        self.fields["lane"].disabled = rule.candidate is not None

    def clean(self) -> None:
        if self.cleaned_data.get("send_to") == ROLLOUT and not self.data.get("traffic_percent"):
            self.add_error("traffic_percent", "A rollout needs its share of the transactions.")

    def send(self, actor: Actor, rule: Any) -> str:
        """Save the text to the rule, a shadow or a rollout, as chosen. Return a message that says what happened."""
        values = self.cleaned_data
        seen, way = Seen(values["based_on"], values["candidate"]), values["send_to"]
        text = {"logic": values["logic"], "description": values["description"]}
        if way == SAVE:
            with editing.rule_as_seen(actor, rule.pk, seen):
                saved = rules.rule_update(actor, rule.pk, lane=values["lane"], based_on=seen.revision, **text)
            if saved.is_active:
                return f"{rule} was saved, and is serving the new logic."
            return f"{rule} was saved as a draft, and is out of service." if rule.is_active else f"{rule} was saved."
        share = values["traffic_percent"] if way == ROLLOUT else None
        with editing.rule_as_seen(actor, rule.pk, seen):
            if share and rule.candidate and rule.candidate.kind == SHADOW:
                editing.shadow_roll_out(actor, rule.pk, traffic_percent=share, **text)
            else:
                candidates.candidate_deploy(actor, rule.pk, candidates.Kind(way), traffic_percent=share, **text)
        return f"This logic now decides {share}% of transactions." if share else "This logic now runs in shadow."

    def base_on(self, rule: Any) -> None:
        """Base the form on the rule as it is now, keeping what was typed. Sending it again then overwrites the rule."""
        self.data = {**dict(self.data.items()), **seen_values(rule)}


def seen_values(rule: Any) -> dict[str, Any]:
    """Return the revision and the candidate that a page shows, so that a later change to them can be noticed."""
    return {"based_on": rule.revision, "candidate": rule.candidate.pk if rule.candidate else ""}


def seen_in(request: HttpRequest) -> Seen | None:
    """Return what `seen_values` put in a button's address, or None if it is not there."""
    revision = whole_number(request.GET.get("based_on"))
    return Seen(revision, whole_number(request.GET.get("candidate"))) if revision else None


def allowed_destinations(actor: Actor, rule: Any, *, serves_at_once: bool) -> set[str]:
    """Return where this user can send the editor's text, with the rule as it is."""
    kind = rule.candidate.kind if rule.candidate else None
    may_edit = actor.can(Permission.MODIFY_RULE)
    may_promote = actor.can(Permission.PROMOTE_RULES) and not rule.needs_approval
    can_try = {way: rule.lane == Lane.MAIN and rule.status in candidates.STATUSES[way] for way in (SHADOW, ROLLOUT)}
    is_open = {
        SAVE: may_edit and kind is None and rule.status != Status.ARCHIVED and (may_promote or not serves_at_once),
        SHADOW: may_edit and can_try[SHADOW] and kind != ROLLOUT,
        ROLLOUT: may_promote and can_try[ROLLOUT] and (may_edit or kind != SHADOW),
        REQUEST: may_edit and rule.needs_approval and rule.status != Status.ARCHIVED,
    }
    return {way for way, verdict in is_open.items() if verdict}
