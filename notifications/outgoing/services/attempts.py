"""Claims deliveries that are due, and records how their attempts ended.

A claim only postpones the delivery. So if its sender dies, it falls due again by itself.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from notifications.models import Delivery, Subscription
from notifications.outgoing.services.failures import failure_note, success_note
from notifications.outgoing.sources import OutgoingEvent, events_named

CLAIM = timedelta(seconds=30)
MOST_CLAIMED = 250
MOST_ATTEMPTS = 10
FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 30, 1920


@dataclass(slots=True)
class DeliveryAttempt:
    delivery_id: int
    due_at: datetime
    earlier_failures: int
    event: OutgoingEvent
    error: str | None = None  # empty after a success, and None if it was never made


def subscriptions_due() -> list[Subscription]:
    """Return the subscriptions of every organisation that have a delivery due."""
    due = Delivery.unscoped.filter(subscription=OuterRef("pk"), state=Delivery.State.PENDING)
    return list(Subscription.unscoped.filter(Exists(due.filter(due_at__lte=timezone.now()))))


def attempts_claim(subscription: Subscription) -> list[DeliveryAttempt]:
    """Claim the deliveries that have been due longest. Those of a disabled subscription are dropped instead."""
    now, deliveries = timezone.now(), _deliveries(subscription)
    due = deliveries.filter(subscription=subscription, state=Delivery.State.PENDING, due_at__lte=now).order_by("due_at")
    with transaction.atomic():
        columns = due.select_for_update(skip_locked=True).values_list("pk", "due_at", "failures", "source", "row_id")
        rows = list(columns[:MOST_CLAIMED])
        deliveries.filter(pk__in=[row[0] for row in rows]).update(due_at=now + CLAIM)
    subscription.refresh_from_db()  # so that its settings are no older than any of these events
    events = events_named(subscription.org_id, [row[3:] for row in rows]) if subscription.enabled else {}
    if dropped := [row[0] for row in rows if row[3:] not in events]:
        deliveries.filter(pk__in=dropped).update(state=Delivery.State.DROPPED, due_at=now)
    return [DeliveryAttempt(*row[:3], events[row[3:]]) for row in rows if row[3:] in events]


@transaction.atomic
def attempts_record(subscription: Subscription, attempts: Sequence[DeliveryAttempt]) -> None:
    """Record how the attempts ended. One that was never made is due again, and counts as no failure."""
    now, deliveries = timezone.now(), _deliveries(subscription)
    if unmade := [attempt for attempt in attempts if attempt.error is None]:
        due_at = min(attempt.due_at for attempt in unmade)
        _unended(deliveries, [attempt.delivery_id for attempt in unmade]).update(due_at=due_at)

    failed = defaultdict(list)
    for attempt in attempts:
        if attempt.error:
            failed[attempt.earlier_failures + 1, attempt.error].append(attempt.delivery_id)
    for (failures, error), ids in failed.items():
        is_last = failures >= MOST_ATTEMPTS
        state, due_at = (Delivery.State.FAILED, now) if is_last else (Delivery.State.PENDING, now + _pause(failures))
        _unended(deliveries, ids).update(state=state, failures=failures, last_error=error, due_at=due_at)

    if delivered := [attempt.delivery_id for attempt in attempts if attempt.error == ""]:
        deliveries.filter(pk__in=delivered).update(state=Delivery.State.DELIVERED, due_at=now)
        success_note(subscription)
    if failed:
        failures, error = max(failed)
        failure_note(subscription, error, is_last=failures >= MOST_ATTEMPTS)


def _deliveries(subscription: Subscription) -> QuerySet[Delivery]:
    return Delivery.objects.for_org(subscription.org_id)


def _unended(deliveries: QuerySet[Delivery], ids: list[int]) -> QuerySet[Delivery]:
    """Leave out any that another sender has ended, after this one's claim ran out."""
    return deliveries.filter(pk__in=ids, state=Delivery.State.PENDING)


def _pause(failures: int) -> timedelta:
    return timedelta(seconds=min(FIRST_RETRY_SECONDS * 2 ** (failures - 1), LONGEST_RETRY_SECONDS))
