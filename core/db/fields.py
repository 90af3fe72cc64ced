import json
from typing import TYPE_CHECKING, Any

from django.db import models

from core.storable_json import write_json

if TYPE_CHECKING:
    AnyField = models.Field[Any, Any]
else:
    AnyField = models.Field


class JsonText(AnyField):
    """A JSON value kept as text, since `jsonb` rewrites numbers and the order of keys."""

    def get_internal_type(self) -> str:
        return "TextField"

    def from_db_value(self, value: str | None, *_: Any) -> Any:
        return None if value is None else json.loads(value)

    def get_prep_value(self, value: Any) -> str | None:
        return None if value is None else write_json(value)

    def value_to_string(self, obj: models.Model) -> Any:
        return self.value_from_object(obj)
