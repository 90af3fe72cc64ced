"""Reads and writes identity rules. An enabled rule serves, so writing one also takes the permission to promote."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from django.utils import timezone
from simple_history.utils import bulk_create_with_history

from accounts.models import Organisation
from accounts.services.changes import change
from audit.models import Subject
from audit.services.trail import Action, record_many
from core.actor import Actor
from core.db.validation import validate
from core.errors import Conflict, InvalidValue, NotFound, SoftRefusal
from core.permissions import Permission
from core.storable_json import canonical_json
from rules.engine.identity.conditions import FactCondition, condition_faults
from rules.models import IdentityRule
from rules.models.identity_rule import CONTENT_FIELDS, DECISION_FIELDS

EDITABLE = {*CONTENT_FIELDS, "enabled"}
SET_AT_CREATION = {*EDITABLE, "created_by", "public_id"}


def identity_rule_fetch(org_id: int, public_id: str) -> IdentityRule:
    try:
        return IdentityRule.objects.fetch(org_id, public_id=public_id)
    except NotFound:
        raise NotFound("Rule not found.") from None


def identity_rules_find(org_id: int, *, category: str | None = None, tags: Collection[str] = ()) -> list[IdentityRule]:
    """Return the rules of the category that have any of the tags, oldest first."""
    rules, wanted = IdentityRule.objects.for_org(org_id), set(tags)
    of_category = rules if category is None else rules.filter(category=category)
    return [rule for rule in of_category if not wanted or wanted.intersection(rule.tags)]


def identity_rule_version(rule: IdentityRule, version: int) -> IdentityRule:
    """Return that version of the rule, as it was first saved."""
    row = rule.history.filter(version=version).order_by("history_id").first()
    if row is None:
        raise NotFound("Version not found.")
    past: IdentityRule = row.instance
    return past


def identity_rule_create(actor: Actor, **values: Any) -> IdentityRule:
    """Create an identity rule from `values`, whose names are among SET_AT_CREATION.

    By default `created_by` is the actor, and `public_id` is random.
    """
    with change(actor, Permission.CREATE_RULE) as org:
        return _store(actor, org, [_build(actor, values)])[0]


def identity_rules_create(actor: Actor, drafts: Sequence[Mapping[str, Any]]) -> list[IdentityRule]:
    """Create all of the rules or none. The path of an InvalidValue starts with the draft's position."""
    with change(actor, Permission.CREATE_RULE) as org:
        rules = []
        for position, values in enumerate(drafts):
            try:
                rules.append(_build(actor, values))
            except InvalidValue as error:
                raise InvalidValue(str(error), position, *error.path) from error
        return _store(actor, org, rules)


def identity_rule_update(actor: Actor, public_id: str, *, based_on: int | None = None, **values: Any) -> IdentityRule:
    """Change the `values`, whose names are among EDITABLE. A decision may give only one of its two members.

    `based_on` is the version that the editor saw, so that another's edit is not overwritten.
    """
    with change(actor, Permission.MODIFY_RULE) as org:
        rule = identity_rule_fetch(org.pk, public_id)
        if based_on not in (None, rule.version):
            raise Conflict(f"{rule.updated_by} changed this rule after you opened it.")
        return _update(actor, org, rule, values)


def identity_rule_enable(actor: Actor, public_id: str) -> IdentityRule:
    with change(actor, Permission.PROMOTE_RULES) as org:
        return _update(actor, org, identity_rule_fetch(org.pk, public_id), {"enabled": True})


def identity_rule_disable(actor: Actor, public_id: str) -> IdentityRule:
    with change(actor, Permission.PAUSE_RULES) as org:
        return _update(actor, org, identity_rule_fetch(org.pk, public_id), {"enabled": False})


def identity_rule_delete(actor: Actor, public_id: str) -> None:
    with change(actor, Permission.DELETE_RULE) as org:
        _remove(actor, org, [identity_rule_fetch(org.pk, public_id)])


def identity_rules_delete(actor: Actor, *, public_ids: Collection[str] = (), tags: Collection[str] = ()) -> int:
    """Delete the rules that have one of the ids or any of the tags, and return how many there were."""
    with change(actor, Permission.DELETE_RULE) as org:
        ids, tagged = set(public_ids), set(tags)
        found = [r for r in IdentityRule.objects.for_org(org.pk) if r.public_id in ids or tagged.intersection(r.tags)]
        _remove(actor, org, found)
        return len(found)


