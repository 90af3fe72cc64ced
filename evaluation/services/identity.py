"""Running identity rules on the facts of a sign-in."""

from time import perf_counter
from typing import Any

from accounts.services.keys import Caller
from audit.decision_log.services.writing import Call, RuleStamp, Run, log_append
from audit.models import LogRecord
from rules.engine.identity.conditions import MatchReason
from rules.identity.services.policy_cache import ServedIdentityRule, identity_policy


def facts_decide(
    caller: Caller, call: Call, *, category: str, facts: dict[str, Any]
) -> list[tuple[ServedIdentityRule, MatchReason]]:
    """Run the category's active rules on the facts, and return each rule with its result, oldest first.

    Every run is written to the decision log before this returns.
    """
    rules = identity_policy(caller).by_category.get(category, ())
    runs = [identity_run(served, facts, is_traced=call.is_traced) for served in rules]
    log_append(call, runs)
    return [(served, run.results[0]["reason"]) for served, run in zip(rules, runs, strict=True)]


def identity_run(served: ServedIdentityRule, facts: dict[str, Any], *, is_traced: bool) -> Run:
    started = perf_counter()
    reason, steps = served.conditions.evaluate(facts)
    seconds = perf_counter() - started
    # A result is logged just as the solver answers it.
    result = {**served.rule.decision_for(reason), "reason": reason, "factsChecked": served.conditions.fact_names}
    trace = [{**step.condition, "seen": step.seen, "result": step.result} for step in steps] if is_traced else []
    return Run(identity_stamp(served), facts, [result], seconds, steps=trace)


def identity_stamp(served: ServedIdentityRule) -> RuleStamp:
    rule, kind = served.rule, LogRecord.RuleKind.IDENTITY
    times = rule.created_at, rule.revised_at
    return RuleStamp(kind, rule.public_id, rule.name, rule.version, *times, served.conditions.fact_names, rule.tags)
