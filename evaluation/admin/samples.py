"""An event to start from, wherever one is typed."""

from django.http import HttpRequest

from accounts.admin.access import actor_of, may
from accounts.admin.markup import indented_json
from accounts.admin.paging import whole_number
from accounts.permissions import Permission
from evaluation.models import Decision

FIRST_SAMPLE = {"amount": 2500, "country": "GB"}


def sample_decision(request: HttpRequest) -> Decision | None:
    """The one that `?decision=` names, or else the newest. None for a user who may not read decisions."""
    if not may(request, Permission.VIEW_RULES):
        return None
    decisions = Decision.objects.for_org(actor_of(request).org_id)
    return decisions.filter(pk=whole_number(request.GET.get("decision")) or 0).first() or decisions.first()


def sample_text(decision: Decision | None) -> str:
    return indented_json(decision.event_data if decision else FIRST_SAMPLE)
