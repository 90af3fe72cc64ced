"""Starts, ends and promotes a rule's candidate: other logic that runs in shadow or in a rollout."""

from django.utils import timezone

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import InvalidValue, Rejected
from core.permissions import Permission
from rules.models import Candidate, Lane, Rule, RuleSet, Status
from rules.services.checking import logic_error
from rules.services.lifecycle import activation, require_fit_to_serve, revise
from rules.services.preflight import change_with_preflight
from rules.services.publishing import publish

Kind = Candidate.Kind

# A rollout serves real traffic; a shadow only watches.
PERMISSIONS = {Kind.SHADOW: Permission.MODIFY_RULE, Kind.ROLLOUT: Permission.PROMOTE_RULES}
STATUSES = {Kind.SHADOW: (Status.DRAFT, Status.ACTIVE, Status.PAUSED), Kind.ROLLOUT: (Status.ACTIVE,)}


def candidate_deploy(
    actor: Actor,
    rule_id: int,
    kind: Kind,
    *,
    logic: str | None = None,
    description: str | None = None,
    traffic_percent: int | None = None,
) -> Candidate:
    """Start a shadow or rollout, in place of the rule's present one. Its results start from nothing.

    A value of None keeps the present candidate's value, or else takes the rule's.
    """
    with change_with_preflight(actor, PERMISSIONS[kind]) as org:
        rule = Rule.objects.fetch(org.pk, pk=rule_id)
        require_deployable(rule, kind)
        present = Candidate.live(org.pk).filter(rule=rule).first()
        if present and present.kind != kind:
            raise Rejected(f"Rule '{rule.name}' has a {present.kind}; promote or remove that first.")
        if kind == Kind.ROLLOUT and traffic_percent is None:
            raise InvalidValue("A rollout needs its share of the traffic.", "traffic_percent")
        base = present or rule
        candidate = Candidate(
            rule=rule,
            kind=kind,
            logic=base.logic if logic is None else logic,
            description=base.description if description is None else description,
            traffic_percent=traffic_percent if kind == Kind.ROLLOUT else None,
        )
        if error := logic_error(org.pk, candidate.logic):
            raise Rejected(error)
        if present:
            candidate_end(actor, present, "replaced")
        candidate_start(actor, org, candidate, ended=present)
        return candidate


def candidate_remove(actor: Actor, rule_id: int, kind: Kind) -> None:
    """End the rule's shadow or rollout. Do nothing if it has none of that kind."""
    with change(actor, PERMISSIONS[kind]) as org:
        if candidate := Candidate.live(org.pk).filter(rule_id=rule_id, kind=kind).first():
            candidate_end(actor, candidate, "removed")
            publish(actor, org, *_rule_sets(candidate))


def candidate_promote(actor: Actor, rule_id: int, kind: Kind) -> Rule:
    """End the candidate, and make the rule active with the candidate's text."""
    with change_with_preflight(actor, Permission.PROMOTE_RULES) as org:
        candidate = Candidate.live(org.pk).filter(rule_id=rule_id, kind=kind).first()
        if candidate is None:
            raise Rejected(f"That rule has no {kind}.")
        candidate_end(actor, candidate, "promoted")
        rule = candidate.rule
        rule_take_over(actor, org, rule, logic=candidate.logic, description=candidate.description, ended=candidate)
        return rule


# The steps below are shared with approvals, and run inside the caller's change.


def require_deployable(rule: Rule, kind: Kind) -> None:
    """Raise Rejected unless the rule's lane and status allow this kind of candidate."""
    if rule.lane == Lane.ALLOWLIST:
        raise Rejected(f"An allowlist rule cannot have a {kind}.")
    if rule.status not in STATUSES[kind]:
        raise Rejected(f"Rule '{rule.name}' cannot have a {kind} while its status is {rule.status}.")


def candidate_start(
    actor: Actor, org: Organisation, candidate: Candidate, *, ended: Candidate | None, is_approved: bool = False
) -> None:
    """Save, audit and publish a new candidate. `ended` is the one that it replaces."""
    if candidate.kind == Kind.ROLLOUT:
        require_fit_to_serve(candidate.rule, candidate.logic, is_approved=is_approved)
    candidate.org, candidate.base_revision = org, candidate.rule.revision
    validate(candidate)
    candidate.save()
    _audit(actor, candidate, "deployed")
    publish(actor, org, *_rule_sets(ended, candidate))


def candidate_end(actor: Actor, candidate: Candidate, action: str) -> None:
    """Mark the candidate as ended, and audit that. The caller publishes."""
    candidate.ended_at = timezone.now()
    candidate.save(update_fields=["ended_at"])
    _audit(actor, candidate, action)


def rule_take_over(
    actor: Actor,
    org: Organisation,
    rule: Rule,
    *,
    logic: str,
    description: str,
    ended: Candidate | None,
    is_approved: bool = False,
) -> None:
    """Make the rule active with other text, in one revision."""
    state = activation(actor, rule, logic, is_approved=is_approved)
    revise(actor, rule, "promoted", logic=logic, description=description, **state)
    publish(actor, org, *_rule_sets(ended), RuleSet.Label.PRODUCTION)


def _rule_sets(*candidates: Candidate | None) -> list[RuleSet.Label]:
    return list(dict.fromkeys(RuleSet.Label(candidate.kind) for candidate in candidates if candidate))


def _audit(actor: Actor, candidate: Candidate, action: str) -> None:
    details = candidate.kind + (f" at {candidate.traffic_percent}%" if candidate.traffic_percent else "")
    name, logic = candidate.rule.name, candidate.logic
    record(actor, Subject.CANDIDATE, candidate.rule_id, action, name=name, details=details, logic=logic)
