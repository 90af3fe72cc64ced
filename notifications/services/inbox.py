"""Delivers notifications, lists them and marks them as read.

A notification belongs to the organisation. Reading one concerns only that user, so it is not audited.
"""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet, Subquery

from accounts.services.changes import change
from core.actor import Actor
from core.db.scoping import fetch
from core.errors import Forbidden
from core.permissions import Permission
from notifications.models import Notification, Reading
from notifications.wakeups import wake

AUDIENCES = {Permission.VIEW_ALERTS, Permission.PROMOTE_RULES, Permission.MANAGE_INTEGRATIONS}


def notification_deliver(notification: Notification) -> None:
    """Save the notification and tell the open console pages. Call it in the transaction that causes it.

    Every channel of delivery starts here.
    """
    notification.save()
    wake(notification.org_id)


def notifications_for(actor: Actor, *, unread_only: bool = False) -> QuerySet[Any]:
    """Return the user's notifications, newest first, each with the user's own `read_at`."""
    notifications = _unread(actor) if unread_only else _meant_for(actor)
    return notifications.annotate(read_at=Subquery(_own_reading(actor).values("read_at")))


def unread_count(actor: Actor) -> int:
    return _unread(actor).count()


def notification_read(actor: Actor, notification_id: int) -> None:
    with change(actor):
        _mark_read(actor, _unread(actor).filter(pk=fetch(_meant_for(actor), pk=notification_id).pk))


def notifications_read_all(actor: Actor) -> None:
    with change(actor):
        _mark_read(actor, _unread(actor))


def _mark_read(actor: Actor, unread: QuerySet[Notification]) -> None:
    reader = {"org_id": actor.org_id, "user_id": actor.user_id}
    readings = [Reading(notification_id=pk, **reader) for pk in unread.values_list("id", flat=True)]
    if Reading.objects.for_org(actor.org_id).bulk_create(readings, batch_size=1000):
        wake(actor.org_id)


def _meant_for(actor: Actor) -> QuerySet[Notification]:
    return Notification.objects.for_org(actor.org_id).filter(audience__in=actor.permissions & AUDIENCES)


def _unread(actor: Actor) -> QuerySet[Notification]:
    return _meant_for(actor).filter(~Exists(_own_reading(actor)))


def _own_reading(actor: Actor) -> QuerySet[Reading]:
    if actor.user_id is None:
        raise Forbidden("Only a user can read notifications.")
    return Reading.objects.for_org(actor.org_id).filter(user_id=actor.user_id, notification=OuterRef("pk"))
