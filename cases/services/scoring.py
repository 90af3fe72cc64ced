"""Opens and rescores cases, inside the transaction that stores their decisions.

This is part of every live decision, so a group takes a fixed number of statements, and none if it changes no case.
"""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from typing import Any

from cases.models import Case, CaseEntry
from cases.services.timeline import CaseChange, changes_record
from core.db.json_insert import instances_insert
from evaluation.models import Decision
from rules.policy import Policy

RESCORED_FIELDS = (
    *("decision", "outcome", "previous_decision_id", "previous_outcome"),
    *("decision_state", "priority", "updated_at"),
)


def cases_score(
    *, policy: Policy, decisions: Sequence[Decision], versions: Mapping[str, Sequence[Decision]], **_: Any
) -> None:
    """Apply the decisions, in their order, to their transactions' cases. It receives `current_decisions_written`."""
    earlier = {d.transaction_id for d in decisions if _may_have_case(d, versions[d.transaction_id])}
    latest = _latest_cases(policy.org_id, earlier) if earlier else {}
    changes = []
    for decision in decisions:
        case = latest.get(decision.transaction_id)
        if case is not None and case.is_active:
            change = _rescored(case, decision, policy)
        elif _needs_review(decision, policy):
            change = _opened(case, decision, policy)
        else:
            continue
        changes.append(change)
        latest[decision.transaction_id] = change.case
    if changes:
        _save(policy.org_id, changes)


def _needs_review(decision: Decision, policy: Policy) -> bool:
    return decision.resolved_outcome not in (None, policy.neutral_outcome)


def _may_have_case(decision: Decision, versions: Sequence[Decision]) -> bool:
    """Return whether an earlier version could have opened a case. Any outcome could: the neutral one can change."""
    return any(each.resolved_outcome and not each.is_imported for each in versions[: decision.event_version - 1])


def _latest_cases(org_id: int, transaction_ids: Collection[str]) -> dict[str, Case]:
    """Return each transaction's newest case, locked, so that a verdict comes wholly before or after this group."""
    cases = Case.objects.for_org(org_id).filter(transaction_id__in=transaction_ids)
    return {case.transaction_id: case for case in cases.order_by("id").select_for_update()}


def _opened(resolved: Case | None, decision: Decision, policy: Policy) -> CaseChange:
    case = Case(
        org_id=decision.org_id,
        transaction_id=decision.transaction_id,
        folded_transaction_id=decision.transaction_id.casefold(),
        priority=_priority(decision, policy),
        decision_id=decision.pk,
        outcome=decision.resolved_outcome,
        first_decision_id=decision.pk,
        reopened_from_id=resolved.pk if resolved else None,
        created_at=decision.decided_at,
        updated_at=decision.decided_at,
    )
    details = {
        "current_evaluation_decision_id": decision.pk,
        "resolved_outcome": case.outcome,
        "reopened_from_case_id": case.reopened_from_id,
    }
    return CaseChange(case, CaseEntry.Kind.CREATED, case.created_at, details)


def _rescored(before: Case, decision: Decision, policy: Policy) -> CaseChange:
    case = copy(before)  # an earlier change in this group must still show the case as it left it
    case.previous_decision_id, case.previous_outcome = before.decision_id, before.outcome
    case.decision_id, case.outcome = decision.pk, decision.resolved_outcome
    case.priority, case.updated_at = _priority(decision, policy), max(decision.decided_at, before.updated_at)
    if _needs_review(decision, policy):
        kind, case.decision_state = CaseEntry.Kind.RESCORED, Case.DecisionState.CURRENT
    else:
        kind = CaseEntry.Kind.RESCORED_HARMLESS
        case.decision_state = Case.DecisionState.NEUTRAL if case.outcome else Case.DecisionState.NO_OUTCOME
    details = {
        "previous_evaluation_decision_id": case.previous_decision_id,
        "current_evaluation_decision_id": case.decision_id,
        "previous_resolved_outcome": case.previous_outcome,
        "current_resolved_outcome": case.outcome,
    }
    return CaseChange(case, kind, case.updated_at, details)


def _priority(decision: Decision, policy: Policy) -> int:
    return policy.ranks.get(decision.resolved_outcome or "", -1) + 1


def _save(org_id: int, changes: Sequence[CaseChange]) -> None:
    """Store each case as its last change left it, and then record every change."""
    final = {change.case.transaction_id: change.case for change in changes}
    if stored := [case for case in final.values() if case.pk is not None]:
        # All of them conflict, so this updates them. `bulk_update` takes far longer to build its statement.
        cases = Case.objects.for_org(org_id)
        cases.bulk_create(stored, update_conflicts=True, unique_fields=["id"], update_fields=RESCORED_FIELDS)
    instances_insert([case for case in final.values() if case.pk is None])
    for change in changes:
        change.case.pk = final[change.case.transaction_id].pk
    changes_record(org_id, changes)
