"""The base classes of requests and answers, and the error bodies of `/api/v2`."""

from collections.abc import Mapping
from typing import Any

from drf_spectacular.utils import extend_schema_serializer
from rest_framework import serializers

from core.api import fields

Data = dict[str, Any]

UNKNOWN_FIELD = serializers.ErrorDetail("Unknown field.", "extra_forbidden")


class Serializer(serializers.Serializer[Any]):
    """Validates a request or writes an answer. One instance serves every request, so it keeps no state or context.

    Its docstring is never published. Describe it to the API's users with `extend_schema_serializer(description=...)`.
    """

    from_query = False


class StrictSerializer(Serializer):
    """A request in which an unknown field is a fault."""

    def to_internal_value(self, data: Any) -> Any:
        unknown = [name for name in data if name not in self.fields] if isinstance(data, Mapping) else []
        faults: Data = {name: [UNKNOWN_FIELD] for name in unknown}
        try:
            values = super().to_internal_value(data)
        except serializers.ValidationError as error:
            raise serializers.ValidationError({**serializers.as_serializer_error(error), **faults}) from None
        if faults:
            raise serializers.ValidationError(faults)
        return values


class Message(Serializer):
    message = fields.Text()


class Envelope(Message):
    """An answer that can carry a refusal. In a refusal, each field that a subclass adds is the object, or null."""

    success = fields.Boolean()
    error = fields.Text(allow_null=True)

    def refusal(self, message: str, existing: object) -> Data:
        """Return the answer to a refused request, with the object that is in its way, if there is one."""
        subject = dict.fromkeys(self.fields.keys() - Envelope._declared_fields.keys(), existing)
        return {"success": False, "message": message, "error": message, **subject}


@extend_schema_serializer(component_name="Problem")
class ErrorAnswer(Serializer):
    detail = fields.Text()


class Fault(Serializer):
    type = fields.Text()
    loc = fields.List(fields.Json())
    msg = fields.Text()


class Faults(Serializer):
    detail = Fault(many=True)
