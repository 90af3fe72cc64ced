"""Adds events to an organisation's stream."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from django.db import connection

from core.db.bulk import rows_insert
from core.storable_json import write_json
from notifications.models import StoredEvent


class NewEvent(NamedTuple):
    """An event to publish. Its external id will be `evt_<source_type>_<source_id>`.

    Give every event of a case both `case_id` and, as `decision_id`, the case's decision after the change. The event is
    removed with that decision. The decision's own `evaluation.completed` names the case, and follows the first such
    event.
    """

    event_type: str
    source_type: str
    source_id: int
    occurred_at: datetime
    payload: dict[str, Any]  # plain JSON, so times are text already
    decision_id: int | None = None
    case_id: int | None = None


def events_publish(org_id: int, events: Sequence[NewEvent]) -> None:
    """Store the events in their order, with one statement and no lock. Call it in the transaction that causes them.

    They are numbered and queued for delivery after the commit, by whoever reads them.
    """
    stamp = connection.ops.adapt_datetimefield_value
    rows = [
        (
            org_id,
            e.event_type,
            e.source_type,
            e.source_id,
            stamp(e.occurred_at),
            write_json(e.payload),
            e.decision_id,
            e.case_id,
        )
        for e in events
    ]
    rows_insert(StoredEvent, ["org_id", *NewEvent._fields], rows)
