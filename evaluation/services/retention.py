"""Removes old decisions, where the operator has set a retention period."""

from datetime import datetime, timedelta
from functools import partial

from django.conf import settings
from django.utils import timezone

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.batch_delete import delete_in_batches
from core.dependent_rows import Removal, RemovedDecision, dependent_rows_remove, transactions_kept
from core.times import write_time
from evaluation.models import Decision

BATCH = 1000


def expired_decisions_purge() -> None:
    if settings.RETENTION_DAYS:
        before = timezone.now() - timedelta(days=settings.RETENTION_DAYS)
        for org_id in Organisation.objects.values_list("id", flat=True):
            decisions_purge(Actor(org_id, "task:retention"), before=before)


def decisions_purge(actor: Actor, *, before: datetime) -> int:
    """Remove the transactions whose every version was decided before that time, and return how many decisions went.

    A transaction goes whole, since duplicates, supersession and features all depend on having all of its versions.
    One that an app still needs stays.
    """
    old_firsts = Decision.objects.for_org(actor.org_id).filter(decided_at__lt=before, event_version=1)
    count = 0
    try:
        for rows in Decision.in_batches(old_firsts, ["transaction_id"], BATCH):
            count += delete_in_batches([[name for _, _, name in rows]], partial(_purge_batch, actor.org_id, before))
    finally:
        if count:
            with change(actor):
                details = f"{count:,} made before {write_time(before)}"
                record(actor, Subject.LEDGER, actor.org_id, "purged", name="Decisions", details=details)
    return count


def _purge_batch(org_id: int, before: datetime, names: list[str]) -> int:
    # Asked before the lock as well, since the same transactions may be kept at every run.
    wanted = set(names) - transactions_kept(org_id, names, before)
    versions = Decision.objects.for_org(org_id).filter(transaction_id__in=wanted).order_by("transaction_id")
    list(versions.filter(event_version=1).select_for_update().values_list("id"))  # no new version can now arrive
    found = [RemovedDecision(*row) for row in versions.values_list(*RemovedDecision._fields)]
    kept = {each.transaction_id for each in found if each.decided_at >= before}
    kept |= transactions_kept(org_id, wanted, before)
    return decisions_remove(Removal(org_id, [each for each in found if each.transaction_id not in kept]))


def decisions_remove(removal: Removal) -> int:
    """Delete the decisions with every row that goes with them, and return how many they were.

    Call it in a transaction that has locked their first versions.
    """
    if not removal.decisions:
        return 0
    dependent_rows_remove(removal)
    return Decision.objects.for_org(removal.org_id).filter(pk__in=removal.ids).delete()[0]
