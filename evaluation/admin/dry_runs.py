from typing import Any

from django import forms
from django.http import HttpRequest, HttpResponse
from django.utils import timezone

from core.console.forms import MomentField, shown_on
from core.console.menus_and_panels import Menu, Section
from core.console.pages import Page, route
from core.permissions import Permission
from evaluation.models.decision import MAX_TRANSACTION_ID_LENGTH
from evaluation.sample_events import EventField, sample_decision, sample_text
from evaluation.services.decisions import Event
from evaluation.services.dry_runs import event_try


class EventForm(forms.Form):
    event = EventField(rows=16)
    transaction = forms.CharField(
        max_length=MAX_TRANSACTION_ID_LENGTH, required=False, help_text="It chooses the side of a rollout."
    )
    effective_at = MomentField(label="As of (UTC)", required=False, help_text="For features. Empty means now.")


@route("try_event", "try/")
class TryEvent(Page):
    permissions = (Permission.SUBMIT_TEST_EVENTS,)
    menu = Menu(Section.DECISIONS, "Try an event", "play_circle", 30)
    title = "Try an event"
    template_name = "evaluation/try_event.html"

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        source = sample_decision(request)
        initial = {"event": sample_text(source), "transaction": source.transaction_id if source else ""}
        return self.show(form=EventForm(initial=initial))

    def post(self, request: HttpRequest) -> HttpResponse:
        form = EventForm(request.POST)
        if form.is_valid():
            values = form.cleaned_data
            event = Event(values["transaction"] or "test", values["event"], values["effective_at"] or timezone.now())
            with shown_on(form):
                policy_result = event_try(self.actor, event)
                matches = {match.rule_id: match for match in policy_result.matches}
                ran = sorted(((rule, matches.get(rule.id)) for rule in policy_result.ran), key=lambda each: not each[1])
                skipped_ids = {rule.id for rule in policy_result.skipped}
                return self.show(form=form, policy_result=policy_result, ran=ran, skipped_ids=skipped_ids)
        return self.show(form=form)
