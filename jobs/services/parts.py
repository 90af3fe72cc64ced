"""A part's changes of state. Each is conditional, so that of two workers, or a worker and a sweep, only one succeeds.

A transaction that changes a part locks its job first.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.db.models import Avg, Q, QuerySet
from django.db.models.functions import Now
from django.utils import timezone

from jobs.kinds import KINDS
from jobs.models import Job, Part
from jobs.services.jobs import job_end, unfinished
from jobs.services.waking import worker_wake

MAX_ATTEMPTS = 3
OVERDUE_AFTER = timedelta(seconds=10)
# After a pause of the whole database every heartbeat is overdue, so a worker gets this long to show that it is alive.
GRACE = timedelta(seconds=5)


def waiting_parts() -> QuerySet[Part]:
    return Part.unscoped.filter(state=Part.State.WAITING)


def part_claim() -> Part | None:
    """Take the next waiting part of any organisation for this worker alone. Return None if there is none."""
    while (part := waiting_parts().select_related("job").first()) is not None:
        still_waiting = waiting_parts().filter(pk=part.pk, attempt=part.attempt)
        part.attempt += 1
        if still_waiting.update(state=Part.State.TAKEN, attempt=part.attempt, heartbeat_at=Now(), missed_at=None):
            now = timezone.now()
            pending = unfinished(part.job).filter(status=Job.Status.PENDING)
            pending.update(status=Job.Status.RUNNING, started_at=now, updated_at=now)
            return part
    return None


def part_beat(part: Part, progress: float, note: str) -> bool:
    """Record the worker's heartbeat and progress. Return whether the part is still this worker's."""
    with _holding(part) as held:
        if held:
            _attempt(part).update(heartbeat_at=Now(), missed_at=None, progress=progress)
            _show_progress(part.job, note)
        return held


def part_finish(part: Part, result: Any, note: str) -> None:
    """Keep the result and queue whatever comes next, unless the part is no longer this worker's."""
    job = part.job
    with _holding(part) as held:
        if not held:
            return
        if part.step == Part.Step.MERGE or KINDS[job.kind].merge is None:
            _show_progress(job, note)
            job_end(job, Job.Status.DONE, result=result)
            return
        if part.step == Part.Step.SPLIT:
            _attempt(part).delete()
            Part.objects.for_org(job.org_id).bulk_create(
                Part(org_id=job.org_id, job=job, step=Part.Step.RUN, number=number, share=share)
                for number, share in enumerate(result)
            )
        else:
            _attempt(part).update(state=Part.State.DONE, progress=1, result=result)
            _show_progress(job, note)
        if not job.parts.exclude(state=Part.State.DONE).exists():
            Part(org_id=job.org_id, job=job, step=Part.Step.MERGE).save()


def part_fail(part: Part, error: str) -> None:
    with _holding(part) as held:
        if held:
            job_end(part.job, Job.Status.FAILED, error=error)


def part_release(part: Part, cause: str) -> None:
    """Let an interrupted part start again if it may; otherwise its job fails."""
    kind = KINDS.get(part.job.kind)
    if kind is None or not kind.repeatable:
        part_fail(part, f"The job was interrupted: {cause}.")
    elif part.attempt >= MAX_ATTEMPTS:
        part_fail(part, f"The job was interrupted {part.attempt} times: {cause}.")
    else:
        with _holding(part):
            _attempt(part).update(state=Part.State.WAITING)


def parts_sweep() -> None:
    """Take back the parts of workers that have died, and make up for messages that were lost."""
    taken = Part.unscoped.filter(state=Part.State.TAKEN)
    for part in taken.filter(missed_at__lt=Now() - GRACE).select_related("job"):
        part_release(part, "its worker stopped before it had finished")
    for part in taken.filter(overdue := Q(missed_at=None, heartbeat_at__lt=Now() - OVERDUE_AFTER)):
        _attempt(part).filter(overdue).update(missed_at=Now())
    if waiting_parts().exists():
        worker_wake()


def _attempt(part: Part) -> QuerySet[Part]:
    return Part.objects.for_org(part.org_id).filter(pk=part.pk, state=Part.State.TAKEN, attempt=part.attempt)


@contextmanager
def _holding(part: Part) -> Iterator[bool]:
    """Lock the job, and say whether this attempt at the part is still the one that counts."""
    with transaction.atomic():
        yield unfinished(part.job).select_for_update().exists() and _attempt(part).exists()


def _show_progress(job: Job, note: str) -> None:
    progress = job.parts.filter(step=Part.Step.RUN).aggregate(mean=Avg("progress"))["mean"] or 0
    # It does not fall when a part starts again.
    unfinished(job).filter(progress__lt=progress).update(progress=progress, updated_at=timezone.now())
    if note:
        unfinished(job).exclude(note=note).update(note=note, updated_at=timezone.now())
