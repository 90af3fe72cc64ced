"""Checks a payload's required fields and casts its values, before any rule sees it."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from rules.engine.errors import excerpt
from rules.engine.paths import value_under

FIELD_TYPES = ("integer", "float", "string", "boolean", "datetime", "compare_as_is")

_BOOLEANS = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


@dataclass(frozen=True, slots=True)
class FieldSpec:
    """The type of one field, and whether it is required."""

    path: str
    type: str
    required: bool = False
    datetime_format: str | None = None


class CastEvent(NamedTuple):
    """A cast payload as it is stored and as rules see it. The two differ only in their datetimes."""

    stored: dict[str, Any]
    visible: dict[str, Any]


class FieldError(Exception):
    """Required fields are missing, or a field cannot be cast."""

    def __init__(self, message: str, paths: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.paths = tuple(paths)


class Caster:
    """Applies an organisation's field types to any number of payloads."""

    def __init__(self, specs: Iterable[FieldSpec]) -> None:
        # Sorted, so that an object is cast before the fields inside it whatever order they came in.
        fields = [(spec, spec.path.split(".")) for spec in sorted(specs, key=lambda spec: spec.path)]
        self._required = [(spec.path, keys) for spec, keys in fields if spec.required]
        self._casts = [(spec, keys, _CASTS[spec.type]) for spec, keys in fields if spec.type in _CASTS]
        self._datetimes = [(spec, keys) for spec, keys in fields if spec.type == "datetime"]

    def apply(self, payload: dict[str, Any]) -> CastEvent:
        """Return the payload after its casts, or raise FieldError. Unchanged objects are shared with the original."""
        if missing := [path for path, keys in self._required if value_under(payload, keys) is None]:
            names = ", ".join(f"'{path}'" for path in missing)
            subject = f"field {names} is" if len(missing) == 1 else f"fields {names} are"
            raise FieldError(f"The required {subject} missing or null.", missing)
        stored = payload
        for spec, keys, cast in self._casts:
            stored = _with_cast(stored, spec, keys, cast)
        visible = stored
        for spec, keys in self._datetimes:
            visible = _with_cast(visible, spec, keys, _to_datetime)
        return CastEvent(stored, visible)


def _with_cast(
    payload: dict[str, Any], spec: FieldSpec, keys: list[str], cast: Callable[[Any, FieldSpec], object]
) -> dict[str, Any]:
    value = value_under(payload, keys)
    if value is None:
        return payload
    try:
        result = cast(value, spec)
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError, re.error):
        raise FieldError(_refusal(spec, value), [spec.path]) from None
    if result is value:
        return payload
    top = holder = payload.copy()
    for key in keys[:-1]:
        holder[key] = holder[key].copy()
        holder = holder[key]
    holder[keys[-1]] = result
    return top


def _refusal(spec: FieldSpec, value: object) -> str:
    wanted = spec.type
    if spec.type == "datetime":
        wanted += f" with the format '{spec.datetime_format}'" if spec.datetime_format else " in ISO 8601 form"
    if isinstance(value, str):
        found = f"'{excerpt(value)}'"
    else:
        found = {dict: "an object", list: "an array", bool: "a boolean"}.get(type(value), "this number")
    return f"The field '{spec.path}' holds {found}, which cannot be cast to {wanted}."


def _to_float(value: Any, _: FieldSpec) -> float:
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(value)
    return number


def _to_boolean(value: Any, _: FieldSpec) -> bool:
    if isinstance(value, int):
        return bool(value)
    return _BOOLEANS[str.lower(value)]


def _to_datetime(value: Any, spec: FieldSpec) -> datetime:
    if spec.datetime_format:
        moment = _parse_datetime(str(value), spec.datetime_format)
    else:
        moment = datetime.fromisoformat(str(value))
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _parse_datetime(text: str, form: str) -> datetime:
    """Read the text as `strptime` does on a machine set to UTC. On others, `%Z` would also take the local zone."""
    moment = datetime.strptime(text, form)  # noqa: DTZ007 (the caller supplies the zone)
    if "%Z" not in form:
        return moment
    for zone in ("UTC", "GMT"):
        with suppress(ValueError):
            datetime.strptime(text, "%%".join(part.replace("%Z", zone) for part in form.split("%%")))  # noqa: DTZ007
            return moment
    raise ValueError(text)


_CASTS: dict[str, Callable[[Any, FieldSpec], object]] = {
    "integer": lambda value, _: int(value),
    "float": _to_float,
    "string": lambda value, _: str(value),
    "boolean": _to_boolean,
}
