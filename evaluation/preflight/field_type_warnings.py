"""Warns of what a change of field type does without making any stored decision fail.

A stored event holds its values as they were cast. What its sender wrote is worked out from the JSON types that the
field has been seen with.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from typing import Any

from evaluation.features.equality import as_number, equality_key
from evaluation.features.links import text_of
from rules.engine import Caster, FieldError, FieldSpec
from rules.engine.paths import value_at
from rules.models import Feature, Observation
from rules.policy import Policy, ServedFeature

SCALARS: dict[str, Callable[[Any], object]] = {"str": str, "int": int, "float": float, "bool": bool}
# The JSON types that each converting field type leaves as good as unchanged.
KEPT = {"integer": {"int"}, "float": {"int", "float"}, "string": {"str"}, "boolean": {"bool"}}


def field_type_warnings(today: Policy, changed: Policy, payloads: Sequence[dict[str, Any]]) -> list[str]:
    old, new = (
        {cast[0]: FieldSpec("value", cast[1], False, cast[3]) for cast in policy.document["casts"]}
        for policy in (today, changed)
    )
    warnings = []
    for path in sorted(path for path in old.keys() | new.keys() if old.get(path) != new.get(path)):
        seen = Observation.objects.for_org(today.org_id).filter(path=path).values_list("json_type", flat=True)
        field = _RetypedField(old.get(path), new.get(path), SCALARS.keys() & set(seen))
        values = [value for payload in payloads if (value := value_at(payload, path)) is not None]
        features = [each for each in changed.features.values() if path in _keys(each) and each.stat in today.features]
        if cut := [f"stat[{each.stat}]" for each in features if any(field.cuts_off(each, value) for value in values)]:
            warnings.append(
                f"'{path}' is an entity key, and this change cuts off its history. Its values would no longer equal "
                f"those that are stored, so these features would start again from nothing: {', '.join(cut)}."
            )
        if values and field.stops_converting and _is_read(changed, path):
            warnings.append(
                f"Events have sent '{path}' with another type, and rules would now get it as it is sent. "
                "Stored decisions hold only the converted value, so that could not be tried."
            )
    return warnings


class _RetypedField:
    def __init__(self, old: FieldSpec | None, new: FieldSpec | None, sent_as: Collection[str]) -> None:
        self._old, self._new = (Caster([spec] if spec else []) for spec in (old, new))
        self._converted = set(sent_as) - KEPT[old.type] if old and old.type in KEPT else set()
        self.stops_converting = bool(self._converted) and not (new and new.type in KEPT)

    def cuts_off(self, feature: ServedFeature, stored: Any) -> bool:
        """Return whether an event that finds this stored value's history today would no longer find it."""
        entity = _entity(feature, stored)
        for sent in self._ways_to_send(stored):
            with suppress(FieldError):  # an event that is refused is a failure, and is counted as one
                today, later = (cast.apply({"value": sent}).stored["value"] for cast in (self._old, self._new))
                if entity and _entity(feature, today) == entity != _entity(feature, later):
                    return True
        return False

    def _ways_to_send(self, stored: Any) -> Iterator[object]:
        yield stored
        is_whole = isinstance(stored, float) and stored.is_integer()
        for json_type in self._converted:
            with suppress(ValueError, TypeError, OverflowError):
                yield SCALARS[json_type](int(stored) if is_whole else stored)


def _keys(feature: ServedFeature) -> list[str]:
    return [feature.entity_key, *(path for _, path, _ in feature.graph_fields or ())]


def _entity(feature: ServedFeature, value: Any) -> str | None:
    if feature.graph_config:
        return text_of(value)
    key = equality_key(value)
    return as_number(key) if key and feature.inclusion_policy == Feature.Inclusion.RECEIVED else key


def _is_read(policy: Policy, path: str) -> bool:
    return any(path in rule.compiled.params for rule in (*policy.allowlist.rules, *policy.main.rules))
