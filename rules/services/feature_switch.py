"""Changes which events a feature counts, and its empty value, even while rules read it.

Neither changes what the feature measures, so the rules keep their meaning. Their outcomes can change all the same,
which is why this is guarded like putting logic into service.
"""

from copy import copy
from typing import Any

from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.errors import Conflict, Rejected
from core.permissions import Permission
from rules.models import Candidate, Feature, Rule, RuntimeSettings
from rules.services.checking import dependants, references
from rules.services.examples import examples_check
from rules.services.features import check_definition
from rules.services.preflight import change_with_preflight
from rules.services.publishing import publish


def feature_switch(
    actor: Actor, feature_id: int, *, inclusion_policy: str | None = None, empty_value: float | None = None
) -> Feature:
    """Set the options that are given or, if neither is, the safe options that the feature lacks."""
    with change_with_preflight(actor, Permission.MODIFY_FEATURES) as org:
        before = Feature.objects.fetch(org.pk, pk=feature_id)
        feature = switched(before, inclusion_policy=inclusion_policy, empty_value=empty_value)
        if not (differences := _differences(before, feature)):
            return before
        if serving := _serving_logic(feature):
            actor.require(Permission.PROMOTE_RULES)
            _require_no_approval(feature, serving[0][0])
        if before.empty_value is None and feature.empty_value is not None:
            for rule, logic in serving:
                _require_examples_to_hold(feature, rule, logic)
        feature.version += 1
        feature.save()
        names = {name: getattr(feature, name) for name in ("name", "entity", "feature_name", "version")}
        readers = ", ".join(dict.fromkeys(rule.name for rule, _ in serving))
        details = "; ".join([*differences, f"serving rules that read it: {readers or 'none'}"])
        record(actor, Subject.FEATURE, feature.pk, "updated", details=details, **names)
        publish(actor, org)
        return feature


def switched(feature: Feature, *, inclusion_policy: str | None = None, empty_value: float | None = None) -> Feature:
    """Return a checked, unsaved copy of the feature, as `feature_switch` would leave it."""
    options: dict[str, Any] = {"inclusion_policy": inclusion_policy, "empty_value": empty_value}
    given = {name: value for name, value in options.items() if value is not None}
    result = copy(feature)
    for name, value in (given or feature.missing_safe_options).items():
        setattr(result, name, value)
    check_definition(result)
    return result


def _differences(before: Feature, after: Feature) -> list[str]:
    pairs = {
        "inclusion policy": (before.inclusion_policy, after.inclusion_policy),
        "empty value": (before.empty_value, after.empty_value),
    }
    return [f"{name} {'null' if old is None else old} to {new}" for name, (old, new) in pairs.items() if old != new]


def _serving_logic(feature: Feature) -> list[tuple[Rule, str]]:
    """Return each logic that reads the feature and decides live events, with its rule."""
    rules = [rule for rule in dependants(feature.org_id).get(feature.stat, []) if rule.is_active]
    rollouts = Candidate.live(feature.org_id).filter(kind=Candidate.Kind.ROLLOUT, rule__in=rules).select_related("rule")
    texts = [*((rule, rule.logic) for rule in rules), *((each.rule, each.logic) for each in rollouts)]
    return [(rule, logic) for rule, logic in texts if feature.stat in references(logic).features]


def _require_no_approval(feature: Feature, rule: Rule) -> None:
    if RuntimeSettings.of(feature.org_id).approval_required:
        raise Conflict(
            f"A second person must approve what serves, and rule '{rule.name}' reads {feature.reference}. "
            "Define a new feature with these options, and open a change request that moves the rule to it."
        )


def _require_examples_to_hold(feature: Feature, rule: Rule, logic: str) -> None:
    """Raise Rejected if an example that gives the feature as null would fail with the empty value in its place."""
    passing = [check.example for check in examples_check(rule, logic) if check.passes]
    affected = [each for each in passing if feature.stat in each.stats and each.stats[feature.stat] is None]
    for example in affected:
        example.stats = {**example.stats, feature.stat: feature.empty_value}
    if failed := next((check for check in examples_check(rule, logic, examples=affected) if not check.passes), None):
        raise Rejected(
            f"With {feature.empty_value} in place of null, rule '{rule.name}' fails its example "
            f"'{failed.example.name}'. {failed.fault}"
        )
