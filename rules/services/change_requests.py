"""Opens, approves and rejects change requests. A rule does not change until a second person approves."""

from django.utils import timezone

from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import Conflict, Forbidden, InvalidValue, Rejected
from core.permissions import Permission
from rules.models import Candidate, ChangeRequest, Rule, Status
from rules.services.candidates import candidate_end, candidate_start, require_deployable, rule_take_over
from rules.services.checking import logic_error
from rules.services.preflight import change_with_preflight
from rules.signals import change_request_opened

ROLLOUT = Candidate.Kind.ROLLOUT


def change_request_open(
    actor: Actor,
    rule_id: int,
    *,
    reason: str,
    logic: str | None = None,
    description: str | None = None,
    traffic_percent: int | None = None,
) -> ChangeRequest:
    """Ask for a rule to serve this text, and return the request.

    A value of None asks for the rule's own text. That is how a draft is promoted where approval is required.
    """
    with change(actor, Permission.MODIFY_RULE) as org:
        rule = Rule.objects.fetch(org.pk, pk=rule_id)
        request = ChangeRequest(
            org=org,
            rule=rule,
            rule_name=rule.name,
            base_revision=rule.revision,
            base_logic=rule.logic,
            base_description=rule.description,
            logic=rule.logic if logic is None else logic,
            description=rule.description if description is None else description,
            traffic_percent=traffic_percent,
            reason=reason.strip(),
            author=actor.name,
            author_user_id=actor.user_id,
        )
        _require_applicable(request, rule)
        validate(request)
        _save_and_audit(actor, request, "opened", request.reason)
        change_request_opened.send(ChangeRequest, actor=actor, request=request)
        return request


def change_request_approve(actor: Actor, request_id: int) -> ChangeRequest:
    """Put the requested text into service, or start its rollout. The author may not approve."""
    with change_with_preflight(actor, Permission.PROMOTE_RULES) as org:
        request = ChangeRequest.objects.fetch(org.pk, pk=request_id)
        if actor.user_id in (None, request.author_user_id):
            raise Forbidden("A change request must be approved by someone other than its author.")
        _require_open(request)
        if is_outdated(request):
            raise Conflict(f"Rule '{request.rule_name}' has changed since this request was opened; open a new one.")
        rule = request.rule
        _require_applicable(request, rule)
        if present := Candidate.live(org.pk).filter(rule=rule).first():
            candidate_end(actor, present, "replaced")
        text = {"logic": request.logic, "description": request.description}
        if request.traffic_percent is None:
            rule_take_over(actor, org, rule, **text, ended=present, is_approved=True)
        else:
            rollout = Candidate(rule=rule, kind=ROLLOUT, traffic_percent=request.traffic_percent, **text)
            candidate_start(actor, org, rollout, ended=present, is_approved=True)
        _close(actor, request, ChangeRequest.Status.APPROVED, f"opened by {request.author}")
        return request


def change_request_reject(actor: Actor, request_id: int, *, reason: str) -> ChangeRequest:
    """Close the request without applying it. Its author needs no permission to do so."""
    with change(actor) as org:
        own = ChangeRequest.objects.for_org(org.pk).filter(pk=request_id, author_user_id=actor.user_id or 0)
        if not own.exists():
            actor.require(Permission.PROMOTE_RULES)
        request = ChangeRequest.objects.fetch(org.pk, pk=request_id)
        if not reason.strip():
            raise InvalidValue("Say why the request is rejected.", "reason")
        _require_open(request)
        request.rejection_reason = reason.strip()
        validate(request)
        _close(actor, request, ChangeRequest.Status.REJECTED, request.rejection_reason)
        return request


def is_outdated(request: ChangeRequest) -> bool:
    """Return whether the rule has been changed or deleted since the request was opened."""
    return not Rule.objects.for_org(request.org_id).filter(pk=request.rule_id, revision=request.base_revision).exists()


def _require_applicable(request: ChangeRequest, rule: Rule) -> None:
    if rule.status == Status.ARCHIVED:
        raise Rejected(f"Rule '{rule.name}' is archived; roll it back to a draft first.")
    if request.traffic_percent is not None:
        require_deployable(rule, ROLLOUT)
    if error := logic_error(rule.org_id, request.logic, lane=rule.lane):
        raise Rejected(error)


def _require_open(request: ChangeRequest) -> None:
    if not request.is_open:
        raise Conflict(f"This request was already {request.status} by {request.closed_by}.")


def _close(actor: Actor, request: ChangeRequest, status: ChangeRequest.Status, details: str) -> None:
    request.status, request.closed_by, request.closed_at = status, actor.name, timezone.now()
    _save_and_audit(actor, request, status.value, details)


def _save_and_audit(actor: Actor, request: ChangeRequest, action: str, details: str) -> None:
    request.save()
    text = {"logic": request.logic, "traffic_percent": request.traffic_percent}
    record(actor, Subject.CHANGE_REQUEST, request.pk, action, name=request.rule_name, details=details, **text)
