from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from evaluation import ledger
from evaluation.features.history import Version
from evaluation.features.services import entity_index
from evaluation.models import Decision
from rules.engine import observe
from rules.services.observations import observations_record


class LedgerStore:
    """One organisation's ledger, as a batch reads and writes it."""

    def __init__(self, org_id: int) -> None:
        self.org_id = org_id

    def lock(self, names: Collection[str]) -> None:
        """A transaction's first version is its lock. Where there is none yet, the unique constraint does the job."""
        firsts = self._named(names).filter(event_version=1).select_for_update(no_key=True)
        list(firsts.values_list("id"))

    def versions(self, names: Collection[str], *, payloads: bool) -> list[Decision]:
        """Each transaction's are in order."""
        return list(self._named(names) if payloads else self._named(names).defer("payload"))

    def entity_versions(
        self, key_id: int, value_hashes: Collection[int], since: datetime, until: datetime
    ) -> Iterator[Version]:
        return entity_index.entity_versions(self.org_id, key_id, value_hashes, since, until)

    def append(self, entries: Sequence[ledger.NewDecision], superseded: Iterable[tuple[Decision, Decision]]) -> None:
        """Raises WriteConflict if any of the transactions has gained a version since it was read."""
        with ledger.detecting_conflicts():
            ledger.append(entries, superseded)

    def note_fields(self, payloads: Iterable[dict[str, Any]]) -> None:
        observations_record(self.org_id, set().union(*map(observe, payloads)))

    def _named(self, names: Collection[str]) -> QuerySet[Decision]:
        named = Decision.objects.for_org(self.org_id).filter(transaction_id__in=names)
        return named.order_by("transaction_id", "event_version")
