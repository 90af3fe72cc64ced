"""Changes a rule's status, and holds the steps that every change to a rule shares."""

from typing import Any

from django.utils import timezone

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import Conflict, Rejected
from core.permissions import Permission
from core.times import write_time
from rules.models import Candidate, Rule, RuleSet, RuntimeSettings, Status
from rules.services.checking import missing_reference
from rules.services.examples import examples_check
from rules.services.preflight import change_with_preflight
from rules.services.publishing import publish


def rule_promote(actor: Actor, rule_id: int) -> Rule:
    return _put_into_service(actor, rule_id, Status.DRAFT, "promoted")


def rule_resume(actor: Actor, rule_id: int) -> Rule:
    return _put_into_service(actor, rule_id, Status.PAUSED, "resumed")


def rule_pause(actor: Actor, rule_id: int) -> Rule:
    with change(actor, Permission.PAUSE_RULES) as org:
        rule = editable_rule(actor, rule_id)
        if rule.status != Status.PAUSED:
            _require_status(rule, Status.ACTIVE, "paused")
            revise(actor, rule, "paused", status=Status.PAUSED, activated_at=None, activated_by_id=None)
            publish(actor, org, RuleSet.Label.PRODUCTION)
        return rule


def rule_archive(actor: Actor, rule_id: int) -> Rule:
    with change(actor, Permission.MODIFY_RULE) as org:
        rule = editable_rule(actor, rule_id)
        was_active = rule.is_active
        if rule.status != Status.ARCHIVED:
            revise(actor, rule, "deactivated", status=Status.ARCHIVED)
        if was_active:
            publish(actor, org, RuleSet.Label.PRODUCTION)
        return rule


def rule_delete(actor: Actor, rule_id: int) -> None:
    """Delete a rule. Its revisions stay, since stored decisions and old policy versions name them."""
    with change(actor, Permission.DELETE_RULE) as org:
        rule = editable_rule(actor, rule_id)
        audit_rule(actor, rule, "deleted", to_status=None)
        rule.delete()
        if rule.is_active:
            publish(actor, org, RuleSet.Label.PRODUCTION)


def editable_rule(actor: Actor, rule_id: int) -> Rule:
    """Return the rule, or raise Rejected if it has a candidate, whose results are being compared with it."""
    rule = Rule.objects.fetch(actor.org_id, pk=rule_id)
    if candidate := Candidate.live(actor.org_id).filter(rule=rule).first():
        raise Rejected(f"Rule '{rule.name}' has a {candidate.kind}; promote or remove that first.")
    return rule


def require_fit_to_serve(rule: Rule, logic: str, *, is_approved: bool) -> None:
    """Raise unless the logic has any approval that it needs, names only what exists, and passes its examples.

    Every way of putting logic into service calls this.
    """
    if not is_approved and RuntimeSettings.of(rule.org_id).approval_required:
        raise Conflict(f"A second person must approve what serves: open a change request for rule '{rule.name}'.")
    if problem := missing_reference(rule.org_id, logic):
        raise Rejected(f"Rule '{rule.name}' cannot serve. {problem}")
    if failed := next((check for check in examples_check(rule, logic) if not check.passes), None):
        raise Rejected(f"Rule '{rule.name}' fails its example '{failed.example.name}'. {failed.fault}")


def activation(actor: Actor, rule: Rule, logic: str, *, is_approved: bool = False) -> dict[str, Any]:
    """Check that the logic may serve, and return the values that make the rule active."""
    require_fit_to_serve(rule, logic, is_approved=is_approved)
    return {"status": Status.ACTIVE, "activated_at": timezone.now(), "activated_by_id": actor.user_id}


def revise(actor: Actor, rule: Rule, action: str, **values: Any) -> None:
    """Close the current revision with an audit entry, and open the next with these values."""
    audit_rule(actor, rule, action, to_status=values.get("status"), activated_at=values.get("activated_at"))
    for name, value in values.items():
        setattr(rule, name, value)
    rule.revision += 1
    rule.revised_at, rule.revised_by = timezone.now(), actor.name
    validate(rule)
    rule.save()


def audit_rule(actor: Actor, rule: Rule, action: str, *, to_status: str | None, activated_at: Any = None) -> None:
    content = ("name", "revision", "description", "logic", "lane", "execution_order", "status")
    effective_from = activated_at or rule.activated_at
    record(
        actor,
        Subject.RULE,
        rule.pk,
        action,
        to_status=to_status,
        effective_from=effective_from and write_time(effective_from),
        **{name: getattr(rule, name) for name in content},
    )


def _put_into_service(actor: Actor, rule_id: int, expected: Status, action: str) -> Rule:
    with change_with_preflight(actor, Permission.PROMOTE_RULES) as org:
        rule = editable_rule(actor, rule_id)
        _require_status(rule, expected, action)
        revise(actor, rule, action, **activation(actor, rule, rule.logic))
        publish(actor, org, RuleSet.Label.PRODUCTION)
        return rule


def _require_status(rule: Rule, expected: Status, action: str) -> None:
    if rule.status != expected:
        raise Rejected(f"Only {expected} rules can be {action}; the status of '{rule.name}' is {rule.status}.")
