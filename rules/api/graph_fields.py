from core.api import ApiView, Data, Serializer, fields, operation
from core.permissions import Permission
from rules.models.feature import identifier_validator
from rules.models.field_type import MAX_PATH_LENGTH
from rules.services.graph_configs import MAX_TYPE_LENGTH
from rules.services.graph_fields import MAX_GRAPH_FIELDS, graph_field_warnings, graph_fields_of, graph_fields_set


class GraphFieldItem(Serializer):
    field_path = fields.Text(max_length=MAX_PATH_LENGTH)
    entity_type = fields.Text(max_length=MAX_TYPE_LENGTH, validators=[identifier_validator])


class GraphFieldSet(Serializer):
    fields = fields.List(GraphFieldItem(), max_length=MAX_GRAPH_FIELDS)  # type: ignore[assignment]


class SavedGraphFieldSet(GraphFieldSet):
    warnings = fields.List(fields.Text(), required=False, help_text="Present if a rule reads a feature that changed")


def _answer(types: dict[str, str]) -> Data:
    return {"fields": [{"field_path": path, "entity_type": entity_type} for path, entity_type in types.items()]}


class GraphFieldsView(ApiView):
    @operation(Permission.VIEW_FEATURES, answer=GraphFieldSet)
    def get(self) -> Data:
        """List the fields that name entities, by path."""
        return _answer(graph_fields_of(self.org_id))

    @operation(Permission.MODIFY_FEATURES, body=GraphFieldSet, answer=SavedGraphFieldSet)
    def put(self, body: Data) -> Data:
        """Replace the fields that name entities. Stored decisions are linked by new ones in the background."""
        pairs = [(item["field_path"], item["entity_type"]) for item in body["fields"]]
        before, after = graph_fields_of(self.org_id), graph_fields_set(self.actor, fields=pairs)
        warnings = graph_field_warnings(self.org_id, before, after)
        return _answer(after) | ({"warnings": warnings} if warnings else {})
