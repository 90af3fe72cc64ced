"""Turns the stored policy into specs, and writes them as a policy file."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter

from accounts.services.changes import change
from core.actor import Actor
from core.permissions import Permission
from rules.engine import Vocabulary
from rules.models import Example, Feature, FieldType, IdentityRule, Lane, Outcome, Rule, RuntimeSettings, UserList
from rules.policy_files.format import specs
from rules.policy_files.format.writing import policy_write
from rules.services.checking import vocabulary
from rules.services.graph_fields import graph_fields_of
from rules.services.outdated_names import outdated_names

READING = (
    Permission.VIEW_RULES,
    Permission.VIEW_OUTCOMES,
    Permission.VIEW_LISTS,
    Permission.VIEW_FIELD_TYPES,
    Permission.VIEW_FEATURES,
    Permission.VIEW_ROLES,
)

by_title = attrgetter("title")  # Sorting is done here, since the databases' collations disagree.


def policy_export(actor: Actor) -> Iterator[str]:
    """Return the policy file in pieces. The policy is read first, under the lock, so the file shows one moment."""
    with change(actor, *READING) as org:
        settings, known = RuntimeSettings.of(org.pk), vocabulary(org.pk)
        policy = specs.PolicySpec(
            settings=settings_spec(settings),
            outcomes=[specs.OutcomeSpec(name=outcome.name) for outcome in Outcome.objects.for_org(org.pk)],
            field_types=sorted(map(field_type_spec, FieldType.objects.for_org(org.pk)), key=by_title),
            graph_fields=graph_field_specs(org.pk),
            features=sorted(map(feature_spec, Feature.objects.for_org(org.pk)), key=by_title),
            rules=list(map(rule_spec, rules_in_order(org.pk))),
            identity_rules=list(map(identity_rule_spec, IdentityRule.objects.for_org(org.pk))),
            lists=sorted(map(list_spec, UserList.present(org.pk)), key=by_title),
        )
    rules = [replace(rule, outdated=_outdated(rule, known, settings.neutral_outcome)) for rule in policy.rules or ()]
    return policy_write(replace(policy, rules=rules))


def rules_in_order(org_id: int) -> list[Rule]:
    """Return the rules of each lane in running order. An import keeps it by creating them in the file's order."""
    rules = Rule.objects.for_org(org_id).prefetch_related("examples")
    return sorted(rules, key=lambda r: (0, r.execution_order, r.pk) if r.lane == Lane.MAIN else (1, 0, r.pk))


def settings_spec(settings: RuntimeSettings) -> specs.SettingsSpec:
    return specs.SettingsSpec(**{name: getattr(settings, name) for name in specs.SettingsSpec().content})


def field_type_spec(stored: FieldType) -> specs.FieldTypeSpec:
    return specs.FieldTypeSpec(
        field=stored.path, type=stored.type, required=stored.required, datetime_format=stored.datetime_format
    )


def graph_field_specs(org_id: int) -> list[specs.GraphFieldSpec]:
    return [specs.GraphFieldSpec(field=path, entity_type=name) for path, name in graph_fields_of(org_id).items()]


def feature_spec(feature: Feature) -> specs.FeatureSpec:
    return specs.FeatureSpec(
        stat=feature.stat,
        name=feature.name,
        description=feature.description,
        status=feature.status,
        entity_key=feature.entity_key,
        aggregation=feature.aggregation_type,
        source_field=feature.source_field,
        window=feature.window_label,
        filters=[
            {"field": f["field"], "operator": f.get("operator", "eq"), "value": f["value"]} for f in feature.filters
        ],
        null_handling=feature.null_handling,
        inclusion_policy=str(feature.inclusion_policy),
        empty_value=feature.empty_value,
        graph_config=feature.graph_config,
    )


def list_spec(user_list: UserList) -> specs.ListSpec:
    return specs.ListSpec(name=user_list.name, entries=sorted(user_list.entries.values_list("value", flat=True)))


def example_spec(example: Example) -> specs.ExampleSpec:
    return specs.ExampleSpec(
        name=example.name, event=example.event_data, stats=example.stats, expected=example.expected
    )


def rule_spec(rule: Rule) -> specs.RuleSpec:
    return specs.RuleSpec(
        name=rule.name,
        description=rule.description,
        status=rule.status,
        lane=rule.lane,
        order=rule.execution_order if rule.lane == Lane.MAIN else None,
        audit_logging=rule.audit_logging,
        logic=rule.logic,
        examples=list(map(example_spec, rule.examples.all())),
    )


def identity_rule_spec(rule: IdentityRule) -> specs.IdentityRuleSpec:
    return specs.IdentityRuleSpec(
        **rule.content, enabled=rule.enabled, created_by=rule.created_by, public_id=rule.public_id
    )


def _outdated(rule: specs.RuleSpec, known: Vocabulary, neutral: str) -> list[str]:
    expected = (example.expected for example in rule.examples or () if example.expected)
    deleted = (f"!{name}" for name in expected if name not in known.outcomes)
    return list(dict.fromkeys([*outdated_names(rule.logic, rule.lane, known, neutral), *deleted]))
