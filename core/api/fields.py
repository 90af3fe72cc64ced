"""DRF's fields, made strict: a number is not a string, and nothing is trimmed unless a route says so."""

from datetime import UTC, datetime
from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.serializers import ChoiceField as Choice
from rest_framework.serializers import FloatField as Number
from rest_framework.serializers import JSONField as Json

from core.storable_json import is_storable
from core.times import read_time

__all__ = [
    "Boolean",
    "Choice",
    "Email",
    "File",
    "Id",
    "Instant",
    "Integer",
    "Json",
    "List",
    "Moment",
    "Number",
    "Object",
    "Offset",
    "Text",
]

LARGEST_ID = 2**63 - 1
LARGEST_INTEGER = 2**31 - 1

# For a request field where absent and null both mean "keep what there is".
OPTIONAL: dict[str, Any] = {"allow_null": True, "default": None}


def stored_id(number: int) -> int:
    """Return the number, or 0, which no row has, if it is too large for the database."""
    return number if abs(number) <= LARGEST_ID else 0


class Text(serializers.CharField):
    default_error_messages = {"invalid": "Expected a string.", "unstorable": "Text may not contain a NUL character."}

    def __init__(self, *, trim_whitespace: bool = False, **options: Any) -> None:
        super().__init__(trim_whitespace=trim_whitespace, **options)
        # DRF looks for NULs and surrogates a character at a time; `is_storable` does it at once.
        self.validators = [check for check in self.validators if not type(check).__name__.startswith("Prohibit")]

    def to_internal_value(self, data: Any) -> str:
        if not isinstance(data, str):
            self.fail("invalid")
        if not is_storable(data):
            self.fail("unstorable")
        return data.strip() if self.trim_whitespace else data


class Email(serializers.EmailField):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=254, **options)


@extend_schema_field(OpenApiTypes.BINARY)
class File(serializers.FileField):
    """An uploaded file. DRF's own is described as text, which a generated client then sends in place of a file."""


class Integer(serializers.IntegerField):
    """Takes a JSON integer in a body, and digits in a query string."""

    def to_internal_value(self, data: Any) -> int:
        if isinstance(data, str) and not getattr(self.root, "from_query", False):
            self.fail("invalid")
        return super().to_internal_value(data)


class Id(Integer):
    def run_validation(self, data: Any = serializers.empty) -> Any:
        number = super().run_validation(data)
        return number and stored_id(number)


class Offset(Integer):
    def __init__(self) -> None:
        super().__init__(min_value=0, max_value=LARGEST_ID // 2, default=0)


class Boolean(serializers.BooleanField):
    def to_internal_value(self, data: Any) -> bool:
        if not isinstance(data, bool) and not getattr(self.root, "from_query", False):
            self.fail("invalid", input=data)
        return super().to_internal_value(data)


class Moment(serializers.DateTimeField):
    """A time, answered as ISO 8601 in UTC. A request may also give a date or Unix time."""

    def to_internal_value(self, value: Any) -> datetime:
        try:
            return read_time(value)
        except ValueError as error:
            raise serializers.ValidationError(str(error)) from None


class Instant(serializers.DateTimeField):
    """A time, answered in UTC and cut to the millisecond, as JavaScript writes it."""

    def to_representation(self, value: datetime) -> str:
        return value.astimezone(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class List(serializers.ListField):
    def __init__(self, child: "serializers.Field[Any, Any, Any, Any]", **options: Any) -> None:
        super().__init__(child=child, **options)


class Object(serializers.DictField):
    """Any JSON object, passed through untouched."""

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        if not isinstance(data, dict):
            self.fail("not_a_dict", input_type=type(data).__name__)
        return data
