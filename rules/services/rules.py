"""Creates, edits, rolls back and reorders rules. `lifecycle` changes their status."""

from collections.abc import Collection, Sequence
from typing import Any

from django.db.models import Max
from django.utils import timezone

from accounts.services.changes import change
from core.actor import Actor
from core.db.validation import validate
from core.errors import Conflict, Rejected, SoftRefusal
from core.permissions import Permission
from rules.models import Lane, Rule, RuleSet, RuntimeSettings, Status
from rules.models.rule import LAST_ORDER
from rules.services.checking import missing_reference
from rules.services.lifecycle import activation, audit_rule, editable_rule, revise
from rules.services.outdated_names import logic_problems
from rules.services.preflight import change_with_preflight
from rules.services.publishing import publish
from rules.services.revisions import past_revision

NO_ACTIVATION = {"activated_at": None, "activated_by_id": None}


def rule_create(
    actor: Actor,
    *,
    name: str,
    description: str,
    logic: str,
    lane: str = Lane.MAIN,
    execution_order: int | None = None,
    outdated: Collection[str] = (),
) -> Rule:
    """Create a draft rule. `outdated` is for a rule from a policy file: see `rules.services.outdated_names`."""
    with change(actor, Permission.CREATE_RULE) as org:
        lane, now = read_lane(lane), timezone.now()
        _refuse_invalid(org.pk, logic, lane, execution_order, outdated)
        rule = Rule(org=org, name=name, description=description, logic=logic, lane=lane)
        rule.execution_order = _next_order(org.pk, lane) if execution_order is None else execution_order
        rule.created_at, rule.revised_at, rule.revised_by = now, now, actor.name
        validate(rule)
        rule.save()
        audit_rule(actor, rule, "created", to_status=rule.status)
        return rule


def rule_update(
    actor: Actor,
    rule_id: int,
    *,
    description: str | None = None,
    logic: str | None = None,
    lane: str | None = None,
    execution_order: int | None = None,
    based_on: int | None = None,
) -> Rule:
    """Edit a rule, as a new revision. An active rule becomes a draft, unless edits are set to serve at once.

    None keeps a value. `based_on` is the revision that the editor saw, so that another's edit is not overwritten.
    """
    with change_with_preflight(actor, Permission.MODIFY_RULE) as org:
        rule = editable_rule(actor, rule_id)
        if based_on not in (None, rule.revision):
            raise Conflict(f"{rule.revised_by} changed this rule after you opened it.")
        if rule.status == Status.ARCHIVED:
            raise SoftRefusal("An archived rule cannot be edited; roll it back to a draft first.")
        was_active = rule.is_active
        stays_active = was_active and RuntimeSettings.of(org.pk).auto_promote
        if stays_active:
            actor.require(Permission.PROMOTE_RULES)

        logic = rule.logic if logic is None else logic
        lane = rule.lane if lane is None else read_lane(lane)
        _refuse_invalid(org.pk, logic, lane, execution_order)
        if execution_order is None:
            execution_order = rule.execution_order if lane == rule.lane else _next_order(org.pk, lane)
        if stays_active:
            state = activation(actor, rule, logic)
        else:
            state = {"status": Status.DRAFT if was_active else rule.status, **NO_ACTIVATION}
        description = rule.description if description is None else description
        revise(
            actor,
            rule,
            "updated",
            description=description,
            logic=logic,
            lane=lane,
            execution_order=execution_order,
            **state,
        )
        if was_active:
            publish(actor, org, RuleSet.Label.PRODUCTION)
        return rule


