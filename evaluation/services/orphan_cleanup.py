"""Deletes the trials of ended candidates and the mentions of removed entity keys and graph fields.

They can be millions of rows, so the change that makes them useless does not wait for this.
"""

from collections.abc import Iterator

from django.db.models import Exists, OuterRef, QuerySet

from core.db.batch_delete import BATCH, delete_in_batches, ranges_of
from evaluation.models import Mention, Trial
from rules.models import Candidate, EntityKey


def orphans_purge() -> None:
    ended = Candidate.unscoped.filter(Exists(Trial.unscoped.filter(candidate=OuterRef("pk"))), ended_at__isnull=False)
    for candidate in ended:
        delete_in_batches(ranges_of(Trial.objects.for_org(candidate.org_id).filter(candidate=candidate)))

    key_ids = Mention.unscoped.order_by("entity_key_id").values_list("entity_key_id", flat=True)
    key_id: int | None = 0
    while (key_id := key_ids.filter(entity_key_id__gt=key_id).first()) is not None:
        if not EntityKey.unscoped.filter(pk=key_id).exists():
            delete_in_batches(_batches_of(Mention.unscoped.filter(entity_key_id=key_id)))


def _batches_of(mentions: QuerySet[Mention]) -> Iterator[QuerySet[Mention]]:
    """Cut one key's mentions into batches by value. A value that most decisions share is cut up as well."""
    while last := list(mentions.order_by("value_hash").values_list("value_hash", flat=True)[BATCH : BATCH + 1]):
        yield mentions.filter(value_hash__lt=last[0])
        yield from ranges_of(mentions.filter(value_hash=last[0]), "decision_id")
    yield mentions
