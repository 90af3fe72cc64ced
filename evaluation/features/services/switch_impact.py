"""Replays the newest decisions with a feature as it is, and as a switch would leave it."""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

from core.actor import Actor
from core.errors import Rejected
from core.permissions import Permission
from core.storable_json import read_stored_json
from evaluation.features.services.past_values import past_readings, rows_of
from evaluation.features.services.values import Readings, stat_in
from evaluation.models import Decision
from evaluation.pipeline import cast, policy_run
from rules.models import Feature
from rules.policy import Policy, ServedFeature
from rules.services.feature_switch import switched
from rules.services.policy_cache import current_policy

NEWEST = 1000


class OutcomeMove(NamedTuple):
    before: str | None
    after: str | None


@dataclass
class SwitchImpact:
    """Counts of decisions. One fails if it is refused, or if a rule is skipped."""

    checked: int = 0
    values_changed: int = 0
    would_fail: int = 0
    would_stop_failing: int = 0
    moves: Counter[OutcomeMove] = field(default_factory=Counter)

    @property
    def outcomes_changed(self) -> int:
        return self.moves.total()

    @property
    def transitions(self) -> list[dict[str, Any]]:
        return [{"before": old, "after": new, "count": count} for (old, new), count in self.moves.most_common()]


class _Replayed(NamedTuple):
    is_refused: bool
    failures: int
    outcome: str | None


def feature_switch_impact(
    actor: Actor, feature_id: int, *, inclusion_policy: str | None = None, empty_value: float | None = None
) -> SwitchImpact:
    """Return what `feature_switch` would have changed in the newest current decisions, under today's policy."""
    actor.require(Permission.VIEW_FEATURES, Permission.VIEW_RULES)
    feature = Feature.objects.fetch(actor.org_id, pk=feature_id)
    new = ServedFeature.of(switched(feature, inclusion_policy=inclusion_policy, empty_value=empty_value))
    policy, stat = current_policy(actor.org_id), feature.stat
    if stat not in policy.features:
        raise Rejected(f"{feature.reference} is not active, so switching it changes no decision.")

    rows = rows_of(
        Decision.objects.for_org(actor.org_id).filter(is_current=True).order_by("-decided_at", "-id")[:NEWEST]
    )
    today = past_readings(policy, {stat, *(each.stat for each in policy.served_features)}, rows)
    changed = past_readings(replace(policy, features={stat: new}), [stat], rows)
    impact = SwitchImpact(checked=len(rows))
    for place, (_, transaction_id, payload, *_) in enumerate(rows):
        old_readings = today.of_row(place)
        new_readings = old_readings | changed.of_row(place)
        if _value(old_readings, stat) == _value(new_readings, stat):
            continue
        impact.values_changed += 1
        event = read_stored_json(payload)
        before, after = (_replay(policy, transaction_id, event, each) for each in (old_readings, new_readings))
        impact.would_fail += after.failures > before.failures
        impact.would_stop_failing += bool(before.failures) and not after.failures
        if before.outcome != after.outcome and not (before.is_refused or after.is_refused):
            impact.moves[OutcomeMove(before.outcome, after.outcome)] += 1
    return impact


def _value(readings: Readings, stat: str) -> Any:
    with suppress(Rejected):
        return stat_in(readings, stat)
    return None


def _replay(policy: Policy, transaction_id: str, event: dict[str, Any], readings: Readings) -> _Replayed:
    try:
        result = policy_run(policy, transaction_id, cast(policy, event).visible, partial(stat_in, readings))
    except Rejected:
        return _Replayed(is_refused=True, failures=1, outcome=None)
    return _Replayed(is_refused=False, failures=len(result.skipped), outcome=result.resolved_outcome)
