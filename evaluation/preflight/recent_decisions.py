"""Reads the decisions on which a change is tried, and gives their features' values under any policy."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from core.storable_json import read_stored_json
from evaluation.features.services.past_values import past_readings, rows_of
from evaluation.features.services.values import Readings, stat_in
from evaluation.models import Decision
from rules.models import PolicyVersion
from rules.models.policy import PolicyDocument
from rules.policy import Policy, ServedFeature


class RecentDecision(NamedTuple):
    id: int
    transaction_id: str
    payload: dict[str, Any]
    stats: dict[str, Any]
    policy_version: int


def recent_decisions(org_id: int, count: int) -> list[RecentDecision]:
    """Return the newest current decisions, newest first."""
    current = Decision.objects.for_org(org_id).filter(is_current=True).order_by("-decided_at", "-id")
    rows = current.values_list("id", "transaction_id", "payload", "stats", "policy_version")[:count]
    return [
        RecentDecision(pk, transaction_id, read_stored_json(payload), stats or {}, version)
        for pk, transaction_id, payload, stats, version in rows
    ]


class RecentStats:
    """Gives the value that a decision stored, if its feature is still defined as it was then, and else computes it."""

    def __init__(self, policy: Policy, decisions: Sequence[RecentDecision], pause: Callable[[], None]) -> None:
        self._policy, self._decisions, self._pause = policy, decisions, pause
        self._computed: dict[int, Readings] = {}
        numbers = {each.policy_version for each in decisions if each.stats} if policy.served_features else ()
        versions = PolicyVersion.objects.for_org(policy.org_id).filter(number__in=numbers)
        today = _definitions(policy.document).items()
        self._unchanged = {  # by policy version
            number: {stat for stat, then in _definitions(document).items() if (stat, then) in today}
            for number, document in versions.values_list("number", "document")
        }

    def value(self, decision: RecentDecision, stat: str) -> Any:
        """Return the value, or raise Rejected. With the decision given, this is a StatSource."""
        if self._is_stored(decision, stat):
            return decision.stats[stat]
        if stat not in self._computed.get(decision.id, ()):
            self._compute(stat)
        return stat_in(self._computed.get(decision.id, {}), stat)

    def _is_stored(self, decision: RecentDecision, stat: str) -> bool:
        return stat in decision.stats and stat in self._unchanged.get(decision.policy_version, ())

    def _lacking(self, stat: str) -> list[int]:
        return [each.id for each in self._decisions if not self._is_stored(each, stat)]

    def _compute(self, stat: str) -> None:
        """Compute the stat wherever it is lacking. Others that the same decisions lack share the reading of history."""
        ids = self._lacking(stat)
        stats = {stat, *(each.stat for each in self._policy.served_features if self._lacking(each.stat) == ids)}
        rows = rows_of(Decision.objects.for_org(self._policy.org_id).filter(pk__in=ids).order_by("id"))
        past = past_readings(self._policy, stats, rows, pause=self._pause)
        for place, (pk, *_) in enumerate(rows):
            self._computed[pk] = {**self._computed.get(pk, {}), **past.of_row(place)}


def _definitions(document: PolicyDocument) -> dict[str, object]:
    """Return, by stat, what decides its value: the feature, and the field types that apply to its entity key."""

    def definition(feature: ServedFeature) -> object:
        casts = [tuple(cast) for cast in document["casts"] if f"{feature.entity_key}.".startswith(f"{cast[0]}.")]
        return replace(feature, id=0, version=0), casts

    return {spec["stat"]: definition(ServedFeature(**spec)) for spec in document["features"]}
