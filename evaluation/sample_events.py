"""Wherever an event is typed: its field, and a sample to start from."""

from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest

from core.console.access import actor_of, may
from core.console.forms import CodeField
from core.console.markup import indented_json
from core.console.paging import whole_number
from core.errors import InvalidValue
from core.permissions import Permission
from core.storable_json import read_json
from evaluation.models import Decision

FIRST_SAMPLE = {"amount": 2500, "country": "GB"}


class EventField(CodeField):
    def clean(self, value: Any) -> dict[str, Any]:
        try:
            event = read_json(super().clean(value))
        except InvalidValue as error:
            raise ValidationError(str(error)) from error
        if not isinstance(event, dict):
            raise ValidationError('An event is a JSON object, such as {"amount": 2500}.')
        return event


def sample_decision(request: HttpRequest) -> Decision | None:
    """The one that `?decision=` names, or else the newest. None for a user who may not read decisions."""
    if not may(request, Permission.VIEW_RULES):
        return None
    decisions = Decision.objects.for_org(actor_of(request).org_id)
    return decisions.filter(pk=whole_number(request.GET.get("decision")) or 0).first() or decisions.first()


def sample_text(decision: Decision | None) -> str:
    return indented_json(decision.event_data if decision else FIRST_SAMPLE)
