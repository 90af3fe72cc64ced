"""Why a stored decision came out as it did, by running it again as of its own time."""

from dataclasses import dataclass
from typing import Any

from core.actor import Actor
from core.errors import Rejected
from core.permissions import Permission
from evaluation.models import Decision
from evaluation.pipeline import PolicyResult, RuleFailed, StatValues, policy_run
from rules.engine import Caster, FieldSpec, Scope, Trace, trace
from rules.models import FieldType
from rules.policy import Policy, ServedRule
from rules.services.policy_cache import policy_at


@dataclass(frozen=True)
class ExplainedRule:
    id: int
    name: str
    revision: int
    lane: str
    logic: str  # the candidate's, where a rollout served that
    by_candidate: bool
    trace: Trace


@dataclass(frozen=True)
class Explanation:
    decision: Decision
    rules: list[ExplainedRule]  # those that ran, in order
    is_reproduced: bool


def decision_explain(actor: Actor, decision_id: int) -> Explanation:
    actor.require(Permission.VIEW_RULES)
    decision = Decision.objects.fetch(actor.org_id, pk=decision_id)
    policy = policy_at(actor.org_id, decision.policy_version)
    seen = decision.stats or {}

    def stored_stat(stat: str) -> Any:
        if stat not in seen:
            raise Rejected(f"stat[{stat}] could not be computed for this event.")
        return seen[stat]

    scope = Scope(_as_rules_saw_it(policy, decision), policy.lists, StatValues().read(policy.features, stored_stat))
    try:
        policy_result = policy_run(policy, decision.transaction_id, scope.event, stored_stat)
    except RuleFailed as failure:  # a rule that was near its time limit may be over it today
        return Explanation(decision, [_explain(failure.rule, None, scope)], is_reproduced=False)
    passed_over = () if policy_result.by_allowlist else policy.allowlist.rules
    rules = [_explain(rule, policy_result, scope) for rule in (*passed_over, *policy_result.ran)]
    traced = [(rule.id, rule.trace.outcome) for rule in rules if rule.trace.outcome]
    is_reproduced = (
        (policy_result.matches, policy_result.resolved_outcome) == (decision.matches, decision.resolved_outcome)
        and [rule.id for rule in policy_result.skipped] == [rule.id for rule in decision.skipped_rules]
        and traced == [(match.rule_id, match.outcome) for match in decision.matches]
    )
    return Explanation(decision, rules, is_reproduced)


def _as_rules_saw_it(policy: Policy, decision: Decision) -> dict[str, Any]:
    """Cast the datetimes of a stored payload, which are kept as they were sent. Its other fields are cast already."""
    datetimes = [
        FieldSpec(path, kind, False, form)
        for path, kind, _, form in policy.document["casts"]
        if kind == FieldType.Type.DATETIME
    ]
    return Caster(datetimes).apply(decision.event_data).visible


def _explain(rule: ServedRule, policy_result: PolicyResult | None, scope: Scope) -> ExplainedRule:
    candidate = rule.rollout
    served = candidate if candidate and policy_result and candidate.id in policy_result.served_candidates else rule
    return ExplainedRule(
        rule.id, rule.name, rule.revision, rule.lane, served.logic, served is not rule, trace(served.logic, scope)
    )
