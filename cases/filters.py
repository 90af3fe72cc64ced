"""The filters of the list of cases. The API and the console share them, so one query string works in both."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from typing import Any

import django_filters
from django import forms
from django.db.models import QuerySet

from cases.models import AlertLink, Case
from core.actor import Actor
from core.api.fields import stored_id
from core.api.filters import IntegerFilter, TextFilter
from core.times import read_iso_time
from evaluation.models.decision import MAX_TRANSACTION_ID_LENGTH

ME, NOBODY = "me", "unassigned"
ASSIGNEE_WORDS = {ME: ME, "assigned_to_me": ME, NOBODY: NOBODY, "none": NOBODY}
LONGEST_FOLDED_ID = 3 * MAX_TRANSACTION_ID_LENGTH  # one character can fold into three
# One linked incident must meet all of these that are given.
OF_ONE_LINK = ("alert_incident_id", "alert_rule_id", "alert_severity", "alerted_from", "alerted_to")


class ParsedField(forms.CharField):
    """Trimmed text that `parse` turns into a value, or refuses with a ValueError. Empty text is None."""

    def __init__(self, *, parse: Callable[[str], Any], **options: Any) -> None:
        super().__init__(**options)
        self.parse = parse

    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return self.parse(text) if text else None
        except ValueError as error:
            raise forms.ValidationError(str(error), "invalid") from None


class ParsedFilter(django_filters.Filter):
    field_class = ParsedField
    described_as = str


def _bound(field_name: str, lookup: str) -> ParsedFilter:
    """Return a filter for an inclusive bound on a time. A bare date takes in its whole day."""

    def parse(text: str) -> datetime:
        if re.fullmatch(r"[\d.]+", text):  # Python would read some such numbers as dates
            raise ValueError("Expected a date or a time in ISO 8601, such as 2026-03-01T12:00:00Z.")
        with suppress(ValueError):
            return datetime.combine(date.fromisoformat(text), time.min if lookup == "gte" else time.max, UTC)
        return read_iso_time(text)

    return ParsedFilter(field_name, lookup, parse=parse)


def _assignee(text: str) -> str | int:
    if re.fullmatch(r"[0-9]+", text):
        return stored_id(int(text)) if len(text) < 100 else 0
    if text.lower() not in ASSIGNEE_WORDS:
        raise ValueError("Expected me, unassigned or a user's id.")
    return ASSIGNEE_WORDS[text.lower()]


class CaseFilters(django_filters.FilterSet):
    status = TextFilter("status")
    decision_state = ParsedFilter("decision_state", parse=str)
    transaction_id = ParsedFilter("transaction_id", parse=str)
    outcome = ParsedFilter("outcome", parse=str.upper)
    q = ParsedFilter(method="search", parse=str.casefold)
    assigned_to = ParsedFilter(method="assigned", parse=_assignee)
    priority_min = IntegerFilter("priority", "gte", min_value=0)
    created_from = _bound("created_at", "gte")
    created_to = _bound("created_at", "lte")
    updated_from = _bound("updated_at", "gte")
    updated_to = _bound("updated_at", "lte")
    alert_incident_id = IntegerFilter("incident_id", min_value=1)
    alert_rule_id = IntegerFilter("alert_id", min_value=1)
    alert_severity = ParsedFilter("severity", parse=str.lower)
    alerted_from = _bound("triggered_at", "gte")
    alerted_to = _bound("triggered_at", "lte")

    def narrow(self, cases: QuerySet[Case], actor: Actor) -> QuerySet[Case]:
        """Return those of the cases that pass every filter. Call it once the filters are found valid."""
        self.actor = actor
        links = all_links = AlertLink.objects.for_org(actor.org_id)
        for name, value in self.form.cleaned_data.items():
            if name in OF_ONE_LINK:
                links = self.filters[name].filter(links, value)
            else:
                cases = self.filters[name].filter(cases, value)
        return cases if links is all_links else cases.filter(pk__in=links.values("case_id"))

    def search(self, cases: QuerySet[Case], _: str, text: str) -> QuerySet[Case]:
        # SQLite refuses a very long pattern.
        return cases.filter(folded_transaction_id__contains=text) if len(text) <= LONGEST_FOLDED_ID else cases.none()

    def assigned(self, cases: QuerySet[Case], _: str, who: str | int) -> QuerySet[Case]:
        if isinstance(who, int):
            return cases.filter(assignee_id=who)
        return cases.filter(assignee_id=self.actor.user_id if who == ME else None)
