"""Writes a case and its entries as the event stream publishes them. No payload has event data or an e-mail address."""

from typing import Any

from cases.models import Case, CaseEntry
from core.times import write_time
from notifications.outgoing.publishing import NewEvent


def event_of(case: Case, entry: CaseEntry) -> NewEvent:
    """Return the event for a stored entry. `case` is as that entry left it."""
    shared, occurred_at = _shared(case), write_time(entry.occurred_at)
    payload = {
        **shared,
        "case_event_id": entry.pk,
        "case_event_type": entry.kind,
        "case_event_external_event_id": entry.public_id,
        "actor_user_id": entry.user_id,
        "source_evaluation_decision_id": entry.decision_id,
        "occurred_at": occurred_at,
        "actor": {"user_id": entry.user_id},
        "case": {
            **shared,
            "priority": case.priority,
            "reopened_from_case_id": case.reopened_from_id,
            "resolved_at": case.resolved_at and write_time(case.resolved_at),
            "created_at": write_time(case.created_at),
            "updated_at": write_time(case.updated_at),
        },
        "case_event": {
            "case_event_id": entry.pk,
            "event_type": entry.kind,
            "external_event_id": entry.public_id,
            "occurred_at": occurred_at,
            "details": entry.details,
        },
        "downstream_action": _downstream_action(case, entry),
    }
    return NewEvent(f"case.{entry.kind}", "case_event", entry.pk, entry.occurred_at, payload, case.decision_id, case.pk)


def verdict_of(case: Case) -> dict[str, Any]:
    return {
        "resolution_disposition": case.disposition,
        "resolution_action": case.action,
        "resolution_note": case.resolution_note,
        "resolution_label_id": case.label_id,
    }


def _shared(case: Case) -> dict[str, Any]:
    return {
        "case_id": case.pk,
        "transaction_id": case.transaction_id,
        "status": case.status,
        "decision_state": case.decision_state,
        "current_event_version_id": case.decision_id,
        "current_evaluation_decision_id": case.decision_id,
        "opened_by_evaluation_decision_id": case.first_decision_id,
        "previous_evaluation_decision_id": case.previous_decision_id,
        "resolved_outcome": case.outcome,
        "previous_resolved_outcome": case.previous_outcome,
        "assigned_to_user_id": case.assignee_id,
        "resolved_by_user_id": case.resolver_id,
        **verdict_of(case),
    }


def _downstream_action(case: Case, entry: CaseEntry) -> dict[str, Any]:
    """Return what subscribers are asked to do. Only the verdict itself asks; later entries repeat its action."""
    is_verdict, action = entry.kind == CaseEntry.Kind.RESOLVED, case.action or Case.Action.NONE
    is_requested = is_verdict and action != Case.Action.NONE
    return {
        "requested": is_requested,
        "action": action,
        "status": "requested" if is_requested else "none",
        "source": "analyst_resolution" if is_verdict else "case_lifecycle_event",
        "executed_by_ezrules": False,
    }
