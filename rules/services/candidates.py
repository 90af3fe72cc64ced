"""Shadow deployments and rollouts."""

from django.utils import timezone

from accounts.actor import Actor
from accounts.errors import InvalidValue, Rejected
from accounts.permissions import Permission
from accounts.services.changes import change, validate
from audit.models import Subject
from audit.services.trail import record
from rules.models import Candidate, Lane, Rule, RuleSet, Status
from rules.services.checking import logic_error
from rules.services.lifecycle import activation, require_fit_to_serve, revise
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
    """None keeps the present candidate's value, or else takes the rule's. The results start afresh."""
    with change(actor, PERMISSIONS[kind]) as org:
        rule = Rule.objects.fetch(org.pk, pk=rule_id)
        present = Candidate.live(org.pk).filter(rule=rule).first()
        _require_deployable(rule, kind, present)
        base = present or rule
        candidate = Candidate(org=org, rule=rule, base_revision=rule.revision, kind=kind)
        candidate.logic = base.logic if logic is None else logic
        candidate.description = base.description if description is None else description
        if error := logic_error(org.pk, candidate.logic):
            raise Rejected(error)
        if kind == Kind.ROLLOUT:
            if traffic_percent is None:
                raise InvalidValue("A rollout needs its share of the traffic.", "traffic_percent")
            candidate.traffic_percent = traffic_percent
            require_fit_to_serve(actor, rule, candidate.logic)
        validate(candidate)
        if present:
            _end(present)
        candidate.save()
        _audit(actor, candidate, "deployed")
        publish(actor, org, RuleSet.Label(kind))
        return candidate


def candidate_remove(actor: Actor, rule_id: int, kind: Kind) -> None:
    """Does nothing when there is no such candidate."""
    with change(actor, PERMISSIONS[kind]) as org:
        if candidate := Candidate.live(org.pk).filter(rule_id=rule_id, kind=kind).first():
            _end(candidate)
            _audit(actor, candidate, "removed")
            publish(actor, org, RuleSet.Label(kind))


def candidate_promote(actor: Actor, rule_id: int, kind: Kind) -> Rule:
    with change(actor, Permission.PROMOTE_RULES) as org:
        candidate = Candidate.live(org.pk).filter(rule_id=rule_id, kind=kind).first()
        if candidate is None:
            raise Rejected(f"That rule has no {kind}.")
        rule = candidate.rule
        state = activation(actor, rule, candidate.logic)
        _end(candidate)
        _audit(actor, candidate, "promoted")
        revise(actor, rule, "promoted", logic=candidate.logic, description=candidate.description, **state)
        publish(actor, org, RuleSet.Label(kind), RuleSet.Label.PRODUCTION)
        return rule


def _require_deployable(rule: Rule, kind: Kind, present: Candidate | None) -> None:
    if rule.lane == Lane.ALLOWLIST:
        raise Rejected(f"An allowlist rule cannot have a {kind}.")
    if rule.status not in STATUSES[kind]:
        raise Rejected(f"Rule '{rule.name}' cannot have a {kind} while its status is {rule.status}.")
    if present and present.kind != kind:
        raise Rejected(f"Rule '{rule.name}' has a {present.kind}; promote or remove that first.")


def _end(candidate: Candidate) -> None:
    candidate.ended_at = timezone.now()
    candidate.save(update_fields=["ended_at"])


def _audit(actor: Actor, candidate: Candidate, action: str) -> None:
    details = candidate.kind + (f" at {candidate.traffic_percent}%" if candidate.traffic_percent else "")
    name, logic = candidate.rule.name, candidate.logic
    record(actor, Subject.CANDIDATE, candidate.rule_id, action, name=name, details=details, logic=logic)