def rule_restate(
    actor: Actor,
    rule_id: int,
    *,
    description: str,
    logic: str,
    lane: str,
    execution_order: int | None,
    status: str,
    outdated: Collection[str] = (),
) -> Rule:
    """Give a rule this content and status in one revision, whatever its status now. None keeps its order.

    So an active rule can be edited without leaving service, and a paused one made without ever serving.
    """
    with change_with_preflight(actor) as org:
        rule = Rule.objects.fetch(org.pk, pk=rule_id)
        if execution_order is None and lane != rule.lane:
            execution_order = _next_order(org.pk, lane)
        wanted = {"description": description, "logic": logic, "lane": lane, "execution_order": execution_order}
        content = {name: value for name, value in wanted.items() if value not in (None, getattr(rule, name))}
        is_edited, was_active = bool(content.keys() - {"execution_order"}), rule.is_active
        if is_edited or status != rule.status:
            editable_rule(actor, rule_id)
            if content:
                actor.require(Permission.MODIFY_RULE)
            if is_edited:
                _refuse_invalid(org.pk, logic, lane, None, outdated)
            action, state = _transition(actor, rule, status, logic)
            revise(actor, rule, action, **content, **state)
        elif content:
            actor.require(Permission.REORDER_RULES)
            revise(actor, rule, "reordered", **content)
        else:
            return rule
        if was_active or rule.is_active:
            publish(actor, org, RuleSet.Label.PRODUCTION)
        return rule


def rule_rollback(actor: Actor, rule_id: int, *, revision: int) -> Rule:
    """Make a new draft with the content of a past revision."""
    with change(actor, Permission.MODIFY_RULE) as org:
        rule = editable_rule(actor, rule_id)
        if revision == rule.revision:
            raise Rejected(f"Revision {revision} is the current one.")
        past, was_active = past_revision(org.pk, rule.pk, revision), rule.is_active
        if problem := missing_reference(org.pk, past.logic, features=False):
            raise SoftRefusal(problem)
        content = {name: getattr(past, name) for name in ("description", "logic", "lane", "execution_order")}
        revise(actor, rule, "rolled_back", status=Status.DRAFT, **content, **NO_ACTIVATION)
        if was_active:
            publish(actor, org, RuleSet.Label.PRODUCTION)
        return rule


def rules_reorder(actor: Actor, *, rule_ids: Sequence[int]) -> None:
    """Number the main-lane rules from 1 in this order. Only those that move get a revision."""
    with change(actor, Permission.REORDER_RULES) as org:
        rules = Rule.objects.for_org(org.pk).filter(lane=Lane.MAIN).exclude(status=Status.ARCHIVED).in_bulk()
        if sorted(rule_ids) != sorted(rules):
            raise Rejected("The order must name each main-lane rule that is not archived, exactly once.")
        moves = [(rules[pk], order) for order, pk in enumerate(rule_ids, 1) if rules[pk].execution_order != order]
        for rule, order in moves:
            revise(actor, rule, "reordered", execution_order=order)
        if moves:
            publish(actor, org, RuleSet.Label.PRODUCTION)


def read_lane(text: str) -> Lane:
    try:
        return Lane(text.strip().lower() or Lane.MAIN)
    except ValueError:
        raise Rejected("The lane must be main or allowlist.") from None


def _transition(actor: Actor, rule: Rule, status: str, logic: str) -> tuple[str, dict[str, Any]]:
    """Check the permission to give the rule this status, and return the audit action and the values to set."""
    is_same = status == rule.status
    if status == Status.ACTIVE:
        actor.require(Permission.PROMOTE_RULES)
        action = "updated" if is_same else "resumed" if rule.status == Status.PAUSED else "promoted"
        return action, activation(actor, rule, logic)
    if status == Status.PAUSED and not is_same:
        actor.require(Permission.PAUSE_RULES)
        return "paused", {"status": status, **NO_ACTIVATION}
    actor.require(Permission.MODIFY_RULE)
    if status == Status.ARCHIVED and not is_same:
        return "deactivated", {"status": status}
    return "updated", {"status": status, **NO_ACTIVATION}


def _refuse_invalid(
    org_id: int, logic: str, lane: str, execution_order: int | None, outdated: Collection[str] = ()
) -> None:
    if problems := logic_problems(org_id, logic, lane, outdated):
        raise SoftRefusal(problems[0].message)
    if lane == Lane.ALLOWLIST and execution_order is not None:
        raise SoftRefusal("Allowlist rules all run, so they take no execution order.")


def _next_order(org_id: int, lane: str) -> int:
    highest: int = Rule.objects.for_org(org_id).filter(lane=lane).aggregate(n=Max("execution_order", default=0))["n"]
    return min(highest + 1, LAST_ORDER)
