"""What the tests of cases share."""

from datetime import UTC, datetime

from cases.models import Case
from evaluation.services.decisions import Event, events_decide
from notifications.models import StoredEvent

LADDER = """\
if $amount > 500:
    return !CANCEL
if $amount > 100:
    return !HOLD
if $amount < 0:
    return !RELEASE"""
CANCEL, HOLD, NOTHING, RELEASE = 900, 200, 50, -1
VERDICT = {"resolution_disposition": "approved", "resolution_note": "checked"}


def event(name, amount, hour=12, **fields):
    return Event(name, {"amount": amount}, datetime(2026, 3, 1, hour, tzinfo=UTC), **fields)


def decide(org, *events, **options):
    """Decide the events as one group, and return their decisions' ids."""
    return [receipt.decision.pk for receipt in events_decide(org.org_id, events, **options)]


def cases_of(org):
    return list(Case.objects.for_org(org.org_id).order_by("id"))


def opened(org, name="t1", amount=HOLD, **fields):
    decide(org, event(name, amount, **fields))
    return cases_of(org)[-1].pk


def timeline(org, case_id):
    return [entry["event_type"] for entry in org.ok("GET", f"/cases/{case_id}")["events"]]


def published(org):
    return list(StoredEvent.objects.for_org(org.org_id).order_by("id"))
