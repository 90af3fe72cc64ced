"""Lists the refused events that are kept, and decides them again."""

import logging
import uuid
from collections.abc import Sequence
from dataclasses import dataclass

from django.db import InterfaceError, OperationalError
from django.db.models import QuerySet

from accounts.services.changes import change
from audit.decision_log.services.writing import Call
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.batch_delete import delete_in_batches, ranges_of
from core.db.bulk import batched
from core.errors import Rejected, Unavailable
from core.permissions import Permission
from evaluation.failures.services.periods import kept_since
from evaluation.failures.services.recording import kept_error
from evaluation.models import RefusedEvent
from evaluation.services.decisions import submission_decide
from evaluation.submissions import Event, Origin, Receipt, Standing, Submission

logger = logging.getLogger(__name__)

MOST_KEPT = 10_000
BATCH = 200


@dataclass
class RetryReport:
    stored: int = 0
    duplicates: int = 0  # decided already, as when the client has sent the event again
    refused: int = 0

    def __str__(self) -> str:
        return f"{self.stored:,} stored, {self.duplicates:,} decided already, {self.refused:,} refused again"


def kept_events(org_id: int) -> QuerySet[RefusedEvent]:
    """Return the refused events, newest first. Those that only wait for the next purge are left out."""
    return RefusedEvent.objects.for_org(org_id).filter(refused_at__gte=kept_since(), pk__gt=_last_surplus_id(org_id))


def surplus_delete(org_id: int) -> None:
    """Delete the events that are older than the newest 10,000."""
    if last := _last_surplus_id(org_id):
        delete_in_batches(ranges_of(RefusedEvent.objects.for_org(org_id).filter(pk__lte=last)))


def _last_surplus_id(org_id: int) -> int:
    """Return the id of the newest event for which there is no room, or 0."""
    ids = RefusedEvent.objects.for_org(org_id).values_list("id", flat=True)
    return next(iter(ids[MOST_KEPT : MOST_KEPT + 1]), 0)


def refused_events_retry(actor: Actor) -> RetryReport:
    """Decide the kept events under the present policy, oldest first. One that is refused again stays.

    An event is removed only after its decision is committed. So an interrupted retry loses nothing, and the next
    retry, or one that runs at the same time, finds a duplicate.
    """
    actor.require(Permission.PROMOTE_RULES)
    report, call = RetryReport(), Call(actor.org_id, str(uuid.uuid4()), None, actor.user_id)
    surplus_delete(actor.org_id)  # or the room that this makes would bring them back
    ids = list(kept_events(actor.org_id).order_by("id").values_list("id", flat=True))
    try:
        for batch in batched(ids, BATCH):
            _retry(call, list(RefusedEvent.objects.for_org(actor.org_id).filter(pk__in=batch).order_by("id")), report)
    finally:
        if ids:
            with change(actor):
                record(actor, Subject.LEDGER, actor.org_id, "retried", name="Refused events", details=str(report))
    return report


def _retry(call: Call, batch: Sequence[RefusedEvent], report: RetryReport) -> None:
    submission = submission_decide(Submission(call.org_id, list(map(_as_event, batch)), Origin.RETRY, lambda: call))
    decided, reworded, outage = [], [], None
    for kept, result in zip(batch, submission.results, strict=True):
        if isinstance(result, Receipt):
            decided.append(kept.pk)
            report.duplicates += result.standing is Standing.DUPLICATE
            report.stored += result.standing is not Standing.DUPLICATE
        elif isinstance(result, Unavailable | OperationalError | InterfaceError):
            outage = result
        else:
            report.refused += 1
            if not isinstance(result, Rejected):  # our own fault, which must not hold up the events after it
                logger.error("A refused event could not be decided.", exc_info=result)
            elif (error := kept_error(result)) != kept.error:
                kept.error = error
                reworded.append(kept)
    rows = RefusedEvent.objects.for_org(call.org_id)
    rows.bulk_update(reworded, ["error"])
    if decided:
        delete_in_batches([rows.filter(pk__in=decided)])
    if outage:
        raise Unavailable(f"The retry was interrupted after {report}. The other events are still kept.") from outage


def _as_event(kept: RefusedEvent) -> Event:
    """Return the event with its first time of receipt, so that it cannot supersede a correction that came later."""
    times = kept.effective_at, kept.observed_at
    return Event(kept.transaction_id, kept.event_data, *times, kept.is_terminal, received_at=kept.refused_at)
