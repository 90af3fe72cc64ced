"""Trying an event on the policy, or a rule on a sample, without storing a decision."""

from datetime import datetime
from typing import Any

from django.utils import timezone

from core.actor import Actor
from core.errors import InvalidValue, Rejected
from core.permissions import Permission
from core.storable_json import read_json
from evaluation.features.services.values import sources_under
from evaluation.pipeline import PolicyResult, StatValues, at_line, cast, policy_run
from evaluation.services.decisions import Event
from rules.engine import CompiledRule, RuleError, Scope, Vocabulary, describe, observe, verify
from rules.policy import Policy
from rules.services.observations import observations_record
from rules.services.policy_cache import compiled, current_policy, lists_at


def event_try(actor: Actor, event: Event) -> PolicyResult:
    actor.require(Permission.SUBMIT_TEST_EVENTS)
    policy = current_policy(actor.org_id)
    payload = cast(policy, event.data)
    (source,) = sources_under(policy, [(payload.stored, event.effective_at)], transaction_id=event.transaction_id)
    return policy_run(policy, event.transaction_id, payload.visible, source)


def logic_try(actor: Actor, *, logic: str, sample: str) -> str | None:
    """Run logic on a JSON object, and return its result as text. Any failure is Rejected. It notes the fields seen."""
    actor.require(Permission.VIEW_RULES)
    policy = current_policy(actor.org_id)
    rule = compile_under(policy, logic)
    try:
        data = read_json(sample)
    except InvalidValue as error:
        place = f" at '{'.'.join(map(str, error.path))}'" if error.path else ""
        raise Rejected(f"The sample cannot be read{place}. {error}") from error
    if not isinstance(data, dict):
        raise Rejected("The sample must be a JSON object.")
    observations_record(actor.org_id, observe(data))
    try:
        return describe(rule.run(scope_for(policy, rule, data, timezone.now())))
    except RuleError as error:
        raise Rejected(f"The rule failed{at_line(error)}: {error}") from error


def compile_under(policy: Policy, logic: str) -> CompiledRule:
    """Compile logic that is not part of the policy, checked against what that policy has."""
    verdict = verify(logic, Vocabulary(policy.ranks, policy.document["lists"], policy.features))
    if not verdict.valid:
        raise Rejected(verdict.errors[0].message)
    return compiled(logic)


def scope_for(policy: Policy, rule: CompiledRule, data: dict[str, Any], as_of: datetime) -> Scope:
    """Return what one rule needs to run alone on an event: the cast payload, and its own lists and features."""
    payload = cast(policy, data)
    (read_stat,) = sources_under(policy, [(payload.stored, as_of)], rule.features)
    stats = StatValues().read(rule.features, read_stat)
    return Scope(payload.visible, lists_at(policy.org_id, policy.document, rule.lists), stats)
