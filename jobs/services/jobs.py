"""Starting, reading and ending jobs."""

from typing import Any
from uuid import UUID

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from core.actor import Actor
from core.errors import Conflict, NotFound
from core.storable_json import check_storable
from jobs.kinds import KINDS, Kind
from jobs.models import Job, Part
from jobs.services.waking import worker_wake


def job_start(actor: Actor, kind: Kind, params: dict[str, Any], *, rule_id: int | None = None) -> Job:
    actor.require(*kind.needs)
    check_storable(params)
    with transaction.atomic():
        job = Job(org_id=actor.org_id, kind=kind.name, params=params, rule_id=rule_id)
        job.started_by, job.user_id = actor.name, actor.user_id
        job.save()
        Part(org_id=job.org_id, job=job, step=Part.Step.SPLIT if kind.split else Part.Step.RUN).save()
        transaction.on_commit(worker_wake)
    return job


def job_list(actor: Actor, kind: Kind) -> QuerySet[Job]:
    """Return the organisation's jobs of this kind, newest first."""
    actor.require(*kind.read_needs)
    return Job.objects.for_org(actor.org_id).filter(kind=kind.name)


def job_get(actor: Actor, kind: Kind, *, pk: int | None = None, uuid: UUID | str | None = None) -> Job:
    actor.require(*kind.read_needs)
    return job_find(actor.org_id, kind, pk=pk, uuid=uuid)


def job_cancel(actor: Actor, kind: Kind, *, pk: int | None = None, uuid: UUID | str | None = None) -> Job:
    """Cancel a pending or running job. No result will appear, and its workers stop within about a second."""
    actor.require(*kind.needs)
    job = job_find(actor.org_id, kind, pk=pk, uuid=uuid)
    cancelled = job_end(job, Job.Status.CANCELLED, error=f"Cancelled by {actor.name}.")
    job = job_find(actor.org_id, kind, pk=job.pk)
    if not cancelled:
        raise Conflict(f"Only a pending or running job can be cancelled, and this one is {job.status}.")
    return job


def job_find(org_id: int, kind: Kind, *, pk: int | None = None, uuid: UUID | str | None = None) -> Job:
    """Return a job without checking permission, for a service that has checked it already."""
    try:
        lookup = {"pk": pk} if uuid is None else {"uuid": UUID(str(uuid))}
    except ValueError:
        raise NotFound("Job not found.") from None
    return Job.objects.fetch(org_id, kind=kind.name, **lookup)


def job_end(job: Job, status: Job.Status, *, result: Any = None, error: str | None = None) -> bool:
    """End the job with this status. Return False, changing nothing, if it has already ended."""
    now = timezone.now()
    changes = {"status": status, "result": result, "error": error, "completed_at": now, "updated_at": now}
    if status == Job.Status.DONE:
        changes["progress"] = 1
    with transaction.atomic():
        if not unfinished(job).update(**changes):
            return False
        job.parts.all().delete()
        if (kind := KINDS.get(job.kind)) and (clean_up := kind.clean_up):
            transaction.on_commit(lambda: clean_up(job), robust=True)
    return True


def rule_jobs_delete(org_id: int, rule_id: int) -> None:
    """Cancel and delete a rule's jobs. Call it in the transaction that deletes the rule."""
    jobs = Job.objects.for_org(org_id).filter(rule_id=rule_id)
    for job in jobs.filter(status__in=Job.UNFINISHED):
        job_end(job, Job.Status.CANCELLED)
    jobs.delete()


def unfinished(job: Job) -> QuerySet[Job]:
    """Return a query for the job's row, which matches only while the job has not ended."""
    return Job.objects.for_org(job.org_id).filter(pk=job.pk, status__in=Job.UNFINISHED)
