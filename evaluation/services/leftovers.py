"""Removes rows that nothing reads any more. They can be millions, so the change that orphans them does not wait."""

from typing import Any

from django.db.models import Exists, OuterRef, QuerySet

from evaluation.models import Mention, Trial
from rules.models import Candidate, EntityKey

BATCH = 5000


def leftovers_purge() -> None:
    ended = Candidate.unscoped.filter(Exists(Trial.unscoped.filter(candidate=OuterRef("pk"))), ended_at__isnull=False)
    for candidate in ended:
        _delete_up_to(Trial.objects.for_org(candidate.org_id).filter(candidate=candidate), "id")

    key_ids = Mention.unscoped.order_by("entity_key_id").values_list("entity_key_id", flat=True)
    key_id: int | None = 0
    while (key_id := key_ids.filter(entity_key_id__gt=key_id).first()) is not None:
        if not EntityKey.unscoped.filter(pk=key_id).exists():
            _delete_up_to(Mention.unscoped.filter(entity_key_id=key_id), "value_hash")


def _delete_up_to(rows: QuerySet[Any], column: str) -> None:
    """A batch at a time along an indexed column, so that no decision waits long for the database."""
    while bound := list(rows.order_by(column).values_list(column, flat=True)[BATCH : BATCH + 1]):
        rows.filter(**{f"{column}__lte": bound[0]}).delete()
    rows.delete()
