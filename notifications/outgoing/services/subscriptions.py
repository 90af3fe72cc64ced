"""Creates and changes subscriptions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.errors import Conflict, InvalidValue
from core.permissions import Permission
from core.storable_json import check_storable
from notifications.models import Bookmark, Subscription
from notifications.outgoing.bookmarks import events_skip
from notifications.outgoing.destinations import DESTINATIONS, SplitConfig
from notifications.outgoing.services.queueing import deliveries_queue

SETTINGS = ("name", "destination_type", "event_types", "enabled")
MOST_NAME_LENGTH = 255


def subscription_create(actor: Actor, *, config: dict[str, Any], **settings: Any) -> Subscription:
    """Create a subscription from the SETTINGS, of which the last two have defaults. It gets no earlier event."""
    with _changing(actor):
        subscription = Subscription(org_id=actor.org_id, config={})
        _apply(subscription, settings, config)
        _save(actor, subscription, "created", {name: getattr(subscription, name) for name in SETTINGS})
        return subscription


def subscription_update(
    actor: Actor, subscription_id: int, *, config: dict[str, Any] | None = None, **settings: Any
) -> Subscription:
    """Change a subscription. None keeps a value, and `config` is merged by its top-level keys."""
    with _changing(actor):
        subscription = Subscription.objects.fetch(actor.org_id, pk=subscription_id)
        if changed := _apply(subscription, settings, config):
            subscription.failing_since = None
            _save(actor, subscription, "updated", changed)
        return subscription


@contextmanager
def _changing(actor: Actor) -> Iterator[None]:
    """Open a change that applies only to later events. Earlier ones are queued first, under the old settings."""
    actor.require(Permission.MANAGE_INTEGRATIONS)
    enabled = Subscription.objects.for_org(actor.org_id).filter(enabled=True)
    while enabled.exists() and deliveries_queue(actor.org_id).has_more:
        pass
    with change(actor):
        had_none = not enabled.exists()
        yield
        if had_none and enabled.exists():
            events_skip(actor.org_id, Bookmark.Purpose.DELIVERY)


def _apply(subscription: Subscription, settings: dict[str, Any], config: dict[str, Any] | None) -> dict[str, Any]:
    """Check the settings and put them on the subscription. Return what has changed, without any secret."""
    given = {name: settings[name] for name in SETTINGS if settings.get(name) is not None}
    check_storable({**given, "config": config})
    given["name"] = given.get("name", subscription.name).strip()
    given["destination_type"] = given.get("destination_type", subscription.destination_type).strip().lower()
    if not 1 <= len(given["name"]) <= MOST_NAME_LENGTH:
        raise InvalidValue(f"Expected 1 to {MOST_NAME_LENGTH} characters.", "name")
    if given["destination_type"] not in DESTINATIONS:
        raise InvalidValue(f"Expected {' or '.join(DESTINATIONS)}.", "destination_type")
    changed = {name: value for name, value in given.items() if value != getattr(subscription, name)}
    for name, value in changed.items():
        setattr(subscription, name, value)
    # Otherwise nothing is decrypted, so a subscription whose key is lost can still be disabled.
    if config is not None or "destination_type" in changed:
        old = SplitConfig.decrypted(subscription.config, subscription.encrypted_config)
        new = DESTINATIONS[subscription.destination_type].configure(old, config or {})
        if new != old:
            subscription.config, subscription.encrypted_config = new.shown, new.encrypted()
            before, after = old.shown | old.secret, new.shown | new.secret
            changed["config"] = sorted(key for key in before | after if before.get(key) != after.get(key))
    return changed


def _save(actor: Actor, subscription: Subscription, action: str, changed: dict[str, Any]) -> None:
    if Subscription.objects.for_org(actor.org_id).filter(name=subscription.name).exclude(pk=subscription.pk).exists():
        raise Conflict(f"There is already a subscription named '{subscription.name}'.")
    subscription.save()
    facts = {"sends_to": DESTINATIONS[subscription.destination_type].describe(subscription.config), **changed}
    details = ", ".join(f"{name.replace('_', ' ')}: {value}" for name, value in facts.items())
    record(actor, Subject.SUBSCRIPTION, subscription.pk, action, name=subscription.name, details=details)
