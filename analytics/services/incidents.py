"""Checks alerts, and opens and acknowledges their incidents."""

import logging
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

from django.db import DatabaseError, transaction
from django.utils import timezone

from accounts.services.changes import change
from analytics.models import Alert, Incident
from analytics.services.periods import duration_in_words
from audit.models import Subject
from audit.services.trail import record
from cases.services.alert_links import IncidentFacts, cases_link, unlinked_decisions
from core.actor import Actor
from core.db.bulk import batched
from core.db.sqlite_pause import pause_for_other_writers
from core.permissions import Permission
from evaluation.models import Decision
from notifications.models import Notification
from notifications.services.inbox import notification_deliver
from notifications.wakeups import wake

logger = logging.getLogger(__name__)

# ezrules' web app has pages at these paths, and our console redirects from them.
INCIDENTS_PAGE, CASES_PAGE = "/alerts", "/cases?alert_incident_id={}"
LINKS_AT_ONCE = 200  # in one transaction, which keeps those cases locked


def incident_acknowledge(actor: Actor, incident_id: int) -> Incident:
    """Record who acknowledged the incident, and when. A second acknowledgement changes nothing."""
    with change(actor, Permission.VIEW_ALERTS) as org:
        incident = Incident.objects.fetch(org.pk, pk=incident_id)
        if incident.status == Incident.Status.OPEN:
            incident.acknowledged_at, incident.acknowledged_by = timezone.now(), actor.name
            incident.save(update_fields=["acknowledged_at", "acknowledged_by"])
            details = f"incident {incident.pk}"
            record(actor, Subject.ALERT, incident.alert_id, "acknowledged", name=incident.alert.name, details=details)
            wake(org.pk)
        return incident


def alerts_watching(outcomes: Collection[tuple[int, str]]) -> list[int]:
    """Return the ids of the enabled alerts on any of these pairs of organisation and outcome."""
    enabled = Alert.unscoped.filter(org_id__in={org_id for org_id, _ in outcomes}, enabled=True).order_by("id")
    return [pk for pk, org_id, name in enabled.values_list("id", "org_id", "outcome") if (org_id, name) in outcomes]


def alerts_check(alert_ids: Collection[int] | None = None) -> None:
    """Check those alerts, or all that are enabled. If one check fails, the others still run."""
    enabled = Alert.unscoped.filter(enabled=True).order_by("id")
    for alert in enabled if alert_ids is None else enabled.filter(pk__in=alert_ids):
        try:
            alert_check(alert)
        except DatabaseError:
            logger.exception("Could not check alert %s", alert.pk)


def alert_check(alert: Alert) -> None:
    """Open an incident if the count is above the threshold or, during a cooldown, refresh the last one.

    Either way, link it to the cases that hold the counted decisions.
    """
    org_id, now = alert.org_id, timezone.now()
    since = now - timedelta(seconds=alert.window_seconds)
    decisions = Decision.objects.for_org(org_id).filter(is_current=True, is_imported=False)
    counted = decisions.filter(resolved_outcome=alert.outcome, decided_at__range=(since, now))
    # These are read before the lock is taken, because on SQLite that lock holds up decisions.
    if (count := counted.count()) <= alert.threshold:
        return
    incidents = Incident.objects.for_org(org_id).filter(alert=alert, outcome=alert.outcome)
    recent = incidents.filter(triggered_at__gte=_cooldown_start(alert, now)).select_related("alert")
    unlinked = unlinked_decisions(org_id, counted, since=since, incident_id=recent.values_list("id", flat=True).first())
    batches = batched(unlinked, LINKS_AT_ONCE)
    observed = {"observed_count": count, "window_start": since, "window_end": now}
    with transaction.atomic():
        # The alert's row makes concurrent checks take turns. If it was edited meanwhile, the count says nothing.
        unedited = Alert.objects.for_org(org_id).filter(pk=alert.pk, updated_at=alert.updated_at)
        if not unedited.select_for_update(no_key=True).exists():
            return
        if incident := recent.first():
            # A slower check must not overwrite what a later one saw.
            incidents.filter(pk=incident.pk, window_end__lte=now).update(**observed)
            incident = recent.get(pk=incident.pk)
            cases_link(org_id, _facts(incident), next(batches, []))
        else:
            copied = {"org_id": org_id, "outcome": alert.outcome, "threshold": alert.threshold}
            incident = incidents.create(alert=alert, triggered_at=now, **copied, **observed)
            _notify(incident, has_cases=cases_link(org_id, _facts(incident), next(batches, [])) > 0)
        wake(org_id)
    for batch in batches:
        with pause_for_other_writers(), transaction.atomic():
            cases_link(org_id, _facts(incident), batch)


def incidents_describe(*, org_id: int, incident_ids: Collection[int], **_: Any) -> list[IncidentFacts]:
    """Return the incidents as a case shows them. It receives `incidents_wanted`."""
    return list(map(_facts, Incident.objects.for_org(org_id).filter(pk__in=incident_ids).select_related("alert")))


def _facts(incident: Incident) -> IncidentFacts:
    own = {name: getattr(incident, name) for name in IncidentFacts._fields if name != "alert_name"}
    return IncidentFacts(alert_name=incident.alert.name, **own)


def _cooldown_start(alert: Alert, now: datetime) -> datetime:
    """Return the time since which an incident prevents a new one: at the latest, the start of this minute."""
    return min(now - timedelta(seconds=alert.cooldown_seconds), now.replace(second=0, microsecond=0))


def _notify(incident: Incident, *, has_cases: bool) -> None:
    alert = incident.alert
    window = duration_in_words(alert.window_seconds)
    notification_deliver(
        Notification(
            org_id=incident.org_id,
            severity=incident.severity,
            title=f"{alert.name}: spike in {incident.outcome} decisions",
            body=f"{incident} in {window}, above the threshold of {incident.threshold:,}.",
            action_url=CASES_PAGE.format(incident.pk) if has_cases else INCIDENTS_PAGE,
            source_type=Notification.Source.INCIDENT,
            source_id=incident.pk,
        )
    )
