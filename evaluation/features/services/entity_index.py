import json
from collections.abc import Collection, Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from django.db import connection

from core.db.prepared import prepared_cursor
from evaluation import ledger
from evaluation.features.equality import entity_hash, entity_of
from evaluation.features.history import Version
from evaluation.models import Decision
from rules.models import EntityKey

BATCH = 5000
_ENTITY_VERSIONS = """
    SELECT is_terminal, effective_at {zone}, observed_at {zone}, event_version, transaction_id, payload
    FROM evaluation_decision
    WHERE org_id = %s AND transaction_id IN (
        SELECT decision.transaction_id
        FROM evaluation_mention mention JOIN evaluation_decision decision ON decision.id = mention.decision_id
        WHERE mention.entity_key_id = %s AND mention.effective_at >= %s AND mention.effective_at < %s
            AND mention.value_hash IN ({hashes})
    )
"""


def entity_versions(
    org_id: int, key_id: int, value_hashes: Collection[int], since: datetime, until: datetime
) -> Iterator[Version]:
    """Every version of the transactions in which one of these entities was named with a time in the range."""
    stamp = connection.ops.adapt_datetimefield_value
    # Without a zone, as SQLite has them, times are read in C. Django reads those that have one in Python.
    zone = "AT TIME ZONE 'UTC'" if connection.vendor == "postgresql" else ""
    statement = _ENTITY_VERSIONS.format(zone=zone, hashes=", ".join(["%s"] * len(value_hashes)))
    with prepared_cursor() if len(value_hashes) == 1 else connection.cursor() as cursor:
        cursor.execute(statement, [org_id, key_id, stamp(since), stamp(until), *value_hashes])
        for is_terminal, effective_at, observed_at, number, transaction_id, payload in cursor.fetchall():
            times = effective_at.replace(tzinfo=UTC), observed_at.replace(tzinfo=UTC)
            yield Version(bool(is_terminal), *times, number, transaction_id, json.loads(payload))


def mentions_in(payload: dict[str, Any], entity_keys: Mapping[str, int]) -> list[tuple[int, int]]:
    """The entity key's id and the value's hash, for each entity that the payload names."""
    entities = ((key_id, entity_of(payload, path)) for path, key_id in entity_keys.items())
    return [(key_id, entity_hash(entity)) for key_id, entity in entities if entity is not None]


def history_index(key: EntityKey) -> None:
    """Index the decisions made before the key was registered. Safe to run again, and beside live traffic."""
    ledger.wait_for_writers()
    earlier = Decision.objects.for_org(key.org_id).filter(policy_version__lt=key.indexed_from)
    for rows in Decision.in_batches(earlier, ("effective_at", "payload"), BATCH):
        mentions = (
            (pk, value_hash, effective_at)
            for _, pk, effective_at, payload in rows
            for _, value_hash in mentions_in(json.loads(payload), {key.path: key.pk})
        )
        ledger.append_mentions(key.org_id, key.pk, mentions)
