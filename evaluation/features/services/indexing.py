"""Fills the index of mentions, through which features find an entity's decisions."""

import json
from collections.abc import Mapping
from typing import Any

from evaluation import ledger
from evaluation.features.equality import entity_hash, entity_of
from evaluation.models import Decision
from rules.models import EntityKey

BATCH = 5000


def mentions_in(payload: dict[str, Any], entity_keys: Mapping[str, int]) -> list[tuple[int, int]]:
    """Return the entity key's id and the value's hash, for each entity that the payload names."""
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
