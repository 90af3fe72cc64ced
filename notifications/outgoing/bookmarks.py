"""Takes an organisation's new events, each once for the stream and once for delivery.

Nothing is taken for an organisation that neither reads nor subscribes.
"""

from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import accumulate
from typing import Any, NamedTuple

from django.db import transaction
from django.db.models import Min

from notifications.models import Bookmark, EventSource, SourceStart, StoredEvent
from notifications.outgoing.sources import EventSummary, event_tables
from notifications.outgoing.table_reader import TableReader

# Ids that held none of its events are read again, until there are this many. So a quiet organisation seldom writes.
UNSAVED_IDS = 2000


class Progress(NamedTuple):
    taken: int
    has_more: bool  # which can be taken at once
    has_gaps: bool  # so events may appear without any table's last id changing


def events_take(
    org_id: int, purpose: Bookmark.Purpose, keep: Callable[[list[EventSummary]], None], *, ledger: bool = True
) -> Progress:
    """Call `keep` with some of the next events, in order, inside the transaction that moves the bookmark.

    Without `ledger`, the decisions' own events are left for later.
    """
    saved = _positions(org_id, purpose)
    readers = _readers(org_id, saved)
    started = sum(reader.passed for reader in readers.values())
    decisions, stored = readers[EventSource.LEDGER], readers[EventSource.STORED]
    if ledger:
        decisions.step()
    first_events = _first_events(org_id, decisions.found)
    needed = max(first_events.values(), default=0)
    stored.step(through=needed if decisions.has_more else None, committed=first_events.values())
    while stored.has_more and stored.passed < needed:
        stored.step(through=needed)

    events = _in_order(stored.found, decisions.found, first_events)
    positions = {name: reader.position for name, reader in readers.items()}
    has_more, has_gaps = decisions.has_more or stored.has_more, bool(decisions.gaps or stored.gaps)
    has_closed_gaps = not has_gaps and any(position["gaps"] for position in saved.values())
    if events or has_more or has_closed_gaps or decisions.passed + stored.passed - started >= UNSAVED_IDS:
        with transaction.atomic():
            if not _move(org_id, purpose, saved, positions):
                return Progress(0, has_more=True, has_gaps=True)
            keep(events)
    return Progress(len(events), has_more, has_gaps)


def events_skip(org_id: int, purpose: Bookmark.Purpose) -> None:
    """Move the bookmark past every event that there is, without reading any."""
    positions = {name: {"passed": table.last_id(), "gaps": []} for name, table in event_tables().items()}
    Bookmark.objects.for_org(org_id).update_or_create(org_id=org_id, purpose=purpose, defaults={"positions": positions})


def oldest_untaken(org_id: int, purpose: Bookmark.Purpose) -> datetime | None:
    """Return the time of the first event beyond the bookmark, if there is one."""
    return min(
        (
            event.occurred_at
            for reader in _readers(org_id, _positions(org_id, purpose)).values()
            for event in reader.table.summaries(reader.rows.filter(pk__gt=reader.passed)[:1])
        ),
        default=None,
    )


def _positions(org_id: int, purpose: Bookmark.Purpose) -> dict[str, Any]:
    return Bookmark.objects.for_org(org_id).filter(purpose=purpose).values_list("positions", flat=True).first() or {}


def _readers(org_id: int, positions: dict[str, Any]) -> dict[str, TableReader]:
    if not positions:
        starts = dict(SourceStart.objects.values_list("source", "row_id"))
        positions = {name: {"passed": starts.get(name, 0)} for name in event_tables()}
    return {name: TableReader(table, org_id, **positions[name]) for name, table in event_tables().items()}


def _move(org_id: int, purpose: Bookmark.Purpose, old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Move the bookmark and lock it until the commit. Return False if someone else has moved it first."""
    bookmarks = Bookmark.objects.for_org(org_id)
    if not old:
        return bookmarks.get_or_create(org_id=org_id, purpose=purpose, defaults={"positions": new})[1]
    return bool(bookmarks.filter(purpose=purpose, positions=old).update(positions=new))


def _first_events(org_id: int, decisions: Sequence[EventSummary]) -> dict[int, int]:
    """Return the id of the first stored event of each decision that has one."""
    caused = StoredEvent.objects.for_org(org_id).filter(decision_id__in=[decision.row_id for decision in decisions])
    return {key: first for key, first in caused.values_list("decision_id").annotate(first=Min("pk")) if key}


def _in_order(
    stored: Sequence[EventSummary], decisions: Sequence[EventSummary], first_events: dict[int, int]
) -> list[EventSummary]:
    """Merge the two by time. Each keeps its own order, and a decision follows the event that it caused."""
    stored_times = list(accumulate((event.occurred_at for event in stored), max))
    by_id: dict[int | None, datetime] = {event.row_id: time for event, time in zip(stored, stored_times, strict=True)}
    earliest = (max(each.occurred_at, by_id.get(first_events.get(each.row_id), each.occurred_at)) for each in decisions)
    timed = zip([*stored_times, *accumulate(earliest, max)], [*stored, *decisions], strict=True)
    return [event for _, event in sorted(timed, key=lambda pair: pair[0])]  # stable, so stored events win a tie
