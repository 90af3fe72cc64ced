"""What people do to a case: assign it, add a note, and resolve it."""

from dataclasses import replace
from datetime import datetime

from django.db.models import QuerySet
from django.utils import timezone

from accounts.models import User
from accounts.services.changes import change
from cases.models import Case, CaseEntry
from cases.models.case import MAX_NOTE_LENGTH
from cases.payloads import verdict_of
from cases.services.timeline import CaseChange, changes_record
from core.actor import Actor
from core.db.scoping import fetch
from core.errors import Conflict, InvalidValue
from core.permissions import Permission
from core.storable_json import check_storable
from evaluation.labels.services.labelling import decision_mark
from evaluation.models import Label


def case_assign(actor: Actor, case_id: int, *, user_id: int | None) -> Case:
    """Give an active case to a user, or with None to nobody. Naming its present assignee changes nothing."""
    with change(actor, Permission.MANAGE_CASES) as org:
        case = fetch(_locked(org.pk), pk=case_id)
        if not case.is_active:
            raise InvalidValue("A resolved case cannot be assigned.", "assigned_to_user_id")
        if user_id is not None and not User.objects.for_org(org.pk).filter(pk=user_id, is_active=True).exists():
            raise InvalidValue("There is no such active user.", "assigned_to_user_id")
        if user_id != case.assignee_id:
            _assign(actor, _locked(org.pk).filter(pk=case.pk), user_id)
            case.refresh_from_db()
        return case


def user_cases_unassign(actor: Actor, user_id: int) -> None:
    """Take all of a user's cases away. Call it in the change that deletes the user."""
    _assign(actor, _locked(actor.org_id).filter(assignee_id=user_id), None)


def case_note_add(actor: Actor, case_id: int, *, note: str) -> CaseEntry:
    """Add a note to the timeline of a case in any status. The case itself does not change."""
    with change(actor, Permission.MANAGE_CASES) as org:
        details = {"note": _checked_note(note, "note")}
        case = fetch(_locked(org.pk), pk=case_id)
        noted = CaseChange(case, CaseEntry.Kind.NOTE, timezone.now(), details, actor.user_id)
        return changes_record(org.pk, [noted])[0]


def case_resolve(
    actor: Actor,
    case_id: int,
    *,
    disposition: str,
    note: str,
    action: str = Case.Action.NONE,
    label_id: int | None = None,
    expected_decision_id: int | None = None,
    resolved_at: datetime | None = None,  # None is now; only the demo backdates
) -> Case:
    """Give a case its verdict, and its decision the label. Repeating the verdict changes nothing.

    Raises Conflict if the case has another verdict, or a decision other than the expected one.
    """
    with change(actor, Permission.MANAGE_CASES) as org:
        _require_choice(disposition, Case.Disposition.values, "resolution_disposition")
        _require_choice(action, Case.Action.values, "resolution_action")
        note = _checked_note(note, "resolution_note")
        case = fetch(_locked(org.pk), pk=case_id)
        if expected_decision_id not in (None, case.decision_id):
            raise Conflict("The transaction has been decided again. Look at its new decision before you resolve it.")
        if not case.is_active:
            if (case.disposition, case.action, case.label_id) != (disposition, action, label_id):
                raise Conflict("The case is already resolved, with a different verdict.")
            return case
        if label_id is not None:
            _label(actor, case, label_id)
        previous_status, now = case.status, resolved_at or timezone.now()
        case.status, case.assignee_id, case.resolver_id = Case.Status.RESOLVED, None, actor.user_id
        case.disposition, case.action, case.resolution_note, case.label_id = disposition, action, note, label_id
        case.resolved_at = case.updated_at = now
        case.save()
        details = {"previous_status": previous_status, "status": case.status, **verdict_of(case)}
        changes_record(org.pk, [CaseChange(case, CaseEntry.Kind.RESOLVED, now, details, actor.user_id)])
        return case


def _locked(org_id: int) -> QuerySet[Case]:
    """Return cases that are locked as they are read, since decisions do not take the organisation's lock."""
    return Case.objects.for_org(org_id).order_by("id").select_for_update()


def _assign(actor: Actor, locked: QuerySet[Case], user_id: int | None) -> None:
    cases, now, changes = list(locked), timezone.now(), []
    status = Case.Status.OPEN if user_id is None else Case.Status.IN_REVIEW
    for case in cases:
        details = {"previous_assigned_to_user_id": case.assignee_id, "assigned_to_user_id": user_id}
        case.assignee_id, case.status, case.updated_at = user_id, status, now
        changes.append(CaseChange(case, CaseEntry.Kind.ASSIGNED, now, details, actor.user_id))
    locked.update(assignee_id=user_id, status=status, updated_at=now)
    changes_record(actor.org_id, changes)


def _label(actor: Actor, case: Case, label_id: int) -> None:
    """Label the case's decision. A verdict needs no further permission for that."""
    if (label := Label.objects.for_org(case.org_id).filter(pk=label_id).first()) is None:
        raise InvalidValue("There is no such label.", "resolution_label_id")
    labeller, version = replace(actor, permissions=frozenset({Permission.CREATE_LABEL})), case.decision.event_version
    decision_mark(labeller, transaction_id=case.transaction_id, event_version=version, label=label.name)


def _require_choice(value: str, choices: list[str], field: str) -> None:
    if value not in choices:
        raise InvalidValue(f"Expected one of {', '.join(choices)}.", field)


def _checked_note(text: str, field: str) -> str:
    """Return the note, trimmed."""
    check_storable(text, (field,))
    if len(text) > MAX_NOTE_LENGTH:
        raise InvalidValue(f"A note may have at most {MAX_NOTE_LENGTH:,} characters.", field)
    if not text.strip():
        raise InvalidValue("A note cannot be blank.", field)
    return text.strip()
