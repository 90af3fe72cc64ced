"""The ledger as a dry run sees it: what is stored, and over that what the run would have stored."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import count
from typing import Any

from django.db import connection, models

from core.db.bulk import Scratch, rows_insert, scratch_tables
from evaluation import ledger
from evaluation.features.services.busy_entities import BusyEntities
from evaluation.features.services.entity_index import EntityIndex, Tables
from evaluation.models import Decision
from evaluation.services.ledger_store import LedgerStore

FIRST_ID = 2**60  # after every real one
VERSION_FIELDS = (
    *("id", "org_id", "transaction_id", "event_version", "effective_at", "observed_at"),
    *("is_terminal", "is_current", "digest", "payload"),
)
MENTION_FIELDS = ("entity_key_id", "value_hash", "effective_at", "decision_id")


class _Version(Scratch):
    id = models.BigIntegerField(primary_key=True)
    org_id = models.BigIntegerField()
    transaction_id = models.TextField()
    event_version = models.IntegerField()
    effective_at = models.DateTimeField()
    observed_at = models.DateTimeField()
    is_terminal = models.BooleanField()
    is_current = models.BooleanField()
    digest = models.TextField()
    payload = models.TextField()

    class Meta(Scratch.Meta):
        unique_together = [("transaction_id", "id")]


class _Mention(Scratch):
    pk = models.CompositePrimaryKey(*MENTION_FIELDS)
    entity_key_id = models.BigIntegerField()
    value_hash = models.BigIntegerField()
    effective_at = models.DateTimeField()
    decision_id = models.BigIntegerField()


@contextmanager
def dry_run_store(org_id: int) -> Iterator[LedgerStore]:
    """Give a store that keeps nothing. It takes no lock and opens no transaction, so it holds up nobody."""
    with scratch_tables(_Version, _Mention):
        yield _DryRunStore(org_id)


class _DryRunIndex(EntityIndex):
    tables = (*EntityIndex.tables, Tables(_Mention._meta.db_table, _Version._meta.db_table))


class _DryRunStore(LedgerStore):
    is_real = False

    def __init__(self, org_id: int) -> None:
        super().__init__(org_id)
        self.index, self.busy_entities, self._ids = _DryRunIndex(org_id), BusyEntities(), count(FIRST_ID)

    def writing(self, *, atomic: bool = True) -> AbstractContextManager[None]:
        return nullcontext()

    def turns_take(self, wanted: Collection[int], *, wait: bool) -> set[int]:
        return set()

    def stored_among(self, names: Sequence[str]) -> list[str]:
        scratch = _Version.objects.filter(transaction_id__in=names).values_list("transaction_id", flat=True)
        return [*super().stored_among(names), *scratch]

    def versions(self, names: Collection[str], *, payloads: bool) -> list[Decision]:
        scratch = _Version.objects.filter(transaction_id__in=names).order_by("id").values(*VERSION_FIELDS)
        return [*self._named(names), *(Decision(**values) for values in scratch)]

    def append(self, entries: Sequence[ledger.NewDecision], superseded: Iterable[tuple[Decision, Decision]]) -> None:
        """Keep the decisions in the scratch tables. Of the versions that are marked as current, the last one counts."""
        time = connection.ops.adapt_datetimefield_value
        versions: list[tuple[Any, ...]] = []
        mentions: list[tuple[Any, ...]] = []
        for d, _, named in entries:
            d.pk, times = next(self._ids), (time(d.effective_at), time(d.observed_at))
            facts = d.is_terminal, d.is_current, d.digest, d.payload
            versions.append((d.pk, d.org_id, d.transaction_id, d.event_version, *times, *facts))
            mentions += [(*entity, times[0], d.pk) for entity in named]
        rows_insert(_Version, VERSION_FIELDS, versions)
        rows_insert(_Mention, MENTION_FIELDS, mentions)
