"""Fills the index of mentions, through which features find an entity's decisions."""

from collections.abc import Mapping
from typing import Any

from core.db.sqlite_pause import pause_for_other_writers
from core.storable_json import read_stored_json
from evaluation import ledger
from evaluation.features.equality import entity_hash, entity_of
from evaluation.models import Decision
from jobs.kinds import Report
from rules.models import EntityKey

BATCH = 5000


def mentions_in(payload: dict[str, Any], entity_keys: Mapping[str, int]) -> list[tuple[int, int]]:
    """Return the entity key's id and the value's hash, for each entity that the payload names."""
    entities = ((key_id, entity_of(payload, path)) for path, key_id in entity_keys.items())
    return [(key_id, entity_hash(entity)) for key_id, entity in entities if entity is not None]


def history_index(key: EntityKey, report: Report | None = None) -> None:
    """Index the decisions made before the key was registered. Safe to run again, and beside live traffic.

    It stops early if the key is deleted, since nothing would read the rest.
    """
    ledger.wait_for_writers()
    decisions, paths = Decision.objects.for_org(key.org_id), {key.path: key.pk}
    done, total = 0, decisions.count() if report else 0
    earlier = decisions.filter(policy_version__lt=key.indexed_from)
    for rows in Decision.in_batches(earlier, ("effective_at", "payload"), BATCH):
        if not EntityKey.objects.for_org(key.org_id).filter(pk=key.pk).exists():
            return
        mentions = [
            (pk, value_hash, effective_at)
            for _, pk, effective_at, payload in rows
            for _, value_hash in mentions_in(read_stored_json(payload), paths)
        ]
        with pause_for_other_writers():
            ledger.append_mentions(key.org_id, key.pk, mentions)
        done += len(rows)
        if report:
            report(done / max(total, done), f"{done:,} of {total:,} decisions")
