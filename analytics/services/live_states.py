"""Reads the present state of each topic of a live page, as JSON. `analytics.consumers` describes the topics."""

from collections.abc import Callable, Collection
from datetime import timedelta
from typing import Any

from django.db.models import F, Q
from django.utils import timezone

from analytics.models import Incident
from core.actor import Actor
from core.errors import Forbidden
from core.permissions import Permission
from evaluation.models import Decision
from jobs.kinds import KINDS
from jobs.models import Job
from notifications.services.inbox import AUDIENCES, unread_count

State = dict[str, Any]

NEWEST = 20
FINISHED_JOBS_SHOWN_FOR = timedelta(minutes=5)


def live_states(actor: Actor, topics: Collection[str]) -> dict[str, State]:
    """Return the state of each topic that the actor may see. Raise Forbidden if there is none."""
    states = {topic: state for topic, read in TOPICS.items() if topic in topics and (state := read(actor)) is not None}
    if not states:
        raise Forbidden("You may see none of these topics.")
    return states


def is_changing(states: dict[str, State]) -> bool:
    """Return whether a job is under way. Its progress sends no signal, so the caller should look more often."""
    return any(job["status"] in Job.UNFINISHED for job in states.get("jobs", {}).get("jobs", ()))


def _unread(actor: Actor) -> State | None:
    return {"count": unread_count(actor)} if actor.permissions & AUDIENCES else None


def _incidents(actor: Actor) -> State | None:
    if not actor.can(Permission.VIEW_ALERTS):
        return None
    incidents = Incident.objects.for_org(actor.org_id)
    columns = ("id", "alert_id", "outcome", "observed_count", "threshold", "triggered_at", "acknowledged_by")
    newest = incidents.values(*columns, alert_name=F("alert__name"))[:NEWEST]
    return {"open": incidents.filter(acknowledged_at=None).count(), "incidents": list(newest)}


def _jobs(actor: Actor) -> State | None:
    if not (kinds := [name for name, kind in KINDS.items() if actor.can(*kind.read_needs)]):
        return None
    is_shown = Q(completed_at=None) | Q(completed_at__gte=timezone.now() - FINISHED_JOBS_SHOWN_FOR)
    # However many have finished since, a long job stays in view, and is still there when it ends.
    order = (F("completed_at").desc(nulls_first=True), "-id")
    jobs = Job.objects.for_org(actor.org_id).filter(is_shown, kind__in=kinds).order_by(*order)
    return {"jobs": list(jobs.values("id", "uuid", "kind", "rule_id", "status", "progress", "note", "error")[:NEWEST])}


def _decisions(actor: Actor) -> State | None:
    if not actor.can(Permission.VIEW_RULES):
        return None
    columns = ("id", "transaction_id", "event_version", "resolved_outcome", "is_current", "is_imported", "decided_at")
    return {"decisions": list(Decision.objects.for_org(actor.org_id).values(*columns)[:NEWEST])}


# Each gives None to an actor who may not see it.
TOPICS: dict[str, Callable[[Actor], State | None]] = {
    "unread": _unread,
    "incidents": _incidents,
    "jobs": _jobs,
    "decisions": _decisions,
}
