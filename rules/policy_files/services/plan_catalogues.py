"""Plans the changes to what rules rely on: outcomes, settings, field types, lists and features."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from core.actor import Actor
from rules.models import Feature, FieldType, Outcome, RuntimeSettings, UserList
from rules.policy_files.format.faults import FileFault, PolicyFileError
from rules.policy_files.format.specs import (
    FeatureSpec,
    FieldTypeSpec,
    ListSpec,
    OutcomeSpec,
    RuleSpec,
    SettingsSpec,
)
from rules.policy_files.services.exporting import feature_spec, field_type_spec, list_spec, settings_spec
from rules.policy_files.services.plans import LiveEffect, Phase, PlanAction, Planner, differences, entry_lines
from rules.services import features
from rules.services.checking import dependants, references
from rules.services.feature_switch import feature_switch
from rules.services.field_types import field_type_delete, field_type_set
from rules.services.list_import import list_import
from rules.services.lists import list_delete
from rules.services.outcomes import outcome_create, outcome_delete, outcomes_reorder
from rules.services.settings import settings_update

STATUS_CHANGES = {
    Feature.Status.DRAFT.value: features.feature_redraft,
    Feature.Status.ACTIVE.value: features.feature_activate,
    Feature.Status.DEPRECATED.value: features.feature_deprecate,
}


def plan_outcomes(planner: Planner, wanted: Sequence[OutcomeSpec]) -> None:
    stored = list(Outcome.objects.for_org(planner.org_id).values_list("name", flat=True))
    names = [spec.name for spec in wanted]
    ranking = stored.copy()
    for spec in wanted:
        if spec.name not in stored:
            ranking.append(spec.name)
            planner.describe(spec, PlanAction.ADD)
            planner.add_step(Phase.PREREQUISITES, spec, outcome_create, name=spec.name)
    for spec in (OutcomeSpec(name=name) for name in stored if name not in names):
        if planner.may_remove(spec.subject):
            ranking.remove(spec.name)
            planner.describe(spec, PlanAction.REMOVE)
            planner.add_step(Phase.CLEANUP, spec, _require_unmentioned, planner.wanted.rules or (), f"!{spec.name}")
            planner.add_step(Phase.CLEANUP, spec, outcome_delete, name=spec.name)
    # Outcomes that the file lacks keep their places, and those in the file fill the other places in order.
    file_order = iter(names)
    if (reranked := [next(file_order) if name in names else name for name in ranking]) != ranking:
        order = OutcomeSpec(name="ranking", line=wanted[0].line)
        planner.describe(order, PlanAction.CHANGE, [f"{', '.join(stored)} -> {', '.join(reranked)}"])
        planner.add_step(Phase.CLEANUP, order, _rank, reranked)


def plan_settings(planner: Planner, wanted: SettingsSpec) -> None:
    stored = settings_spec(RuntimeSettings.of(planner.org_id))
    wanted = wanted.completed_from(stored)
    if changed := {name: value for name, value in wanted.content.items() if value != getattr(stored, name)}:
        planner.describe(wanted, PlanAction.CHANGE, differences(stored, wanted))
        planner.add_step(Phase.PREREQUISITES, wanted, settings_update, **changed)


def plan_field_types(planner: Planner, wanted: Sequence[FieldTypeSpec]) -> None:
    stored = {each.path: field_type_spec(each) for each in FieldType.objects.for_org(planner.org_id).order_by("id")}
    for spec in wanted:
        if (old := stored.pop(spec.field, None)) != spec:
            values = spec.content
            planner.describe(spec, PlanAction.CHANGE if old else PlanAction.ADD, differences(old, spec))
            planner.add_step(Phase.PREREQUISITES, spec, field_type_set, path=values.pop("field"), **values)
    for spec in stored.values():
        if planner.may_remove(spec.subject):
            planner.describe(spec, PlanAction.REMOVE)
            planner.add_step(Phase.PREREQUISITES, spec, field_type_delete, path=spec.field)


def plan_lists(planner: Planner, wanted: Sequence[ListSpec]) -> None:
    stored = {each.name: each for each in UserList.present(planner.org_id)}
    for spec in wanted:
        user_list = stored.pop(spec.name, None)
        present = set(list_spec(user_list).entries if user_list else ())
        added = [value for value in dict.fromkeys(spec.entries) if value not in present]
        removed = present.difference(spec.entries)
        if removed and not planner.may_remove(f"{len(removed):,} of the entries of {spec.subject}"):
            removed = set()
        if added or removed or not user_list:
            values = spec.entries if removed else added
            details = entry_lines("-", removed) + entry_lines("+", added)
            planner.describe(spec, PlanAction.CHANGE if user_list else PlanAction.ADD, details)
            planner.add_step(
                Phase.PREREQUISITES, spec, list_import, name=spec.name, values=values, replace=bool(removed)
            )
    for user_list in stored.values():
        if planner.may_remove((spec := ListSpec(name=user_list.name)).subject):
            planner.describe(spec, PlanAction.REMOVE, [f"entries: {user_list.entry_count:,}"])
            planner.add_step(Phase.CLEANUP, spec, _require_unmentioned, planner.wanted.rules or (), f"@{spec.name}")
            planner.add_step(Phase.CLEANUP, spec, list_delete, user_list.pk)


def plan_features(planner: Planner, wanted: Sequence[FeatureSpec]) -> None:
    stored = {each.stat: each for each in Feature.objects.for_org(planner.org_id).order_by("id")}
    in_use, stats = dependants(planner.org_id), {spec.stat for spec in wanted}
    for stat, feature in stored.items():
        if stat not in stats and planner.may_remove((spec := feature_spec(feature)).subject):
            planner.describe(spec, PlanAction.REMOVE)
            planner.add_step(
                Phase.CLEANUP if stat in in_use else Phase.PREREQUISITES, spec, features.feature_delete, feature.pk
            )
    # Activations come last, so that the limit on active features counts none that is about to be deactivated.
    for spec in sorted(wanted, key=lambda spec: spec.status == Feature.Status.ACTIVE):
        present = stored.get(spec.stat)
        old = feature_spec(present) if present else None
        spec = spec.completed_from(old or feature_spec(Feature(window_seconds=spec.window_seconds)))
        if old and old.fingerprint == spec.fingerprint:
            continue
        was_active, is_active = bool(present and present.is_active), spec.status == Feature.Status.ACTIVE
        if is_active and not spec.graph_config:
            planner.entity_keys.add(spec.entity_key)
        planner.describe(
            spec,
            PlanAction.CHANGE if old else PlanAction.ADD,
            differences(old, spec),
            LiveEffect.of(was_active, is_active),
        )
        # An active feature cannot change while a rule uses it, but the file may be about to end that use.
        phase = Phase.CLEANUP if spec.stat in in_use and (was_active or not is_active) else Phase.PREREQUISITES
        planner.add_step(phase, spec, _save_feature, present, spec)


def _rank(actor: Actor, names: Sequence[str]) -> None:
    places = {name: place for place, name in enumerate(names)}
    outcomes = sorted(Outcome.objects.for_org(actor.org_id), key=lambda each: places.get(each.name, len(places)))
    outcomes_reorder(actor, outcome_ids=[outcome.pk for outcome in outcomes])


def _require_unmentioned(_: Actor, rules: Sequence[RuleSpec], name: str) -> None:
    """Raise if one of the file's rules needs this outcome or list, which the import would remove.

    Such a file could not be imported anywhere else.
    """

    def needs(rule: RuleSpec) -> bool:
        mentioned = references(rule.logic)
        return name[1:] in (mentioned.outcomes if name.startswith("!") else mentioned.lists)

    users = [rule for rule in rules if name in rule.logic and name not in rule.outdated and needs(rule)]
    if users:
        raise PolicyFileError(
            FileFault(r.line, f"It uses {name}, which --prune would remove.", r.subject) for r in users
        )


def _save_feature(actor: Actor, feature: Feature | None, spec: FeatureSpec) -> None:
    set_status = STATUS_CHANGES[spec.status]
    if feature is None:
        feature = features.feature_create(actor, **_definition(spec))
    elif options := _switched_options(feature, spec):
        feature = feature_switch(actor, feature.pk, **options)
    elif replace(feature_spec(feature), status=spec.status).fingerprint != spec.fingerprint:
        if feature.is_active and spec.status != feature.status:  # first, or its new entity key would be indexed
            set_status(actor, feature.pk)
        feature = features.feature_update(actor, feature.pk, **_definition(spec))
    if feature.status != spec.status:
        set_status(actor, feature.pk)


def _switched_options(feature: Feature, spec: FeatureSpec) -> dict[str, Any]:
    """Return the options to give `feature_switch`, if it can make the whole change. It works on a feature in use."""
    wanted: dict[str, Any] = {"inclusion_policy": spec.inclusion_policy, "empty_value": spec.empty_value}
    options = {name: value for name, value in wanted.items() if value not in (None, getattr(feature, name))}
    return options if replace(feature_spec(feature), **options).fingerprint == spec.fingerprint else {}


def _definition(spec: FeatureSpec) -> dict[str, Any]:
    entity, feature_name = spec.stat.split(".")
    same = (
        "name",
        "description",
        "entity_key",
        "source_field",
        "filters",
        "null_handling",
        "inclusion_policy",
        "empty_value",
        "graph_config",
    )
    return {
        "entity": entity,
        "feature_name": feature_name,
        "aggregation_type": spec.aggregation,
        "window_seconds": spec.window_seconds,
        **{name: getattr(spec, name) for name in same},
    }
