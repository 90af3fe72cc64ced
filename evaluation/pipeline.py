"""Runs a policy on one event. It stores nothing, so serving, dry runs, imports and replays all share it."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from time import perf_counter
from typing import Any, NamedTuple, Self

from audit.decision_log.services.writing import RuleStamp, Run
from core.errors import Rejected
from evaluation.models import Match, SkippedRule
from rules.engine import CastEvent, FieldError, RuleError, Scope
from rules.policy import Policy, ServedCandidate, ServedLane, ServedRule

# Gives one stat's value for the event, or raises Rejected.
StatSource = Callable[[str], Any]


class Variant(StrEnum):
    """Which logic of a rule ran."""

    LIVE = "live"
    SHADOW = "shadow"
    ROLLOUT = "rollout"


class FailedRun(NamedTuple):
    """One failure of a rule or of its candidate. The error may quote the event."""

    rule_id: int
    variant: Variant
    error: str
    candidate_id: int | None = None


class RuleFailed(Rejected):
    """A rule failed, and the policy refuses the event for it."""

    def __init__(self, rule: ServedRule, cause: RuleError) -> None:
        super().__init__(f"Rule '{rule.name}' failed{at_line(cause)}: {cause}")
        self.rule, self.cause = rule, cause


class MissingStat(RuleError):
    """A rule reached a feature that cannot be computed for the event."""


class StatValues(dict[str, Any]):
    """Features' values for one event. One that could not be computed fails only the rule that reaches it."""

    __slots__ = ("_problems",)

    def __init__(self) -> None:
        self._problems: dict[str, str] = {}

    def __missing__(self, stat: str) -> Any:
        raise MissingStat(self._problems.get(stat, f"stat[{stat}] is not available."))

    def read(self, stats: Iterable[str], source: StatSource) -> Self:
        """Compute those of the stats that have not been tried yet."""
        for stat in stats:
            if stat not in self and stat not in self._problems:
                try:
                    self[stat] = source(stat)
                except Rejected as error:
                    self._problems[stat] = str(error)
        return self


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
    stats: StatValues = field(default_factory=StatValues)
    trials: list[TrialResult] = field(default_factory=list)
    served_candidates: tuple[int, ...] = ()  # by id, whether or not they matched
    skipped: list[SkippedRule] = field(default_factory=list)
    failures: list[FailedRun] = field(default_factory=list)  # those of candidates too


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
    """Place a transaction from 0 to 99. That does not depend on the percentage, so raising it only adds."""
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
    result, outcomes = run.result, set()
    if policy.allowlist.rules:
        run.lane(policy.allowlist, first_match=False)
        result.by_allowlist = bool(result.matches)
    if not result.by_allowlist:
        skipped_before = len(result.skipped)
        run.lane(policy.main, first_match=policy.first_match)
        if policy.error_outcome and len(result.skipped) > skipped_before:
            outcomes.add(policy.error_outcome)
        if shadow and policy.shadow:
            run.shadow()
    outcomes.update(match.outcome for match in result.matches)
    result.resolved_outcome = policy.resolve(outcomes)
    return result


class _Run:
    __slots__ = ("logged_runs", "policy", "read_stat", "result", "scope", "transaction_id")

    def __init__(
        self,
        policy: Policy,
        transaction_id: str,
        event: dict[str, Any],
        read_stat: StatSource,
        logged_runs: LoggedRuns | None,
    ) -> None:
        self.policy, self.transaction_id, self.read_stat = policy, transaction_id, read_stat
        self.result, self.logged_runs = PolicyResult(), logged_runs
        self.scope = Scope(event, policy.lists, self.result.stats)

    def lane(self, lane: ServedLane, *, first_match: bool) -> None:
        scope, result, logged_runs = self.scope, self.result, self.logged_runs
        result.stats.read(lane.stats, self.read_stat)
        result.ran = lane.rules
        for rule in lane.rules:
            try:
                outcome = rule.decide(scope) if logged_runs is None else self._decide_logging(rule, logged_runs)
            except RuleError as error:
                match = self._skip(rule, error)
            else:
                if outcome is None and rule.rollout is None:
                    continue
                match = self._roll_out(rule, rule.rollout, outcome) if rule.rollout else _match(rule, outcome)
            if match is not None:
                result.matches.append(match)
                if first_match:
                    result.ran = lane.rules[: [each.id for each in lane.rules].index(rule.id) + 1]
                    return

    def shadow(self) -> None:
        served = {match.rule_id: match.outcome for match in self.result.matches}
        for candidate in self.policy.shadow:
            worked, outcome = self._try(candidate, Variant.SHADOW)
            if worked:
                control = served.get(candidate.rule_id)
                self.result.trials.append(TrialResult(candidate.id, control, outcome, control, None))
            if outcome is not None and self.policy.first_match:
                return

    def _skip(self, rule: ServedRule, error: RuleError) -> Match | None:
        """Pass over a rule that failed, or refuse the event. Its rollout may still serve in its place."""
        failure = RuleFailed(rule, error)
        if not self.policy.skips_failing_rules:
            raise failure from error
        self.result.failures.append(FailedRun(rule.id, Variant.LIVE, str(failure)))
        match = self._roll_out(rule, rule.rollout, None) if rule.rollout else None
        if rule.rollout is None or rule.rollout.id not in self.result.served_candidates:
            self.result.skipped.append(SkippedRule(rule.id, rule.name, str(failure)))
        return match

    def _decide_logging(self, rule: ServedRule, logged_runs: LoggedRuns) -> str | None:
        if (stamp := self.policy.logged.get(rule.id)) is None:
            return rule.decide(self.scope)
        sent, runs = logged_runs
        started = perf_counter()
        try:
            outcome = rule.decide(self.scope)
        except RuleError as error:
            runs.append(Run(stamp, sent, [], perf_counter() - started, str(RuleFailed(rule, error))))
            raise
        runs.append(logic_run(stamp, sent, outcome, perf_counter() - started))
        return outcome

    def _roll_out(self, rule: ServedRule, candidate: ServedCandidate, control: str | None) -> Match | None:
        bucket = bucket_of(self.policy.org_id, rule.id, self.transaction_id)
        worked, outcome = self._try(candidate, Variant.ROLLOUT)
        serves = worked and bucket < (candidate.traffic_percent or 0)
        returned = outcome if serves else control
        if serves and self.logged_runs and rule.id in self.policy.logged:  # the log shows what was served
            own = self.logged_runs.runs.pop()
            self.logged_runs.runs.append(logic_run(own.rule, self.logged_runs.sent, returned, own.seconds))
        self.result.served_candidates += (candidate.id,) if serves else ()
        self.result.trials.append(TrialResult(candidate.id, control, outcome, returned, bucket))
        return _match(rule, returned, candidate.id if serves else None)

    def _try(self, candidate: ServedCandidate, variant: Variant) -> tuple[bool, str | None]:
        """Run a candidate, and return whether it worked and its outcome. Its failure is never the decision's."""
        self.result.stats.read(candidate.compiled.features, self.read_stat)
        try:
            return True, candidate.compiled.decide(self.scope)
        except RuleError as error:
            message = f"The {variant} failed{at_line(error)}: {error}"
            self.result.failures.append(FailedRun(candidate.rule_id, variant, message, candidate.id))
            return False, None


def _match(rule: ServedRule, outcome: str | None, candidate_id: int | None = None) -> Match | None:
    return None if outcome is None else Match(rule.id, rule.revision, outcome, candidate_id)
