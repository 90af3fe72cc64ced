"""The whole policy against a changed one: whose final outcome would differ, and which events would fail."""

from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypedDict

from analytics.replay.reader import Reader, Record
from core.errors import Rejected
from evaluation.features.services.values import stat_in
from evaluation.pipeline import policy_run
from jobs.kinds import Work
from rules.models import Lane
from rules.policy import Policy, ServedLane, ServedRule
from rules.services.policy_cache import compiled, lists_at

SAMPLES = 20
MAX_REFUSALS = 20  # a message can quote the event, so there is no other bound on their variety
OTHER_REFUSALS = "Other errors."


class Replacement(TypedDict):
    """A rule as the changed policy has it. A new rule's id is negative."""

    id: int
    name: str
    lane: str
    logic: str


@dataclass
class _Group:
    """Decisions to which the same thing would happen."""

    count: int = 0
    labels: Counter[str] = field(default_factory=Counter)
    samples: deque[int] = field(default_factory=lambda: deque(maxlen=SAMPLES))  # the newest, newest first

    def add(self, record: Record) -> None:
        self.count += 1
        self.samples.appendleft(record.id)
        if record.label is not None:
            self.labels[record.label] += 1

    def absorb(self, later: dict[str, Any]) -> None:
        self.count += later["count"]
        self.labels.update(later["labels"])
        self.samples.extendleft(reversed(later["samples"]))

    def as_json(self) -> dict[str, Any]:
        return {"count": self.count, "labels": dict(sorted(self.labels.items())), "samples": list(self.samples)}


class _Failures:
    """Groups of decisions, by their error."""

    def __init__(self) -> None:
        self._groups: defaultdict[str, _Group] = defaultdict(_Group)

    @property
    def count(self) -> int:
        return sum(group.count for group in self._groups.values())

    def group(self, error: str) -> _Group:
        has_room = error in self._groups or len(self._groups) < MAX_REFUSALS
        return self._groups[error if has_room else OTHER_REFUSALS]

    def as_json(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = [{"error": error, **group.as_json()} for error, group in self._groups.items()]
        return sorted(rows, key=lambda row: (-row["count"], row["error"]))


class _Report:
    def __init__(self) -> None:
        self.total = self.skipped = 0
        self.transitions: defaultdict[tuple[str | None, str | None], _Group] = defaultdict(_Group)
        self.refusals, self.rule_errors = _Failures(), _Failures()

    def as_json(self) -> dict[str, Any]:
        transitions = [{"from": old, "to": new, **group.as_json()} for (old, new), group in self.transitions.items()]
        return {
            "total": self.total,
            "changed": sum(group.count for group in self.transitions.values()),
            "skipped": self.skipped,
            "would_fail": self.refusals.count + self.rule_errors.count,
            "would_be_refused": self.refusals.count,
            "would_skip_a_rule": self.rule_errors.count,
            "transitions": sorted(transitions, key=lambda row: (-row["count"], row["from"] or "", row["to"] or "")),
            "refusals": self.refusals.as_json(),
            "rule_errors": self.rule_errors.as_json(),
        }


def impact_run(work: Work) -> dict[str, Any]:
    reader, report = Reader(work, current_only=True), _Report()
    today = reader.policy
    changed = _changed(today, work.params["replacements"], work.params["order"])
    for record in reader.records(stats=_stats(today) | _stats(changed)):
        report.total += 1
        event = record.transaction_id, record.visible, partial(stat_in, record.readings)
        try:
            before = policy_run(today, *event)
        except Rejected:
            report.skipped += 1
            continue
        try:
            after = policy_run(changed, *event)
        except Rejected as error:
            report.refusals.group(str(error)).add(record)
            continue
        if after.skipped:
            known = {rule.id for rule in before.skipped}
            if new := next((rule for rule in after.skipped if rule.id not in known), None):
                report.rule_errors.group(new.error).add(record)
        if after.resolved_outcome != before.resolved_outcome:
            report.transitions[before.resolved_outcome, after.resolved_outcome].add(record)
    report.total += reader.skips.count
    report.skipped += reader.skips.count
    return report.as_json()


def impact_merge(_: Work, parts: list[dict[str, Any]]) -> dict[str, Any]:
    report = _Report()
    for part in parts:
        report.total += part["total"]
        report.skipped += part["skipped"]
        for row in part["transitions"]:
            report.transitions[row["from"], row["to"]].absorb(row)
        for row in part["refusals"]:
            report.refusals.group(row["error"]).absorb(row)
        for row in part.get("rule_errors", ()):  # a worker of an older release leaves them out
            report.rule_errors.group(row["error"]).absorb(row)
    return report.as_json()


def impact_completed(result: dict[str, Any]) -> dict[str, Any]:
    """Return a stored result with the fields that an older release did not write."""
    return {"would_fail": result["would_be_refused"], "would_skip_a_rule": 0, "rule_errors": [], **result}


def _changed(today: Policy, replacements: list[Replacement], order: list[int]) -> Policy:
    """`order` has the id of every rule that would be active. A rule that is replaced loses its rollout."""
    rules = {rule.id: rule for rule in (*today.allowlist.rules, *today.main.rules)}
    for new in replacements:
        logic = compiled(new["logic"])
        rules[new["id"]] = ServedRule(new["id"], 0, new["name"], "", new["lane"], new["logic"], logic, logic.decide)
    names = {name for new in replacements for name in rules[new["id"]].compiled.lists}

    def lane(which: Lane) -> ServedLane:
        return ServedLane.of([rules[rule_id] for rule_id in order if rules[rule_id].lane == which])

    lists = {**today.lists, **lists_at(today.org_id, today.document, names - today.lists.keys())}
    return replace(today, allowlist=lane(Lane.ALLOWLIST), main=lane(Lane.MAIN), lists=lists)


def _stats(policy: Policy) -> set[str]:
    rollouts = [rule.rollout.compiled.features for rule in policy.main.rules if rule.rollout]
    return set(policy.allowlist.stats).union(policy.main.stats, *rollouts)
