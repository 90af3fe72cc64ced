"""Writing rules. Their statuses are changed in `lifecycle`."""

from collections.abc import Sequence

from django.db.models import Max
from django.utils import timezone

from accounts.actor import Actor
from accounts.errors import Conflict, Refused, Rejected
from accounts.permissions import Permission
from accounts.services.changes import change, validate
from rules.models import Lane, Rule, RuleSet, RuntimeSettings, Status
from rules.models.rule import LAST_ORDER
from rules.services.checking import logic_error, missing_reference
from rules.services.lifecycle import activation, audit_rule, editable_rule, revise
from rules.services.publishing import publish
from rules.services.revisions import past_revision

NO_ACTIVATION = {"activated_at": None, "activated_by_id": None}


def rule_create(
    actor: Actor, *, name: str, description: str, logic: str, lane: str = Lane.MAIN, execution_order: int | None = None
) -> Rule:
    with change(actor, Permission.CREATE_RULE) as org:
        lane, now = read_lane(lane), timezone.now()
        _refuse_invalid(org.pk, logic, lane, execution_order)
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
    """None keeps a value. `based_on` is the revision that the editor saw, so that another's edit is not overwritten."""
    with change(actor, Permission.MODIFY_RULE) as org:
        rule = editable_rule(actor, rule_id)
        if based_on not in (None, rule.revision):
            raise Conflict(f"{rule.revised_by} changed this rule after you opened it.")
        if rule.status == Status.ARCHIVED:
            raise Refused("An archived rule cannot be edited; roll it back to a draft first.")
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


def rule_rollback(actor: Actor, rule_id: int, *, revision: int) -> Rule:
    """Make a new draft with the content of a past revision."""
    with change(actor, Permission.MODIFY_RULE) as org:
        rule = editable_rule(actor, rule_id)
        if revision == rule.revision:
            raise Rejected(f"Revision {revision} is the current one.")
        past, was_active = past_revision(org.pk, rule.pk, revision), rule.is_active
        if problem := missing_reference(org.pk, past.logic, features=False):
            raise Refused(problem)
        content = {name: getattr(past, name) for name in ("description", "logic", "lane", "execution_order")}
        revise(actor, rule, "rolled_back", status=Status.DRAFT, **content, **NO_ACTIVATION)
        if was_active:
            publish(actor, org, RuleSet.Label.PRODUCTION)
        return rule


def rules_reorder(actor: Actor, *, rule_ids: Sequence[int]) -> None:
    with change(actor, Permission.REORDER_RULES) as org:
        rules = Rule.objects.for_org(org.pk).filter(lane=Lane.MAIN).exclude(status=Status.ARCHIVED).in_bulk()
        if sorted(rule_ids) != sorted(rules):
            raise Rejected("The order must name each main-lane rule that is not archived, exactly once.")
        for order, rule_id in enumerate(rule_ids, 1):
            if rules[rule_id].execution_order != order:
                revise(actor, rules[rule_id], "reordered", execution_order=order)
        publish(actor, org, RuleSet.Label.PRODUCTION)


def read_lane(text: str) -> Lane:
    try:
        return Lane(text.strip().lower() or Lane.MAIN)
    except ValueError:
        raise Rejected("The lane must be main or allowlist.") from None


def _refuse_invalid(org_id: int, logic: str, lane: str, execution_order: int | None) -> None:
    if error := logic_error(org_id, logic, lane=lane):
        raise Refused(error)
    if lane == Lane.ALLOWLIST and execution_order is not None:
        raise Refused("Allowlist rules all run, so they take no execution order.")


def _next_order(org_id: int, lane: str) -> int:
    highest: int = Rule.objects.for_org(org_id).filter(lane=lane).aggregate(n=Max("execution_order", default=0))["n"]
    return min(highest + 1, LAST_ORDER)
