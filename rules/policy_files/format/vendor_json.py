"""Converts rules, as the two APIs list them, to the keys of a policy file. Other keys are ignored, as in those APIs."""

import re
from collections.abc import Mapping
from dataclasses import replace

from rules.engine import verify
from rules.models import Lane, Status
from rules.policy_files.format.nodes import JSON_WORD, QUOTED, Node
from rules.policy_files.format.specs import RuleSpec
from rules.policy_files.format.values import items, members

RULE_KEYS = {"rid": "name", "evaluation_lane": "lane", "execution_order": "order"} | {
    key: key for key in ("description", "logic", "status")
}
DECISION_KEYS = {"onMatch": "on_match", "onNoMatch": "on_no_match", "defaultDecision": "default_decision"}
IDENTITY_RULE_KEYS = {"createdBy": "created_by", **DECISION_KEYS} | {
    key: key for key in ("name", "category", "description", "tags", "enabled", "criteria", "conditions")
}
CONDITION_KEYS = {"factName": "fact", "valueType": "type", "operator": "operator", "value": "value"}


def is_rule_list(root: Mapping[str, Node]) -> bool:
    rules = root["rules"].value if "rules" in root else None
    if not isinstance(rules, list):
        return False
    has_ids = any(isinstance(rule.value, dict) and "rid" in rule.value for rule in rules)
    return has_ids or root.keys() == {"rules", "evaluator_endpoint"} or (not rules and len(root) == 1)


def oldest_first(rules: Node) -> list[Node]:
    """Return the rules sorted by id, oldest first.

    Age decides the running order of allowlist rules, and of main rules whose order is equal.
    """

    def age(rule: Node) -> int:
        r_id = rule.value.get("r_id") if isinstance(rule.value, dict) else None
        return (
            int(r_id.value) if r_id and isinstance(r_id.value, str) and re.fullmatch("[0-9]{1,20}", r_id.value) else 0
        )

    return sorted(items(rules), key=age)


def listed_rule(node: Node) -> Node:
    rule = {"status": Node(node.line, Status.DRAFT.value, QUOTED)} | _renamed(node, RULE_KEYS)
    if "lane" in rule and rule["lane"].value == Lane.ALLOWLIST:
        rule.pop("order", None)
    return Node(node.line, rule)


def completed_rule(rule: RuleSpec) -> RuleSpec:
    """Return the rule with values for what the API's list lacks.

    Its examples and logging stay as they are. The list cannot declare outdated names, so every name that an archived
    rule uses is declared for it.
    """
    outdated = []
    if rule.status == Status.ARCHIVED:
        mentioned = verify(rule.logic)
        outdated += [f"!{name}" for name in mentioned.outcomes] + [f"@{name}" for name in mentioned.lists]
        outdated += [f"stat[{stat}]" for stat in mentioned.features]
    return replace(rule, examples=None, audit_logging=None, outdated=outdated)


def fetched_identity_rule(node: Node) -> Node:
    rule = _renamed(node, IDENTITY_RULE_KEYS)
    if (conditions := rule.get("conditions")) and isinstance(conditions.value, list):
        rule["conditions"] = replace(conditions, value=[_recast(each, CONDITION_KEYS) for each in conditions.value])
    for key in rule.keys() & DECISION_KEYS.values():
        rule[key] = _recast(rule[key], {"decision": "decision", "params": "params"})
    return Node(node.line, rule)


def public_id(node: Node) -> str | None:
    """Return an identity rule's id, if it has a valid one.

    The import keeps it, since callers of the solver and readers of the log know the rule by it.
    """
    ids = (members(node)[key].value for key in ("id", "_id") if key in members(node))
    return next((each for each in ids if isinstance(each, str) and re.fullmatch("[0-9a-f]{24}", each)), None)


def _renamed(node: Node, keys: Mapping[str, str]) -> dict[str, Node]:
    given = ((key, item) for key, item in members(node).items() if (item.value, item.style) != ("null", JSON_WORD))
    return {keys[key]: item for key, item in given if key in keys}


def _recast(node: Node, keys: Mapping[str, str]) -> Node:
    return Node(node.line, _renamed(node, keys)) if isinstance(node.value, dict) else node
