"""Creates, limits, revokes and looks up API, licence and BI keys."""

import secrets
import uuid
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils import timezone

from accounts.models import Key
from accounts.services.changes import announce, change
from accounts.services.key_use import key_use_note
from core.actor import Actor
from core.crypto import digest
from core.db.prepared import prepared_cursor
from core.db.validation import validate
from core.errors import Conflict, InvalidValue, NotFound
from core.permissions import Permission

PREFIXES = {Key.Kind.API: "ezrk_", Key.Kind.LICENSE: "prlk_", Key.Kind.BI: "prbk_"}
# The first of each is the default.
LEVELS = {
    Key.Kind.API: [Key.Level.BASIC],
    Key.Kind.LICENSE: [Key.Level.SYSTEM, Key.Level.SERVICE, Key.Level.SERVICE_EXT],
    Key.Kind.BI: [Key.Level.NONE],
}
_MANAGING = frozenset(
    {
        Permission.VIEW_RULES,
        Permission.CREATE_RULE,
        Permission.MODIFY_RULE,
        Permission.DELETE_RULE,
        Permission.PAUSE_RULES,
        Permission.PROMOTE_RULES,
    }
)
# What each level may do in the identity API and the decision log. In `/api/v2` a key only ever evaluates.
PERMISSIONS: dict[str, frozenset[Permission]] = {
    Key.Level.SYSTEM: _MANAGING | {Permission.MANAGE_API_KEYS},
    Key.Level.SERVICE: _MANAGING,
    Key.Level.SERVICE_EXT: _MANAGING,
    Key.Level.BASIC: frozenset(),
    Key.Level.NONE: frozenset({Permission.ACCESS_AUDIT_TRAIL}),
}


class NewKey(NamedTuple):
    key: Key
    secret: str


class Caller(NamedTuple):
    """Who a live key belongs to, with the versions of the policy to serve it."""

    gid: uuid.UUID
    kind: str
    level: str
    org_id: int
    tenant_id: str
    community_id: str
    policy_version: int
    identity_version: int
    rate_limit: int | None = None

    def as_actor(self) -> Actor:
        return Actor(self.org_id, f"key:{self.gid}", PERMISSIONS[self.level])


def key_create(
    actor: Actor, *, kind: Key.Kind, label: str, level: str | None = None, rate_limit: int | None = None
) -> NewKey:
    with change(actor, Permission.MANAGE_API_KEYS) as org:
        if level is not None and level not in LEVELS[kind]:
            raise InvalidValue(f"A key of type {kind} cannot have the level {level}.", "level")
        secret = PREFIXES[kind] + secrets.token_hex(32)
        key = Key(org=org, kind=kind, level=level or LEVELS[kind][0], label=label, rate_limit=rate_limit)
        key.digest, key.last_four = digest(secret), secret[-4:]
        _validate(key)
        key.save()
        _audit(actor, key, "created")
        return NewKey(key, secret)


def key_rate_limit_set(actor: Actor, gid: str, *, rate_limit: int | None, kind: Key.Kind | None = None) -> Key:
    """Set how many events a second a live key may send. None removes the limit."""
    with change(actor, Permission.MANAGE_API_KEYS):
        key = _fetch(actor.org_id, gid, kind)
        if key.revoked_at:
            raise Conflict("The key has been revoked.")
        if rate_limit != key.rate_limit:
            before, key.rate_limit = key.rate_limit, rate_limit
            _validate(key)
            key.save(update_fields=["rate_limit"])
            details = f"Rate limit from {_in_words(before)} to {_in_words(rate_limit)}"
            announce(actor, "key", key.gid, "updated", name=key.label, details=details)
        return key


def key_revoke(actor: Actor, gid: str, *, kind: Key.Kind | None = None) -> Key:
    with change(actor, Permission.MANAGE_API_KEYS):
        key = _fetch(actor.org_id, gid, kind)
        if key.revoked_at:
            raise Conflict("The key is already revoked.")
        key.revoked_at = timezone.now()
        key.save(update_fields=["revoked_at"])
        _audit(actor, key, "revoked")
        return key


def key_reset(actor: Actor, gid: str) -> NewKey:
    """Revoke a live key, and make another with the same type, level, label and rate limit."""
    with change(actor, Permission.MANAGE_API_KEYS):
        try:
            old = key_revoke(actor, gid)
        except (NotFound, Conflict):
            raise NotFound("Service key not found.") from None
        return key_create(actor, kind=Key.Kind(old.kind), level=old.level, label=old.label, rate_limit=old.rate_limit)


def live_keys(actor: Actor) -> QuerySet[Key]:
    """Return the keys of every type that are not revoked, oldest first."""
    actor.require(Permission.MANAGE_API_KEYS)
    return Key.objects.for_org(actor.org_id).filter(revoked_at=None)


def key_gids_named(org_id: int, names: Collection[str]) -> list[uuid.UUID]:
    """Return the identifiers of the keys that are named by identifier or, while they are live, by secret."""
    digests = set(map(digest, names))
    keys = Key.objects.for_org(org_id)
    return [key.gid for key in keys if str(key.gid) in names or (key.digest in digests and not key.revoked_at)]


def key_caller(secret: str) -> Caller | None:
    """Return the caller who has this secret, or None if no live key has it.

    It is read on every request, so that a revocation and a new policy both hold at once in every process.
    """
    with prepared_cursor() as cursor:
        cursor.execute(_lookup_sql(), [digest(secret)])
        row = cursor.fetchone()
    if row is None:
        return None
    caller = Caller(uuid.UUID(str(row[0])), *row[1:])
    key_use_note(caller.gid)
    return caller


@cache
def _lookup_sql() -> str:
    """Return the SQL that finds a key. It is cached, since the ORM takes longer to build it than to run it."""
    live = Key.unscoped.filter(digest="placeholder", revoked_at=None).order_by()
    of_org = ("org__tenant_id", "org__community_id", "org__policy_version", "org__identity_version")
    return live.values_list("gid", "kind", "level", "org_id", *of_org, "rate_limit").query.sql_with_params()[0]


def _fetch(org_id: int, gid: str, kind: Key.Kind | None) -> Key:
    try:
        return Key.objects.fetch(org_id, gid=uuid.UUID(gid), kind__in=[kind] if kind else Key.Kind.values)
    except ValueError:
        raise NotFound("Key not found.") from None


def _validate(key: Key) -> None:
    if key.kind == Key.Kind.BI and key.rate_limit is not None:
        raise InvalidValue("A BI key sends no events, so it cannot have a rate limit.", "rate_limit")
    validate(key)


def _in_words(rate_limit: int | None) -> str:
    return "none" if rate_limit is None else f"{rate_limit:,} a second"


def _audit(actor: Actor, key: Key, action: str) -> None:
    limit = f", rate limit {_in_words(key.rate_limit)}" if key.rate_limit else ""
    details = f"{key.get_kind_display()}, level {key.level}{limit}"
    announce(actor, "key", key.gid, action, name=key.label, details=details)
