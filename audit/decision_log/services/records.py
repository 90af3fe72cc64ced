"""Reading the decision log, and removing records from it. Nothing here touches the ledger."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, NamedTuple

from django.db import connection
from django.db.models import Count, Max, Min, Q, QuerySet, TextField, Value
from django.db.models.functions import StrIndex
from django.db.models.lookups import GreaterThan
from django.utils import timezone

from accounts.services.changes import change
from accounts.services.keys import key_gids_named
from audit.models import LogRecord, Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.batch_delete import delete_in_batches
from core.errors import Rejected
from core.permissions import Permission
from core.storable_json import write_json
from core.times import write_time

MAX_POSITION = 2**53 - 1
DELETE_BATCH = 2000
PORTION_BYTES = 8 * 1024 * 1024
FEW_MATCHES = 5000


class RuleVersions(NamedTuple):
    """A rule and some of its versions, to filter by. An empty `id` is any rule, and no `versions` is every version."""

    id: str
    versions: frozenset[int] = frozenset()

    def __str__(self) -> str:
        return f"{self.id}{write_json(sorted(self.versions)) if self.versions else ''}"


@dataclass(frozen=True)
class LogFilter:
    """Which records to read or delete.

    A record must pass each part that is given. It needs all of `tags`, and any one item of each other list.
    """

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
    """Return the matching records that have not expired, in order.

    `after` is a position in that order, and 0 is its start.
    """
    actor.require(Permission.ACCESS_AUDIT_TRAIL)
    wanted = wanted or LogFilter()
    records = _matching(actor.org_id, wanted).filter(expires_at__gt=timezone.now())
    if newest_first:
        return _between(records, wanted, before=after).order_by("-position")
    return _between(records, wanted, after=after).order_by("position")


def portions(sizes: Iterable[tuple[int, int]]) -> Iterator[list[int]]:
    """Given (key, size) pairs, yield the keys in groups of at most PORTION_BYTES. A larger record is a group alone."""
    keys: list[int] = []
    total = 0
    for key, size in sizes:
        if keys and total + size > PORTION_BYTES:
            yield keys
            keys, total = [], 0
        keys.append(key)
        total += size
    if keys:
        yield keys


def log_delete(actor: Actor, wanted: LogFilter) -> int:
    """Delete the matching records, and return how many there were.

    The audit entry commits first, so that no deletion goes unaudited. The records then go a batch at a time, so that no
    writer waits long. Records written meanwhile stay.
    """
    actor.require(Permission.ACCESS_AUDIT_TRAIL)
    if not any(vars(wanted).values()):
        raise Rejected("At least one filter is required")
    log, matching = LogRecord.objects.for_org(actor.org_id), _matching(actor.org_id, wanted)
    found = matching.aggregate(
        count=Count("position"), first=Min("position", default=1), last=Max("position", default=0)
    )
    count: int = found["count"]
    with change(actor, Permission.ACCESS_AUDIT_TRAIL) as org:
        details = f"{count} with {_described(org.pk, wanted)}"
        record(actor, Subject.DECISION_LOG, org.pk, "deleted", name="Records", count=count, details=details)
    after, last = found["first"] - 1, found["last"]
    while after < last:
        remaining = _between(matching, wanted, after=after, before=last + 1).order_by("position")
        batch = list(remaining.values_list("position", "size")[:DELETE_BATCH])
        delete_in_batches(log.filter(position__in=positions) for positions in portions(batch))
        after = batch[-1][0] if batch else last
    return count


def log_purge() -> None:
    """Remove every organisation's expired records, a batch at a time so that no writer waits long."""
    expired = LogRecord.unscoped.filter(expires_at__lte=timezone.now()).order_by("expires_at")
    while batch := list(expired.values_list("pk", "size")[:DELETE_BATCH]):
        delete_in_batches(LogRecord.unscoped.filter(pk__in=pks) for pks in portions(batch))


def _between(
    records: QuerySet[LogRecord], wanted: LogFilter, *, after: int = 0, before: int = 0
) -> QuerySet[LogRecord]:
    """Return the records between two positions (0 for no bound), by a query that SQLite can start quickly.

    SQLite cannot tell a rare value from a common one, even with statistics, and to keep an order it would read the
    whole log. So a few matches are looked up without an order, and many are found by reading a range of positions.
    """
    has_lists = len(wanted.correlation_ids) > 1 or len(wanted.rules) > 1
    starts_by_date = (wanted.since or wanted.until) and not (after or before)
    in_range = Q(position__range=(after + 1, before - 1 if before else MAX_POSITION))
    if connection.vendor == "sqlite" and (has_lists or starts_by_date):
        unordered = records.filter(in_range if has_lists else Q()).order_by()
        if len(few := list(unordered.values_list("position", flat=True)[:FEW_MATCHES])) < FEW_MATCHES:
            return records.filter(position__in=few)
    return records.filter(in_range)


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
    named = {rule.id for rule in rules}
    # Said again outside the alternatives, where an index can serve it.
    return found & Q(rule_id__in=named) if len(ids_by_versions) > 1 and "" not in named else found


def _tagged(tag: str) -> Q:
    """Return the condition that a record has this tag.

    It searches the JSON text, since SQLite has no containment test and its LIKE ignores case. Inside a string every
    quote follows a backslash, so one after a bracket or a comma starts an item.
    """
    first, later = (GreaterThan(StrIndex("tags", Value(lead + write_json(tag), TextField())), 0) for lead in "[,")
    return Q(first) | Q(later)


def _described(org_id: int, wanted: LogFilter) -> str:
    """Describe the filter for the audit trail. Keys are named by their identifiers, so that no secret is stored."""
    parts = {part.name: value for part in fields(wanted) if (value := getattr(wanted, part.name))}
    if wanted.keys:
        parts["keys"] = key_gids_named(org_id, wanted.keys)
    return "; ".join(
        f"{name} {write_time(value) if isinstance(value, datetime) else ', '.join(map(str, value))}"
        for name, value in parts.items()
    )
