"""The prompts sent to the model. They hold names, types and sizes, never an event's values or a list's entries."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from rules.ai.provider import Message
from rules.engine import FUNCTION_NAMES, METHOD_NAMES, Problem
from rules.models import Feature, FieldType, Observation, Outcome, RuntimeSettings, UserList

MAX_FIELDS = 500

INSTRUCTIONS = f"""\
You write rules for a risk policy engine. A rule is the body of a function in a subset of Python.
- $amount and $card.country read fields of the event. t is the event as a dict: t["first-name"], t.get("coupon").
- @Name is a list of strings, as in `$email in @Blocked`. stat[entity.name] is a feature, a number or None.
- `return !HOLD` gives an outcome. Return an outcome directly, never in a variable, a string or a conditional \
expression. A rule that does not match just ends.
- Reading an absent field, or ordering None against a number, refuses the whole event. Guard optional fields.
- There is no import, def, lambda, while, try, f-string or key= argument.
- Functions: {", ".join(sorted(FUNCTION_NAMES))}. matches(text, "pattern") takes a literal RE2 pattern, \
ip_in(address, @List) a list of addresses and blocks, distance_km(lat1, lon1, lat2, lon2) degrees.
- Methods: {", ".join(sorted(METHOD_NAMES))}. Attributes need brackets: ($paid_at).hour.
- A rule in the allowlist lane must return the neutral outcome, and have no other return.
Use only the outcomes, lists, features and fields that the request gives. In edit mode, change the current logic.
Answer with one JSON object and nothing else, with an item for each line of the rule, indented as it must be:
{{"lines": [{{"code": "if $amount > 900:", "explanation": "Looks for payments over 900."}}, \
{{"code": "    return !HOLD", "explanation": "Holds them."}}]}}"""


def opening(org_id: int, **request: str | None) -> list[Message]:
    brief = json.dumps({**request, **_catalogue(org_id)}, ensure_ascii=False)
    return [{"role": "system", "content": INSTRUCTIONS}, {"role": "user", "content": brief}]


def repair(reply: str, errors: Iterable[Problem]) -> list[Message]:
    faults = "\n".join(
        f"- line {error.line}: {error.message}" if error.line else f"- {error.message}" for error in errors
    )
    return [
        {"role": "assistant", "content": reply},
        {"role": "user", "content": f"That draft cannot be used:\n{faults}\nAnswer again, in the same JSON form."},
    ]


def _catalogue(org_id: int) -> dict[str, Any]:
    observed = defaultdict(list)
    for path, json_type in (
        Observation.objects.for_org(org_id).order_by("id").values_list("path", "json_type")[:MAX_FIELDS]
    ):
        observed[path].append(json_type)
    configured = FieldType.objects.for_org(org_id).exclude(type=FieldType.Type.AS_IS).values_list("path", "type")
    features = Feature.objects.for_org(org_id).filter(status=Feature.Status.ACTIVE)
    return {
        "outcomes": list(Outcome.objects.for_org(org_id).values_list("name", flat=True)),
        "neutral_outcome": RuntimeSettings.of(org_id).neutral_outcome,
        "list_sizes": dict(UserList.present(org_id).values_list("name", "entry_count")),
        "features": [feature.reference for feature in features],
        "field_types": {path: " or ".join(types) for path, types in observed.items()} | dict(configured),
    }
