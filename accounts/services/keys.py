import secrets
import uuid
from functools import cache
from typing import NamedTuple

from django.db import connection
from django.utils import timezone

from accounts.actor import Actor
from accounts.crypto import digest
from accounts.errors import Conflict, InvalidValue, NotFound
from accounts.models import Key
from accounts.permissions import Permission
from accounts.services.changes import announce, change, validate

PREFIXES = {Key.Kind.API: "ezrk_", Key.Kind.LICENSE: "prlk_", Key.Kind.BI: "prbk_"}
# The first of each is the default.
LEVELS = {
    Key.Kind.API: [Key.Level.BASIC],
    Key.Kind.LICENSE: [Key.Level.SYSTEM, Key.Level.SERVICE, Key.Level.SERVICE_EXT],
    Key.Kind.BI: [Key.Level.NONE],
}


class NewKey(NamedTuple):
    key: Key
    secret: str


class KeyHolder(NamedTuple):
    """What a live key's secret proves, with the policy version to serve it."""

    key_id: int
    kind: str
    level: str
    org_id: int
    policy_version: int


def key_create(actor: Actor, *, kind: Key.Kind, label: str, level: str | None = None) -> NewKey:
    with change(actor, Permission.MANAGE_API_KEYS) as org:
        if level is not None and level not in LEVELS[kind]:
            raise InvalidValue(f"A key of type {kind} cannot have the level {level}.", "level")
        secret = PREFIXES[kind] + secrets.token_hex(32)
        key = Key(org=org, kind=kind, level=level or LEVELS[kind][0], label=label)
        key.digest, key.last_four = digest(secret), secret[-4:]
        validate(key)
        key.save()
        _audit(actor, key, "created")
        return NewKey(key, secret)


def key_revoke(actor: Actor, gid: str, *, kind: Key.Kind | None = None) -> Key:
    with change(actor, Permission.MANAGE_API_KEYS):
        try:
            key = Key.objects.fetch(actor.org_id, gid=uuid.UUID(gid), kind__in=[kind] if kind else Key.Kind.values)
        except ValueError:
            raise NotFound("Key not found.") from None
        if key.revoked_at:
            raise Conflict("The key is already revoked.")
        key.revoked_at = timezone.now()
        key.save(update_fields=["revoked_at"])
        _audit(actor, key, "revoked")
        return key


def key_holder(secret: str) -> KeyHolder | None:
    """Read afresh on every request, so that a revocation and a new policy both hold at once in every process."""
    with connection.cursor() as cursor:
        cursor.execute(_holder_sql(), [digest(secret)])
        row = cursor.fetchone()
    return KeyHolder(*row) if row else None


@cache
def _holder_sql() -> str:
    """Compiled once: building the query takes the ORM longer than the database takes to answer it."""
    live = Key.unscoped.filter(digest="placeholder", revoked_at=None).order_by()
    return live.values_list("id", "kind", "level", "org_id", "org__policy_version").query.sql_with_params()[0]


def _audit(actor: Actor, key: Key, action: str) -> None:
    announce(actor, "key", key.gid, action, name=key.label, details=f"{key.get_kind_display()}, level {key.level}")
