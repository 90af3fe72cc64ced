"""Identity rules in words, for lists, comparisons and traces."""

from collections.abc import Mapping
from typing import Any

from django.utils.safestring import SafeString

from core.console.markup import badge
from core.storable_json import write_json
from rules.engine.identity.value_types import VALUE_TYPES
from rules.identity.admin.form import BRANCHES
from rules.identity.admin.form_rows import NOTHING, flattened, input_for
from rules.models import IdentityRule

# Decisions are the caller's own words, so only the customary ones can have a colour.
TONES = {"allow": "good", "deny": "bad", "step_up": "warn"}


def decision_badge(decision: str) -> SafeString:
    return badge(decision, TONES.get(decision.lower(), "plain"))


def value_words(value: Any) -> str:
    return ", ".join(map(write_json, value)) if isinstance(value, list) and value else write_json(value)


def demand_words(condition: Mapping[str, Any]) -> str:
    """Return in words what a condition asks of its fact, such as `is above 50`."""
    operator = VALUE_TYPES[condition["type"]].operators[condition["operator"].lower()]
    if input_for(operator.shape) == NOTHING:
        return operator.label
    unit = " metres" if operator.shape.name == "metres" else ""
    return f"{operator.label} {value_words(condition['value'])}{unit}"


def seen_words(step: Mapping[str, Any]) -> str:
    if step["seen"] is None:
        return "A location is missing or not valid" if VALUE_TYPES[step["type"]].fact_names else "It was not given"
    seen = f"{step['seen']:,.0f} metres" if VALUE_TYPES[step["type"]].fact_names else value_words(step["seen"])
    return f"It is {seen}" + (", which this type cannot use" if step["result"] is None else "")


def params_words(params: dict[str, Any]) -> list[tuple[str, str]]:
    return [(".".join(path), value_words(value)) for path, value in flattened(params)]


def rule_words(rule: IdentityRule) -> str:
    """Return the rule as text, with a line for each thing that can change, so that two versions can be compared."""
    lines = [f"Name: {rule.name}", f"Category: {rule.category}"]
    lines += [f"Description: {rule.description}"] * bool(rule.description)
    lines += [f"Tags: {value_words(rule.tags)}"] * bool(rule.tags)
    lines.append(f"Matches when {rule.criteria} of these hold:")
    lines += [f"    {c['fact']} ({VALUE_TYPES[c['type']].label}) {demand_words(c)}" for c in rule.conditions]
    for name, title in BRANCHES.items():
        decision = getattr(rule, name)
        lines.append(f"{title}: {decision['decision']}")
        lines += [f"    {param}: {value}" for param, value in params_words(decision["params"])]
    return "\n".join(lines)
