"""The three forms of a case's page. Each calls one service."""

from typing import Any, ClassVar

from django import forms
from django.http import QueryDict

from cases.models import Case
from cases.models.case import MAX_NOTE_LENGTH
from cases.services.case_queries import assignable_users
from cases.services.review import case_assign, case_note_add, case_resolve
from core.actor import Actor
from core.console.forms import offer
from core.errors import Conflict
from evaluation.models import Label


class NoteField(forms.CharField):
    """A text area that turns CRLF, which browsers send for any line end, into LF."""

    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=MAX_NOTE_LENGTH, widget=forms.Textarea({"rows": 3}), **options)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class CaseForm(forms.Form):
    done: ClassVar[str]  # the message after `save`

    def __init__(self, data: QueryDict | None, case: Case) -> None:
        super().__init__(data)
        self.case = case

    def save(self, actor: Actor) -> None:
        raise NotImplementedError


class AssignForm(CaseForm):
    done = "The assignee is saved."

    assignee = forms.TypedChoiceField(coerce=int, empty_value=None, required=False)

    def __init__(self, data: QueryDict | None, case: Case) -> None:
        super().__init__(data, case)
        self.initial = {"assignee": case.assignee_id}
        offer(self, "assignee", [("", "Nobody"), *assignable_users(case.org_id).values_list("id", "email")])

    def save(self, actor: Actor) -> None:
        case_assign(actor, self.case.pk, user_id=self.cleaned_data["assignee"])


class NoteForm(CaseForm):
    done = "The note is added."

    note = NoteField(label="New note")

    def save(self, actor: Actor) -> None:
        case_note_add(actor, self.case.pk, note=self.cleaned_data["note"])


class VerdictForm(CaseForm):
    done = "The case is resolved."

    disposition = forms.ChoiceField(label="Verdict", choices=[("", "Choose one"), *Case.Disposition.choices])
    requested_action = forms.ChoiceField(
        label="Action", choices=Case.Action.choices, help_text="Subscribers are asked to do this. Precedent does not."
    )
    label = forms.TypedChoiceField(coerce=int, empty_value=None, required=False, help_text="It is put on the decision.")
    reason = NoteField()
    seen_decision = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, data: QueryDict | None, case: Case) -> None:
        super().__init__(data, case)
        labels = Label.objects.for_org(case.org_id).order_by("name").values_list("id", "name")
        offer(self, "label", [("", "No label"), *labels])

    def save(self, actor: Actor) -> None:
        values = self.cleaned_data
        resolved = case_resolve(
            actor,
            self.case.pk,
            disposition=values["disposition"],
            action=values["requested_action"],
            label_id=values["label"],
            note=values["reason"],
            expected_decision_id=values["seen_decision"],
        )
        if resolved.resolution_note != values["reason"]:
            raise Conflict("The case is already resolved, with the same verdict.")
