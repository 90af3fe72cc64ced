from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema_field
from rest_framework.exceptions import ValidationError

from core.api import ApiView, Data, Message, Serializer, StrictSerializer, fields, operation
from core.api.fields import OPTIONAL
from core.permissions import Permission
from rules.api.preflight import ForceQuery, Tried, tried
from rules.api.rules import RuleName
from rules.models import Feature, Status
from rules.models.feature import (
    GRAPH_DEFAULTS,
    LONGEST_WINDOW,
    MAX_FILTERS,
    SHORTEST_WINDOW,
    identifier_validator,
    path_validator,
)
from rules.models.field_type import MAX_PATH_LENGTH
from rules.services import features
from rules.services.checking import dependants
from rules.services.feature_switch import feature_switch
from rules.services.graph_configs import HIGHEST, MAX_TYPE_LENGTH, MAX_TYPES
from rules.services.preflight import preflight


class FieldPath(fields.Text):
    def __init__(self, **options: Any) -> None:
        super().__init__(max_length=MAX_PATH_LENGTH, validators=[path_validator], **options)


@extend_schema_field(OpenApiTypes.NUMBER)
class EmptyValue(fields.Json):
    """A number, passed on as it was sent so that an integer stays one. The service checks it."""

    def __init__(self, **options: Any) -> None:
        super().__init__(help_text="Stands in for a null value, such as the sum of no events", **options)


class FeatureFilter(Serializer):
    field = FieldPath()
    operator = fields.Choice(["eq", "in"], default="eq")
    value = fields.Json(allow_null=True)


class GraphConfig(StrictSerializer):
    target_entity = fields.Text(max_length=MAX_TYPE_LENGTH, help_text="The type of the entities that are counted")
    allowed_entity_types = fields.List(
        fields.Text(allow_blank=True), help_text=f"At most {MAX_TYPES}, with `entity` and `target_entity` among them"
    )
    max_depth = fields.Integer(min_value=1, max_value=HIGHEST["max_depth"], default=GRAPH_DEFAULTS["max_depth"])
    max_expanded_nodes = fields.Integer(
        min_value=1, max_value=HIGHEST["max_expanded_nodes"], default=GRAPH_DEFAULTS["max_expanded_nodes"]
    )


class FeatureDefinition(StrictSerializer):
    name = fields.Text(max_length=255)
    description = fields.Text(allow_blank=True, **OPTIONAL)
    entity = fields.Text(max_length=64, validators=[identifier_validator])
    feature_name = fields.Text(max_length=128, validators=[identifier_validator])
    entity_key = FieldPath()
    aggregation_type = fields.Choice(Feature.Aggregation.values)
    source_field = FieldPath(**OPTIONAL)
    window_seconds = fields.Integer(
        help_text=f"Under `received`, from {SHORTEST_WINDOW} to {LONGEST_WINDOW}. "
        f"Under `previous_events`, one of {', '.join(map(str, Feature.Window.values))}",
    )
    inclusion_policy = fields.Choice(
        Feature.Inclusion.values,
        default=Feature.Inclusion.PREVIOUS_EVENTS.value,
        help_text="Which events count. Choose `received` to see events that arrive together or late.",
    )
    empty_value = EmptyValue(**OPTIONAL)
    filters = fields.List(FeatureFilter(), max_length=MAX_FILTERS, default=list)
    null_handling = fields.Choice(Feature.Nulls.values, default=Feature.Nulls.EXCLUDE.value)
    feature_kind = fields.Choice(Feature.Kind.values, default=Feature.Kind.AGGREGATE.value)
    graph_config = GraphConfig(**OPTIONAL)

    def validate(self, attrs: Data) -> Data:
        """Check the kind, which is not stored since it follows from the aggregation."""
        if (kind := Feature(aggregation_type=attrs["aggregation_type"]).kind) != attrs.pop("feature_kind"):
            raise ValidationError({"feature_kind": f"With the aggregation {attrs['aggregation_type']} it is '{kind}'."})
        return attrs


