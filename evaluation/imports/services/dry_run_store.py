"""The ledger as a dry run sees it: what is stored, and over that what the run would have stored."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from django.db import connection, models

from core.db.bulk import Scratch, batched, rows_insert, scratch_tables
from evaluation import ledger
from evaluation.features.history import Version
from evaluation.features.services.values import version_of
from evaluation.models import Decision
from evaluation.services.ledger_store import LedgerStore

NAMES_PER_QUERY = 900
VERSION_FIELDS = (
    *("transaction_id", "event_version", "effective_at", "observed_at"),
    *("is_terminal", "is_current", "digest", "payload"),
)
MENTION_FIELDS = ("key_id", "value_hash", "effective_at", "transaction_id", "event_version")


class _Version(Scratch):
    pk = models.CompositePrimaryKey("transaction_id", "event_version")
    transaction_id = models.TextField()
    event_version = models.IntegerField()
    effective_at = models.DateTimeField()
    observed_at = models.DateTimeField()
    is_terminal = models.BooleanField()
    is_current = models.BooleanField()
    digest = models.TextField()
    payload = models.TextField()


class _Mention(Scratch):
    pk = models.CompositePrimaryKey(*MENTION_FIELDS)
    key_id = models.BigIntegerField()
    value_hash = models.BigIntegerField()
    effective_at = models.DateTimeField()
    transaction_id = models.TextField()
    event_version = models.IntegerField()


@contextmanager
def dry_run_store(org_id: int) -> Iterator[LedgerStore]:
    """It takes no lock and opens no transaction, so it holds up nobody."""
    with scratch_tables(_Version, _Mention):
        yield _DryRunStore(org_id)


class _DryRunStore(LedgerStore):
    def versions(self, names: Collection[str], *, payloads: bool) -> list[Decision]:
        return super().versions(names, payloads=payloads) + _scratch_versions(names)

    def entity_versions(
        self, key_id: int, value_hashes: Collection[int], since: datetime, until: datetime
    ) -> Iterator[Version]:
        stored = set()
        for version in super().entity_versions(key_id, value_hashes, since, until):
            stored.add(version.transaction_id)
            yield version
        mentions = _Mention.objects.filter(
            key_id=key_id, value_hash__in=value_hashes, effective_at__gte=since, effective_at__lt=until
        )
        for names in batched(stored.union(mentions.values_list("transaction_id", flat=True)), NAMES_PER_QUERY):
            unread = [name for name in names if name not in stored]
            for decision in super().versions(unread, payloads=True) + _scratch_versions(names):
                yield version_of(decision, decision.event_data)

    def append(self, entries: Sequence[ledger.NewDecision], superseded: Iterable[tuple[Decision, Decision]]) -> None:
        """Supersession needs no record, since of the versions marked as current the last one counts."""
        time = connection.ops.adapt_datetimefield_value
        versions: list[tuple[Any, ...]] = []
        mentions: list[tuple[Any, ...]] = []
        for d, _, named in entries:
            key, effective_at = (d.transaction_id, d.event_version), time(d.effective_at)
            versions.append((*key, effective_at, time(d.observed_at), d.is_terminal, d.is_current, d.digest, d.payload))
            mentions += [(*entity, effective_at, *key) for entity in named]
        rows_insert(_Version, VERSION_FIELDS, versions)
        rows_insert(_Mention, MENTION_FIELDS, mentions)

    def note_fields(self, payloads: Iterable[dict[str, Any]]) -> None:
        """A dry run leaves no trace."""


def _scratch_versions(names: Collection[str]) -> list[Decision]:
    found = _Version.objects.filter(transaction_id__in=names).order_by("transaction_id", "event_version")
    return [Decision(**values) for values in found.values(*VERSION_FIELDS)]
