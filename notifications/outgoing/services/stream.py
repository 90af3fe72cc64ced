"""Reads an organisation's stream. Events are numbered as a reader reaches them, so numbers commit in order."""

from functools import partial

from core.actor import Actor
from core.db.bulk import rows_insert
from core.permissions import Permission
from notifications.models import Bookmark, EventSource, StreamEntry
from notifications.outgoing.bookmarks import events_take
from notifications.outgoing.sources import EventSummary, OutgoingEvent, event_tables, events_named


def stream_read(actor: Actor, *, after: int = 0, event_type: str = "", limit: int = 100) -> dict[int, OutgoingEvent]:
    """Return the next events by their numbers, in order. Fewer than `limit` means that there are no more."""
    actor.require(Permission.VIEW_INTEGRATIONS)
    org_id = actor.org_id
    entries = StreamEntry.objects.for_org(org_id).order_by("pk")
    wanted = entries.filter(event_type=event_type) if event_type else entries
    page: dict[int, OutgoingEvent] = {}
    has_more = ledger = True
    while room := limit - len(page):
        if found := list(wanted.filter(pk__gt=after).values_list("pk", "source", "row_id")[:room]):
            events = events_named(org_id, [(source, row_id) for _, source, row_id in found])
            page |= {pk: event for pk, source, row_id in found if (event := events.get((source, row_id)))}
            after = found[-1][0]
        elif has_more:
            progress = events_take(org_id, Bookmark.Purpose.STREAM, partial(_number, org_id), ledger=ledger)
            # A cursor above the newest number was never given out, and is no reason to number everything.
            has_more = progress.has_more and (not progress.taken or entries.filter(pk__gt=after).exists())
            if progress.taken:  # nor is a search for events of another type a reason to number every decision
                ledger = event_type in ("", event_tables()[EventSource.LEDGER].only_type)
        else:
            break
    return page


def _number(org_id: int, events: list[EventSummary]) -> None:
    rows = [(org_id, event.event_type, event.source, event.row_id) for event in events]
    rows_insert(StreamEntry, ["org_id", "event_type", "source", "row_id"], rows)
