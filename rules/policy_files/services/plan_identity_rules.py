"""Plans the changes to identity rules."""

from collections.abc import Sequence
from operator import attrgetter

from rules.identity.services.rules import identity_rule_create, identity_rule_delete, identity_rule_update
from rules.models import IdentityRule
from rules.policy_files.format.specs import IdentityRuleSpec
from rules.policy_files.services.exporting import identity_rule_spec
from rules.policy_files.services.plans import LiveEffect, Phase, PlanAction, Planner, differences, match_stored

MATCH_KEYS = (attrgetter("public_id"), attrgetter("fingerprint"), attrgetter("name", "category"))


def plan_identity_rules(planner: Planner, wanted: Sequence[IdentityRuleSpec]) -> None:
    stored = {rule.pk: identity_rule_spec(rule) for rule in IdentityRule.objects.for_org(planner.org_id)}
    # If the file has ids, a rule of the same name in another category is a different rule.
    by_name = () if any(spec.public_id for spec in wanted) else (attrgetter("name"),)
    matches = match_stored(wanted, stored, *MATCH_KEYS, *by_name)
    matched = set(matches)
    for pk, spec in stored.items():
        if pk not in matched and planner.may_remove(spec.subject):
            planner.describe(spec, PlanAction.REMOVE, service=LiveEffect.of(_serves(spec), False))
            planner.add_step(Phase.RULES, spec, identity_rule_delete, spec.public_id)
    for match, spec in zip(matches, wanted, strict=True):
        if match is None:
            origin = {name: value for name in ("created_by", "public_id") if (value := getattr(spec, name))}
            planner.describe(spec, PlanAction.ADD, differences(None, spec), LiveEffect.of(False, _serves(spec)))
            planner.add_step(Phase.RULES, spec, identity_rule_create, **spec.content, **origin)
        elif (old := stored[match]).fingerprint != spec.fingerprint:
            planner.describe(
                spec, PlanAction.CHANGE, differences(old, spec), LiveEffect.of(_serves(old), _serves(spec))
            )
            planner.add_step(Phase.RULES, spec, identity_rule_update, old.public_id, **spec.content)


def _serves(spec: IdentityRuleSpec) -> bool:
    return spec.enabled and bool(spec.conditions)
