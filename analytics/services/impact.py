"""Starts impact reports, which replay recent decisions through today's whole policy and through a changed one."""

from collections.abc import Sequence
from typing import NamedTuple

from accounts.services.changes import change
from analytics.replay.impact import Replacement, impact_merge, impact_run
from analytics.replay.reader import shares
from core.actor import Actor
from core.errors import InvalidValue, Rejected
from core.permissions import Permission
from jobs.kinds import Kind, register
from jobs.models import Job
from jobs.services.jobs import job_start
from rules.models import Lane, Rule, Status
from rules.services.checking import logic_error, missing_reference

DEFAULT_DAYS, MAX_DAYS = 30, 36_500
MAX_CHANGES = 100

IMPACT = register(
    Kind(
        "impact",
        split=shares,
        run=impact_run,
        merge=impact_merge,
        needs=(Permission.MODIFY_RULE,),
        read_needs=(Permission.VIEW_RULES,),
    )
)


class Change(NamedTuple):
    """A change to try. Without `rule_id`, it adds a rule to the end of the main lane. None keeps the `logic`."""

    rule_id: int | None = None
    logic: str | None = None
    active: bool = True


def impact_start(actor: Actor, changes: Sequence[Change], *, days: int = DEFAULT_DAYS) -> Job:
    """Start an impact report and return its job. It may be called inside another change.

    A report on one rule has that `rule_id`, and is deleted with the rule.
    """
    with change(actor, *IMPACT.needs) as org:
        _check_shape(changes, days)
        rules = [None if each.rule_id is None else Rule.objects.fetch(org.pk, pk=each.rule_id) for each in changes]
        replacements = [
            _replacement(org.pk, n, each, rule)
            for n, (each, rule) in enumerate(zip(changes, rules, strict=True), 1)
            if each.active and (rule is None or not rule.is_active or each.logic is not None)
        ]
        params = {
            "changes": [each._asdict() for each in changes],
            "replacements": replacements,
            "order": _order(org.pk, changes) + [new["id"] for new in replacements if new["id"] < 0],
            "days": days,
            "policy_version": org.policy_version,
        }
        return job_start(actor, IMPACT, params, rule_id=changes[0].rule_id if len(changes) == 1 else None)


def _check_shape(changes: Sequence[Change], days: int) -> None:
    if not 1 <= days <= MAX_DAYS:
        raise InvalidValue(f"Expected from 1 to {MAX_DAYS} days.", "days")
    if not 1 <= len(changes) <= MAX_CHANGES:
        raise InvalidValue(f"Expected from 1 to {MAX_CHANGES} changes.", "changes")
    for n, each in enumerate(changes):
        if each.rule_id is None and each.logic is None:
            raise InvalidValue("A change needs a rule, or the logic of a new one.", "changes", n, "logic")
        if each.rule_id and any(each.rule_id == earlier.rule_id for earlier in changes[:n]):
            raise InvalidValue("Another change names this rule already.", "changes", n, "r_id")


def _replacement(org_id: int, position: int, wanted: Change, rule: Rule | None) -> Replacement:
    rule = rule or Rule(pk=-position, name=f"new rule {position}", lane=Lane.MAIN)
    if wanted.logic is None:
        logic, error = rule.logic, missing_reference(org_id, rule.logic)
    else:
        logic, error = wanted.logic, logic_error(org_id, wanted.logic, lane=rule.lane)
    if error:
        raise Rejected(f"Rule '{rule.name}': {error}")
    return {"id": rule.pk, "name": rule.name, "lane": rule.lane, "logic": logic}


def _order(org_id: int, changes: Sequence[Change]) -> list[int]:
    """Return the ids of the existing rules that would be active, each lane in its running order."""
    switched = {each.rule_id: each.active for each in changes}
    rules = Rule.objects.for_org(org_id).values_list("id", "lane", "execution_order", "status")
    running = [
        (order if lane == Lane.MAIN else 0, pk)
        for pk, lane, order, status in rules
        if switched.get(pk, status == Status.ACTIVE)
    ]
    return [pk for _, pk in sorted(running)]
