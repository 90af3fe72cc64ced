"""Sets the type that a field of an event is cast to, and whether the field is required."""

from audit.models import Subject
from audit.services.trail import record
from core.actor import Actor
from core.db.validation import validate
from core.errors import NotFound
from core.permissions import Permission
from core.storable_json import is_storable
from rules.models import FieldType
from rules.services.preflight import change_with_preflight
from rules.services.publishing import publish


def field_type_set(
    actor: Actor,
    *,
    path: str,
    type: str,  # noqa: A002
    required: bool = False,
    datetime_format: str | None = None,
    must_exist: bool = False,
) -> FieldType:
    """Create or replace the field's configuration."""
    wanted = type, required, datetime_format
    with change_with_preflight(actor, Permission.MODIFY_FIELD_TYPES) as org:
        existing = FieldType.objects.for_org(org.pk).filter(path=path).first() if is_storable(path) else None
        if must_exist and existing is None:
            raise NotFound("Field type not found.")
        if existing and (existing.type, existing.required, existing.datetime_format) == wanted:
            return existing
        field_type = existing or FieldType(org=org, path=path)
        field_type.type, field_type.required, field_type.datetime_format = wanted
        validate(field_type)
        field_type.save()
        _audit(actor, field_type, "updated" if existing else "created")
        publish(actor, org)
        return field_type


def field_type_delete(actor: Actor, *, path: str) -> None:
    with change_with_preflight(actor, Permission.DELETE_FIELD_TYPE) as org:
        field_type = FieldType.objects.fetch(org.pk, path=path)
        _audit(actor, field_type, "deleted")
        field_type.delete()
        publish(actor, org)


def _audit(actor: Actor, field_type: FieldType, action: str) -> None:
    values = {name: getattr(field_type, name) for name in ("type", "required", "datetime_format")}
    details = field_type.type + (", required" if field_type.required else "")
    record(actor, Subject.FIELD_TYPE, field_type.path, action, name=field_type.path, details=details, **values)
