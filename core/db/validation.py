from django.core.exceptions import ValidationError
from django.db import models

from core.errors import InvalidValue
from core.storable_json import check_storable


def validate(instance: models.Model) -> None:
    """Raise InvalidValue for the first of the instance's own values that its model does not accept."""
    fields = instance._meta.concrete_fields
    for field in fields:
        check_storable(getattr(instance, field.attname), (field.name,))
    try:
        instance.clean_fields(exclude=[field.name for field in fields if field.is_relation])
    except ValidationError as error:
        name, messages = next(iter(error.message_dict.items()))
        raise InvalidValue(messages[0], name) from error