class FeatureItem(FeatureDefinition):
    fd_id = fields.Integer(source="id")
    available_as = fields.Text()
    window_label = fields.Text()
    status = fields.Choice(Feature.Status.values)
    version = fields.Integer()
    dependency_count = fields.Integer()
    created_at = fields.Moment()
    updated_at = fields.Moment()
    empty_value = EmptyValue(required=False, allow_null=True)

    def to_representation(self, instance: Data) -> Data:
        """Answer a feature that uses neither option exactly as ezrules does."""
        item: Data = super().to_representation(instance)
        if item["empty_value"] is None and item["inclusion_policy"] == Feature.Inclusion.PREVIOUS_EVENTS:
            del item["empty_value"]
        return item


class FeatureOptions(StrictSerializer):
    inclusion_policy = fields.Choice(Feature.Inclusion.values, required=False)
    empty_value = EmptyValue(required=False)


class FeatureList(Serializer):
    features = FeatureItem(many=True)


class FeatureSaved(Message):
    success = fields.Boolean()
    feature = FeatureItem()


class FeatureSwitched(Tried, FeatureSaved):
    pass


class Dependant(RuleName):
    description = fields.Text(allow_blank=True)
    status = fields.Choice(Status.values)


class Dependants(Serializer):
    dependencies = Dependant(many=True)


def _items(org_id: int, *listed: Feature) -> list[Data]:
    users = dependants(org_id)
    return [
        {
            **vars(feature),
            "feature_kind": feature.kind,
            "available_as": feature.reference,
            "window_label": feature.window_label,
            "dependency_count": len(users.get(feature.stat, ())),
        }
        for feature in listed
    ]


def _saved(feature: Feature, action: str) -> Data:
    return {"success": True, "message": f"Feature {action}.", "feature": _items(feature.org_id, feature)[0]}


class FeaturesView(ApiView):
    @operation(Permission.VIEW_FEATURES, answer=FeatureList)
    def get(self) -> Data:
        """List the features, last changed first."""
        return {"features": _items(self.org_id, *Feature.objects.for_org(self.org_id))}

    @operation(Permission.MODIFY_FEATURES, body=FeatureDefinition, answer=FeatureSaved, status=201, errors=[409])
    def post(self, body: Data) -> Data:
        """Define a feature, as a draft."""
        return _saved(features.feature_create(self.actor, **body), "created")


class FeatureView(ApiView):
    @operation(Permission.MODIFY_FEATURES, body=FeatureDefinition, answer=FeatureSaved, errors=[400, 409])
    def put(self, feature_id: int, body: Data) -> Data:
        """Replace a feature's definition."""
        return _saved(features.feature_update(self.actor, feature_id, **body), "updated")

    @operation(Permission.DELETE_FEATURE, answer=FeatureSaved, errors=[400])
    def delete(self, feature_id: int) -> Data:
        """Delete a feature that no rule uses."""
        return _saved(features.feature_delete(self.actor, feature_id), "deleted")


class ActivateView(ApiView):
    @operation(Permission.MODIFY_FEATURES, answer=FeatureSaved, errors=[400, 409])
    def post(self, feature_id: int) -> Data:
        """Let rules use a feature. It answers once the stored history has been indexed."""
        return _saved(features.feature_activate(self.actor, feature_id), "activated")


class DeprecateView(ApiView):
    @operation(Permission.MODIFY_FEATURES, answer=FeatureSaved, errors=[400])
    def post(self, feature_id: int) -> Data:
        """Withdraw a feature that no rule uses."""
        return _saved(features.feature_deprecate(self.actor, feature_id), "deprecated")


class SwitchView(ApiView):
    @operation(
        Permission.MODIFY_FEATURES, body=FeatureOptions, query=ForceQuery, answer=FeatureSwitched, errors=[400, 409]
    )
    def post(self, feature_id: int, body: Data, query: Data) -> Data:
        """Change which events a feature counts, or its empty value, even while rules use it.

        An empty object chooses `received`, and 0 for a sum that has no empty value. If a serving rule reads the
        feature, this also needs `promote_rules`, and is refused while approval is required.
        """
        with preflight(self.actor, force=query["force"]) as run:
            feature = feature_switch(self.actor, feature_id, **body)
        return {**_saved(feature, "switched"), **tried(run)}


class DependantsView(ApiView):
    @operation(Permission.VIEW_FEATURES, answer=Dependants)
    def get(self, feature_id: int) -> Data:
        """List the rules that use a feature."""
        feature = Feature.objects.fetch(self.org_id, pk=feature_id)
        return {"dependencies": dependants(self.org_id).get(feature.stat, [])}
