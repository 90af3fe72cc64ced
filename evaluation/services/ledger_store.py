from collections.abc import Collection, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any

from django.db import connection
from django.db.models import QuerySet

from evaluation import ledger, turns
from evaluation.features.services.busy_entities import busy_entities
from evaluation.features.services.entity_index import EntityIndex
from evaluation.models import Decision
from rules.engine import observe
from rules.services.observations import observations_record


class LedgerStore:
    """One organisation's ledger, as a group of events reads and writes it."""

    is_real = True

    def __init__(self, org_id: int) -> None:
        self.org_id, self.index, self.busy_entities = org_id, EntityIndex(org_id), busy_entities

    def writing(self, *, atomic: bool = True) -> AbstractContextManager[None]:
        return turns.writing(atomic=atomic)

    def turns_take(self, wanted: Collection[int], *, wait: bool) -> set[int]:
        return turns.turns_take(wanted, wait=wait)

    def stored_among(self, names: Sequence[str]) -> list[str]:
        return ledger.stored_among(self.org_id, names)

    def versions(self, names: Collection[str], *, payloads: bool) -> list[Decision]:
        """Return the transactions' versions in order, and keep others from adding one. Call it inside `writing`.

        A transaction's first version is its lock. Where there is none yet, the unique constraint does the job.
        """
        if connection.features.has_select_for_update:
            list(self._named(names).filter(event_version=1).select_for_update(no_key=True).values_list("id"))
        return list(self._named(names) if payloads else self._named(names).defer("payload"))

    def append(self, entries: Sequence[ledger.NewDecision], superseded: Iterable[tuple[Decision, Decision]]) -> None:
        ledger.append(entries, superseded)

    def note_fields(self, payloads: Iterable[dict[str, Any]]) -> None:
        observations_record(self.org_id, set().union(*map(observe, payloads)))

    def _named(self, names: Collection[str]) -> QuerySet[Decision]:
        named = Decision.objects.for_org(self.org_id).filter(transaction_id__in=names)
        return named.order_by("transaction_id", "event_version")
