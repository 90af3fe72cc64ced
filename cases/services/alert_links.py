"""Links incidents to the cases behind them, and reads those links."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple, cast

from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from cases.models import AlertLink, Case, CaseEntry
from cases.services.timeline import CaseChange, changes_record
from cases.signals import incidents_wanted
from core.db.json_insert import instances_insert
from core.times import write_time
from evaluation.models import Decision

# A case's id, and the id of the decision that it holds.
HeldDecision = tuple[int, int]


class IncidentFacts(NamedTuple):
    """What a case shows of an incident, which belongs to a higher app."""

    id: int
    alert_id: int
    alert_name: str
    outcome: str
    severity: str
    observed_count: int
    threshold: int
    window_start: datetime
    window_end: datetime
    triggered_at: datetime


class LinkedIncident(NamedTuple):
    incident: IncidentFacts
    decision_id: int


def unlinked_decisions(
    org_id: int, counted: QuerySet[Decision], *, since: datetime, incident_id: int | None
) -> list[HeldDecision]:
    """Return those of the counted decisions that a case holds, and that are not linked to the incident yet.

    None of them was made before `since`, so neither was the last change of its case, which an index can find.
    """
    cases = Case.objects.for_org(org_id).filter(updated_at__gte=since)
    if incident_id is not None:
        links = AlertLink.objects.for_org(org_id).filter(incident_id=incident_id)
        cases = cases.exclude(Exists(links.filter(decision_id=OuterRef("decision_id"))))
    holding = cases.filter(Exists(counted.filter(pk=OuterRef("decision_id"))))
    return sorted(holding.order_by().values_list("id", "decision_id"))


def cases_link(org_id: int, incident: IncidentFacts, held: Sequence[HeldDecision]) -> int:
    """Link the cases that still hold those decisions, each once, and return how many. Call it in a transaction."""
    wanted = dict(held)
    cases = list(Case.objects.for_org(org_id).filter(pk__in=wanted).order_by("id").select_for_update())
    links = AlertLink.objects.for_org(org_id).filter(incident_id=incident.id, decision_id__in=wanted.values())
    linked = set(links.order_by().values_list("decision_id", flat=True))
    cases = [case for case in cases if case.decision_id == wanted[case.pk] and case.decision_id not in linked]
    copied = {"alert_id": incident.alert_id, "severity": incident.severity, "triggered_at": incident.triggered_at}
    instances_insert(
        [
            AlertLink(org_id=org_id, case_id=case.pk, decision_id=case.decision_id, incident_id=incident.id, **copied)
            for case in cases
        ]
    )
    details = {
        "alert_incident_id": incident.id,
        "alert_rule_id": incident.alert_id,
        "alert_rule_name": incident.alert_name,
        "outcome": incident.outcome,
        "observed_count": incident.observed_count,
        "threshold": incident.threshold,
        "window_start": write_time(incident.window_start),
        "window_end": write_time(incident.window_end),
    }
    now = timezone.now()
    changes_record(org_id, [CaseChange(case, CaseEntry.Kind.ALERT_LINKED, now, details) for case in cases])
    return len(cases)


def linked_incidents(case: Case) -> list[LinkedIncident]:
    """Return the case's links, the newest incident first, with each incident as it is now."""
    links = list(AlertLink.objects.for_org(case.org_id).filter(case=case).values_list("incident_id", "decision_id"))
    if not links:
        return []
    answers = incidents_wanted.send(Case, org_id=case.org_id, incident_ids={incident_id for incident_id, _ in links})
    incidents = {incident.id: incident for _, found in answers for incident in cast("list[IncidentFacts]", found)}
    return [LinkedIncident(incidents[incident_id], decision_id) for incident_id, decision_id in links]