def _build(actor: Actor, values: Mapping[str, Any]) -> IdentityRule:
    rule = IdentityRule(org_id=actor.org_id, created_by=actor.name, updated_by=actor.name)
    rule.created_at = rule.revised_at = rule.updated_at = timezone.now()
    _assign(rule, values, SET_AT_CREATION)
    if rule.enabled:
        actor.require(Permission.PROMOTE_RULES)
    return rule


def _store(actor: Actor, org: Organisation, rules: list[IdentityRule]) -> list[IdentityRule]:
    ids = {rule.public_id for rule in rules}
    if len(ids) < len(rules) or IdentityRule.objects.for_org(org.pk).filter(public_id__in=ids).exists():
        raise SoftRefusal("Two identity rules cannot have the same identifier.")
    bulk_create_with_history(rules, IdentityRule)
    _audit_and_publish(actor, org, rules, "created")
    return rules


def _update(actor: Actor, org: Organisation, rule: IdentityRule, values: Mapping[str, Any]) -> IdentityRule:
    # As JSON, since Python holds that True == 1.
    before, was_enabled = canonical_json(rule.content), rule.enabled
    _assign(rule, values, EDITABLE)
    is_revised = canonical_json(rule.content) != before
    if not is_revised and rule.enabled == was_enabled:
        return rule
    if rule.enabled or was_enabled:
        actor.require(Permission.PROMOTE_RULES if rule.enabled else Permission.PAUSE_RULES)
    rule.updated_at, rule.updated_by = timezone.now(), actor.name
    if is_revised:
        rule.version, rule.revised_at = rule.version + 1, rule.updated_at
    rule.save()
    _audit_and_publish(actor, org, [rule], "updated" if is_revised else "enabled" if rule.enabled else "disabled")
    return rule


def _remove(actor: Actor, org: Organisation, rules: list[IdentityRule]) -> None:
    if rules:
        IdentityRule.objects.for_org(org.pk).filter(pk__in=[rule.pk for rule in rules]).delete()
        _audit_and_publish(actor, org, rules, "deleted")


def _assign(rule: IdentityRule, values: Mapping[str, Any], allowed: Collection[str]) -> None:
    for name, value in values.items():
        if name not in allowed:
            raise InvalidValue("This is not a field that can be set.", name)
        if value is None:
            raise InvalidValue("This field may not be null.", name)
        is_partial = name in DECISION_FIELDS.values() and isinstance(value, dict)
        setattr(rule, name, {**(getattr(rule, name) or {}), **value} if is_partial else value)
    validate(rule)
    if not isinstance(rule.tags, list) or not all(isinstance(tag, str) for tag in rule.tags):
        raise InvalidValue("Expected a list of strings.", "tags")
    rule.conditions = _read_conditions(rule.conditions)
    for name in DECISION_FIELDS.values():
        setattr(rule, name, _read_decision(getattr(rule, name), name))


def _read_conditions(given: Any) -> list[dict[str, Any]]:
    if not isinstance(given, list) or not all(isinstance(condition, dict) for condition in given):
        raise InvalidValue("Expected a list of objects.", "conditions")
    for position, condition in enumerate(given):
        for member, message in condition_faults(condition).items():
            raise InvalidValue(message, "conditions", position, member)
    return [{member: condition[member] for member in FactCondition.__annotations__} for condition in given]


def _read_decision(given: Any, name: str) -> dict[str, Any]:
    if not isinstance(given, dict) or not isinstance(given.get("decision"), str) or not given["decision"]:
        raise InvalidValue("A decision needs a name, such as allow or deny.", name, "decision")
    if not isinstance(params := given.get("params", {}), dict):
        raise InvalidValue("Expected an object.", name, "params")
    return {"decision": given["decision"], "params": params}


def _audit_and_publish(actor: Actor, org: Organisation, rules: list[IdentityRule], action: str) -> None:
    """Audit the change, and have every process serve it from its next request."""
    actions = [
        Action(r.public_id, action, {**r.content, "enabled": r.enabled, "details": f"version {r.version}"})
        for r in rules
    ]
    record_many(actor, Subject.IDENTITY_RULE, actions)
    org.identity_version += 1
    org.save(update_fields=["identity_version"])
