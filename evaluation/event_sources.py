"""Makes `evaluation.completed` from the ledger itself, so that publishing it costs a decision nothing."""

from collections import Counter
from collections.abc import Collection
from typing import Any

from django.db.models import QuerySet

from evaluation.models import Decision
from evaluation.models.decision import Match
from notifications.models import EventSource
from notifications.outgoing.sources import EventSummary, EventTable, OutgoingEvent, cases_by_decision

COMPLETED = "evaluation.completed"
COLUMNS = (
    *("id", "transaction_id", "event_version", "resolved_outcome"),
    *("results", "is_current", "superseded_by_id", "decided_at"),
)


class LedgerEvents(EventTable):
    name = EventSource.LEDGER.value
    model = Decision
    only_type = COMPLETED

    def rows(self, org_id: int) -> QuerySet[Any]:
        return super().rows(org_id).filter(is_imported=False)

    def summaries(self, rows: QuerySet[Any]) -> list[EventSummary]:
        return [EventSummary(self.name, pk, COMPLETED, time) for pk, time in rows.values_list("pk", "decided_at")]

    def events(self, org_id: int, ids: Collection[int]) -> dict[int, OutgoingEvent]:
        # Before the decisions: if retention comes between the two, there is no event, rather than one without its case.
        cases = cases_by_decision(org_id, ids)
        rows = self.rows(org_id).filter(pk__in=ids).values_list(*COLUMNS, named=True)
        return {row.id: _completed(row, cases.get(row.id)) for row in rows}


def _completed(row: Any, case_id: int | None) -> OutgoingEvent:
    payload = {
        "evaluation_decision_id": row.id,
        "transaction_id": row.transaction_id,
        "event_version": row.event_version,
        "resolved_outcome": row.resolved_outcome,
        "outcome_counters": dict(Counter(Match(*result).outcome for result in row.results)),
        "is_current": row.is_current or row.superseded_by_id is not None,  # as it was when it was stored
        "decision_type": "served",
        "served": True,
        "case_id": case_id,
    }
    external_id = f"evt_evaluation_completed_{row.id}"
    return OutgoingEvent(external_id, "evaluation_decision", row.id, COMPLETED, row.decided_at, payload)


TABLES = [LedgerEvents()]
