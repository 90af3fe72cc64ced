"""Deletes the counts and the refused events that are too old, and the refused events that are too many."""

from django.db.models import Count

from core.db.batch_delete import delete_in_batches, ranges_of
from evaluation.failures.services.periods import kept_since
from evaluation.failures.services.refused_events import MOST_KEPT, surplus_delete
from evaluation.models import FailureCount, RefusedEvent


def failures_purge() -> None:
    since = kept_since()
    for old in (RefusedEvent.unscoped.filter(refused_at__lt=since), FailureCount.unscoped.filter(last_at__lt=since)):
        if old.exists():  # even an empty deletion would take SQLite's one turn to write
            delete_in_batches(ranges_of(old))
    crowded = RefusedEvent.unscoped.order_by().values("org_id").annotate(kept=Count("*")).filter(kept__gt=MOST_KEPT)
    for org_id in crowded.values_list("org_id", flat=True):
        surplus_delete(org_id)
