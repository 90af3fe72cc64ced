"""Reading the decision log, and removing records from it. Nothing here touches the ledger."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import Q, QuerySet, TextField, Value
from django.db.models.functions import StrIndex
from django.db.models.lookups import GreaterThan
from django.utils import timezone

from accounts.actor import Actor
from accounts.errors import Rejected
from accounts.permissions import Permission
from accounts.services.changes import change
from accounts.services.keys import key_gids_named
from accounts.storable import write_json
from accounts.times import write_time
from audit.models import LogRecord, Subject
from audit.services.trail import record

PURGE_BATCH = 2000


class RuleVersions(NamedTuple):
    """An empty `id` is any rule, and no `versions` is every version."""

    id: str
    versions: frozenset[int] = frozenset()

    def __str__(self) -> str:
        return f"{self.id}{write_json(sorted(self.versions)) if self.versions else ''}"


@dataclass(frozen=True)
class LogFilter:
    """A record must pass each part that is given: with all of `tags`, and any one item of the others."""

    correlation_ids: Collection[str] = ()
    rules: Collection[RuleVersions] = ()
    status_codes: Collection[int] = ()
    since: datetime | None = None
    until: datetime | None = None
    keys: Collection[str] = ()  # identifiers, or the secrets of live keys
    tags: Collection[str] = ()


def log_records(
    actor: Actor, wanted: LogFilter | None = None, *, after: int = 0, newest_first: bool = False
) -> QuerySet[LogRecord]:
    """The records that have not expired, in order. `after` is a position in that order, and 0 its start."""
    actor.require(Permission.ACCESS_AUDIT_TRAIL)
    records = _matching(actor.org_id, wanted or LogFilter()).filter(expires_at__gt=timezone.now())
    if after:
        records = records.filter(position__lt=after) if newest_first else records.filter(position__gt=after)
    return records.order_by("-position" if newest_first else "position")


def log_delete(actor: Actor, wanted: LogFilter) -> int:
    """How many records were removed."""
    with change(actor, Permission.ACCESS_AUDIT_TRAIL) as org:
        if not any(vars(wanted).values()):
            raise Rejected("At least one filter is required")
        count, _ = _matching(org.pk, wanted).delete()
        details = f"{count} with {_described(org.pk, wanted)}"
        record(actor, Subject.DECISION_LOG, org.pk, "deleted", name="Records", count=count, details=details)
        return count


def log_purge() -> None:
    """Remove every organisation's expired records, a batch at a time so that no writer waits long."""
    expired = LogRecord.unscoped.filter(expires_at__lte=timezone.now()).order_by("expires_at")
    while batch := list(expired.values_list("pk", flat=True)[:PURGE_BATCH]):
        LogRecord.unscoped.filter(pk__in=batch).delete()


def _matching(org_id: int, wanted: LogFilter) -> QuerySet[LogRecord]:
    lookups = {
        "correlation_id__in": wanted.correlation_ids,
        "status_code__in": wanted.status_codes,
        "ran_at__gte": wanted.since,
        "ran_at__lte": wanted.until,
    }
    given: dict[str, Any] = {lookup: value for lookup, value in lookups.items() if value}
    if wanted.keys:
        given["key_gid__in"] = key_gids_named(org_id, wanted.keys)
    return LogRecord.objects.for_org(org_id).filter(_of_rules(wanted.rules), *map(_tagged, set(wanted.tags)), **given)


def _of_rules(rules: Collection[RuleVersions]) -> Q:
    ids_by_versions = defaultdict(set)
    for rule in rules:
        ids_by_versions[rule.versions].add(rule.id)
    found = Q()
    for versions, ids in ids_by_versions.items():
        found |= (Q() if "" in ids else Q(rule_id__in=ids)) & (Q(rule_version__in=versions) if versions else Q())
    return found


def _tagged(tag: str) -> Q:
    """Searches the JSON text, since SQLite has no containment test and its LIKE ignores case.

    Inside a string every quote follows a backslash, so one after a bracket or a comma starts an item.
    """
    first, later = (GreaterThan(StrIndex("tags", Value(lead + write_json(tag), TextField())), 0) for lead in "[,")
    return Q(first) | Q(later)


def _described(org_id: int, wanted: LogFilter) -> str:
    """For the audit trail, which must not learn a secret."""
    parts = {part.name: value for part in fields(wanted) if (value := getattr(wanted, part.name))}
    if wanted.keys:
        parts["keys"] = key_gids_named(org_id, wanted.keys)
    return "; ".join(
        f"{name} {write_time(value) if isinstance(value, datetime) else ', '.join(map(str, value))}"
        for name, value in parts.items()
    )
