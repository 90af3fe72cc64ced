import json
from typing import TYPE_CHECKING, Any

from django.db import models

from accounts.models.organisation import Organisation
from accounts.storable import write_json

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


def bulk_org_key() -> "models.ForeignKey[Organisation, Organisation]":
    """`org` for a table of millions: no index of its own, and no constraint that each insert must lock a row for."""
    return models.ForeignKey(
        Organisation, models.PROTECT, related_name="+", editable=False, db_index=False, db_constraint=False
    )
