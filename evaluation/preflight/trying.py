"""Finds the recent decisions that would fail under a changed policy, and do not fail in that way today."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from django.db import connection

from core.errors import Rejected
from evaluation.pipeline import Variant, policy_run
from evaluation.preflight.field_type_warnings import field_type_warnings
from evaluation.preflight.recent_decisions import RecentDecision, RecentStats, recent_decisions
from rules.engine import Caster, FieldError, FieldSpec
from rules.models.policy import PolicyDocument
from rules.policy import Policy
from rules.services.policy_cache import policy_uncached
from rules.services.preflight import PreflightResult

DECISIONS = 1000
FEWER_DECISIONS = 50  # tried instead, if the features of them all could not be computed in time
MAX_SECONDS = 2.0  # for each of those two attempts, since the organisation's other changes are waiting


class _Culprit(NamedTuple):
    """What failed: a field type, by its path, or one variant of a rule, by the rule's id."""

    key: str | int
    variant: Variant | None = None


class _OutOfTime(Exception):
    pass


def change_try(org_id: int, before: PolicyDocument, after: PolicyDocument) -> PreflightResult:
    """Try the change. Neither document need be committed."""
    if not (decisions := recent_decisions(org_id, DECISIONS)):
        return PreflightResult()
    try:
        today = policy_uncached(org_id, before)
        changed = policy_uncached(org_id, after, today)
    except Rejected as error:  # a rule that is no longer valid must not stand in the way of its own repair
        return PreflightResult(warnings=[f"The change could not be tried on recent decisions. {error}"])
    result = _compare(today, changed, decisions)
    if not result.checked:
        result = _compare(today, changed, decisions[:FEWER_DECISIONS])
    warnings = field_type_warnings(today, changed, [each.payload for each in decisions])
    if result.checked < len(decisions):
        warnings.append(f"There was time to try only {result.checked:,} of the newest {len(decisions):,} decisions.")
    return replace(result, warnings=warnings)


def _compare(today: Policy, changed: Policy, decisions: Sequence[RecentDecision]) -> PreflightResult:
    deadline = time.monotonic() + MAX_SECONDS

    def require_time() -> None:
        if time.monotonic() > deadline:
            raise _OutOfTime

    def query_in_time(execute: Callable[..., Any], *arguments: Any) -> Any:
        require_time()
        return execute(*arguments)

    old, new = _Trier(today, decisions, require_time), _Trier(changed, decisions, require_time)
    checked, found = 0, []
    with suppress(_OutOfTime), connection.execute_wrapper(query_in_time):
        for decision in decisions:
            if failures := new.failures(decision):
                known = old.failures(decision, despite_casts=True)
                if fresh := {culprit: error for culprit, error in failures.items() if _is_new(culprit, known)}:
                    found.append(fresh)
            checked += 1
            require_time()
    names = {rule.id: rule.name for rule in (*changed.allowlist.rules, *changed.main.rules)}
    keys = dict.fromkeys(culprit.key for failures in found for culprit in failures)
    return PreflightResult(
        checked=checked,
        would_fail=len(found),
        error=next((error for failures in found for error in failures.values()), None),
        failing=[f"rule '{names[key]}'" if isinstance(key, int) else f"field '{key}'" for key in keys],
    )


def _is_new(culprit: _Culprit, known: dict[_Culprit, str]) -> bool:
    """A rollout's failure is not new if the rule itself fails today. The reverse is, since a rollout's does no harm."""
    return culprit not in known and _Culprit(culprit.key, Variant.LIVE) not in known


class _Trier:
    """Runs one policy on decisions. It goes on past a failure, so that one cannot hide another."""

    def __init__(self, policy: Policy, decisions: Sequence[RecentDecision], pause: Callable[[], None]) -> None:
        self._policy, self._decisions, self._pause = replace(policy, skips_failing_rules=True), decisions, pause

    def failures(self, decision: RecentDecision, *, despite_casts: bool = False) -> dict[_Culprit, str]:
        """Return each failure's error. Rules run on an event that field types refuse only `despite_casts`."""
        failures: dict[_Culprit, str] = {}
        try:
            event = self._policy.caster.apply(decision.payload).visible
        except FieldError:
            event, failures = self._cast_each_field(decision.payload)
        if despite_casts or not failures:
            result = policy_run(self._policy, decision.transaction_id, event, partial(self._stats.value, decision))
            failures |= {_Culprit(each.rule_id, each.variant): each.error for each in result.failures}
        return failures

    def _cast_each_field(self, event: dict[str, Any]) -> tuple[dict[str, Any], dict[_Culprit, str]]:
        failures = {}
        for path, caster in self._casters:
            try:
                event = caster.apply(event).visible
            except FieldError as error:
                failures[_Culprit(path)] = str(error)
        return event, failures

    @cached_property
    def _casters(self) -> list[tuple[str, Caster]]:
        return [(cast[0], Caster([FieldSpec(*cast)])) for cast in sorted(self._policy.document["casts"])]

    @cached_property
    def _stats(self) -> RecentStats:
        return RecentStats(self._policy, self._decisions, self._pause)
