"""Writes cases' timelines. A timeline is its case's record, so there is no audit entry."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from cases.models import Case, CaseEntry
from cases.payloads import event_of
from core.db.json_insert import instances_insert
from notifications.outgoing.publishing import events_publish


class CaseChange(NamedTuple):
    case: Case  # as the change left it
    kind: CaseEntry.Kind
    at: datetime
    details: dict[str, Any]
    user_id: int | None = None


def changes_record(org_id: int, changes: Sequence[CaseChange]) -> list[CaseEntry]:
    """Add an entry and publish an event for each change, in two statements. Call it while the cases are locked."""
    entries = [
        CaseEntry(
            org_id=org_id,
            case_id=change.case.pk,
            kind=change.kind.value,
            user_id=change.user_id,
            decision_id=change.case.decision_id,
            details=change.details,
            occurred_at=change.at,
        )
        for change in changes
    ]
    if entries:
        instances_insert(entries)
        events_publish(org_id, [event_of(change.case, entry) for change, entry in zip(changes, entries, strict=True)])
    return entries
