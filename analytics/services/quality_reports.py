"""Starts and finds reports of rule quality. Each is a job whose `params` are Terms and whose `result` is Quality."""

from django.db.models import QuerySet

from accounts.services.changes import change
from analytics.services.quality import QUALITY_NEEDS, Quality, rule_quality, terms_now
from core.actor import Actor
from core.errors import NotFound
from jobs.kinds import Kind, Work, register
from jobs.models import Job
from jobs.services.jobs import job_get, job_list, job_start

FAILURES = (Job.Status.FAILED, Job.Status.CANCELLED)


def _measure(work: Work) -> Quality:
    return rule_quality(work.org_id, work.params)


RULE_QUALITY = register(Kind("rule_quality", _measure, needs=QUALITY_NEEDS, read_needs=QUALITY_NEEDS))


def report_start(actor: Actor, *, min_support: int = 1, lookback_days: int | None = None) -> Job:
    # Labelling takes the same lock, so no label dated before the freeze can be committed after it.
    with change(actor, *QUALITY_NEEDS) as org:
        return job_start(
            actor, RULE_QUALITY, {**terms_now(org.pk, min_support=min_support, lookback_days=lookback_days)}
        )


def report_list(actor: Actor) -> QuerySet[Job]:
    """Return the reports, newest first."""
    return job_list(actor, RULE_QUALITY)


def report_get(actor: Actor, report_id: int) -> Job:
    return job_get(actor, RULE_QUALITY, pk=report_id)


def report_latest(actor: Actor, *, min_support: int = 1, lookback_days: int | None = None) -> Job:
    """Return the newest report that has not failed and whose terms differ from today's only in time."""
    reports = report_list(actor).exclude(status__in=FAILURES)
    wanted = terms_now(actor.org_id, min_support=min_support, lookback_days=lookback_days)
    for pk, terms in reports.values_list("id", "params"):
        if {**terms, "freeze_at": wanted["freeze_at"]} == wanted:
            return report_get(actor, pk)
    raise NotFound("No report has been made with these values and the pairs now active; ask for a new one.")
