"""Makes a delivery of each new event for each subscription that wants it, and removes old deliveries."""

from datetime import timedelta
from functools import partial
from typing import NamedTuple

from django.db import connection
from django.db.models import Count, Min
from django.utils import timezone

from core.db.batch_delete import delete_in_batches, ranges_of
from core.db.bulk import rows_insert
from notifications.models import Bookmark, Delivery, Subscription
from notifications.outgoing.bookmarks import Progress, events_take, oldest_untaken
from notifications.outgoing.sources import EventSummary

KEPT_DAYS = {Delivery.State.DELIVERED: 3, Delivery.State.DROPPED: 3, Delivery.State.FAILED: 30}


class DeliveryBacklog(NamedTuple):
    pending: int
    failed: int
    wait_seconds: float


def subscribed_org_ids() -> set[int]:
    return set(Subscription.unscoped.filter(enabled=True).order_by().values_list("org_id", flat=True))


def deliveries_queue(org_id: int) -> Progress:
    """Queue some of the organisation's new events."""
    return events_take(org_id, Bookmark.Purpose.DELIVERY, partial(_insert, org_id))


def delivery_backlog() -> DeliveryBacklog:
    """Measure the whole installation's backlog. The wait includes unqueued events, so it grows if no sender runs."""
    now = timezone.now()
    deliveries = Delivery.unscoped.filter(subscription__in=list(Subscription.unscoped.values_list("pk", flat=True)))
    pending = deliveries.filter(state=Delivery.State.PENDING).aggregate(count=Count("*"), due=Min("due_at"))
    untaken = (oldest_untaken(org_id, Bookmark.Purpose.DELIVERY) for org_id in subscribed_org_ids())
    oldest = min(filter(None, [now, pending["due"], *untaken]))
    failed = deliveries.filter(state=Delivery.State.FAILED).count()
    return DeliveryBacklog(pending["count"], failed, (now - oldest).total_seconds())


def ended_deliveries_purge() -> None:
    now = timezone.now()
    for pk, org_id in Subscription.unscoped.values_list("pk", "org_id"):
        for state, days in KEPT_DAYS.items():
            ended = Delivery.objects.for_org(org_id).filter(subscription=pk, state=state)
            if (old := ended.filter(due_at__lt=now - timedelta(days=days))).exists():
                delete_in_batches(ranges_of(old, "due_at"))


def _insert(org_id: int, events: list[EventSummary]) -> None:
    now = connection.ops.adapt_datetimefield_value(timezone.now())
    rows = [
        (org_id, subscription.pk, event.source, event.row_id, now, now)
        for subscription in Subscription.objects.for_org(org_id).filter(enabled=True)
        for event in events
        if subscription.wants(event.event_type)
    ]
    rows_insert(Delivery, ["org_id", "subscription_id", "source", "row_id", "created_at", "due_at"], rows)
