"""Running one rule of either kind alone. Nothing goes to the ledger."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

from django.db.models import Q
from django.utils import timezone

from accounts.services.keys import Caller
from audit.decision_log.services.writing import Call, RuleStamp, Run, log_append
from core.errors import Rejected
from core.storable_json import is_storable
from evaluation.features.services.values import sources_under
from evaluation.pipeline import FailedRun, RuleFailed, StatValues, Variant, cast, logic_run
from evaluation.services.identity import identity_run, identity_stamp
from evaluation.signals import failures_found
from rules.engine import RuleError, Scope
from rules.identity.services.policy_cache import ServedIdentityRule, identity_policy
from rules.identity.services.rules import identity_rule_version
from rules.models import Rule
from rules.policy import Policy, ServedRule, stamp_of
from rules.services.policy_cache import current_policy, lists_at, served_rule
from rules.services.revisions import past_revision

NOT_UNIQUE = "Rule alias is not unique"
NOT_PUBLISHED = "Rule state is not published"

Inputs = Sequence[dict[str, Any]]


class UnknownRule(Rejected):
    def __init__(self) -> None:
        super().__init__("Unknown rule or rule version")


class _Target(NamedTuple):
    stamp: RuleStamp
    run: Callable[[Inputs], Iterator[Run]]  # raises Rejected if the rule fails
    is_always_logged: bool = False


def rule_solve(
    caller: Caller, call: Call, *, name: str, version: int | None, inputs: Inputs, is_audited: bool
) -> list[Sequence[Any]]:
    """Run a rule, and return the results for each input. If one fails, all fail and are logged with its error."""
    found = _find(caller, name, version)
    target = _logic_target(found, version) if isinstance(found, Rule) else _identity_target(found, version, call)
    is_logged = is_audited or (target.is_always_logged and target.stamp.is_active)
    try:
        if not target.stamp.is_active:
            raise Rejected(NOT_PUBLISHED)
        runs = list(target.run(inputs))
    except Rejected as error:
        if isinstance(error, RuleFailed):
            message = f"In the solver, at revision {error.rule.revision}: {error}"
            failed_runs = [FailedRun(error.rule.id, Variant.LIVE, message)]
            failures_found.send(Rule, org_id=caller.org_id, failed_runs=failed_runs, refusals=[])
        if is_logged:
            log_append(call, [Run(target.stamp, data, error=str(error)) for data in inputs])
        raise
    if is_logged:
        log_append(call, runs)
    return [run.results for run in runs]


def _find(caller: Caller, name: str, version: int | None) -> Rule | ServedIdentityRule:
    """Find a rule by id, or else by alias among the rules of both kinds."""
    identity = identity_policy(caller)
    fitting: list[Rule | ServedIdentityRule] = []
    if name in identity.by_id:
        fitting = [identity.by_id[name]]
    elif is_storable(name):
        pk = int(name) if re.fullmatch(r"[1-9][0-9]{0,17}", name) else 0
        logic = list(Rule.objects.for_org(caller.org_id).filter(Q(pk=pk) | Q(name=name)).select_related("org"))
        fitting = [rule for rule in logic if rule.pk == pk] or [*logic, *identity.by_name.get(name, ())]
    newest = max((rule.revision if isinstance(rule, Rule) else rule.rule.version for rule in fitting), default=0)
    if not fitting or (version is not None and not 1 <= version <= newest):
        raise UnknownRule
    if len(fitting) > 1:
        raise Rejected(NOT_UNIQUE)
    return fitting[0]


def _identity_target(current: ServedIdentityRule, version: int | None, call: Call) -> _Target:
    served = current
    if version is not None and version != current.rule.version:
        served = ServedIdentityRule.of(identity_rule_version(current.rule, version))
    stamp = identity_stamp(served)._replace(is_active=current.rule.is_active)
    return _Target(stamp, lambda inputs: (identity_run(served, facts, is_traced=call.is_traced) for facts in inputs))


def _logic_target(current: Rule, version: int | None) -> _Target:
    rule = current
    if version is not None and version != current.revision:
        rule = past_revision(current.org_id, current.pk, version)
    served, policy = served_rule(rule), current_policy(current.org_id, current.org.policy_version)
    stamp = stamp_of(rule, served.compiled)._replace(is_active=current.is_active and rule.is_active)
    return _Target(stamp, partial(_logic_runs, policy, served, stamp), current.audit_logging)


def _logic_runs(policy: Policy, rule: ServedRule, stamp: RuleStamp, inputs: Inputs) -> Iterator[Run]:
    """Run a rule on each input, with today's casts and lists, and features as of now."""
    logic, now = rule.compiled, timezone.now()
    lists = lists_at(policy.org_id, policy.document, logic.lists)
    gone = [f"@{name}" for name in logic.lists if name not in lists]
    if gone := gone + [f"stat[{stat}]" for stat in logic.features if stat not in policy.features]:
        raise Rejected(f"Revision {rule.revision} of rule '{rule.name}' needs {gone[0]}, which no longer exists.")
    payloads = [cast(policy, data) for data in inputs]
    sources = sources_under(policy, [(payload.stored, now) for payload in payloads], logic.features)
    for data, payload, source in zip(inputs, payloads, sources, strict=True):
        stats = StatValues().read(logic.features, source)
        started = perf_counter()
        try:
            outcome = rule.decide(Scope(payload.visible, lists, stats))
        except RuleError as error:
            raise RuleFailed(rule, error) from error
        yield logic_run(stamp, data, outcome, perf_counter() - started)
