"""Activates or redefines a feature without making the caller wait while a large ledger is indexed."""

from typing import Any

from accounts.services.changes import change
from core.actor import Actor
from core.errors import Conflict
from core.permissions import Permission
from jobs.kinds import Kind, Stopped, Work, register
from jobs.models import Job
from jobs.services.jobs import job_end, job_start, unfinished
from rules.models import Feature
from rules.services import features
from rules.services.publishing import publish
from rules.signals import ledger_size_asked

# Up to this many decisions are indexed at once, since that is quicker than waiting for a worker.
SMALL_LEDGER = 10_000


def feature_activation_start(actor: Actor, feature_id: int) -> Feature | Job:
    """Activate a feature and return it, or return the job that will."""
    with change(actor, Permission.MODIFY_FEATURES) as org:
        if _needs_job(feature := features.activated(org.pk, feature_id)):
            return _start(actor, feature, None)
    return features.feature_activate(actor, feature_id)


def feature_update_start(actor: Actor, feature_id: int, **definition: Any) -> Feature | Job:
    """Redefine a feature and return it, or return the job that will. Until then it keeps its old definition."""
    with change(actor, Permission.MODIFY_FEATURES) as org:
        if _needs_job(feature := features.redefined(org.pk, feature_id, definition)):
            return _start(actor, feature, definition)
    return features.feature_update(actor, feature_id, **definition)


def open_jobs(org_id: int, listed: list[Feature]) -> dict[int, Job]:
    """Return, by feature, the job that is under way, or that ended badly with the feature unchanged since."""
    versions = {feature.pk: feature.version for feature in listed}
    jobs = Job.objects.for_org(org_id).filter(kind=FEATURE_INDEX.name).exclude(status=Job.Status.DONE).order_by("id")
    return {
        job.params["feature_id"]: job
        for job in jobs
        if not job.is_finished or versions.get(job.params["feature_id"]) == job.params["version"]
    }


def _needs_job(feature: Feature) -> bool:
    if not features.lacks_index(feature):
        return False
    answers = ledger_size_asked.send(Feature, org_id=feature.org_id, limit=SMALL_LEDGER + 1)
    return any(int(size or 0) > SMALL_LEDGER for _, size in answers)


def _start(actor: Actor, feature: Feature, definition: dict[str, Any] | None) -> Job:
    if (earlier := open_jobs(feature.org_id, [feature]).get(feature.pk)) and not earlier.is_finished:
        raise Conflict("History is being indexed for this feature already. Wait for that, or cancel it.")
    params = {"feature_id": feature.pk, "version": feature.version, "entity_key": feature.entity_key}
    return job_start(actor, FEATURE_INDEX, {**params, "definition": definition})


def _run(work: Work) -> None:
    actor, params = work.actor, work.params
    _require_unchanged(work)
    features.entity_key_index(actor, params["entity_key"], report=work.report)
    # The change and the job's end are one transaction, so a job that was cancelled has not changed the feature.
    with change(actor):
        if not unfinished(work.job).select_for_update().exists():
            raise Stopped
        _require_unchanged(work)
        if params["definition"] is None:
            features.feature_activate(actor, params["feature_id"])
        else:
            features.feature_update(actor, params["feature_id"], **params["definition"])
        job_end(work.job, Job.Status.DONE)


def _require_unchanged(work: Work) -> None:
    feature = Feature.objects.for_org(work.org_id).filter(pk=work.params["feature_id"], version=work.params["version"])
    if not feature.exists():
        raise Conflict("The feature was changed or deleted while history was being indexed.")


def _clean_up(job: Job) -> None:
    """Drop an index that was begun for a definition which never came into force."""
    actor = Actor(job.org_id, job.started_by, frozenset(), job.user_id)
    with change(actor) as org:
        if features.unused_indexes_drop(org.pk):
            publish(actor, org)


FEATURE_INDEX = register(
    Kind(
        features.INDEX_JOB,
        _run,
        needs=(Permission.MODIFY_FEATURES,),
        read_needs=(Permission.VIEW_FEATURES,),
        clean_up=_clean_up,
    )
)
