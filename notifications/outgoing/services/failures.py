"""Tells those who manage integrations when a subscription keeps failing or is not served, or a delivery is given up."""

import logging
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from core.permissions import Permission
from notifications.models import Bookmark, Delivery, Notification, Severity, Subscription
from notifications.outgoing.bookmarks import oldest_untaken
from notifications.outgoing.services.queueing import subscribed_org_ids
from notifications.services.inbox import notification_deliver

logger = logging.getLogger(__name__)

LASTING_MINUTES = 15
REMINDER = timedelta(days=1)


def success_note(subscription: Subscription) -> None:
    failing = Subscription.objects.for_org(subscription.org_id).filter(failing_since__isnull=False)
    failing.filter(pk=subscription.pk).update(failing_since=None)


def failure_note(subscription: Subscription, error: str, *, is_last: bool) -> None:
    """Note a failed attempt, in the transaction that records it. `is_last` means that its delivery is given up."""
    now, row = timezone.now(), Subscription.objects.for_org(subscription.org_id).filter(pk=subscription.pk)
    since, notified_at = row.select_for_update().values_list("failing_since", "notified_at").get()
    if since is None:
        row.update(failing_since=(since := now))
        logger.warning("A delivery to subscription %s failed: %s", subscription.pk, error)
    is_lasting = now - since >= timedelta(minutes=LASTING_MINUTES)
    is_news = notified_at is None or now - notified_at >= REMINDER or (is_lasting and notified_at < since)
    if (is_lasting or is_last) and is_news:
        row.update(notified_at=now)
        outage = f"Nothing has arrived for at least {LASTING_MINUTES} minutes."
        _notify(subscription, f"{'An event was given up after its last attempt.' if is_last else outage} {error}")


def long_waits_notify() -> None:
    """Tell of events that have waited long for an attempt. The sender cannot do that, since it may not be running."""
    now = timezone.now()
    long_ago = now - timedelta(minutes=LASTING_MINUTES)
    body = f"Events have waited for over {LASTING_MINUTES} minutes. The sender is down or the receiver is too slow."
    for org_id in subscribed_org_ids():
        is_unqueued = (oldest_untaken(org_id, Bookmark.Purpose.DELIVERY) or now) <= long_ago
        overdue = Delivery.objects.for_org(org_id).filter(state=Delivery.State.PENDING, due_at__lte=long_ago)
        untold = Subscription.objects.for_org(org_id).filter(enabled=True).exclude(notified_at__gt=now - REMINDER)
        for subscription in untold:
            if is_unqueued or overdue.filter(subscription=subscription).exists():
                with transaction.atomic():
                    if untold.filter(pk=subscription.pk).update(notified_at=now):
                        _notify(subscription, body)


def _notify(subscription: Subscription, body: str) -> None:
    notification_deliver(
        Notification(
            org_id=subscription.org_id,
            audience=Permission.MANAGE_INTEGRATIONS.value,
            severity=Severity.CRITICAL,
            title=f"{subscription.name}: deliveries are failing",
            body=body,
            action_url="/",
            source_type=Notification.Source.SUBSCRIPTION,
            source_id=subscription.pk,
        )
    )
