import time

from django.utils import timezone

from notifications.models import Delivery
from notifications.outgoing.publishing import NewEvent, events_publish


def stream(org, **params):
    return org.ok("GET", "/integration-events", params=params)["events"]


def names(events):
    return [event["payload"]["transaction_id"] for event in events]


def decide(org, *transaction_ids):
    """Store a decision with no outcome for each, and return their ids."""
    return [org.decide({}, transaction_id=name)["evaluation_id"] for name in transaction_ids]


def publish(org, name, event_type="case.note", **links):
    events_publish(
        org.org_id, [NewEvent(event_type, "case_event", 1, timezone.now(), {"transaction_id": name}, **links)]
    )


def deliver(sender):
    """Make and record the attempts that are due."""
    sender.work()
    while sender.is_sending:
        time.sleep(0.002)
    sender.record()


def deliveries(org, *columns):
    return list(Delivery.objects.for_org(org.org_id).order_by("pk").values_list(*columns, flat=len(columns) == 1))
