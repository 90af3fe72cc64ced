"""The tables that events are read from. An app above this one adds its own in `event_sources.py`."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from functools import cache
from typing import Any, ClassVar, NamedTuple

from django.db.models import F, Max, Min, QuerySet

from accounts.models import TenantModel
from core.discovery import app_modules
from notifications.models import EventSource, StoredEvent

EVENT_VERSION = 1


class EventSummary(NamedTuple):
    """As much of an event as is needed to number it or queue it."""

    source: str
    row_id: int
    event_type: str
    occurred_at: datetime


class OutgoingEvent(NamedTuple):
    """An event as readers and receivers see it."""

    external_event_id: str
    source_type: str
    source_id: int
    event_type: str
    occurred_at: datetime
    payload: dict[str, Any]


class EventTable(ABC):
    """A table with rising ids, in which each row is an event."""

    name: ClassVar[str]
    model: ClassVar[type[TenantModel]]
    only_type: ClassVar[str | None] = None  # if all of its events have the same

    def last_id(self) -> int:
        """Return the highest id that is committed, in any organisation."""
        return int(self.model.unscoped.aggregate(last=Max("pk"))["last"] or 0)

    def id_after(self, passed: int) -> int:
        """Return the lowest committed id above `passed`, in any organisation. If there is none, return `passed`."""
        return int(self.model.unscoped.filter(pk__gt=passed).aggregate(first=Min("pk"))["first"] or passed)

    def rows(self, org_id: int) -> QuerySet[Any]:
        """Return the organisation's events, in the order of their ids."""
        # The sum keeps the planner from an index by organisation, through which it would read all of these rows.
        return self.model.unscoped.alias(owner=F("org_id") + 0).filter(owner=org_id).order_by("pk")

    @abstractmethod
    def summaries(self, rows: QuerySet[Any]) -> list[EventSummary]: ...

    @abstractmethod
    def events(self, org_id: int, ids: Collection[int]) -> dict[int, OutgoingEvent]:
        """Return the events by id. The same row must always give the same event."""


class StoredEvents(EventTable):
    name = EventSource.STORED.value
    model = StoredEvent

    def summaries(self, rows: QuerySet[Any]) -> list[EventSummary]:
        return [EventSummary(self.name, *row) for row in rows.values_list("pk", "event_type", "occurred_at")]

    def events(self, org_id: int, ids: Collection[int]) -> dict[int, OutgoingEvent]:
        rows = self.rows(org_id).filter(pk__in=ids).values_list("pk", *OutgoingEvent._fields[1:])
        return {pk: OutgoingEvent(f"evt_{kind}_{key}", kind, key, *rest) for pk, kind, key, *rest in rows}


@cache
def event_tables() -> dict[str, EventTable]:
    tables = [StoredEvents(), *(table for module in app_modules("event_sources") for table in module.TABLES)]
    return {table.name: table for table in tables}


def events_named(org_id: int, names: Iterable[tuple[str, int]]) -> dict[tuple[str, int], OutgoingEvent]:
    """Return the events by their source and row id. Those that have been removed are left out."""
    ids = defaultdict(set)
    for source, row_id in names:
        ids[source].add(row_id)
    return {
        (source, row_id): event
        for source, wanted in ids.items()
        for row_id, event in event_tables()[source].events(org_id, wanted).items()
    }


def cases_by_decision(org_id: int, decision_ids: Collection[int]) -> dict[int, int | None]:
    """Return the case that each of these decisions opened or rescored, if it did."""
    caused = StoredEvent.objects.for_org(org_id).filter(decision_id__in=decision_ids, case_id__isnull=False)
    return {key: case for key, case in caused.order_by("-pk").values_list("decision_id", "case_id") if key}
