"""Removes old decisions, where the operator has set a retention period."""

import json
from datetime import datetime, timedelta
from functools import partial

from django.conf import settings
from django.db.models import F, Value
from django.db.models.functions import Coalesce, Greatest
from django.utils import timezone

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.batch_delete import delete_in_batches
from core.times import write_time
from evaluation.features.services.indexing import mentions_in
from evaluation.models import Decision, Hit, Marking, Mention, Trial
from rules.models import EntityKey

BATCH = 1000


def expired_decisions_purge() -> None:
    if settings.RETENTION_DAYS:
        before = timezone.now() - timedelta(days=settings.RETENTION_DAYS)
        for org_id in Organisation.objects.values_list("id", flat=True):
            decisions_purge(Actor(org_id, "task:retention"), before=before)


def decisions_purge(actor: Actor, *, before: datetime) -> int:
    """Remove the transactions whose every version was decided before that time, and return how many decisions went.

    A transaction goes whole, since duplicates, supersession and features all depend on having all of its versions.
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
    versions = Decision.objects.for_org(org_id).filter(transaction_id__in=names).order_by("transaction_id")
    list(versions.filter(event_version=1).select_for_update().values_list("id"))  # no new version can now arrive
    found = list(versions.values_list("id", "transaction_id", "decided_at", "payload", "effective_at"))
    live = {name for _, name, decided_at, *_ in found if decided_at >= before}
    expired = {pk: (decided_at, payload) for pk, name, decided_at, payload, _ in found if name not in live}
    if not expired:
        return 0
    # Hits and mentions have no index by decision, so each is reached through the one that it has.
    times = {decided_at for decided_at, _ in expired.values()}
    Hit.objects.for_org(org_id).filter(decided_at__in=times, decision_id__in=expired).delete()
    keys = dict(EntityKey.objects.for_org(org_id).values_list("path", "id"))
    hashes = {value for _, payload in expired.values() for _, value in mentions_in(json.loads(payload), keys)}
    mentions = Mention.objects.for_org(org_id).filter(entity_key_id__in=keys.values(), value_hash__in=hashes)
    for rows in (mentions, Trial.objects.for_org(org_id), Marking.objects.for_org(org_id)):
        rows.filter(decision_id__in=expired).delete()
    latest = Value(max(effective_at for pk, *_, effective_at in found if pk in expired))
    EntityKey.objects.for_org(org_id).update(
        purge_count=F("purge_count") + 1, purged_through=Greatest(Coalesce("purged_through", latest), latest)
    )
    return Decision.objects.for_org(org_id).filter(pk__in=expired).delete()[0]
