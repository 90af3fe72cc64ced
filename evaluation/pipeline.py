"""Runs a policy on one event. It stores nothing, so serving, dry runs, imports and replays all share it."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, NamedTuple

from audit.decision_log.services.writing import RuleStamp, Run
from core.errors import Rejected
from evaluation.models import Match
from rules.engine import CastEvent, FieldError, RuleError, Scope
from rules.policy import Policy, ServedCandidate, ServedLane, ServedRule

# Gives one stat's value for the event, or raises Rejected.
StatSource = Callable[[str], Any]


class RuleFailed(Rejected):
    def __init__(self, rule: ServedRule, cause: RuleError) -> None:
        super().__init__(f"Rule '{rule.name}' failed{at_line(cause)}: {cause}")
        self.rule, self.cause = rule, cause


class TrialResult(NamedTuple):
    candidate_id: int
    control: str | None
    candidate: str | None
    returned: str | None
    bucket: int | None


@dataclass(slots=True)
class PolicyResult:
    ran: tuple[ServedRule, ...] = ()  # in the lane that decided
    by_allowlist: bool = False
    matches: list[Match] = field(default_factory=list)
    resolved_outcome: str | None = None
    stats: dict[str, Any] = field(default_factory=dict)
    trials: list[TrialResult] = field(default_factory=list)
    served_candidates: tuple[int, ...] = ()  # by id, whether or not they matched


class LoggedRuns(NamedTuple):
    """Collects the runs of the rules that write to the decision log, also when the event is then rejected."""

    sent: dict[str, Any]  # the event before casts
    runs: list[Run]


def logic_run(stamp: RuleStamp, sent: dict[str, Any], outcome: str | None, seconds: float) -> Run:
    return Run(stamp, sent, [] if outcome is None else [{"outcome": outcome}], seconds)


def at_line(error: RuleError) -> str:
    return f" at line {error.line}" if error.line else ""


def cast(policy: Policy, data: dict[str, Any]) -> CastEvent:
    try:
        return policy.caster.apply(data)
    except FieldError as error:
        raise Rejected(str(error)) from error


def bucket_of(org_id: int, rule_id: int, transaction_id: str) -> int:
    """From 0 to 99. It does not depend on the percentage, so raising that only adds transactions."""
    return int.from_bytes(hashlib.sha256(f"{org_id}:{rule_id}:{transaction_id}".encode()).digest()) % 100


def policy_run(
    policy: Policy,
    transaction_id: str,
    event: dict[str, Any],
    read_stat: StatSource,
    *,
    shadow: bool = False,
    logged_runs: LoggedRuns | None = None,
) -> PolicyResult:
    """Decide a cast event, or raise Rejected. Shadow candidates run only if their results will be kept."""
    run = _Run(policy, transaction_id, event, read_stat, logged_runs)
    policy_result = run.policy_result
    if policy.allowlist.rules:
        run.lane(policy.allowlist, first_match=False)
        policy_result.by_allowlist = bool(policy_result.matches)
    if not policy_result.by_allowlist:
        run.lane(policy.main, first_match=policy.first_match)
        if shadow and policy.shadow:
            run.shadow()
    policy_result.resolved_outcome = policy.resolve({match.outcome for match in policy_result.matches})
    return policy_result


class _Run:
    __slots__ = ("logged_runs", "policy", "policy_result", "read_stat", "scope", "transaction_id")

    def __init__(
        self,
        policy: Policy,
        transaction_id: str,
        event: dict[str, Any],
        read_stat: StatSource,
        logged_runs: LoggedRuns | None,
    ) -> None:
        self.policy, self.transaction_id, self.read_stat = policy, transaction_id, read_stat
        self.policy_result, self.logged_runs = PolicyResult(), logged_runs
        self.scope = Scope(event, policy.lists, self.policy_result.stats)

    def lane(self, lane: ServedLane, *, first_match: bool) -> None:
        self._read(lane.stats)
        scope, policy_result, logged_runs = self.scope, self.policy_result, self.logged_runs
        policy_result.ran = lane.rules
        for rule in lane.rules:
            try:
                outcome = rule.decide(scope) if logged_runs is None else self._decide_noting(rule, logged_runs)
            except RuleError as error:
                raise RuleFailed(rule, error) from error
            if outcome is None and rule.rollout is None:
                continue
            match = self._roll_out(rule, rule.rollout, outcome) if rule.rollout else _match(rule, outcome)
            if match is not None:
                policy_result.matches.append(match)
                if first_match:
                    policy_result.ran = lane.rules[: [each.id for each in lane.rules].index(rule.id) + 1]
                    return

    def shadow(self) -> None:
        served = {match.rule_id: match.outcome for match in self.policy_result.matches}
        for candidate in self.policy.shadow:
            worked, outcome = self._try(candidate)
            if worked:
                control = served.get(candidate.rule_id)
                self.policy_result.trials.append(TrialResult(candidate.id, control, outcome, control, None))
            if outcome is not None and self.policy.first_match:
                return

    def _decide_noting(self, rule: ServedRule, logged_runs: LoggedRuns) -> str | None:
        if (stamp := self.policy.logged.get(rule.id)) is None:
            return rule.decide(self.scope)
        started = perf_counter()
        try:
            outcome = rule.decide(self.scope)
        except RuleError as error:
            logged_runs.runs.append(
                Run(stamp, logged_runs.sent, [], perf_counter() - started, str(RuleFailed(rule, error)))
            )
            raise
        logged_runs.runs.append(logic_run(stamp, logged_runs.sent, outcome, perf_counter() - started))
        return outcome

    def _roll_out(self, rule: ServedRule, candidate: ServedCandidate, control: str | None) -> Match | None:
        bucket = bucket_of(self.policy.org_id, rule.id, self.transaction_id)
        worked, outcome = self._try(candidate)
        serves = worked and bucket < (candidate.traffic_percent or 0)
        returned = outcome if serves else control
        if serves and self.logged_runs and rule.id in self.policy.logged:  # the log shows what was served
            own = self.logged_runs.runs.pop()
            self.logged_runs.runs.append(logic_run(own.rule, self.logged_runs.sent, returned, own.seconds))
        self.policy_result.served_candidates += (candidate.id,) if serves else ()
        self.policy_result.trials.append(TrialResult(candidate.id, control, outcome, returned, bucket))
        return _match(rule, returned, candidate.id if serves else None)

    def _try(self, candidate: ServedCandidate) -> tuple[bool, str | None]:
        """Whether the candidate worked, and its outcome. Its failure is never the decision's."""
        try:
            self._read(candidate.compiled.features)
            return True, candidate.compiled.decide(self.scope)
        except (RuleError, Rejected):
            return False, None

    def _read(self, stats: Iterable[str]) -> None:
        for stat in stats:
            if stat not in self.policy_result.stats:
                self.policy_result.stats[stat] = self.read_stat(stat)


def _match(rule: ServedRule, outcome: str | None, candidate_id: int | None = None) -> Match | None:
    return None if outcome is None else Match(rule.id, rule.revision, outcome, candidate_id)
