from operator import attrgetter

from core.api import ApiView, Data, Serializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from rules.api.preflight import ForceQuery, TriedEnvelope, tried
from rules.models import FieldType, Observation
from rules.models.field_type import MAX_PATH_LENGTH
from rules.services import field_types
from rules.services.preflight import preflight


class FieldTypeEdit(Serializer):
    configured_type = fields.Choice(FieldType.Type.values, source="type")
    required = fields.Boolean(default=False)  # type: ignore[assignment]
    datetime_format = fields.Text(max_length=255, allow_blank=True, **OPTIONAL)


class NewFieldType(FieldTypeEdit):
    field_name = fields.Text(source="path", max_length=MAX_PATH_LENGTH)  # type: ignore[assignment]


class FieldTypeItem(NewFieldType):
    created_at = fields.Moment()
    updated_at = fields.Moment()


class FieldTypeList(Serializer):
    configs = FieldTypeItem(many=True)


class FieldTypeSaved(TriedEnvelope):
    config = FieldTypeItem(allow_null=True)


class ObservationItem(Serializer):
    field_name = fields.Text(source="path", allow_blank=True)  # type: ignore[assignment]
    observed_json_type = fields.Text(source="json_type")


class ObservationList(Serializer):
    observations = ObservationItem(many=True)


class FieldTypesView(ApiView):
    @operation(Permission.VIEW_FIELD_TYPES, answer=FieldTypeList)
    def get(self) -> Data:
        """List the configured fields."""
        # Sorted here, since the databases' collations disagree.
        return {"configs": sorted(FieldType.objects.for_org(self.org_id), key=attrgetter("path"))}

    @operation(
        Permission.MODIFY_FIELD_TYPES,
        body=NewFieldType,
        query=ForceQuery,
        answer=FieldTypeSaved,
        status=201,
        errors=[409],
    )
    def post(self, body: Data, query: Data) -> Data:
        """Set a field's type, whether or not it has one."""
        with preflight(self.actor, force=query["force"]) as run:
            saved = field_types.field_type_set(self.actor, **body)
        return {"message": "Field type saved.", "config": saved, **tried(run)}


class FieldTypeView(ApiView):
    @operation(Permission.MODIFY_FIELD_TYPES, body=FieldTypeEdit, query=ForceQuery, answer=FieldTypeSaved, errors=[409])
    def put(self, field_name: str, body: Data, query: Data) -> Data:
        """Replace a field's configuration."""
        with preflight(self.actor, force=query["force"]) as run:
            saved = field_types.field_type_set(self.actor, path=field_name, must_exist=True, **body)
        return {"message": "Field type saved.", "config": saved, **tried(run)}

    @operation(Permission.DELETE_FIELD_TYPE, query=ForceQuery, answer=FieldTypeSaved, errors=[409])
    def delete(self, field_name: str, query: Data) -> Data:
        """Stop casting and requiring a field."""
        with preflight(self.actor, force=query["force"]) as run:
            field_types.field_type_delete(self.actor, path=field_name)
        return {"message": "Field type deleted.", **tried(run)}


class ObservationsView(ApiView):
    @operation(Permission.VIEW_FIELD_TYPES, answer=ObservationList)
    def get(self) -> Data:
        """List the fields that events have had, with their JSON types."""
        return {"observations": sorted(Observation.objects.for_org(self.org_id), key=attrgetter("path", "json_type"))}
